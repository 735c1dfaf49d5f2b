"""The stages of a simulated search. All candidates share random numbers, and the effort grows as the field narrows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Axis, moved
from optimiser.search.cache import EvaluationCache, Point
from optimiser.search.simulated.response_surface import FIRST_RADIUS, descend, is_smooth
from optimiser.search.tie_breaking import preferred

FIRST_CYCLES = 256
LINE_NODES = 9
SPREAD_STARTS = 3
MAX_STEPS = 3
SURVIVORS_RESCORED = 5
SCOUTS_SLACK = 0.1
"""A scout's point may cost this share more than the bottom of its basin."""


@dataclass(frozen=True)
class Contender:
    point: Point
    radii: Floats
    settled: bool = False


class Race:
    def __init__(self, cache: EvaluationCache, axes: Sequence[Axis], precision: float, full: int) -> None:
        self.cache, self.axes, self.precision = cache, axes, precision
        self.fitted_axes = axes
        self.full = full
        """The cycles that give one cost to the full precision."""

    def scout(self, proposed: Sequence[Point]) -> list[Contender]:
        """A rough bottom for each basin: those of proposals far apart, and the one at each limit."""
        starts = [self._scan(point.at) for point in self.apart(proposed, 0.2)[:SPREAD_STARTS]]
        leader = min(starts, key=cost_of)
        for index, axis in enumerate(self.axes):
            # A limit hides its neighbours behind a plateau, so the inside of the range gets a start too.
            for value in [*axis.limits, *self._inside(axis, leader.at[index])]:
                starts.append(self._scan(moved(leader.at, index, value), held=index))
        return [Contender(point, np.full(len(self.axes), FIRST_RADIUS)) for point in sorted(starts, key=cost_of)]

    def polish(self, field: Sequence[Contender], share: float, most: int, *, step_out: bool) -> list[Contender]:
        """Take each survivor downhill. With `step_out`, the winner then tries the whole numbers next to its own."""
        self.spend(share)
        survivors = self.survivors(field, most, within=4, slack=SCOUTS_SLACK * step_out)
        polished = [found for contender in survivors for found in self.climb(contender)]
        tried = {self.wholes(contender.point.at) for contender in polished if contender.settled}
        while step_out:
            leader = min(polished, key=lambda contender: contender.point.cost)
            # A step may pay only once the reals have followed it.
            steps = [at for at in self._whole_steps(leader.point.at) if self.wholes(at) not in tried]
            promising = sorted(self.evaluated(steps), key=cost_of)[:MAX_STEPS]
            tried.update(self.wholes(at) for at in steps)
            for point in promising:
                polished.append(Contender(*self.descend(point, leader.radii, steps=3)))
            step_out = any(contender.point.cost < leader.point.cost for contender in polished)
        return sorted(polished, key=lambda contender: contender.point.cost)

    def descend(self, point: Point, radii: Floats, steps: int) -> tuple[Point, Floats]:
        return descend(self.cache, self.fitted_axes, point, radii, self.noise(point), steps)

    def climb(self, contender: Contender, steps: int = 5) -> Iterator[Contender]:
        """Fit and jump in turn. Each stop is a contender, and so are the best jumps from it."""
        point, radii = contender.point, contender.radii
        for _ in range(6):
            point, radii = self.descend(point, radii, steps)
            nearby = sorted(self.evaluated([*self._jumps(point.at), *self._whole_steps(point.at)]), key=cost_of)
            yield Contender(point, radii, settled=True)
            yield from (Contender(found, radii) for found in nearby[:2])
            if not nearby or nearby[0].cost >= point.cost - self.noise(point) / 8:
                return
            point = nearby[0]

    def final(self, field: Sequence[Contender], *, fit: bool = True) -> Point:
        """The winner at the greatest effort, moved to any limit that it does not clearly beat."""
        survivors = self.survivors(field, 4, within=2)
        finalists = [contender.point for contender in survivors]
        limits = [(i, limit) for i, axis in enumerate(self.axes) for limit in axis.limits]
        ceiling = finalists[0].cost + 2 * self.noise(finalists[0])
        close = {
            (i, limit)
            for point, (i, limit) in product(finalists[:2], limits)
            if self.cache.point(moved(point.at, i, limit)).cost <= ceiling
        }
        smooth = sum(map(is_smooth, self.fitted_axes, finalists[0].at))
        if fit and smooth > 2:
            # A fit in three axes pools many points, so each can be rougher. In more, the errors of all add up.
            self.spend(1 / 8 if smooth == 3 else 1 / 2)
            leader = self.cache.point(finalists[0].at)
            finalists.append(self.descend(leader, survivors[0].radii, steps=1)[0])
        self.spend(1 / 4 if fit else 1 / 8)
        best = min(self.evaluated(point.at for point in finalists), key=cost_of)
        if fit and smooth <= 2:
            best = self.descend(best, survivors[0].radii, steps=2)[0]
        least = best.cost
        for index, axis in enumerate(self.axes):
            tried = self.evaluated(moved(best.at, index, limit) for limit in axis.limits if (index, limit) in close)
            limits = [(point.at[index], point.cost) for point in tried]
            value = preferred((best.at[index], least), limits, tie=self.precision / 10)[0]
            best = self.cache.point(moved(best.at, index, value))
        return best

    def spend(self, share: float) -> None:
        # Powers of two, so that a slightly different pilot seldom changes an effort.
        self.cache.cycles = max(self.cache.cycles, 2 ** round(math.log2(max(share * self.full, 1))))

    def noise(self, point: Point) -> float:
        return abs(point.cost) * self.precision * math.sqrt(max(self.full, 1024) / self.cache.cycles)

    def evaluated(self, rows: Iterable[Floats]) -> list[Point]:
        listed = list(rows)
        return self.cache.points(np.array(listed)) if listed else []

    def survivors(self, field: Sequence[Contender], most: int, within: float, slack: float = 0) -> list[Contender]:
        """The best few at the present effort that are distinct, and within so many standard errors of the leader.

        `slack` is a further share of its cost.
        """
        radii = {contender.point.at.tobytes(): contender.radii for contender in field}
        points = self.apart([contender.point for contender in field], 0.04)[: SURVIVORS_RESCORED * most]
        points = sorted(self.evaluated(point.at for point in points), key=cost_of)
        ceiling = points[0].cost + within * self.noise(points[0]) + slack * abs(points[0].cost)
        return [Contender(point, radii[point.at.tobytes()]) for point in points[:most] if point.cost <= ceiling]

    def apart(self, points: Iterable[Point], distance: float) -> list[Point]:
        """The points, in order, that neither lie near an earlier one nor share its plateau."""

        def near(axis: Axis, one: float, other: float) -> bool:
            both_smooth = is_smooth(axis, one) and is_smooth(axis, other)
            return one == other or (both_smooth and abs(axis.to_unit(one) - axis.to_unit(other)) < distance)

        kept: list[Point] = []
        for point in points:
            if not any(point.cost == k.cost or all(map(near, self.fitted_axes, point.at, k.at)) for k in kept):
                kept.append(point)
        return kept

    def _scan(self, at: Floats, held: int | None = None) -> Point:
        """Move along each axis in turn, to the best of a coarse line and then of a finer one."""
        point = self.cache.point(at)
        for index, axis in enumerate(self.axes):
            if index == held or axis.size + len(axis.limits) == 1:
                continue
            line = self.evaluated(moved(point.at, index, value) for value in axis.nodes(LINE_NODES, hints=False))
            point = min([point, *line], key=cost_of)
            for step in (1 / 2, 1 / 4) if axis.ordered and axis.size > LINE_NODES else ():
                if axis.low <= point.at[index] <= axis.high:
                    values = axis.from_unit(axis.to_unit(point.at[index]) + np.array([-step, step]) / (LINE_NODES - 1))
                    point = min([point, *self.evaluated(moved(point.at, index, v) for v in values)], key=cost_of)
        return point

    @staticmethod
    def _inside(axis: Axis, value: float) -> list[float]:
        return axis.from_unit([0.4, 0.7]).tolist() if value in axis.limits else []

    def _jumps(self, at: Floats) -> Iterator[Floats]:
        """The moves to a limit, or to any other of a few values."""
        for index, axis in enumerate(self.axes):
            values = axis.limits if axis.ordered else range(int(axis.size))
            if axis.ordered and axis.size <= LINE_NODES:
                values = axis.nodes(LINE_NODES, hints=False).tolist()
            yield from (moved(at, index, value) for value in values if value != at[index])

    def _whole_steps(self, at: Floats) -> Iterator[Floats]:
        """The steps of the whole numbers that are too small for a quadratic to move: alone, and in pairs."""
        coarse = [i for i, axis in enumerate(self.axes) if axis.whole and axis.ordered and not is_smooth(axis, at[i])]
        moves = [[(i, by)] for i in coarse for by in (-2, -1, 1, 2)]
        moves += [[(i, a), (j, b)] for i, j in combinations(coarse, 2) for a, b in product((-2, -1, 1, 2), (-1, 1))]
        for move in moves:
            if all(self.axes[i].low <= at[i] + by <= self.axes[i].high for i, by in move):
                yield at + [dict(move).get(i, 0) for i in range(len(at))]

    def wholes(self, at: Floats) -> tuple[float, ...]:
        return tuple(value for axis, value in zip(self.axes, at, strict=True) if axis.whole)


def cost_of(point: Point) -> float:
    return point.cost
