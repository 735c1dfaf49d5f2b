"""The search for one real parameter whose cost takes arrays: many points to a call, and so few calls.

It is quick because a call costs more than its points do. `batch` finds the same optimum where the points cost more.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from optimiser.search.axes import EDGE, Axis
from optimiser.search.descent import NOISE, TIE, beats
from optimiser.search.grid import REAL_NODES
from optimiser.search.ledger import Ledger, Outcome, Point
from optimiser.space import Floats

LEVEL = 2e-14
"""A minimum is found once it lies between two points that cost about this share more."""
NARROWEST = 1e-13
"""Or between two this close, as a share of the first bracket, which a cliff needs."""
MOST_BASINS = 8
UNITS = np.concatenate([[0, EDGE], np.linspace(0, 1, REAL_NODES)[1:-1], [1 - EDGE, 1]])
"""An end can beat its neighbour and still have a minimum just inside it, so there is a node just inside each."""

Number = TypeVar("Number", float, Floats)
Bracket = tuple[list[float], list[float]]
"""Three rising values, and their costs, of which the middle one is the least."""


def suits(method: str, budget: float) -> bool:
    """Whether the settings allow this search. The general one spends a small budget better."""
    return method in ("auto", "grid") and budget >= 4 * REAL_NODES


def minimise_line(ledger: Ledger, axis: Axis) -> Outcome:
    inside = np.unique(np.concatenate([axis.from_unit(UNITS), axis.hints]))
    costs = ledger(np.concatenate([inside, axis.limits])[:, np.newaxis])
    costs, at_limits = costs[: len(inside)], costs[len(inside) :].tolist()
    dips = np.flatnonzero(basins(costs))
    brackets = [
        (inside[dip : dip + 3].tolist(), costs[dip : dip + 3].tolist())
        for dip in dips[costs[dips + 1].argsort()[:MOST_BASINS]]
    ]
    lowest = costs.argmin()
    least, value = min([(float(costs[lowest]), float(inside[lowest])), *(_zoom(ledger, *each) for each in brackets)])

    first, last = float(costs[0]), float(costs[-1])
    # Where the cost has levelled out by an end, it is rounding alone that makes another point look cheaper.
    ends = [(axis.low, first, NOISE), (axis.high, last, NOISE)]
    overall = min([least, *at_limits])
    for place, cost, margin in [*zip(axis.limits, at_limits, [TIE] * len(at_limits), strict=True), *ends]:
        if not beats(overall, cost, margin):
            value, least = place, cost
            break
    at_bound = value in axis.soft_edges and (last if value == axis.low else first) != least
    best = Point(np.array([value]), least)
    return ledger.outcome("at-bound", best, tuple(ledger.space)) if at_bound else ledger.outcome("converged", best)


def basins(costs: Floats) -> NDArray[np.bool_]:
    """Which inner rows are no dearer than their two neighbours, rounding aside, and not on a plateau."""
    before, middle, after = costs[:-2], costs[1:-1], costs[2:]
    with np.errstate(invalid="ignore"):
        noise = NOISE * abs(middle)
        return np.asarray(
            (np.minimum(before, after) >= middle - noise / 1000) & (np.maximum(before, after) > middle + noise)
        )


def parabola(left: Number, left_rise: Number, right: Number, right_rise: Number) -> tuple[Number, Number]:
    """The curvature, and the slope at the origin, of the parabola through the origin and two other points."""
    curvature = (right_rise / right - left_rise / left) / (right - left)
    return curvature, left_rise / left - curvature * left


def _zoom(ledger: Ledger, values: list[float], costs: list[float]) -> tuple[float, float]:
    """The least cost in a bracket, and its place. Each call crowds its points round the bracket's parabola's vertex."""
    narrowest = max(NARROWEST * (values[2] - values[0]), 4 * math.ulp(values[1]))
    while True:
        (low, middle, high), (at_low, least, at_high) = values, costs
        width = high - low
        curvature, slope = parabola((low - middle) / width, at_low - least, (high - middle) / width, at_high - least)
        centre, step = middle, narrowest
        if 0 < curvature < math.inf:
            step = max(width * math.sqrt(LEVEL * abs(least) / curvature), narrowest)
            if abs(shift := -slope / curvature / 2 * width) > step:
                centre = min(max(middle + shift, low), high)
        if curvature == 0 or max(middle - low, high - middle) <= 2.5 * step:
            return least, middle
        offsets = [step * 2**power for power in range(math.ceil(math.log2(width / step)))]
        crowd = [centre, *(centre + offset for offset in offsets), *(centre - offset for offset in offsets)]
        if not (crowd := [value for value in crowd if low < value < high and abs(value - middle) > step / 2]):
            return least, middle
        found = ledger(np.array(crowd)[:, np.newaxis]).tolist()
        points = sorted(zip(values + crowd, costs + found, strict=True))
        best = points.index((middle, least) if min(found) >= least else (crowd[found.index(min(found))], min(found)))
        values, costs = map(list, zip(*points[best - 1 : best + 2], strict=True))
        if values == [low, middle, high]:
            return least, middle
