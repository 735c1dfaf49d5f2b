"""Shares independent jobs among processes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.util import find_spec
from numbers import Integral
from typing import TypeVar

from optimiser.core.messages.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")
MAX_WORKERS = 256
ADDRESS = re.compile(r"((tcp|tls|wss?)://)?[^\s/@]+:(?P<port>\d{1,5})")


def each(
    work: Callable[[Task], Result],
    jobs: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    policies: Sequence[str] = (),
) -> Iterator[Result]:
    """Each job's result, in order. `work`, jobs and results must pickle; `policies` are the plug-ins they need.

    Like `map`, it is lazy, and a job's warnings and error come when its turn does. Each call starts or joins a cluster.
    """
    check_cluster(workers, scheduler)
    if workers is None and scheduler is None:
        return map(work, jobs)
    from optimiser.cluster.dispatch import dispatch

    return dispatch(work, jobs, workers, scheduler, policies)


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    """Refuse what cannot work, without starting anything."""
    if workers is None and scheduler is None:
        return
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one; give only one of them")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers is {workers!r}; it should be a whole number from 1 to {MAX_WORKERS}")
    match = ADDRESS.fullmatch(scheduler) if scheduler is not None else None
    if scheduler is not None and not (match and 0 < int(match["port"]) < 2**16):
        raise InputError(f"scheduler is {scheduler!r}; it should be an address such as tcp://host:8786")
    if find_spec("distributed") is None:
        raise InputError('--workers and --scheduler need Dask; pip install "maintenance-optimiser[cluster]"')
