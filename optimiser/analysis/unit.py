"""Reads the unit of a study file for the commands that need no policy and no costs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from optimiser import models, studyfile
from optimiser.errors import Declined, InputError, naming
from optimiser.keys import check_keys
from optimiser.models import Lifetime, PeriodWear, System
from optimiser.problem import Problem, resolve
from optimiser.studyfile import Source
from optimiser.tables import read_table
from optimiser.text import assignments


@contextmanager
def reading(source: Source, overrides: Mapping[str, Any] | None) -> Iterator[Problem]:
    """The file's problem. Whatever is refused inside the block names the file."""
    file = studyfile.load(source, overrides)
    with naming(file.label):
        problem = resolve(file.tables, file.folder)
        check_keys(problem.tables, [])
        try:
            yield problem
        except Declined as reason:
            raise InputError(str(reason)) from None


def unit_of(problem: Problem) -> Lifetime | System | PeriodWear:
    tables = problem.tables
    if not {"lifetime", "system", "wear"} & set(tables):
        raise InputError("there is no unit with a life; add [lifetime], [system] or [wear]")
    read = {"stress", "shocks"} if "stress" in tables else {"environment"}
    for name in ("stress", "shocks", "environment"):
        if name in tables and ("wear" not in tables or name not in read):
            needs = "[wear] with no [stress]" if name == "environment" else "both [wear] and [stress]"
            raise InputError(f"[{name}] would be ignored, since it needs {needs}; remove it")

    def table(name: str) -> Any:
        return read_table(getattr(models, name.title()), name, tables[name]) if name in tables else None

    if "stress" in tables:
        return PeriodWear(table("wear"), table("stress"), table("shocks"))
    if "wear" in tables:
        return models.ContinuousWear(table("wear"), table("environment")).lifetime
    unit: Lifetime | System = table("system" if "system" in tables else "lifetime")
    return unit


def fitting_notes(problem: Problem) -> list[str]:
    return [
        f"[{name}] is fitted to {records['file']}: {records['summary']}. "
        f"That gives {assignments(problem.tables[name])}; the figures do not include the fit's uncertainty"
        for name, records in problem.records.items()
    ]
