"""The search for one real parameter whose cost takes arrays: many points to a call, and so few calls.

It is quick because a call costs more than its points do. `batch` finds the same optimum where the points cost more.
"""

import functools
import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.search.axes import EDGE, Axis
from optimiser.search.cache import EvaluationCache, Point, SearchResult
from optimiser.search.grid import REAL_NODES
from optimiser.search.tie_breaking import ROUNDING, is_stopped, preferred

LEVEL = 2e-14
"""A minimum is found once it lies between two points that cost about this share more."""
NARROWEST = 1e-13
"""Or between two this close, as a share of the first bracket, which a cliff needs."""
MAX_BASINS = 8
WELL_HINTED = 16
"""So many hints mark out a cost's shape, and half the even nodes will do."""

Number = TypeVar("Number", float, Floats)


def suits(method: str, budget: float) -> bool:
    """Whether the settings allow this search. The general one spends a small budget better."""
    return method in ("auto", "grid") and budget >= 4 * REAL_NODES


def minimise_line(cache: EvaluationCache, axis: Axis) -> SearchResult:
    low, high = (math.log(axis.low), math.log(axis.high)) if axis.log else (axis.low, axis.high)
    even = low + inner_units(REAL_NODES // 2 if len(axis.hints) >= WELL_HINTED else REAL_NODES) * (high - low)
    even = np.minimum(np.maximum(np.exp(even) if axis.log else even, axis.low), axis.high)
    nodes = np.concatenate([even, (axis.low, axis.high, *axis.hints)])
    nodes.sort()
    nodes = np.concatenate([nodes[:1], nodes[1:][nodes[1:] > nodes[:-1]], axis.limits])
    costs, count = cache(nodes[:, np.newaxis]), len(nodes) - len(axis.limits)
    costs, at_limits = costs[:count], costs[count:].tolist()
    lowest = costs.argmin()
    least, value = float(costs[lowest]), float(nodes[lowest])
    for dip in sorted((basins(costs).nonzero()[0] + 1).tolist(), key=costs.item)[:MAX_BASINS]:
        near = slice(max(dip - 3, 0), min(dip + 4, count))
        least, value = min(
            (least, value), _zoom(cache, nodes[near].tolist(), costs[near].tolist(), min(dip, 3), axis.log)
        )

    first, last = float(costs[0]), float(costs[-1])
    limits = list(zip(axis.limits, at_limits, strict=True))
    value, least = preferred((value, least), limits, [(axis.low, first), (axis.high, last)])
    at_bound = value in axis.soft_edges and is_stopped(least, last if value == axis.low else first)
    best = Point(np.array([value]), least)
    return cache.outcome("at-bound", best, tuple(cache.space)) if at_bound else cache.outcome("converged", best)


@functools.cache
def inner_units(count: int) -> Floats:
    """Even nodes between 0 and 1. An end can beat its neighbour with a minimum just inside it, so one lies there."""
    return np.concatenate([[EDGE], np.linspace(0, 1, count)[1:-1], [1 - EDGE]])


@np.errstate(invalid="ignore")
def basins(costs: Floats) -> NDArray[np.bool_]:
    """Which inner rows are no dearer than their two neighbours, rounding aside, and not on a plateau."""
    before, middle, after = costs[:-2], costs[1:-1], costs[2:]
    noise = ROUNDING * abs(middle)
    return np.asarray(
        (np.minimum(before, after) >= middle - noise / 1000) & (np.maximum(before, after) > middle + noise)
    )


def parabola(left: Number, left_rise: Number, right: Number, right_rise: Number) -> tuple[Number, Number]:
    """The curvature, and the slope at the origin, of the parabola through the origin and two other points."""
    curvature = (right_rise / right - left_rise / left) / (right - left)
    return curvature, left_rise / left - curvature * left


def _zoom(cache: EvaluationCache, values: list[float], costs: list[float], best: int, log: bool) -> tuple[float, float]:
    """The least cost between the neighbours of the point `best`, and its place.

    The first call tries the minimum of a polynomial, which settles a smooth cost. Any further call crowds its points
    round a parabola's vertex, at doubling distances, and so closes in on a kink too.
    """
    narrowest = max(NARROWEST * (values[best + 1] - values[best - 1]), 4 * math.ulp(values[best]))
    smooth = True
    while True:
        (low, middle, high), (at_low, least, at_high) = values[best - 1 : best + 2], costs[best - 1 : best + 2]
        width = high - low
        curvature, slope = parabola((low - middle) / width, at_low - least, (high - middle) / width, at_high - least)
        usable = 0 < curvature < math.inf
        step = max(width * math.sqrt(LEVEL * abs(least) / curvature), narrowest) if usable else narrowest
        if curvature == 0 or max(middle - low, high - middle) <= 2.5 * step:
            return least, middle
        shift = -slope / curvature / 2 if usable else 0.0
        smooth = smooth and usable
        if smooth and log:
            places = [math.log1p((value - middle) / middle) * middle / width for value in values]
            shift = math.expm1(_polynomial_minimum(places, costs, shift) * width / middle) * middle / width
        elif smooth:
            shift = _polynomial_minimum([(value - middle) / width for value in values], costs, shift)
        centre = min(max(middle + shift * width, low), high) if abs(shift * width) > step else middle
        reach = 1 if smooth else math.ceil(math.log2(width / step))
        crowd = [centre, *(centre + side * step * 2**power for power in range(reach) for side in (-1, 1))]
        crowd = [value for value in crowd if low < value < high and abs(value - middle) > step / 2]
        found = cache(np.array(crowd)[:, np.newaxis]).tolist() if crowd else []
        points = sorted(zip([low, middle, high, *crowd], [at_low, least, at_high, *found], strict=True))
        values, costs = [value for value, _ in points], [cost for _, cost in points]
        best = values.index(crowd[found.index(min(found))] if min(found, default=least) < least else middle)
        if not smooth and values[best - 1 : best + 2] == [low, middle, high]:
            return least, middle
        smooth = False


def _polynomial_minimum(places: list[float], costs: list[float], guess: float) -> float:
    """Newton's method on the polynomial through the points, from a guess, which stands if that goes astray."""
    if len(set(places)) < len(places):
        return guess
    differences, place = costs.copy(), guess
    for order in range(1, len(places)):
        for i in range(len(places) - 1, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (places[i] - places[i - order])
    for _ in range(2):
        value = slope = half_curvature = 0.0
        for node, difference in zip(reversed(places), reversed(differences), strict=True):
            gap = place - node
            value, slope, half_curvature = value * gap + difference, slope * gap + value, half_curvature * gap + slope
        if not half_curvature > 0:
            return guess
        place -= slope / half_curvature / 2
    return place if abs(place - guess) < 0.1 else guess
