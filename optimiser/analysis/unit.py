"""Reads the unit of a study file for the commands that need no policy and no costs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from optimiser.core.messages.errors import Declined, InputError, naming
from optimiser.core.messages.text import assignments
from optimiser.problems import studyfile
from optimiser.problems.keys import check_keys
from optimiser.problems.problem import Problem, resolve
from optimiser.problems.studyfile import Source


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


def fitting_notes(problem: Problem, how_sure: str = "the figures do not include the fit's uncertainty") -> list[str]:
    return [
        f"[{name}] is fitted to {records['file']}: {records['summary']}. "
        f"That gives {records.get('fitted') or assignments(problem.tables[name])}; {how_sure}"
        for name, records in problem.records.items()
    ]
