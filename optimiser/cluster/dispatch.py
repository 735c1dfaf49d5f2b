"""Feeds jobs to a cluster, a few at a time, and hands back their results in order."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from itertools import chain, islice
from typing import Any

from optimiser.cluster.jobs import needs_of, pack, packed_call, perform
from optimiser.cluster.local import Workers
from optimiser.core.version import DISTRIBUTION

JOBS_PER_THREAD = 8
"""Jobs sent out at once: enough that the others keep busy while the first in line is slow."""


def dispatch(
    work: Callable[[Any], Any], jobs: Iterable[Any], workers: int | None, scheduler: str | None, policies: Sequence[str]
) -> Iterator[Any]:
    faults: list[Exception] = []
    waiting = _until_fault(jobs, faults)
    # No more workers are started than there are jobs.
    first = list(islice(waiting, workers or 1))
    if first:
        with ExitStack() as stack:
            local = stack.enter_context(Workers(len(first))) if workers else None
            from optimiser.cluster.session import Ticket, connected

            session = stack.enter_context(connected(local, scheduler))
            release, needs, packed_work = version(DISTRIBUTION), needs_of(policies), pack(work)
            if not local:
                session.check_workers(release, needs)

            def collect(ticket: Ticket) -> Any:
                try:
                    reply = session.result(ticket)
                except ImportError:  # a worker that joined late has no optimiser at all
                    session.check_workers(release, needs)
                    raise
                return pickle.loads(reply).deliver()

            pending: deque[Ticket] = deque()
            for job in chain(first, waiting):
                pending.append(session.submit(packed_call(perform, release, needs, packed_work, job)))
                while len(pending) >= JOBS_PER_THREAD * max(session.threads(), 1):
                    yield collect(pending.popleft())
            while pending:
                yield collect(pending.popleft())
    if faults:
        raise faults[0]


def _until_fault(jobs: Iterable[Any], faults: list[Exception]) -> Iterator[bytes]:
    """The jobs, pickled. An error in making one waits in `faults` until the earlier results are out."""
    try:
        yield from map(pack, jobs)
    except Exception as error:
        faults.append(error)
