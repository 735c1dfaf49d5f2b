"""The driver for simulated costs. All candidates share random numbers, and the effort grows as the field narrows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from optimiser.core.space import Floats
from optimiser.search import grid
from optimiser.search.axes import Axis, Face, axes_of, face_of, starting_points
from optimiser.search.cache import EvaluationCache, Point, SearchResult
from optimiser.search.lattice import cells_around, whole_axes
from optimiser.search.response_surface import FIRST_RADIUS, descend, is_smooth
from optimiser.search.samplers import explore
from optimiser.search.tie_breaking import edges, preferred

FIRST_CYCLES = 512
LINE_NODES = 9
SPREAD_STARTS = 3
MAX_STEPS = 3
MAX_FACES, CELLS_REFITTED, SURVIVORS_RESCORED = 3, 4, 5
FACE_SLACKS = (0.06, 0.01, 0.0)
"""For each round of the whole numbers' search, the share by which a face may trail the best and yet take part."""
SCOUTS_SLACK = 0.1
"""A scout's point may cost this share more than the bottom of its basin."""


@dataclass(frozen=True)
class Contender:
    point: Point
    radii: Floats
    settled: bool = False


def minimise_noisy(
    cache: EvaluationCache,
    cycles_needed: Callable[[Floats], int],
    precision: float,
    method: str,
    seed: int,
    starts: Sequence[Floats] = (),
) -> SearchResult:
    """The cost of the point found is biased low, so the caller must score it on fresh draws."""
    axes, cache.cycles = axes_of(cache.space), FIRST_CYCLES
    if not axes:
        return cache.outcome("converged", cache.point(np.empty(0)))
    handed = [cache.point(at) for at in starting_points(axes, starts)]
    proposed = sorted([*handed, *_propose(cache, axes, method, seed)] or [cache.best], key=_cost)
    race = Race(cache, axes, precision, cycles_needed(proposed[0].at))
    scouts = race.scout(proposed)
    race.full = cycles_needed(scouts[0].point.at)
    field = race.polish(scouts, share=1 / 64, most=4, step_out=True)
    field = race.search_whole_numbers(field, scouts)
    field = race.polish(field, share=1 / 16, most=3, step_out=False)
    best = race.final(field)
    at_bound = tuple(list(cache.space)[index] for index in edges(cache, axes, best, margin=precision))
    return cache.outcome("at-bound" if at_bound else "converged", best, at_bound)


def _propose(cache: EvaluationCache, axes: Sequence[Axis], method: str, seed: int) -> list[Point]:
    if method == "grid":
        nodes = grid.plan(axes, [False] * len(axes), min(cache.budget, 1000))
        return grid.cover(cache, axes, nodes, [False] * len(axes))
    if method == "quasi-newton":
        return cache.points(grid.latin_hypercube(axes, seed))
    trials = 24 * (1 + len(axes)) if method == "auto" else None
    return explore(cache, axes, "tpe" if method == "auto" else method, seed, trials)


