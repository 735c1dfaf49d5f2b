"""Numbers that stand for many assets at once, so that code written for one asset can serve a fleet.

Arithmetic broadcasts by itself. A branch does not, so a test on which the assets disagree raises `Diverged`, and the
caller starts again with each side of it.
"""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Diverged(BaseException):
    """Not an Exception, so that a policy's own `except Exception` cannot send every asset down one branch."""

    def __init__(self, taken: NDArray[np.bool_]) -> None:
        self.taken = taken


class Stacked(np.ndarray):
    """An array whose last axis runs over the assets."""

    def __bool__(self) -> bool:
        truth = np.asarray(self, bool)
        if truth.all() or not truth.any():
            return bool(truth.all())
        if truth.ndim == 1:
            raise Diverged(truth)
        return bool(truth)


def per_asset(value: ArrayLike) -> float:
    """A float; or, where the value differs between assets, an array that stands in for one."""
    if isinstance(value, float) or not np.ndim(value):
        return float(cast(float, value))
    stacked = np.asarray(value, float).view(Stacked)
    # `x *= 2` leaves a float's other holders alone, and must not reach them here either.
    stacked.flags.writeable = False
    return cast(float, stacked)
