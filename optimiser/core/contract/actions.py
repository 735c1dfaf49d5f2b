"""The optional part of the contract by which a policy says what to do next with units in service."""

from typing import NamedTuple

from numpy.typing import ArrayLike


class Action(NamedTuple):
    """What a policy's `next_action(self, params, age, wear)` returns. Each field is one value, or one for each unit.

    `age` and `wear` come as arrays, with NaN where one is not known. `wear` is the gauge's reading, taken just now.
    """

    kind: ArrayLike
    """replace, inspect or none"""
    due: ArrayLike
    """The time from now: 0 for at once, and inf for never."""
