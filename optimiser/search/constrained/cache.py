"""Keeps, beside each cost, how far the point is from meeting each constraint."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from optimiser.core.constraints import TOLERANCE, Constraint
from optimiser.core.contract.space import Floats, Space
from optimiser.search.cache import EvaluationCache, Point


class ConstrainedCache(EvaluationCache):
    """`measured` gives a cost and the named measures for each row. A row of *figures* is a cost and its violations."""

    def __init__(
        self, measured: Callable[..., Floats], constraints: Sequence[Constraint], space: Space, *settings: Any
    ) -> None:
        super().__init__(self._costs, space, *settings)
        self._measured, self.constraints = measured, constraints
        self._seen: dict[int, list[tuple[Floats, Floats]]] = {}
        self._index: dict[int, dict[bytes, Floats]] = {}
        self._indexed: dict[int, int] = {}
        self._leaders: dict[int, tuple[int, tuple[float, float], Point]] = {}

    def figures(self, points: Floats) -> Floats:
        seen = self._seen.setdefault(self.cycles, [])
        before = len(seen)
        self(points)
        if len(seen) > before and len(seen[-1][0]) == len(points) and np.array_equal(seen[-1][0], points):
            return seen[-1][1]
        index = self._index.setdefault(self.cycles, {})
        for rows, figures in seen[self._indexed.get(self.cycles, 0) :]:
            index.update(zip(map(np.ndarray.tobytes, rows), figures, strict=True))
        self._indexed[self.cycles] = len(seen)
        return np.array([index[row.tobytes()] for row in points])

    def seen(self, cycles: int = 0) -> tuple[Floats, Floats]:
        """Every point evaluated at that effort, and its figures."""
        points, figures = zip(*self._seen[cycles], strict=True)
        return np.vstack(points), np.vstack(figures)

    @property
    def efforts(self) -> list[int]:
        return sorted(cycles for cycles, seen in self._seen.items() if seen)

    @property
    def best(self) -> Point:
        """At the greatest effort so far: the cheapest feasible point, or else the nearest."""
        cycles = self.efforts[-1]
        seen = self._seen[cycles]
        done, rank, leader = self._leaders.get(cycles, (0, (np.inf, np.inf), None))
        for points, figures in seen[done:]:
            worst = figures[:, 1:].max(axis=1)
            # In single precision, so that the cost and not rounding chooses among points that are equally far.
            shortfall = np.where(worst > TOLERANCE, np.minimum(worst, 1e30), 0).astype(np.float32)
            first = np.lexsort((figures[:, 0], shortfall))[0]
            if leader is None or (shortfall[first], figures[first, 0]) < rank:
                rank, leader = (
                    (float(shortfall[first]), figures[first, 0]),
                    Point(points[first], float(figures[first, 0])),
                )
        assert leader
        self._leaders[cycles] = len(seen), rank, leader
        return leader

    def merit(self, of_figures: Callable[[Floats], Floats]) -> EvaluationCache:
        """Another cost to search, whose evaluations are all made, counted and kept here."""

        def cost(points: Floats, cycles: int = 0) -> Floats:
            self.cycles = cycles
            return of_figures(self.figures(points))

        return EvaluationCache(cost, self.space)

    def _costs(self, points: Floats, *cycles: int) -> Floats:
        figures = self._measured(points, [constraint.measure for constraint in self.constraints], *cycles)
        for column, constraint in enumerate(self.constraints, 1):
            figures[:, column] = constraint.violation(figures[:, column])
        self._seen.setdefault(self.cycles, []).append((points, figures))
        return figures[:, 0]
