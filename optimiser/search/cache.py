"""Keeps a search's history, best point and budget."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from optimiser.core.contract.space import Categorical, Floats, Integer, Space, Value, decode, increasing_vectors
from optimiser.core.contract.vectors import in_order
from optimiser.core.results import History, Status


class BudgetSpent(Exception):
    pass


class Point(NamedTuple):
    at: Floats
    cost: float


@dataclass(frozen=True)
class SearchResult:
    params: Mapping[str, Value]
    history: History
    status: Status = "converged"
    at_bound: tuple[str, ...] = ()


class EvaluationCache:
    """A cost function that evaluates no point twice, and raises BudgetSpent rather than overspend.

    A simulated cost is called with its effort, `cycles`, and each effort has its own entries. Since a search is a
    function of the costs that it sees, one that is given an earlier history retraces it without evaluating anything.
    """

    def __init__(
        self,
        cost: Callable[..., Floats],
        space: Space,
        budget: int | None = None,
        watch: Callable[["EvaluationCache"], None] | None = None,
        earlier: History | None = None,
    ) -> None:
        self._cost, self._watch, self.space = cost, watch, space
        self.increasing = increasing_vectors(space)
        self._entries: dict[int, dict[bytes, float]] = {}
        self._best: dict[int, Point] = {}
        self.budget = math.inf if budget is None else budget
        self.cycles = 0
        """The effort of the next evaluations: 0 for an exact cost."""
        self.count = 0
        if earlier is not None and earlier.names == tuple(space) and len(earlier.costs):
            efforts = np.zeros(len(earlier.costs)) if earlier.cycles is None else earlier.cycles
            for effort in dict.fromkeys(efforts.tolist()):
                points = np.ascontiguousarray(earlier.points[efforts == effort])
                self._enter(int(effort), _keys(points), points, earlier.costs[efforts == effort])

    def __call__(self, points: Floats) -> Floats:
        points = in_order(points, self.increasing)
        keys, known = _keys(points), self._entries.setdefault(self.cycles, {})
        if known.keys().isdisjoint(keys) and 0 < len(set(keys)) == len(keys) <= self.budget - self.count:
            return self._evaluate(keys, points.copy())
        new = {key: row for row, key in enumerate(keys) if key not in known}
        if new:
            room = int(min(len(new), max(self.budget - self.count, 0)))
            if room:
                self._evaluate(list(new)[:room], points[list(new.values())[:room]])
            if room < len(new):
                raise BudgetSpent
        return np.array([known[key] for key in keys])

    def point(self, at: Floats) -> Point:
        return self.points(at[np.newaxis])[0]

    def points(self, rows: Floats) -> list[Point]:
        return list(map(Point, in_order(rows, self.increasing), self(rows).tolist()))

    @property
    def best(self) -> Point:
        """The cheapest point at the greatest effort so far."""
        return self._best[max(self._best)]

    def outcome(self, status: Status, best: Point | None = None, at_bound: tuple[str, ...] = ()) -> SearchResult:
        space, entries = self.space, self._entries
        points = np.frombuffer(b"".join(map(b"".join, entries.values())), float)
        costs = np.fromiter(chain.from_iterable(map(dict.values, entries.values())), float)
        counts = {effort: len(known) for effort, known in entries.items() if known}
        history = History(
            names=tuple(space),
            points=points.reshape(len(costs), len(space)),
            costs=costs,
            integers=tuple(name for name, kind in space.items() if isinstance(kind, Integer)),
            choices={name: tuple(kind.choices) for name, kind in space.items() if isinstance(kind, Categorical)},
            cycles=np.repeat(np.array(list(counts), float), list(counts.values())) if any(counts) else None,
        )
        return SearchResult(decode(space, (best or self.best).at), history, status, at_bound)

    def _evaluate(self, keys: list[bytes], points: Floats) -> Floats:
        costs = self._cost(points, self.cycles) if self.cycles else self._cost(points)
        self._enter(self.cycles, keys, points, costs)
        if self._watch:
            self._watch(self)
        return costs

    def _enter(self, cycles: int, keys: list[bytes], points: Floats, costs: Floats) -> None:
        least = int(costs.argmin())
        if cycles not in self._best or costs[least] < self._best[cycles].cost:
            self._best[cycles] = Point(points[least], float(costs[least]))
        self._entries.setdefault(cycles, {}).update(zip(keys, costs.tolist(), strict=True))
        self.count += len(keys)


def _keys(points: Floats) -> list[bytes]:
    """Each row's bytes."""
    if not points.size:
        return [b""] * len(points)
    keys: list[bytes] = np.frombuffer(points.tobytes(), f"V{points[0].nbytes}").tolist()
    return keys
