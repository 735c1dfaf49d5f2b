"""Gathers into stacks the assets that differ only in real numbers, and splits a stack wherever its assets part ways."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import Diverged
from optimiser.core.messages.diagnostics import log
from optimiser.core.messages.errors import Declined, OptimiserError
from optimiser.fleets.rows import Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.stacks import Stack
from optimiser.models.lifetime.synonyms import canonical
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import Problem, inputs_of, select, terms_of
from optimiser.problems.studyfile import StudyFile
from optimiser.search.line.brent import Index

MIN_ASSETS = 16
"""Fewer assets than this are as quickly solved one by one."""

Work: TypeAlias = Callable[[Index, StudyFile, Problem, list[Stack]], None]
"""Is given some assets, what one of them poses, and a stack for each policy. It raises if it cannot handle them."""


class NotVectorisable(Exception):
    pass


def for_each_stack(spec: FleetSpec, rows: Rows, work: Work) -> None:
    """The assets that fit no stack are passed over."""
    labels = [*np.isnan(rows.numbers), *(_numbered(texts) for texts in rows.texts if texts.any())]
    groups = _alike(np.flatnonzero(~rows.faults.astype(bool)), labels)
    with np.errstate(all="ignore"):
        while groups:
            group = groups.pop()
            if len(group) >= MIN_ASSETS:
                groups += _work_or_split(spec, rows, group, work)


def _work_or_split(spec: FleetSpec, rows: Rows, group: Index, work: Work) -> list[Index]:
    """The smaller groups to try instead, if any."""
    members = rows[group]
    posed = _a_valid_one(spec, members)
    if not posed:
        return []
    file, problem = posed
    columns = {key: cells for key, cells in zip(rows.keys, members.numbers, strict=True) if cells.min() < cells.max()}

    def alike_in(keys: Sequence[str]) -> list[Index]:
        return _alike(group, [rows.numbers[rows.keys.index(key)] for key in keys]) if keys else []

    try:
        own_keys = _under_own_keys(columns, problem)
        stacks = list(_stacks(spec, file, problem, own_keys, len(group)))
        fitted = [key for key in columns if _changes_the_fit(key, file)]
        fixed = fitted or [
            key for key, own in zip(columns, own_keys, strict=True) if not all(stack.takes(own) for stack in stacks)
        ]
        if fixed:
            return alike_in(fixed)
        valid = np.all([stack.valid() for stack in stacks], axis=0)
        if not valid.all():
            return [group[valid]]
        work(group, file, problem, stacks)
        return []
    except Diverged as split:
        sides = [group[split.taken], group[~split.taken]] if split.taken.shape == group.shape else []
        return sides if all(map(len, sides)) else []
    except (Exception, SystemExit) as error:  # a policy's own code may raise anything at an array
        log.debug("%d assets are not solved at once: %r", len(group), error)
        return alike_in([key for key in columns if not key.startswith(f"{COSTS}.")])


def _changes_the_fit(key: str, file: StudyFile) -> bool:
    table = key.partition(".")[0]
    if table in ("units", "repair"):
        return any("data" in values for values in file.tables.values())
    return "data" in file.tables.get(table, ()) and not key.startswith("lifetime.conditions.")


def _under_own_keys(columns: dict[str, Floats], problem: Problem) -> dict[str, Floats]:
    """A column such as lifetime.mtbf, as the parameter that it stands for."""
    renamed = {}
    for key, cells in columns.items():
        table, _, name = key.partition(".")
        if table == "lifetime" and name not in problem.tables[table] and "." not in name:
            own = canonical({name: cells}, problem.tables[table].get("law"))
            name, cells = next(item for item in own.items() if item[0] != "law")
        renamed[f"{table}.{name}"] = cells
    return renamed


def _a_valid_one(spec: FleetSpec, members: Rows) -> tuple[StudyFile, Problem] | None:
    for row in np.linspace(0, len(members) - 1, MIN_ASSETS).astype(int).tolist():
        with suppress(OptimiserError):
            file, problem = spec.pose(members.cells(row))
            select(problem, spec.wanted(file))
            return file, problem
    return None


def _stacks(
    spec: FleetSpec, file: StudyFile, problem: Problem, columns: dict[str, Floats], count: int
) -> Iterator[Stack]:
    for plugin in spec.plugins(file):
        with suppress(Declined):
            yield Stack(plugin, inputs_of(plugin, problem), columns, count, terms_of(plugin, problem))


def _numbered(texts: np.ndarray[Any, Any]) -> Index:
    numbers: dict[str | None, int] = {}
    return np.array([numbers.setdefault(text, len(numbers)) for text in texts.tolist()])


def _alike(group: Index, labels: Sequence[np.ndarray[Any, Any]]) -> list[Index]:
    """The group, cut into those that agree in every label. Each stays in order."""
    table = np.array([label[group] for label in labels], float)
    order = np.lexsort(table)
    changes = np.flatnonzero((table[:, order[1:]] != table[:, order[:-1]]).any(axis=0)) + 1
    return np.split(group[order], changes)
