"""The errors that the library raises on purpose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


class OptimiserError(Exception):
    """A failure whose message is meant for the user: the `fault`, and then any `cure`."""

    def __init__(self, fault: object = "", cure: object = "") -> None:
        self.fault = str(fault)
        super().__init__(f"{fault}; {cure}" if cure else self.fault)


class InputError(OptimiserError):
    """Bad input. Nothing has been stored or changed."""


class NotFound(InputError):
    """The store holds nothing by that name or id."""


class Declined(OptimiserError):
    """Raised by `Policy.check` to say why the policy does not fit a problem."""


class PolicyError(OptimiserError):
    """A policy broke its contract, raised, or returned NaN."""


class StoreError(OptimiserError):
    """The store could not be read or written. `studies` holds the results that were found but not stored."""

    studies: Sequence[Any] = ()


@dataclass(frozen=True)
class ProblemDetails:
    """An error as RFC 9457 gives it. The `detail` is the command's own message."""

    title: str
    status: int
    detail: str
    type: str = "about:blank"


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of the file at fault in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
