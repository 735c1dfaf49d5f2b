"""Runs batches of simulation side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from optimiser.core.messages.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


def thread_count() -> int:
    for variable in ("OPTIMISER_THREADS", "NUMBA_NUM_THREADS"):
        text = os.environ.get(variable, "").strip()
        if text:
            if not text.isdecimal() or not 1 <= int(text) <= 1024:
                raise InputError(f"{variable} is {text!r}; it should be a whole number from 1 to 1024")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Task], Result], jobs: Iterable[Task]) -> Iterator[Result]:
    """Each job's result, in order. Only a few jobs are in hand at a time, so memory stays level."""
    jobs = iter(jobs)
    first = list(islice(jobs, 2))
    jobs = chain(first, jobs)
    threads = thread_count()
    if threads == 1 or len(first) < 2:
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
