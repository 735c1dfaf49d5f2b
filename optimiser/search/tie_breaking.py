"""What every minimiser decides alike: when a limit wins, and when an end of a range has stopped the search.

A number here may be an array, with an element for each of many problems.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from optimiser.search.axes import EDGE, Axis, moved
from optimiser.search.cache import EvaluationCache, Point

TIE = 1e-9
"""A saving below this share of the cost does not justify leaving a limit such as "never"."""
ROUNDING = 1e-12
"""Where the cost has levelled out by an end of its range, only rounding makes another point look cheaper."""


def beats(cost: Any, other: Any, margin: float) -> Any:
    return (cost < other - margin * abs(other)) | ((other == math.inf) & (cost < other))


def preferred(
    found: tuple[Any, Any], limits: Sequence[tuple[Any, Any]], ends: Sequence[tuple[Any, Any]] = (), tie: float = TIE
) -> tuple[Any, Any]:
    """Of these (value, cost) pairs, the first limit or end that nothing clearly beats; or else the one `found`."""
    value, cost = found
    least = reduce(np.minimum if isinstance(cost, np.ndarray) else min, (there for _, there in limits), cost)
    for (place, there), margin in reversed([*((limit, tie) for limit in limits), *((end, ROUNDING) for end in ends)]):
        loses = beats(least, there, margin)
        if isinstance(loses, np.ndarray):
            value, cost = np.where(loses, value, place), np.where(loses, cost, there)
        elif not loses:
            value, cost = place, there
    return value, cost


def prefer_limits(cache: EvaluationCache, axes: Sequence[Axis], best: Point) -> Point:
    """The exact optimum, moved to each limit that it does not beat."""
    least = best.cost
    for index, axis in enumerate(axes):
        limits = [(limit, cache.point(moved(best.at, index, limit)).cost) for limit in axis.limits]
        best = cache.point(moved(best.at, index, preferred((best.at[index], least), limits)[0]))
    return best


def is_stopped(cost: Any, at_other_end: Any, margin: float = 0.0) -> Any:
    """Whether a point on an end that could be widened is held back by it: not if the parameter changes nothing."""
    return abs(at_other_end - cost) > margin * abs(cost)


def edges(cache: EvaluationCache, axes: Sequence[Axis], best: Point, margin: float = 0.0) -> list[int]:
    """The axes on which the point lies at an end that could be widened, and moves the cost by more than `margin`."""
    found = []
    for index, axis in enumerate(axes):
        value = best.at[index]
        if not axis.soft_edges or not axis.low <= value <= axis.high or value in axis.limits:
            continue
        if axis.low == axis.high:
            found.append(index)
            continue
        unit = axis.to_unit(value)
        if any(abs(unit - axis.to_unit(edge)) <= EDGE for edge in axis.soft_edges):
            other_end = best.at.copy()
            other_end[index] = axis.low if unit > 0.5 else axis.high
            if is_stopped(best.cost, cache.point(other_end).cost, margin):
                found.append(index)
    return found
