"""The search for one real and one `unimodal` whole number: each whole number is a line search of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimiser.core.contract.space import Floats, Integer, Real, Space
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache
from optimiser.search.line.batch import Optima, minimise_batch
from optimiser.search.line.brent import Index

NODES = 24

Rows = Callable[[Index, Floats], Floats]
"""Gives the points at which some of the lines take these values."""


def suits(space: Space) -> bool:
    kinds = list(space.values())
    reals = [kind for kind in kinds if isinstance(kind, Real) and kind.low < kind.high]
    return len(kinds) == 2 and len(reals) == 1 and any(isinstance(kind, Integer) and kind.unimodal for kind in kinds)


def free_lines(cache: EvaluationCache, rows: Rows, real: Real, count: int) -> Optima:
    def cost(some: Index, values: Floats) -> Floats:
        return cache(rows(some, values)).reshape(values.shape)

    return minimise_batch(lambda some: partial(cost, some), real, count)


def minimise_profile(space: Space, solve_lines: Callable[[Rows, Real, int], Optima]) -> Floats:
    """The best point, feasible if any is. Each round closes in on the neighbours of the best whole number."""
    is_real_first = isinstance(next(iter(space.values())), Real)
    real, whole = list(space.values())[:: 1 if is_real_first else -1]
    assert isinstance(real, Real)
    found: dict[float, tuple[bool, float, float]] = {}
    wholes = Axis.of(whole).nodes(NODES)

    def rows(some: Index, values: Floats) -> Floats:
        columns = [values.ravel(), np.broadcast_to(wholes[some], values.shape).ravel()]
        return np.column_stack(columns if is_real_first else columns[::-1])

    while len(wholes):
        optima = solve_lines(rows, real, len(wholes))
        infeasible = np.broadcast_to(optima.infeasible, len(wholes))
        found.update(zip(wholes.tolist(), zip(infeasible, optima.costs, optima.values, strict=True), strict=True))
        best = min(found, key=lambda number: found[number][:2])
        below = max((number for number in found if number < best), default=best)
        above = min((number for number in found if best < number < np.inf), default=best)
        between = np.rint(np.linspace(below, above, NODES)) if np.isfinite([below, above]).all() else np.empty(0)
        wholes = np.setdiff1d(between, list(found))
    return np.array([found[best][2], best] if is_real_first else [best, found[best][2]])
