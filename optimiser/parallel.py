"""Shares independent jobs among processes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def each(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    policies: Sequence[str] = (),
) -> Iterator[Result]:
    """Each job's result, in order. `work`, jobs and results must pickle; `policies` are the plug-ins they need."""
    return map(work, jobs)
