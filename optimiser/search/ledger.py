"""Keeps a search's history, best point and budget."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimiser.results import History
from optimiser.space import Categorical, Floats, Integer, Space, Value


class BudgetSpent(Exception):
    pass


class Point(NamedTuple):
    at: Floats
    cost: float


@dataclass(frozen=True)
class Outcome:
    params: Mapping[str, Value]
    history: History
    at_bound: tuple[str, ...] = ()
    budget_spent: bool = False


class Ledger:
    """A cost function that evaluates no point twice, and raises BudgetSpent rather than overspend."""

    def __init__(
        self, cost: Callable[[Floats], Floats], budget: int | None, progress: Callable[[int, float], None] | None
    ) -> None:
        self._cost, self._progress = cost, progress
        self._costs: dict[bytes, float] = {}
        self.budget = math.inf if budget is None else budget
        self.best = Point(np.empty(0), math.inf)

    def __call__(self, points: Floats) -> Floats:
        keys = [row.tobytes() for row in points]
        if new := {key: row for row, key in enumerate(keys) if key not in self._costs}:
            room = int(min(len(new), self.budget - len(self._costs)))
            if room:
                self._record(list(new)[:room], points[list(new.values())[:room]])
            if room < len(new):
                raise BudgetSpent
        return np.array([self._costs[key] for key in keys])

    def point(self, at: Floats) -> Point:
        return Point(at, float(self(at[np.newaxis])[0]))

    def history(self, space: Space) -> History:
        return History(
            names=tuple(space),
            points=np.frombuffer(b"".join(self._costs), float).reshape(len(self._costs), len(space)),
            costs=np.array(list(self._costs.values())),
            integers=tuple(name for name, kind in space.items() if isinstance(kind, Integer)),
            choices={name: tuple(kind.choices) for name, kind in space.items() if isinstance(kind, Categorical)},
        )

    def _record(self, keys: list[bytes], points: Floats) -> None:
        costs = self._cost(points)
        least = int(costs.argmin())
        if costs[least] < self.best.cost or not self._costs:
            self.best = Point(points[least], float(costs[least]))
        self._costs.update(zip(keys, costs.tolist(), strict=True))
        if self._progress:
            self._progress(len(self._costs), self.best.cost)
