"""The conditions under which each life was lived, as the design matrix of a proportional-hazards model."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import rounded
from optimiser.records.headings import plain_words
from optimiser.records.selection import named_column, values_of
from optimiser.records.table import Records
from optimiser.sheets.cells import quoted

MAX_EFFECTS = 30
EFFECT = "effects."
"""Begins the name of each effect among a fit's parameters."""
SCALING = {"weibull": "scale", "exponential": "rate"}
"""The laws that stay in their family when their hazard is multiplied, and the parameter that then changes."""
FAR = 5
"""In standard deviations. A condition so far from 0 makes a long curved ridge in the likelihood."""
MAX_CODES = 12
_CODE_HEADING = (
    r"\b(?:code|type|class|category|group|id|no|nr|maker|make|manufacturer|supplier|vendor|model|site|plant)$"
)


@dataclass(frozen=True)
class Covariates:
    values: Floats
    """A row for each life, and a column for each effect."""
    names: tuple[str, ...] = ()
    """Of the effects: a column's name, or for a text column name=value."""
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By condition: the values of a text column, of which the first has no effect, or none for numbers."""
    means: Mapping[str, float] = field(default_factory=dict)
    """Of the conditions that are numbers."""
    is_far: bool = False
    reference: Mapping[str, float] | None = None
    """Where the law's own parameters must hold, if that is not ours to choose."""

    def held_at(self, reference: Mapping[str, float]) -> "Covariates":
        for name in reference.keys() - self.means.keys():
            raise InputError(f"reference.{name} is not one of the conditions that are numbers; remove it")
        return replace(self, reference=reference)

    def centre(self, law: str) -> Mapping[str, float]:
        """The conditions at which this law is fitted. Only at their means does a shift of theirs change nothing."""
        if self.reference is not None:
            return self.reference
        return self.means if self.is_far or law not in SCALING else {}

    def centred(self, law: str) -> Floats:
        centre = self.centre(law)
        return self.values - [centre.get(name, 0.0) for name in self.names] if centre else self.values

    def factors(self, law: str, params: Mapping[str, float]) -> Floats:
        """What multiplies each life's hazard, for the parameters as they were fitted."""
        return np.asarray(np.exp(self.centred(law) @ [params[EFFECT + name] for name in self.names]))

    def presented(self, law: str, params: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
        """The parameters where every condition is 0, if numbers can hold that; else as fitted, with their reference."""
        centre = dict(self.centre(law))
        if centre and law in SCALING and self.reference is None:
            exponent = sum(params[EFFECT + name] * value for name, value in centre.items())
            shift = exponent / params["shape"] if law == "weibull" else -exponent
            if abs(exponent) < 200 and abs(shift + math.log(params[SCALING[law]])) < 100:
                return {**params, SCALING[law]: params[SCALING[law]] * math.exp(shift)}, {}
        return dict(params), centre

    def effects(self, params: Mapping[str, float]) -> dict[str, Any]:
        """As a study file gives them."""
        return {
            name: {value: params.get(f"{EFFECT}{name}={value}", 0.0) for value in values} or params[EFFECT + name]
            for name, values in self.levels.items()
        }

    def typical(self) -> dict[str, Any]:
        """The mean of each number, and the first value of each text."""
        return {name: values[0] if values else self.means[name] for name, values in self.levels.items()}

    def check_failures(self, failed: Mask, fixed: Mapping[str, float]) -> None:
        """Refuses a condition that parts the failures from the rest, since any larger effect then fits better."""
        for name, values in self.levels.items() if failed.any() else ():
            if values:
                self._check_values(name, values, failed)
                continue
            column = self.values[:, self.names.index(name)]
            only = column[failed][0]
            if EFFECT + name not in fixed and (column[failed] == only).all() and only in (column.min(), column.max()):
                raise InputError(
                    f"only units with {rounded(only)} under {quoted(name)} have failed, so its effect has no finite "
                    f"estimate; leave it out, or fit those alone with {Option('where', {name: f'{only:g}'})}"
                )

    def _check_values(self, name: str, values: Sequence[str], failed: Mask) -> None:
        among = [self.values[failed, self.names.index(f"{name}={value}")].sum() for value in values[1:]]
        for value, count in zip(values, [failed.sum() - sum(among), *among], strict=True):
            if not count:
                raise InputError(
                    f"no unit with {quoted(value)} under {quoted(name)} has failed, so its effect has no finite "
                    f"estimate; join it to another value, or leave it out with {Option('where')}"
                )


def read_covariates(
    records: Records,
    conditions: Sequence[str],
    rows: Indices,
    categories: Sequence[str] = (),
    register: tuple[Records, Indices] | None = None,
) -> Covariates:
    """`rows` describe the lives, as do a `register` and its rows. A row of -1 is none."""
    columns: dict[str, Floats] = {}
    levels: dict[str, Sequence[str]] = {}
    for name in conditions:
        is_listed = register is not None and register[0].has(name) and not (records.has(name) and rows.min() >= 0)
        table, own_rows = register if register and is_listed else (records, rows)
        column = _complete_column(table, name, own_rows)
        if name not in categories and _is_a_quantity(table, column, records):
            levels[name], columns[name] = (), table.sheet.numbers(column).values[own_rows]
            _check_numbers(table, column, own_rows, columns[name])
        else:
            order = np.argsort(own_rows, kind="stable")
            levels[name], index = values_of(table, column, own_rows[order])
            index = index[np.argsort(order)]
            _check_count(len(levels[name]) - 1, name)
            columns |= {f"{name}={value}": 1.0 * (index == at) for at, value in enumerate(levels[name]) if at}
        if len(levels[name]) == 1 or (name in columns and not np.ptp(columns[name])):
            raise InputError(f"the condition {quoted(name)} is constant, so it has no effect to estimate; leave it out")
        _check_count(len(columns), name)
        _check_independent(columns, name)
    numbers = {name: columns[name] for name, values in levels.items() if not values}
    return Covariates(
        np.column_stack([np.empty((len(rows), 0)), *columns.values()]),
        tuple(columns),
        levels,
        means={name: float(values.mean()) for name, values in numbers.items()},
        is_far=any(abs(values.mean()) > FAR * values.std() for values in numbers.values()),
    )


def _complete_column(table: Records, name: str, rows: Indices) -> int:
    column = named_column(table, name)
    table.read.add(column)
    if rows.min() < 0:
        raise InputError(f"the condition {quoted(name)} is unknown for some assets; give it for each in the register")
    blank = np.unique(rows[table.is_blank(column)[rows]])
    if len(blank):
        raise InputError(f"{table.lines(blank)}: the condition {quoted(name)} is missing; fill it in")
    return column


def _check_numbers(table: Records, column: int, rows: Indices, values: Floats) -> None:
    bad = rows[~(np.abs(values) < 1e100)]
    if len(bad):
        fault = table.sheet.numbers(column).complaint(bad[0])
        raise InputError(f"{table.lines(bad[:1])}: under {quoted(table.names[column])}, {fault}")


def _is_a_quantity(table: Records, column: int, records: Records) -> bool:
    """False for words, and for numbers that only stand for them. Any doubt goes to `records`."""
    if table.kind(column) not in ("number", "year"):
        return False
    name, cells = table.names[column], set(table.sample(column))
    if not (2 < len(cells) <= MAX_CODES and all(cell.isdecimal() and len(cell) < 9 for cell in cells)):
        return True
    if re.search(_CODE_HEADING, plain_words(name)):
        message = f"the numbers under {quoted(name)} are taken as codes, each with an effect of its own"
        records.caution("codes-or-numbers", f"{message}; if they measure something, rename the column")
        return False
    codes = sorted(map(int, cells))
    if codes[0] <= 1 and codes[-1] < len(codes) + 2:
        records.caution(
            "codes-or-numbers",
            f"the hazard is taken to change by one factor for each step of {quoted(name)}; if its numbers are only "
            f"codes, give {Option('categories', name)}",
            option="categories",
        )
    return True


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
