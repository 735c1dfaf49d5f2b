"""One policy's optimum on one problem, as a study."""

import functools
import platform
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, TypeAlias

from optimiser.core.contract.space import Parameter, Real, Space, Value, accept, encode, restrict
from optimiser.core.contract.vectors import by_parameter, flat, parameter_of
from optimiser.core.messages.progress import pulse
from optimiser.core.messages.text import rounded
from optimiser.core.results import Evaluation, History, Study
from optimiser.core.tables import plain
from optimiser.evaluation import Objective, SimulatedObjective, blaming, space_of
from optimiser.evaluation.calls import Refused
from optimiser.evaluation.simulated import PILOT_CYCLES
from optimiser.problems.problem import Candidate, Problem, resolved_tables
from optimiser.problems.studyfile import StudyFile
from optimiser.search.cache import EvaluationCache, SearchResult
from optimiser.search.near_optimal import near_optimal, near_optimal_on_line
from optimiser.solver.binding import with_constraints, within_constraints
from optimiser.solver.searching import WIDENINGS, WIDER_BY, Found, cache_for, search, widened

Solved: TypeAlias = tuple[Study, History]
Progress: TypeAlias = Callable[[str, int, float], None]
"""Called with a policy's name, its evaluations so far and its least cost so far."""
Checkpoint: TypeAlias = Callable[[Callable[[], Solved]], None]
"""Called often during a search, with a function that gives the interrupted study as it stands."""


def optimise(
    file: StudyFile,
    problem: Problem,
    candidate: Candidate,
    *,
    space: Space | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    earlier: History | None = None,
    extras: bool = True,
    current: Evaluation | None = None,
    near: Mapping[str, Value] | None = None,
) -> Solved:
    """Ctrl-C ends the search, and gives its best point so far as an interrupted study.

    The points in `earlier` are not evaluated again, and count towards the budget. Without `extras` the study has no
    baseline and no near-optimal ranges, which is quicker. `near` is the optimum of a neighbouring problem.
    """
    name, settings, terms = candidate.plugin.name, file.search, candidate.terms
    space = space_of(name, candidate.policy) if space is None else space
    free, pinned = restrict(space, file.space)

    def score(params: Mapping[str, Value], hurried: bool = False) -> Evaluation:
        params = accept(space, {**params, **pinned})
        if not isinstance(objective, SimulatedObjective):
            return objective.evaluate(params)
        report = (lambda _, cost: progress(name, cache.count, cost)) if progress and not hurried else None
        return objective.evaluate(params, PILOT_CYCLES if hurried else None, report)

    def finish(found: Found) -> Solved:
        outcome, hurried = found.outcome, found.outcome.status == "interrupted"
        best = score(outcome.params, hurried)
        if best.unmet:
            best = next((safer for safer in map(score, found.safer) if not safer.unmet), best)
        if best.cost == float("inf") and not (hurried or best.unmet):
            raise Refused(f"policy {name} has an infinite cost at every point tried; check [space] and [search]")
        more = _extras(best, objective, outcome) if extras and not hurried else {}
        study = _study(file, problem, candidate, space, outcome, best, current=current, **more)
        if terms.constraints:
            unconstrained = score(found.unconstrained) if found.unconstrained else None
            study = with_constraints(study, terms.constraints, unconstrained)
        return study, outcome.history

    def watch(cache: EvaluationCache) -> None:
        if progress:
            progress(name, cache.count, cache.best.cost)
        pulse(lambda: f"{name}: {cache.count:,} evaluations, least cost so far {rounded(cache.best.cost)}")
        if checkpoint:
            checkpoint(lambda: finish(Found(cache.outcome("interrupted"))))

    widenings = WIDENINGS if terms.durations or terms.constraints else 0
    while True:
        objective = candidate.objective(free, pinned, settings)
        cache = cache_for(objective, settings, watch, earlier)
        try:
            found = search(cache, objective, settings, near)
            at_bound, params = found.outcome.at_bound, found.outcome.params
            own = [key for key in at_bound if parameter_of(key) not in file.space]
            short = [key for key in own if _is_at_low_end(free[key], flat(params)[key])]
            # Short intervals take long to cost, unless they come in arrays.
            wider = widened(free, short, WIDER_BY if objective.takes_arrays == [True] else 10)
            if not widenings or wider == free:
                return finish(found)
            free, widenings = wider, widenings - 1
        except KeyboardInterrupt:
            if not cache.count:
                raise
            return finish(Found(cache.outcome("interrupted")))


def _is_at_low_end(kind: Parameter, value: Value) -> bool:
    return isinstance(kind, Real) and float(value) <= 1.001 * kind.low


def _study(
    file: StudyFile,
    problem: Problem,
    candidate: Candidate,
    space: Space,
    outcome: SearchResult,
    best: Evaluation,
    **more: Any,
) -> Study:
    plugin = candidate.plugin
    return Study(
        **vars(best),
        **more,
        name=file.name,
        status=outcome.status,
        at_bound=outcome.at_bound,
        tags=file.tags,
        problem=resolved_tables(problem, candidate.policy),
        records=problem.records,
        space={key: value for key, value in file.space.items() if key in by_parameter(space)},
        search=file.search.model_dump(exclude={"seed"}),
        seed=file.search.seed,
        evaluations=len(outcome.history.costs),
        versions={**versions(), **({plugin.distribution: plugin.version} if plugin.distribution else {})},
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def _extras(best: Evaluation, objective: Objective, outcome: SearchResult) -> dict[str, Any]:
    with blaming(best.policy, "in baseline()"):
        params = objective.policy.baseline()
        params = None if params is None else plain(dict(params))
    baseline = None if params is None else objective.evaluate(params)
    space, history = objective.space, outcome.history
    if best.unmet:
        return {"baseline": baseline}
    limited = within_constraints(objective, best) if objective.terms.constraints else objective
    if not best.cycles and objective.takes_arrays == [True] and outcome.status != "budget-spent":
        ((name, real),) = space.items()
        if isinstance(real, Real) and real.low < real.high:
            history = history if limited is objective else replace(history, costs=limited(history.points))
            ends = near_optimal_on_line(limited, real, history, float(flat(best.params)[name]), best.cost)
            return {"baseline": baseline, "near_optimal": {name: ends}}
    cost, finer = EvaluationCache(limited, space), None
    if isinstance(objective, SimulatedObjective):
        # A rise of 1% on common random numbers shows at a small part of the full effort.
        cost.cycles = max(1024, min(best.cycles // max(32, 8 * len(space)), 2**16))
        finer = EvaluationCache(limited, space)
        finer.cycles = 8 * cost.cycles
    ranges = near_optimal(cost, space, encode(space, best.params), objective.takes_arrays, finer)
    return {"baseline": baseline, "near_optimal": ranges}


@functools.cache
def versions() -> dict[str, str]:
    packages = ("maintenance-optimiser", "numpy", "scipy", "optuna")
    return {**{package: version(package) for package in packages}, "python": platform.python_version()}
