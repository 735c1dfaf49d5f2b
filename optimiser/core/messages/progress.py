"""How far a long call has come, and the way to stop it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Step:
    """Of a `total` number of things, such as policies or assets, so many are `done`. `detail` is of the one in hand."""

    things: str
    done: int
    total: int
    detail: str = ""


@dataclass
class _Watch:
    watcher: Callable[[Step], object]
    step: Step | None = None
    """That of the outermost work, which alone is counted."""


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(watcher: Callable[[Step], object]) -> Iterator[None]:
    """Within the block, every long call on this thread often gives `watcher` its `Step`.

    To cancel the call, raise from `watcher`. A KeyboardInterrupt does what Ctrl-C would.

    >>> steps = []
    >>> with watching(steps.append):
    ...     _ = solve(init("age"), policy="all")
    >>> steps[-1].things, steps[-1].done, steps[-1].total
    ('policies', 3, 3)
    """
    token = _watch.set(_Watch(watcher))
    try:
        yield
    finally:
        _watch.reset(token)


@contextmanager
def counting(things: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives the function to call with the number done. Within other work it only shows that this goes on."""
    watch = _watch.get()
    if watch is None or watch.step is not None:
        yield lambda done: pulse()
        return

    def advance(done: int) -> None:
        watch.step = Step(things, done, max(total, done))
        watch.watcher(watch.step)

    try:
        advance(done)
        yield advance
    finally:
        watch.step = None


def counted_through(items: Sequence[Item], things: str) -> Iterator[Item]:
    """For a loop that does the work on each of the items."""
    with counting(things, len(items)) as advance:
        for done, item in enumerate(items, 1):
            yield item
            advance(done)


def pulse(detail: Callable[[], str] = str) -> None:
    """For slow work between two counts, so that it can be cancelled. `detail` is called only if someone watches."""
    watch = _watch.get()
    if watch is not None:
        watch.watcher(replace(watch.step or Step("steps", 0, 1), detail=detail()))
