"""The optimum among the few points that a policy's `shortlist` names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Categorical, Floats, Space, Value, decode
from optimiser.search.axes import axes_of
from optimiser.search.cache import EvaluationCache, Point, SearchResult
from optimiser.search.constrained.cache import ConstrainedCache
from optimiser.search.tie_breaking import ROUNDING


def shortlist_of(policy: Policy, free: Space, pinned: Mapping[str, Value]) -> dict[str, Floats] | None:
    """The values of each free parameter, with the points along the first axis. None if it must be searched."""
    if not free or type(policy).shortlist is Policy.shortlist:
        return None
    space: dict[str, Any] = dict(policy.space())
    if any(isinstance(space.get(name), Categorical | None) for name in free):
        return None
    for name, value in pinned.items():
        kind = space[name]
        if isinstance(kind, Categorical):
            space[name] = replace(kind, choices=[value])
        elif kind.size or value in kind.limits:
            return None
        else:
            space[name] = replace(kind, low=value, high=value, limits=())
    listed = policy.shortlist({**space, **free})
    return None if listed is None else {name: np.asarray(listed[name], float) for name in free}


def first_best(costs: Floats, violations: Floats) -> Any:
    """Along the first axis: the first of the cheapest feasible points, or else of the nearest."""
    shortfall = np.where(violations > TOLERANCE, violations, 0)
    eligible = np.where(shortfall <= shortfall.min(axis=0), costs, np.inf)
    least = eligible.min(axis=0)
    return (eligible <= least + ROUNDING * abs(least)).argmax(axis=0)


def best_listed(cache: EvaluationCache, listed: Mapping[str, Floats]) -> tuple[SearchResult, dict[str, Value] | None]:
    """The optimum; and that without the constraints, if it is another point."""
    points = np.column_stack(list(listed.values()))
    costs = cache(points)
    free = best = first_best(costs, np.zeros(len(costs)))
    if isinstance(cache, ConstrainedCache):
        best = first_best(costs, cache.figures(points)[:, 1:].max(axis=1))
    ends = zip(cache.space, axes_of(cache.space), points[best], strict=True)
    at_bound = tuple(name for name, axis, value in ends if value in axis.soft_edges)
    outcome = cache.outcome("at-bound" if at_bound else "converged", Point(points[best], costs[best]), at_bound)
    return outcome, None if best == free else decode(cache.space, points[free])