class Race:
    def __init__(self, cache: EvaluationCache, axes: Sequence[Axis], precision: float, full: int) -> None:
        self.cache, self.axes, self.precision = cache, axes, precision
        self._fitted_axes = axes
        self.full = full
        """The cycles that give one cost to the full precision."""

    def scout(self, proposed: Sequence[Point]) -> list[Contender]:
        """A rough bottom for each basin: those of proposals far apart, and the one at each limit."""
        self._spend(1 / 256)
        starts = [self._scan(point.at) for point in self._apart(proposed, 0.2)[:SPREAD_STARTS]]
        leader = min(starts, key=_cost)
        for index, axis in enumerate(self.axes):
            # A limit hides its neighbours behind a plateau, so the inside of the range gets a start too.
            for value in [*axis.limits, *self._inside(axis, leader.at[index])]:
                starts.append(self._scan(_moved(leader.at, index, value), held=index))
        return [Contender(point, np.full(len(self.axes), FIRST_RADIUS)) for point in sorted(starts, key=_cost)]

    def polish(self, field: Sequence[Contender], share: float, most: int, *, step_out: bool) -> list[Contender]:
        """Take each survivor downhill. With `step_out`, the winner then tries the whole numbers next to its own."""
        self._spend(share)
        survivors = self._survivors(field, most, within=4, slack=SCOUTS_SLACK * step_out)
        polished = [found for contender in survivors for found in self._climb(contender)]
        tried = {self._wholes(contender.point.at) for contender in polished if contender.settled}
        while step_out:
            leader = min(polished, key=lambda contender: contender.point.cost)
            # A step may pay only once the reals have followed it.
            steps = [at for at in self._whole_steps(leader.point.at) if self._wholes(at) not in tried]
            promising = sorted(self._evaluated(steps), key=_cost)[:MAX_STEPS]
            tried.update(self._wholes(at) for at in steps)
            for point in promising:
                polished.append(Contender(*self._descend(point, leader.radii, steps=3)))
            step_out = any(contender.point.cost < leader.point.cost for contender in polished)
        return sorted(polished, key=lambda contender: contender.point.cost)

    def search_whole_numbers(self, field: Sequence[Contender], scouts: Sequence[Contender]) -> list[Contender]:
        """Where whole numbers interact the cost may be a comb, which a quadratic would smooth over.

        So their settings round the leader of each face race by successive halving, and then only the reals are fitted.
        """
        if sum(axis.whole and axis.ordered and axis.size > 1 for axis in self.axes) < 2:
            return list(field)
        self._fitted_axes = [replace(axis, ordered=False) if axis.whole else axis for axis in self.axes]
        radii, searched = field[0].radii, set[tuple[object, ...]]()
        points = self._evaluated(contender.point.at for contender in (*field, *scouts))
        points += self._walked(min(points, key=_cost), radii)
        for slack in FACE_SLACKS:
            leaders: dict[Face, Point] = {}
            for point in sorted(points, key=_cost):
                leaders.setdefault(face_of(self.axes, point.at), point)
            centres, least = list(leaders.values())[:MAX_FACES], min(points, key=_cost)
            cells = []
            for centre in centres:
                key = face_of(self.axes, centre.at), self._wholes(centre.at)
                if key not in searched and centre.cost <= least.cost + slack * abs(least.cost) + self._noise(least):
                    searched.add(key)
                    cells.append(self._quartered(cells_around(self.axes, centre.at)))
            for face in cells:
                for point in face[: CELLS_REFITTED if face[0].cost <= least.cost + 2 * self._noise(least) else 1]:
                    points.append(self._descend(point, radii, steps=2)[0])
                points += face
        points = self._apart(sorted(points, key=_cost), 0.04)
        return [Contender(point, radii) for point in points]

    def _quartered(self, rows: Floats) -> list[Point]:
        """The best quarter at a quarter of the effort, ranked at the present effort."""
        with self._at_a_quarter():
            rough = sorted(self._evaluated(rows), key=_cost)
        return sorted(self._evaluated(point.at for point in rough[: len(rough) // 4 + 1]), key=_cost)

    def _walked(self, start: Point, radii: Floats) -> list[Point]:
        """A few steps along each whole axis with the reals following, since a step may pay only once they have."""
        reached = []
        with self._at_a_quarter():
            ceiling = (least := self.cache.point(start.at).cost) + SCOUTS_SLACK * abs(least)
            for index, step in product(whole_axes(self.axes, start.at), (-1, 1)):
                at, axis = start.at, self.axes[index]
                while axis.low <= at[index] + step <= axis.high and abs(at[index] - start.at[index]) < MAX_STEPS:
                    at, cost = self._descend(self.cache.point(_moved(at, index, at[index] + step)), 2 * radii, 2)[0]
                    if cost > ceiling:
                        break
                    reached.append(at)
        return self._evaluated(reached)

    @contextmanager
    def _at_a_quarter(self) -> Iterator[None]:
        cycles = self.cache.cycles
        self.cache.cycles = max(cycles // 4, FIRST_CYCLES)
        yield
        self.cache.cycles = cycles

    def _descend(self, point: Point, radii: Floats, steps: int) -> tuple[Point, Floats]:
        return descend(self.cache, self._fitted_axes, point, radii, self._noise(point), steps)

    def _climb(self, contender: Contender) -> Iterator[Contender]:
        point, radii = contender.point, contender.radii
        for _ in range(6):
            point, radii = self._descend(point, radii, steps=5)
            nearby = sorted(self._evaluated([*self._jumps(point.at), *self._whole_steps(point.at)]), key=_cost)
            yield Contender(point, radii, settled=True)
            yield from (Contender(found, radii) for found in nearby[:2])
            if not nearby or nearby[0].cost >= point.cost - self._noise(point) / 8:
                return
            point = nearby[0]

    def final(self, field: Sequence[Contender]) -> Point:
        """The winner at the greatest effort, moved to any limit that it does not clearly beat."""
        survivors = self._survivors(field, 4, within=2)
        finalists = [contender.point for contender in survivors]
        limits = [(i, limit) for i, axis in enumerate(self.axes) for limit in axis.limits]
        ceiling = finalists[0].cost + 2 * self._noise(finalists[0])
        close = {
            (i, limit)
            for point, (i, limit) in product(finalists[:2], limits)
            if self.cache.point(_moved(point.at, i, limit)).cost <= ceiling
        }
        smooth = sum(map(is_smooth, self._fitted_axes, finalists[0].at))
        if smooth > 2:
            # A fit in three axes pools many points, so each can be rougher. In more, the errors of all add up.
            self._spend(1 / 8 if smooth == 3 else 1 / 2)
            leader = self.cache.point(finalists[0].at)
            finalists.append(self._descend(leader, survivors[0].radii, steps=1)[0])
        self._spend(1 / 4)
        best = min(self._evaluated(point.at for point in finalists), key=_cost)
        if smooth <= 2:
            best = self._descend(best, survivors[0].radii, steps=2)[0]
        least = best.cost
        for index, axis in enumerate(self.axes):
            tried = self._evaluated(_moved(best.at, index, limit) for limit in axis.limits if (index, limit) in close)
            limits = [(point.at[index], point.cost) for point in tried]
            value = preferred((best.at[index], least), limits, tie=self.precision / 10)[0]
            best = self.cache.point(_moved(best.at, index, value))
        return best

    def _spend(self, share: float) -> None:
        # Powers of two, so that a slightly different pilot seldom changes an effort.
        self.cache.cycles = max(2 * self.cache.cycles, 2 ** round(math.log2(max(share * self.full, 1))))

    def _noise(self, point: Point) -> float:
        return abs(point.cost) * self.precision * math.sqrt(max(self.full, 1024) / self.cache.cycles)

    def _evaluated(self, rows: Iterable[Floats]) -> list[Point]:
        return self.cache.points(np.array(listed)) if (listed := list(rows)) else []

    def _survivors(self, field: Sequence[Contender], most: int, within: float, slack: float = 0) -> list[Contender]:
        """The best few at the present effort that are distinct, and within so many standard errors of the leader.

        `slack` is a further share of its cost.
        """
        radii = {contender.point.at.tobytes(): contender.radii for contender in field}
        points = self._apart([contender.point for contender in field], 0.04)[: SURVIVORS_RESCORED * most]
        points = sorted(self._evaluated(point.at for point in points), key=_cost)
        ceiling = points[0].cost + within * self._noise(points[0]) + slack * abs(points[0].cost)
        return [Contender(point, radii[point.at.tobytes()]) for point in points[:most] if point.cost <= ceiling]

    def _apart(self, points: Iterable[Point], distance: float) -> list[Point]:
        """The points, in order, that neither lie near an earlier one nor share its plateau."""

        def near(axis: Axis, one: float, other: float) -> bool:
            both_smooth = is_smooth(axis, one) and is_smooth(axis, other)
            return one == other or (both_smooth and abs(axis.to_unit(one) - axis.to_unit(other)) < distance)

        kept: list[Point] = []
        for point in points:
            if not any(point.cost == k.cost or all(map(near, self._fitted_axes, point.at, k.at)) for k in kept):
                kept.append(point)
        return kept

    def _scan(self, at: Floats, held: int | None = None) -> Point:
        """Move along each axis in turn, to the best of a coarse line and then of a finer one."""
        point = self.cache.point(at)
        for index, axis in enumerate(self.axes):
            if index == held or axis.size + len(axis.limits) == 1:
                continue
            line = self._evaluated(_moved(point.at, index, value) for value in axis.nodes(LINE_NODES, hints=False))
            point = min([point, *line], key=_cost)
            for step in (1 / 2, 1 / 4) if axis.ordered and axis.size > LINE_NODES else ():
                if axis.low <= point.at[index] <= axis.high:
                    values = axis.from_unit(axis.to_unit(point.at[index]) + np.array([-step, step]) / (LINE_NODES - 1))
                    point = min([point, *self._evaluated(_moved(point.at, index, v) for v in values)], key=_cost)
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
            yield from (_moved(at, index, value) for value in values if value != at[index])

    def _whole_steps(self, at: Floats) -> Iterator[Floats]:
        """The steps of the whole numbers that are too small for a quadratic to move: alone, and in pairs."""
        coarse = [i for i, axis in enumerate(self.axes) if axis.whole and axis.ordered and not is_smooth(axis, at[i])]
        moves = [[(i, by)] for i in coarse for by in (-2, -1, 1, 2)]
        moves += [[(i, a), (j, b)] for i, j in combinations(coarse, 2) for a, b in product((-2, -1, 1, 2), (-1, 1))]
        for move in moves:
            if all(self.axes[i].low <= at[i] + by <= self.axes[i].high for i, by in move):
                yield at + [dict(move).get(i, 0) for i in range(len(at))]

    def _wholes(self, at: Floats) -> tuple[float, ...]:
        return tuple(value for axis, value in zip(self.axes, at, strict=True) if axis.whole)


def _cost(point: Point) -> float:
    return point.cost


def _moved(at: Floats, index: int, value: float) -> Floats:
    moved = at.copy()
    moved[index] = value
    return moved
