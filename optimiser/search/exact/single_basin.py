"""The short way to an exact optimum in many parameters, for a cost that shows one basin."""

import math
from collections.abc import Sequence

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search import grid
from optimiser.search.axes import Axis, face_of
from optimiser.search.cache import EvaluationCache, Point
from optimiser.search.exact.polish import quasi_newton
from optimiser.search.tie_breaking import TIE, beats, prefer_limits

RIVALS = 2
LINE_NODES = 5
CLOSED = 0.02
"""A rival is checked for lying in the best point's basin once this share of the gap between them is left."""


def only_minimum(
    cache: EvaluationCache, axes: Sequence[Axis], central: bool, seed: int, handed: Sequence[Point]
) -> Point | None:
    """None if there is a sign of a second basin, which calls for the full search."""
    rows = np.vstack([grid.centre(axes, cache.increasing), grid.latin_hypercube(axes, seed, 2 * len(axes))])
    starts = sorted([*handed, *cache.points(rows)], key=lambda point: point.cost)
    if not math.isfinite(starts[0].cost):
        return None
    best = cache.point(quasi_newton(cache, axes, starts[0], central=central).at)
    reals = [axis.size == math.inf for axis in axes]
    for start in starts[1 : 1 + RIVALS]:
        rival = cache.point(np.where(reals, start.at, best.at))
        if math.isfinite(rival.cost) and not _leads_to(cache, axes, rival, best):
            return None
    while True:
        moves = sorted(cache.points(_lines(axes, best)), key=lambda point: point.cost)
        if beats(moves[0].cost, best.cost, TIE) and _cell(axes, moves[0]) == _cell(axes, best):
            return None
        # A limit or another whole number may pay only once the reals have followed it.
        others = [move for move in moves if _cell(axes, move) != _cell(axes, best)][: 1 + RIVALS]
        polished = (quasi_newton(cache, axes, move, best.cost, central=central) for move in others)
        better = next((found for found in polished if beats(found.cost, best.cost, TIE)), None)
        if not better:
            return prefer_limits(cache, axes, best)
        best = cache.point(better.at)


def _leads_to(cache: EvaluationCache, axes: Sequence[Axis], start: Point, best: Point) -> bool:
    """Whether going downhill from `start` comes so near `best` that no ridge parts them."""

    def has_arrived(point: Point) -> bool:
        if not -TIE * abs(best.cost) <= point.cost - best.cost <= CLOSED * (start.cost - best.cost):
            return False
        halfway = (cache.point(point.at).at + best.at) / 2
        return not beats(point.cost, cache.point(halfway).cost, TIE)

    return has_arrived(quasi_newton(cache, axes, start, central=False, enough=has_arrived))


def _lines(axes: Sequence[Axis], point: Point) -> Floats:
    """A few points on the line through `point` along each axis, with its limits and the next whole numbers."""
    lines = []
    for index, axis in enumerate(axes):
        values = axis.nodes(LINE_NODES, hints=False)
        if axis.whole:
            values = np.union1d(values, np.clip(point.at[index] + np.array([-1, 1]), axis.low, axis.high))
        lines.append(np.tile(point.at, (len(values), 1)))
        lines[-1][:, index] = values
    return np.vstack(lines)


def _cell(axes: Sequence[Axis], point: Point) -> tuple[object, ...]:
    """What a gradient cannot change."""
    return *face_of(axes, point.at), *(value for axis, value in zip(axes, point.at, strict=True) if axis.whole)
