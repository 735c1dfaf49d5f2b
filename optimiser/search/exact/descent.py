"""From promising points to the optimum: polish them, then look along every axis for a better basin."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import EDGE, Axis, Face, face_of
from optimiser.search.cache import EvaluationCache, Point
from optimiser.search.exact.polish import brent, polish
from optimiser.search.grid import REAL_NODES, WHOLE_NODES, dips
from optimiser.search.lattice import Lattice
from optimiser.search.tie_breaking import ROUNDING, beats, prefer_limits

SETTLED = 1e-10
MIN_STARTS, MAX_STARTS = 5, 40
BASINS_PER_AXIS = 3
MAX_FACES = 12
FACE_SLACK = 0.2
"""A face is searched if exploring found a point on it within this share of the least cost."""
POLISHED_CELLS = 6
ESTIMATE_ERROR = 1e-3
"""The share by which a lattice may overrate a cell."""


def distinct(points: Iterable[Point]) -> list[Point]:
    """Cheapest first, keeping one point of each plateau."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.cost):
        if not kept or beats(kept[-1].cost, point.cost, ROUNDING):
            kept.append(point)
    return kept


class Descent:
    def __init__(self, cache: EvaluationCache, axes: Sequence[Axis], takes_arrays: Sequence[bool]) -> None:
        self.cache, self.axes, self._takes_arrays = cache, axes, takes_arrays
        self._polished: dict[bytes, Point] = {}
        self._surveyed: list[float] = []

    def optimum(self, starts: Iterable[Point]) -> Point:
        starts = sorted(starts, key=lambda point: point.cost)
        polished = distinct(self._polish_promising(distinct(starts)))
        best = min(map(self._settle, polished[: 2 if len(self.axes) > 1 else 1]), key=lambda point: point.cost)
        if len(self.axes) > 1 and math.isfinite(best.cost):
            best = self._settle(self._search_faces(best, [*polished, *starts]))
        best = polish(self.cache, self.axes, best) if len(self.axes) > 1 else best
        for index, axis in enumerate(self.axes):
            if axis.is_free_real(best.at[index]) and math.isfinite(best.cost):
                best = brent(self.cache, axis, index, best)
        return prefer_limits(self.cache, self.axes, best)

    def _polish(self, start: Point, rival: float) -> Point:
        key = start.at.tobytes()
        if key not in self._polished:
            found = polish(self.cache, self.axes, start, rival)
            self._polished[key] = self._polished[found.at.tobytes()] = found
        return self._polished[key]

    def _polish_promising(self, starts: Sequence[Point]) -> list[Point]:
        """Polish in order, until a start could not win even with twice the greatest gain seen so far."""
        done: list[Point] = []
        gain = 0.0
        for start in starts[:MAX_STARTS]:
            least = min((point.cost for point in done), default=math.inf)
            if len(done) >= MIN_STARTS and start.cost - 2 * gain > least:
                break
            done.append(self._polish(start, least))
            gain = max(gain, start.cost - done[-1].cost)
        return done

    def _search_faces(self, best: Point, starts: Sequence[Point]) -> Point:
        """The optimum may lie on a face, in a basin that shows from nowhere else. So each face has its own search."""
        ceiling = best.cost + FACE_SLACK * abs(best.cost)
        leaders: dict[Face, Point] = {}
        for start in [best, *starts]:
            if start.cost <= ceiling and len(leaders) < MAX_FACES:
                leaders.setdefault(face_of(self.axes, start.at), start)
        for leader in distinct(self._polish(start, ceiling) for start in leaders.values()):
            cells = Lattice(self.cache, self.axes, self._takes_arrays, leader).cheapest(best.cost)
            for cell in distinct(cells)[:POLISHED_CELLS]:
                if cell.cost <= best.cost + ESTIMATE_ERROR * abs(best.cost):
                    found = self._polish(self.cache.point(cell.at), best.cost)
                    best = found if beats(found.cost, best.cost, ROUNDING) else best
        return best

    def _settle(self, point: Point) -> Point:
        while True:
            # Leaders often meet, and what is around a point need be searched only once.
            if any(not beats(min(point.cost, cost), max(point.cost, cost), SETTLED) for cost in self._surveyed):
                return point
            self._surveyed.append(point.cost)
            for index in range(len(self.axes)):
                for start in self._basins(point, index):
                    found = self._polish(start, point.cost)
                    if beats(found.cost, point.cost, ROUNDING):
                        point = found
            for step in self._whole_steps():
                point = self._stride(point, step)

    def _basins(self, point: Point, index: int) -> list[Point]:
        """The best dips on the line through the point along one axis, and the limits on that line."""
        axis = self.axes[index]
        count = WHOLE_NODES if axis.whole else REAL_NODES if len(self.axes) == 1 else REAL_NODES // 4
        # A limit on an end of the range is never polished, so a basin close beside it needs a start of its own.
        beside = axis.from_unit([EDGE, 1 - EDGE]) if {axis.low, axis.high} & set(axis.limits) else np.empty(0)
        values = np.union1d(axis.nodes(count), [point.at[index], *beside])
        line = np.tile(point.at, (len(values), 1))
        line[:, index] = values
        costs = self.cache(line)
        if not axis.ordered:
            return distinct(map(Point, line, costs.tolist()))[: 4 * BASINS_PER_AXIS]
        lowest = distinct(Point(line[row], float(costs[row])) for row in np.flatnonzero(dips(costs)))
        return lowest[:BASINS_PER_AXIS] + [self._moved(point, {index: limit}) for limit in axis.limits]

    def _whole_steps(self) -> Iterator[dict[int, int]]:
        whole = [index for index, axis in enumerate(self.axes) if axis.whole and axis.ordered]
        for index, step in product(whole, (-1, 1, -2, 2)):
            yield {index: step}
        for pair, steps in product(combinations(whole, 2), product((-1, 1), repeat=2)):
            yield dict(zip(pair, steps, strict=True))

    def _stride(self, point: Point, step: dict[int, int]) -> Point:
        """Step the whole numbers, letting the reals follow, and double the step for as long as that pays."""
        while all(self.axes[i].low <= point.at[i] + by <= self.axes[i].high for i, by in step.items()):
            found = self._polish(self._moved(point, {i: point.at[i] + by for i, by in step.items()}), point.cost)
            if not beats(found.cost, point.cost, ROUNDING):
                break
            point, step = found, {i: 2 * by for i, by in step.items()}
        return point

    def _moved(self, point: Point, values: dict[int, float]) -> Point:
        at: Floats = point.at.copy()
        at[list(values)] = list(values.values())
        return self.cache.point(at)
