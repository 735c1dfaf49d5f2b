"""Brent's method, in step on many problems."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.search.line.single import LEVEL, NARROWEST, parabola

Index: TypeAlias = NDArray[np.intp]
Cost: TypeAlias = Callable[[Floats], Floats]
CostOf: TypeAlias = Callable[[Index], Cost]
"""Gives the cost function of the problems listed, in rising order: their values' last axis runs over them."""

GOLDEN_SECTION = (3 - 5**0.5) / 2
MAX_STEPS = 200


def brent(cost_of: CostOf, problems: Index, values: Floats, costs: Floats, log: bool) -> tuple[Floats, Floats]:
    """The place and cost of the minimum in each bracket: three rows of rising `values`, the middle the cheapest.

    The cost is NaN where it met one. Places are offsets from the middle, so that a kink there is kept exactly.
    """
    origin = values[1]
    offsets = np.log(values / origin) if log else values - origin
    scale = offsets[2] - offsets[0]

    def place(offset: Floats, which: Index | slice) -> Floats:
        moved: Floats = offset * scale[which]
        return np.asarray(origin[which] * np.exp(moved) if log else origin[which] + moved)

    # A point is a row of offsets over a row of costs. `second` and `third` are the best after `best`.
    low, best, high = np.stack([offsets / scale, costs], axis=1)
    second, third = np.where(low[1] < high[1], low, high), np.where(low[1] < high[1], high, low)
    steps = np.ones_like(best)  # the last step, and the one before
    found, moving, cost = best.copy(), np.arange(len(problems)), cost_of(problems)
    for _ in range(MAX_STEPS):
        below, above = low - best, high - best
        least_step = np.fmax(np.sqrt(LEVEL * abs(best[1]) / parabola(*below, *above)[0]), NARROWEST)
        wider = np.where(above[0] > -below[0], above[0], below[0])
        unsettled = (abs(wider) > 2.5 * least_step) & ~np.isnan(best[1])
        found[:, moving] = best
        if not unsettled.any():
            break
        if 4 * unsettled.sum() <= len(moving):
            low, best, high, second, third, steps = (p[:, unsettled] for p in (low, best, high, second, third, steps))
            moving = moving[unsettled]
            cost = cost_of(problems[moving])
            continue

        curvature, slope = parabola(*(second - best), *(third - best))
        step = -slope / curvature / 2
        trusted = (curvature > 0) & (abs(step) < abs(steps[1]) / 2 + least_step) & (below[0] < step) & (step < above[0])
        crowded = (abs(step) < least_step) | (np.minimum(step - below[0], above[0] - step) < least_step)
        step = np.where(trusted, np.where(crowded, np.copysign(least_step, wider), step), GOLDEN_SECTION * wider)
        steps = np.stack([step, np.where(trusted, steps[0], wider)])

        offset = best[0] + np.where(unsettled, step, 0)
        new = np.stack([offset, cost(place(offset, moving))])
        better, worse = unsettled & ~(new[1] >= best[1]), unsettled & (new[1] >= best[1])
        loser, raises_low = np.where(better, best, new), better == (step > 0)
        low, high = np.where(unsettled & raises_low, loser, low), np.where(unsettled & ~raises_low, loser, high)
        is_second = better | (worse & (new[1] <= second[1]))
        third = np.where(is_second, second, np.where(worse & (new[1] <= third[1]), new, third))
        second, best = np.where(is_second, loser, second), np.where(better, new, best)
    return place(found[0], slice(None)), found[1]
