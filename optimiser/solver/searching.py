"""Chooses the driver for an objective: exact or simulated, free or constrained."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.space import Floats, Real, Space, Value, decode, encode
from optimiser.core.results import History
from optimiser.core.settings import Search
from optimiser.evaluation import Objective, SimulatedObjective, blaming
from optimiser.search.axes import axes_of
from optimiser.search.cache import BudgetSpent, EvaluationCache, SearchResult
from optimiser.search.exact.driver import minimise_exact
from optimiser.search.exact.shortlist import best_listed, shortlist_of
from optimiser.search.line import single as line

WIDENINGS, WIDER_BY = 2, 1000
"""A policy derives its ranges without the durations and constraints, which may call for far shorter intervals."""
ON_EDGE = 1e-6


@dataclass(frozen=True)
class Found:
    outcome: SearchResult
    unconstrained: Mapping[str, Value] | None = None
    """The optimum without the constraints, if it is another point."""
    safer: Sequence[Mapping[str, Value]] = ()
    """Points further inside simulated constraints, in case fresh draws refute the best."""


def cache_for(
    objective: Objective, settings: Search, watch: Callable[[EvaluationCache], None], earlier: History | None
) -> EvaluationCache:
    """A history holds no measures, so a constrained search starts again."""
    if not objective.terms.constraints:
        return EvaluationCache(objective, objective.space, settings.budget, watch, earlier)
    from optimiser.search.constrained.cache import ConstrainedCache

    return ConstrainedCache(objective.measured, objective.terms.constraints, objective.space, settings.budget, watch)


def search(cache: EvaluationCache, objective: Objective, settings: Search, near: Mapping[str, Value] | None) -> Found:
    """`near` is the optimum of a neighbouring problem."""
    starts = as_rows(objective.space, objective.policy.baseline)
    neighbour = None if near is None else next(iter(as_rows(objective.space, lambda: near)), None)

    def minimise(cost: EvaluationCache, more: Sequence[Floats], near: Floats | None = None) -> SearchResult:
        if isinstance(objective, SimulatedObjective):
            from optimiser.search.simulated.driver import minimise_noisy

            effort = objective.cycles_needed, objective.precision
            return minimise_noisy(cost, *effort, settings.method, settings.seed, [*starts, *more], near)
        return minimise_exact(cost, objective.takes_arrays, settings.method, settings.seed, [*starts, *more])

    try:
        if settings.method == "auto" and not isinstance(objective, SimulatedObjective):
            with blaming(objective.name, "in shortlist()"):
                listed = shortlist_of(objective.policy, objective.space, objective.pinned)
            if listed:
                return Found(*best_listed(cache, listed))
        if not objective.terms.constraints:
            return Found(minimise(cache, [], neighbour))
        return _constrained(cache, objective, settings, minimise)
    except BudgetSpent:
        return Found(cache.outcome("budget-spent"))


def _constrained(
    cache: EvaluationCache, objective: Objective, settings: Search, minimise: Callable[..., SearchResult]
) -> Found:
    from optimiser.search.constrained.cache import ConstrainedCache
    from optimiser.search.constrained.exact import constrained_exact, constrained_line

    assert isinstance(cache, ConstrainedCache)
    space, axes, outcome = cache.space, axes_of(cache.space), minimise(cache, [])
    free, constraints = cache.point(encode(space, outcome.params)), objective.terms.constraints
    if not space:
        return Found(outcome)

    def search_again(merit: EvaluationCache, starts: Sequence[Floats]) -> Floats:
        return encode(space, minimise(merit, starts).params)

    violations = cache.figures(free.at[np.newaxis])[0, 1:]
    if isinstance(objective, SimulatedObjective):
        from optimiser.search.constrained.simulated import Effort, constrained_noisy

        def errors(at: Floats, cycles: int) -> Floats:
            known = objective.measure_errors(at, cycles)
            return np.array([known.get(each.measure, 0.0) / each.scale for each in constraints])

        if np.all(violations + 3 * errors(free.at, cache.cycles) <= TOLERANCE):
            return Found(outcome)
        effort = Effort(objective.cycles_needed(free.at), objective.most_cycles // 4, objective.precision, errors)
        points = constrained_noisy(cache, search_again, free, effort)
    elif violations.max() <= TOLERANCE:
        return Found(outcome)
    elif objective.takes_arrays == [True] and axes[0].size == math.inf and line.suits(settings.method, cache.budget):
        points = [constrained_line(cache)]
    else:
        points = [constrained_exact(cache, search_again, free)]
    at_bound = tuple(
        name
        for name, axis, value in zip(space, axes, points[0], strict=True)
        if any(abs(value - edge) <= ON_EDGE * abs(edge) for edge in axis.soft_edges)
    )
    found = cache.outcome("at-bound" if at_bound else "converged", free._replace(at=points[0]), at_bound)
    return Found(found, outcome.params, [decode(space, point) for point in points[1:]])


def widened(space: Space, names: Collection[str], by: float) -> Space:
    """With those of the named parameters that are intervals reaching so many times lower."""
    return {
        name: replace(kind, low=np.maximum(kind.low / by, kind.minimum))
        if name in names and isinstance(kind, Real) and kind.log
        else kind
        for name, kind in space.items()
    }


def as_rows(space: Space, params: Callable[[], Mapping[str, Value] | None]) -> list[Floats]:
    """Empty if it is no point of the space. Any fault in a baseline is reported when that is costed."""
    try:
        row = encode(space, params() or {})
    except Exception:
        return []
    return [] if np.isnan(row).any() else [row]
