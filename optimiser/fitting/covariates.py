"""The conditions under which each life was lived, as the design matrix of a proportional-hazards model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.diagnostics import Option
from optimiser.core.errors import InputError
from optimiser.core.space import Floats
from optimiser.records.selection import named_column, values_of
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets.cells import quoted

MAX_EFFECTS = 30
EFFECT = "effects."
"""Begins the name of each effect among a fit's parameters."""


@dataclass(frozen=True)
class Covariates:
    values: Floats
    """A row for each life, and a column for each effect."""
    names: tuple[str, ...] = ()
    """Of the effects: a column's name, or for a text column name=value."""
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By condition: the values of a text column, of which the first has no effect, or none for numbers."""

    def effects(self, params: Mapping[str, float]) -> dict[str, Any]:
        """As a study file gives them."""
        return {
            name: {value: params.get(f"{EFFECT}{name}={value}", 0.0) for value in values} or params[EFFECT + name]
            for name, values in self.levels.items()
        }

    def typical(self) -> dict[str, Any]:
        """The mean of each number, and the first value of each text."""
        means = dict(zip(self.names, self.values.mean(axis=0).tolist(), strict=True))
        return {name: values[0] if values else means[name] for name, values in self.levels.items()}

    def check_failures(self, failed: Mask) -> None:
        for name, values in self.levels.items():
            among = [self.values[failed, self.names.index(f"{name}={value}")].sum() for value in values[1:]]
            for value, count in zip(values, [failed.sum() - sum(among), *among], strict=False):
                if not count and failed.any():
                    raise InputError(
                        f"no unit with {quoted(value)} under {quoted(name)} has failed, so its effect has no finite "
                        f"estimate; join it to another value, or leave it out with {Option('where')}"
                    )


def read_covariates(records: Records, conditions: Sequence[str], rows: Indices) -> Covariates:
    columns: dict[str, Floats] = {}
    levels: dict[str, Sequence[str]] = {}
    used = np.isin(np.arange(len(records.sheet.lines)), rows) if conditions else np.empty(0, bool)
    for name in dict.fromkeys(conditions):
        column = named_column(records, name)
        blank = np.isin(records.sheet.columns[column], NO_VALUE)
        records.refuse(used & blank, lambda row, name=name: f"the condition {quoted(name)} is missing; fill it in")  # type: ignore[misc]
        if records.kind(column) == "number":
            levels[name], columns[name] = (), records.column_numbers(column, blanks=True)[rows]
        else:
            levels[name], index = values_of(records, column, np.sort(rows))
            index = index[np.argsort(np.argsort(rows))]
            _check_count(len(levels[name]) - 1, name)
            columns |= {f"{name}={value}": 1.0 * (index == at) for at, value in enumerate(levels[name]) if at}
        if len(levels[name]) == 1 or (name in columns and not np.ptp(columns[name])):
            raise InputError(f"the condition {quoted(name)} is constant, so it has no effect to estimate; leave it out")
        _check_count(len(columns), name)
        _check_independent(columns, name)
    return Covariates(np.column_stack([np.empty((len(rows), 0)), *columns.values()]), tuple(columns), levels)


def _check_count(effects: int, name: str) -> None:
    if effects > MAX_EFFECTS:
        raise InputError(f"the condition {quoted(name)} makes over {MAX_EFFECTS} effects to estimate; leave it out")


def _check_independent(columns: Mapping[str, Floats], name: str) -> None:
    values = np.column_stack(list(columns.values()))
    spreads, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(values, rowvar=False)))
    if spreads[0] < 1e-9:
        tied = [quoted(key) for key, weight in zip(columns, directions[:, 0], strict=True) if abs(weight) > 1e-4]
        raise InputError(
            f"the conditions {' and '.join(tied)} are collinear: one follows from the rest, so their effects cannot "
            f"be told apart; leave out {quoted(name)}"
        )
