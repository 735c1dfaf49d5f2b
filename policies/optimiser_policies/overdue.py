"""When to replace a unit that is already past the age of its rule."""

from math import inf
from typing import Any

import numpy as np

from optimiser import Floats
from optimiser.models import Lifetime, ResidualLife

FURTHER_HAZARDS = np.append(0, np.geomspace(1e-4, 40, 95))[:, np.newaxis]


def break_even(lifetime: Lifetime, s: float, discount: float) -> Any:
    """The hazard below which keeping a unit pays, at the prices that make `s` the best age. None if none do.

    It is the hazard at `s`, whatever the durations and the shadow price of a constraint add to those prices; or less,
    where it takes a dearer failure to make replacing at all worth while.
    """
    hazard = lifetime.hazard(s * (1 + 1e-7))
    # The assets of a stack must agree on this. If they do not, the error has them asked apart.
    (is_rising,) = np.unique(hazard > lifetime.hazard(s * (1 - 1e-4)))
    if not is_rising:
        return None
    left = ResidualLife(lifetime, np.atleast_1d(s) + 0 * np.asarray(hazard), discount)
    return np.minimum(hazard, 1 / left.time_in_service(inf) - discount)


def best_wait(lifetime: Lifetime, age: Floats, s: float, break_even: float, discount: float) -> Floats:
    """The time from now at which to replace units aged `s` or more: 0, unless the hazard falls again.

    Keeping a unit pays while its hazard is below `break_even`. So the best time is now, never, or a moment at which
    the hazard rises through that value.
    """
    ages = np.asarray(lifetime.age_at(lifetime.cumulative_hazard(np.asarray(s)) + FURTHER_HAZARDS))
    pays = np.asarray(lifetime.hazard(ages) < break_even * (1 - 1e-4))
    if not pays.any():
        return np.zeros_like(age)
    rises = pays[:-1] & ~pays[1:]
    steps = np.argsort(~rises, axis=0, kind="stable")[: rises.sum(axis=0).max()]
    low, high = np.take_along_axis(ages, steps, 0), np.take_along_axis(ages, steps + 1, 0)
    rising = _crossings(lifetime, low, high, break_even)
    waits = np.vstack([np.zeros_like(age), np.full_like(age, inf), np.maximum(rising - age, 0)])
    unit = ResidualLife(lifetime, age, discount)
    extra_costs = np.asarray(1 - unit.worth(waits) - (break_even + discount) * unit.time_in_service(waits))
    return np.asarray(waits[(extra_costs + 1e-9 * (waits > 0)).argmin(axis=0), np.arange(len(age))])


def _crossings(lifetime: Lifetime, low: Floats, high: Floats, level: float) -> Floats:
    """The age between each low and high at which the hazard is at this level, or else the high."""
    from scipy.optimize.elementwise import find_root

    def excess(ages: Floats, places: Any) -> Floats:
        # SciPy drops the brackets that are done, but a fleet's lifetime needs an age for every asset.
        every = high.copy()
        every.flat[places] = ages
        return np.asarray(np.ravel(lifetime.hazard(every) - level)[places])

    if not high.size:
        return high
    found = find_root(excess, (low, high), args=(np.arange(high.size).reshape(high.shape),))
    return np.where(found.success, found.x, high)
