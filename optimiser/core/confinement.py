"""Limits the files that a call may read, for work that is done on behalf of somebody else."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from optimiser.core.messages.errors import InputError

NO_PATHS = 'the service reads only uploaded files; upload it, and give {"file": ID} in place of its path'

_readable: ContextVar[frozenset[Path] | None] = ContextVar("readable", default=None)


@contextmanager
def confined_to(paths: Collection[Path]) -> Iterator[None]:
    token = _readable.set(frozenset(path.absolute() for path in paths))
    try:
        yield
    finally:
        _readable.reset(token)


def check_readable(path: Path) -> None:
    """It never looks at the disk, so a refusal does not tell whether the file is there."""
    readable = _readable.get()
    if readable is not None and path.absolute() not in readable:
        raise InputError(NO_PATHS)
