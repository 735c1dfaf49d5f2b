"""The constrained search for one real parameter, in one problem or many. Arrays have a column for each problem.

The optimum is a local minimum that is feasible, a root of the violation, or a limit. So each of those is found.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.space import Floats, Real
from optimiser.search.line.batch import Optima, bottoms, scan, scan_nodes
from optimiser.search.line.brent import Index, brent
from optimiser.search.line.single import NARROWEST, basins
from optimiser.search.tie_breaking import preferred

Figures: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""The costs at some values, and the greatest violation of a constraint at each."""
FiguresOf: TypeAlias = Callable[[Index], Figures]

ON_BOUNDARY = 1e-10
"""A feasible point whose violation is this near 0 lies on the constraint."""
MAX_STEPS = 100


class Scan(NamedTuple):
    values: Floats
    costs: Floats
    violations: Floats

    @classmethod
    def of(cls, figures: Figures, values: Floats) -> "Scan":
        return cls(values, *scan(figures, values, 2))


def constrain_batch(figures_of: FiguresOf, parameter: Real, free: Optima, thorough: bool) -> Optima:
    """The constrained optima, from the unconstrained ones."""
    count = len(free.values)
    bound = np.flatnonzero(figures_of(np.arange(count))(free.values)[1] > TOLERANCE)
    if not bound.size:
        return free
    figures = figures_of(bound)

    def rows(*numbers: float) -> Floats:
        return np.array([np.broadcast_to(n, count)[bound] for n in numbers], float).reshape(len(numbers), len(bound))

    nodes = Scan.of(figures, scan_nodes(parameter, rows, thorough))
    ends = nodes.values[[0, -1]]
    minima = [np.clip(free.values[bound], *ends)]
    dips = basins(nodes.costs) & (nodes.violations[1:-1] <= TOLERANCE)
    for some, place, _ in bottoms(lambda some: _part(figures_of(bound[some]), 0), *nodes[:2], dips, parameter.log):
        minima.append(minima[0].copy())
        minima[-1][some] = place
    more, limits = Scan.of(figures, np.array(minima)), Scan.of(figures, rows(*parameter.limits))
    found = feasible_optima(lambda some: figures_of(bound[some]), nodes, more, limits, parameter.log)
    fixed = np.vstack([limits.values, rows(parameter.minimum, parameter.maximum)])
    values, costs, at_bound, infeasible = (
        free.values.copy(),
        free.costs.copy(),
        free.at_bound.copy(),
        free.costs < -np.inf,
    )
    values[bound], infeasible[bound] = found.values, found.violations > TOLERANCE
    costs[bound] = np.where(np.isnan(costs[bound]), np.nan, found.costs)
    at_bound[bound] = (found.values == ends).any(axis=0) & (found.values != fixed).all(axis=0)
    return Optima(values, costs, at_bound, infeasible)


@np.errstate(all="ignore")
def feasible_optima(figures_of: FiguresOf, nodes: Scan, minima: Scan | None, limits: Scan, log: bool) -> Scan:
    """Each problem's cheapest feasible point, or else its nearest. `minima` are any that the rising `nodes` lack."""
    everyone = np.arange(nodes.values.shape[1])
    more = [minima] if minima else []
    # Where no node is feasible, a narrow stretch between two of them may be.
    lowest = nodes.violations.argmin(axis=0)
    inner = np.clip(lowest, 1, len(nodes.values) - 2)
    dips = basins(nodes.violations)[inner - 1, everyone] & (nodes.violations[lowest, everyone] > TOLERANCE)
    some = np.flatnonzero(dips & (inner == lowest))
    if some.size:
        bracket, nearest = (lowest[some] + np.arange(-1, 2)[:, np.newaxis], some), nodes.values[lowest, everyone]
        nearest[some] = brent(
            lambda some: _part(figures_of(some), 1), some, nodes.values[bracket], nodes.violations[bracket], log
        )[0]
        more.append(Scan.of(figures_of(everyone), nearest[np.newaxis]))
    if more:
        order = np.argsort(np.vstack([each.values for each in (nodes, *more)]), axis=0, kind="stable")
        nodes = Scan(*(np.take_along_axis(np.vstack(parts), order, 0) for parts in zip(nodes, *more, strict=True)))

    least = np.minimum(nodes.violations.min(axis=0), limits.violations.min(axis=0, initial=np.inf))
    allowed = np.maximum(least + TOLERANCE * abs(least), TOLERANCE)
    cheapest = np.where(nodes.violations <= allowed, nodes.costs, np.inf).argmin(axis=0), everyone
    best = Scan(*(part[cheapest] for part in nodes))
    best.costs[best.violations > allowed] = np.inf
    feasible = nodes.violations <= TOLERANCE
    crossings = feasible[:-1] != feasible[1:]
    while (some := np.flatnonzero(crossings.any(axis=0))).size:
        left = crossings[:, some].argmax(axis=0)
        crossings[left, some] = False
        inside = left + ~feasible[left, some]
        ends = (Scan(*(part[row, some] for part in nodes)) for row in (inside, 2 * left + 1 - inside))
        root = _root(figures_of, some, next(ends), next(ends), log)
        cheaper = root.costs < best.costs[some]
        for part, found in zip(best, root, strict=True):
            part[some[cheaper]] = found[cheaper]

    eligible = np.where(limits.violations <= allowed, limits.costs, np.nan)
    values, costs, violations = best
    for limit, cost, violation in reversed(list(zip(limits.values, eligible, limits.violations, strict=True))):
        wins = ~np.isnan(cost) & (preferred((values, costs), [(limit, cost)])[0] == limit)
        values, costs, violations = np.where(wins, (limit, cost, violation), (values, costs, violations))
    return Scan(values, costs, violations)


def _part(figures: Figures, index: int) -> Callable[[Floats], Floats]:
    return lambda values: figures(values)[index]


def _root(figures_of: FiguresOf, problems: Index, inside: Scan, outside: Scan, log: bool) -> Scan:
    """The feasible end of each bracket, once that lies on the constraint: false position, by Anderson and Björck.

    A measure is often a power of the parameter, so it works on the logarithms of both.
    """

    def height(violations: Floats) -> Floats:
        return np.log1p(np.maximum(violations + ON_BOUNDARY / 2, 1e-12 - 1))

    found, moving, figures = np.array(inside), np.arange(len(problems)), figures_of(problems)
    near, far, at_near, at_far = inside.values, outside.values, height(inside.violations), height(outside.violations)
    for step in range(MAX_STEPS):
        unsettled = (found[2, moving] < -ON_BOUNDARY) & (abs(far - near) > NARROWEST * abs(near))
        if not unsettled.any():
            break
        if 4 * unsettled.sum() <= len(moving):
            moving, near, far, at_near, at_far = (part[unsettled] for part in (moving, near, far, at_near, at_far))
            figures, unsettled = figures_of(problems[moving]), unsettled[unsettled]
        share = at_far / (at_far - at_near)
        share = np.where((share > 0) & (share < 1) & (step % 8 < 7), share, 0.5)
        values = far * (near / far) ** share if log else far + share * (near - far)
        costs, violations = figures(values)
        met = unsettled & (violations <= 0)
        if met.any():
            found[:, moving[met]] = values[met], costs[met], violations[met]
        new = height(violations)
        crossed, shrink = (new < 0) != (at_far < 0), 1 - new / at_far
        near, at_near = (
            np.where(crossed, far, near),
            np.where(crossed, at_far, at_near * np.where(shrink > 0, shrink, 0.5)),
        )
        far, at_far = values, new
    return Scan(*found)
