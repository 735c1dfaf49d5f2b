"""The optional part of the contract by which a policy plans for units in service.

`next_action` is all that a policy needs. Each of the others replaces a default, which docs/plugins.md describes.

    next_action(params, age, wear[, last]) -> Action
    jobs_ahead(rng, params, units, action, horizon) -> Iterator[Jobs]
    rest_of_cycle(params, units, wait) -> Cycle
    left_alone(params, units, time) -> (risk, remaining_life)
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimiser.core.contract.space import Floats

ACTIONS = ("replace", "inspect", "test", "repair", "none")


class Action(NamedTuple):
    """What a policy's `next_action(self, params, age, wear)` returns. Each field is one value, or one for each unit.

    `age` and `wear` come as arrays, with NaN where one is not known. `wear` is the gauge's reading, taken just now.
    A method that has an argument `last` gets that too, as `InService` has it.
    """

    kind: Any
    """replace, inspect, test, repair or none"""
    due: Any
    """The time from now: 0 for at once, and inf for never."""


class InService(NamedTuple):
    """Units as they stand now. The arrays have one shape, with NaN for what is not known."""

    age: Floats
    wear: Floats
    """The gauge's reading."""
    last: Floats
    """The time since the last inspection, test or block replacement."""

    def since(self, interval: ArrayLike) -> Floats:
        """The time since the last job of those that come every `interval`.

        It is `last` where that is known. Otherwise a unit with a reading has just had one, and a unit with none has
        kept to the schedule since it was new.
        """
        with np.errstate(invalid="ignore"):
            on_schedule = np.mod(self.age, interval)
            # Rounding must not make a job that has just been done into one that is due.
            on_schedule = np.where(on_schedule >= np.multiply(interval, 1 - 1e-12), 0.0, on_schedule)
        assumed = np.where(np.isnan(self.wear), on_schedule, 0.0)
        return np.where(np.isnan(self.last), assumed, self.last)


class Jobs(NamedTuple):
    """One thing that happens to each unit, as `jobs_ahead` yields it. Each number is one for all, or one for each."""

    kind: str
    """The name of a cost, such as preventive, corrective, repair or inspection. Or failure, which is counted; or
    renewal, which ends the cycle."""
    time: Any
    """From now, or inf for a unit to which it does not happen."""
    cost: Any = 0.0
    until: Any = None
    """If given, `cost` is for each unit of time from `time` until then, as that of downtime is."""
