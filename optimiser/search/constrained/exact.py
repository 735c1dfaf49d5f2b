"""The cheapest point that meets the constraints, where the cost is exact and the unconstrained optimum does not.

The ordinary search runs again on the cost plus a quadratic penalty. The least such merit in a cell (one setting of the
whole numbers and limits) is a lower bound on the cell's feasible cost, so only the few best cells need polishing.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.space import Floats, Real
from optimiser.search.axes import Axis, axes_of
from optimiser.search.cache import EvaluationCache, Point
from optimiser.search.constrained.cache import ConstrainedCache
from optimiser.search.constrained.line import Scan, constrain_batch, feasible_optima
from optimiser.search.constrained.polish import Cell, cell_keys, scaled, slsqp
from optimiser.search.line import profile
from optimiser.search.line.batch import Optima
from optimiser.search.line.brent import Index
from optimiser.search.tie_breaking import TIE, beats

Minimiser: TypeAlias = Callable[[EvaluationCache, Sequence[Floats]], Floats]
"""The unconstrained search of a cache, from some starting points."""

PENALTIES = (10, 300, 1e4, 3e5)
"""In turn, the cost of a squared violation, as a multiple of the optimum's."""
CELLS_PER_ROUND = 12
UNPOLISHED = 0.003
"""The share by which the best point seen in a cell may lie above its least merit."""
CLOSE = 0.01


def penalised(figures: Floats, weight: float) -> Floats:
    return np.asarray(figures[:, 0] + weight * (np.arcsinh(np.clip(figures[:, 1:], 0, 1e300)) ** 2).sum(axis=1))


def constrained_line(cache: ConstrainedCache) -> Floats:
    """For one real that takes arrays, whose unconstrained search has scanned it and found every local minimum."""
    (axis,), (points, figures) = axes_of(cache.space), cache.seen()

    def at(values: Floats) -> tuple[Floats, Floats]:
        found = cache.figures(values.reshape(-1, 1))
        return found[:, 0].reshape(values.shape), found[:, 1:].max(axis=1).reshape(values.shape)

    seen = points, figures[:, :1], figures[:, 1:].max(axis=1, keepdims=True)
    order = points[:, 0].argsort()
    inside = order[(axis.low <= points[order, 0]) & (points[order, 0] <= axis.high)]
    limits = [int((points[:, 0] == limit).argmax()) for limit in axis.limits]
    nodes, at_limits = (Scan(*(part[rows] for part in seen)) for rows in (inside, limits))
    return feasible_optima(lambda _: at, nodes, None, at_limits, axis.log).values


def constrained_exact(cache: ConstrainedCache, minimise: Minimiser, free: Point) -> Floats:
    """The nearest point, if none is feasible."""
    axes = axes_of(cache.space)
    if profile.suits(cache.space):
        profile.minimise_profile(cache.space, partial(_constrained_lines, cache))
        return _prefer_limits(cache, axes)

    def is_feasible(at: Floats) -> bool:
        return bool(cache.figures(at[np.newaxis])[0, 1:].max() <= TOLERANCE)

    def polish(cell: Cell) -> None:
        if cell.free:
            typical, units = cache.point(cell.at).cost, cell.units
            slsqp(lambda rows: scaled(cache.figures(cell.rows(rows)), typical), units, 0 * units, 0 * units + 1)

    if not is_feasible(cache.best.at):
        minimise(
            cache.merit(lambda figures: 1 + np.arcsinh(np.clip(figures[:, 1:].max(axis=1), -CLOSE, 1e300))),
            [cache.best.at],
        )
        polish(Cell(axes, cache.best.at))
    polished: set[bytes] = set()
    for penalty in PENALTIES if is_feasible(cache.best.at) else ():
        typical = next((abs(cost) for cost in (cache.best.cost, free.cost) if 0 < abs(cost) < math.inf), 1.0)
        merit = partial(penalised, weight=penalty * typical)
        leader = Cell(axes, minimise(cache.merit(merit), [cache.best.at]))
        least = float(merit(cache.figures(leader.at[np.newaxis]))[0])
        for cell, bound in [(leader, least), *best_cells(axes, *cache.seen(), merit, CELLS_PER_ROUND)]:
            if cell.key not in polished and bound < cache.best.cost + UNPOLISHED * typical:
                polished.add(cell.key)
                polish(cell)
        gap = (cache.best.cost - least) / typical
        if gap < 1e-6 or (gap < CLOSE and leader.key == Cell(axes, cache.best.at).key):
            break
        polished.discard(leader.key)
    if is_feasible(cache.best.at):
        polish(Cell(axes, cache.best.at))
    return _prefer_limits(cache, axes)


def _constrained_lines(cache: ConstrainedCache, rows: profile.Rows, real: Real, count: int) -> Optima:
    def figures(some: Index, values: Floats) -> tuple[Floats, Floats]:
        found = cache.figures(rows(some, values))
        return found[:, 0].reshape(values.shape), found[:, 1:].max(axis=1).reshape(values.shape)

    free = profile.free_lines(cache, rows, real, count)
    return constrain_batch(lambda some: partial(figures, some), real, free, thorough=False)


def best_cells(
    axes: Sequence[Axis], points: Floats, figures: Floats, merit: Callable[[Floats], Floats], most: int
) -> list[tuple[Cell, float]]:
    """The point of least merit in each of the leading cells, and that merit."""
    merits = merit(figures)
    order = np.argsort(merits, kind="stable")
    firsts = np.sort(np.unique(cell_keys(axes, points[order]), axis=0, return_index=True)[1])[:most]
    return [(Cell(axes, points[row]), float(merits[row])) for row in order[firsts]]


def _prefer_limits(cache: ConstrainedCache, axes: Sequence[Axis]) -> Floats:
    at = cache.best.at
    least, *violations = cache.figures(at[np.newaxis])[0]
    allowed = max(max(violations) * (1 + 1e-6), TOLERANCE)
    for index, axis in enumerate(axes):
        for limit in axis.limits:
            moved = np.where(np.arange(len(at)) == index, limit, at)
            cost, *violations = cache.figures(moved[np.newaxis])[0]
            if max(violations) <= allowed and not beats(least, cost, TIE):
                at = moved
                break
    return at
