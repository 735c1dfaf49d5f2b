"""Searches the whole numbers together, where the cost may be a comb whose teeth no grid or single step finds.

A cell is one setting of the whole numbers. Its free reals start from a neighbouring cell's and follow by a parabola on
each axis, so one array call tells closely what the cell would cost once polished.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count, permutations, product

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache, Point
from optimiser.search.grid import dips

ARRAY_OFFSETS = np.array([-12, -4, -1, 0, 1, 4, 12]) / 128
SCALAR_OFFSETS = np.array([-1, 0, 1]) / 64
"""At which a real is tried, as shares of its axis."""
LONGEST_LINE = 128
"""Cells on each side of a point."""
LINE_SLACK, DIP_SLACK, FILL_SLACK = 0.4, 0.04, 0.03
"""The shares above the least cost at which a line ends, a dip is passed over, and a fill ends."""
DIPS_PER_LINE = 5
DIP_PATIENCE, LEADER_PATIENCE = 24, 160
"""How many cells a fill tries after its last gain."""
GAIN = 1e-8
BOX_CELLS = 81


def whole_axes(axes: Sequence[Axis], at: Floats) -> list[int]:
    """Those on which the point can take a step."""
    return [i for i, axis in enumerate(axes) if axis.whole and axis.ordered and axis.low <= at[i] <= axis.high]


def cells_around(axes: Sequence[Axis], at: Floats) -> Floats:
    """Rows that differ from the point in their whole numbers: a box round it, and a long line on each axis."""
    whole = whole_axes(axes, at)
    reach = max(int((BOX_CELLS ** (1 / len(whole)) - 1) / 2), 0) if len(whole) > 1 else 0
    moves = {*product(range(-reach, reach + 1), repeat=len(whole))}
    for place, index in enumerate(whole):
        size = min(int(abs(at[index])) + 4, LONGEST_LINE // 3)
        moves |= {tuple(by * (other == place) for other in range(len(whole))) for by in range(-size * 2 // 3, size + 1)}
    rows = np.tile(at, (len(moves), 1))
    rows[:, whole] += np.array(sorted(moves)).reshape(len(moves), len(whole))
    return np.unique(np.vstack([_inside(axes, rows, whole), _in_proportion(axes, at, whole)]), axis=0)


def _in_proportion(axes: Sequence[Axis], at: Floats, whole: list[int]) -> Floats:
    """Steps of one whole number with a greater one keeping its ratio to it, as along the teeth of a comb."""
    rows = []
    for small, great in permutations(whole, 2):
        for step, slip in product((-2, -1, 1, 2), (-1, 0, 1)) if 0 < at[small] < at[great] else ():
            row = at.copy()
            rows.append(row)
            row[[small, great]] += step, round(step * at[great] / at[small]) + slip
    return _inside(axes, np.reshape(rows, (len(rows), len(at))), whole)


def _inside(axes: Sequence[Axis], rows: Floats, whole: list[int]) -> Floats:
    inside = [(axes[index].low <= rows[:, index]) & (rows[:, index] <= axes[index].high) for index in whole]
    return rows[np.all([np.ones(len(rows), bool), *inside], axis=0)]


class Lattice:
    """The cells of one face: whatever is at a limit in `start` stays there. Their costs are estimates."""

    def __init__(
        self, cache: EvaluationCache, axes: Sequence[Axis], takes_arrays: Sequence[bool], start: Point
    ) -> None:
        self._ledger, self._axes = cache, axes
        self._whole = whole_axes(axes, start.at)
        self._offsets = {
            index: ARRAY_OFFSETS if takes_arrays[index] else SCALAR_OFFSETS
            for index, axis in enumerate(axes)
            if axis.is_free_real(start.at[index])
        }
        self._cells = {start.at[self._whole].tobytes(): start}
        self.best = start

    def cheapest(self, rival: float) -> list[Point]:
        """The cells tried, cheapest first. `rival` is the least cost known on any face."""
        centre = None
        while self.best is not centre:
            centre = self.best
            teeth = [tooth for index in self._whole for tooth in self._dips_along(centre, index)]
            for tooth in sorted(teeth, key=lambda point: point.cost):
                if len(self._whole) > 1 and _within(tooth.cost, min(rival, self.best.cost), DIP_SLACK):
                    self._fill(tooth, DIP_PATIENCE)
            if self.best is centre and len(self._whole) > 1:
                for at in _in_proportion(self._axes, centre.at, self._whole):
                    self._cell(at)
            if self.best is centre and len(self._whole) > 1 and _within(centre.cost, rival, FILL_SLACK / 3):
                self._fill(centre, LEADER_PATIENCE)
        return sorted(self._cells.values(), key=lambda point: point.cost)

    def _dips_along(self, centre: Point, index: int) -> list[Point]:
        line = [*reversed(list(self._ray(centre, index, -1))), centre, *self._ray(centre, index, 1)]
        lowest = [line[place] for place in np.flatnonzero(dips(np.array([point.cost for point in line])))]
        return sorted(lowest, key=lambda point: point.cost)[:DIPS_PER_LINE]

    def _ray(self, point: Point, index: int, step: int) -> Iterator[Point]:
        for _ in range(LONGEST_LINE):
            found = self._step(point, index, step) if _within(point.cost, self.best.cost, LINE_SLACK) else None
            if not found:
                return
            point = found
            yield point

    def _fill(self, start: Point, patience: int) -> None:
        """Best-first search: it goes round a tooth, and so follows a valley that runs across the axes."""
        order = count()
        queue, seen, least, idle = [(start.cost, next(order), start)], {id(start)}, start.cost, 0
        while queue and idle < patience and _within(queue[0][0], least, FILL_SLACK):
            point = heapq.heappop(queue)[2]
            for index, step in product(self._whole, (-1, 1)):
                found = self._step(point, index, step)
                if found and id(found) not in seen:
                    seen.add(id(found))
                    heapq.heappush(queue, (found.cost, next(order), found))
                    idle = idle + 1 if _within(least, found.cost, GAIN) else 0
                    least = min(least, found.cost)

    def _step(self, point: Point, index: int, step: int) -> Point | None:
        at = point.at.copy()
        at[index] += step
        return self._cell(at) if self._axes[index].low <= at[index] <= self._axes[index].high else None

    def _cell(self, at: Floats) -> Point:
        cell = at[self._whole].tobytes()
        if cell not in self._cells:
            self._cells[cell] = found = self._estimate(at)
            if not _within(self.best.cost, found.cost, GAIN):
                self.best = found
        return self._cells[cell]

    def _estimate(self, at: Floats) -> Point:
        units = {
            index: np.unique(np.clip(self._axes[index].to_unit(at[index]) + offsets, 0, 1))
            for index, offsets in self._offsets.items()
        }
        ends = np.cumsum([1, *map(len, units.values())])
        rows = np.tile(at, (ends[-1], 1))
        for start, (index, places) in zip(ends, units.items(), strict=False):
            rows[start : start + len(places), index] = self._axes[index].from_unit(places)
        costs = self._ledger(rows)
        if not np.isfinite(costs).all():
            return Point(rows[costs.argmin()], float(costs.min()))
        at, gain = at.copy(), 0.0
        for start, (index, places) in zip(ends, units.items(), strict=False):
            place, least = _vertex(places.tolist(), costs[start : start + len(places)].tolist())
            if not _within(costs[0], least, GAIN):
                at[index], gain = self._axes[index].from_unit(place), gain + costs[0] - least
        return Point(at, float(costs[0] - gain))


def _vertex(places: list[float], costs: list[float]) -> tuple[float, float]:
    """The place and cost of the least value, by a parabola if it has a neighbour on each side."""
    least = min(costs)
    best = costs.index(least)
    if 0 < best < len(costs) - 1:
        left, right = places[best - 1] - places[best], places[best + 1] - places[best]
        left_slope, right_slope = (costs[best - 1] - least) / left, (costs[best + 1] - least) / right
        curvature = (right_slope - left_slope) / (right - left)
        if curvature > 0:
            slope = left_slope - curvature * left
            return places[best] - slope / curvature / 2, least - slope**2 / curvature / 4
    return places[best], least


def _within(cost: float, other: float, share: float) -> bool:
    return math.isfinite(cost) and cost <= other + share * abs(other)
