"""One policy's optimum on one problem, as a study."""

import functools
import platform
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.policy import Policy
from optimiser.core.results import Evaluation, History, Study
from optimiser.core.space import Floats, Real, Space, accept, encode, restrict
from optimiser.core.tables import plain
from optimiser.evaluation import Objective, SimulatedObjective, blaming, space_of
from optimiser.evaluation.calls import Refused
from optimiser.evaluation.simulated import PILOT_CYCLES
from optimiser.problems.problem import Candidate, Problem, resolved_tables
from optimiser.problems.studyfile import StudyFile
from optimiser.search.analytic import minimise_exact
from optimiser.search.cache import BudgetSpent, EvaluationCache, SearchResult
from optimiser.search.near_optimal import near_optimal, near_optimal_on_line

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
) -> Solved:
    """Ctrl-C ends the search, and gives its best point so far as an interrupted study.

    The points in `earlier` are not evaluated again, and count towards the budget. Without `extras` the study has no
    baseline and no near-optimal ranges, which is quicker.
    """
    name, policy, search = candidate.plugin.name, candidate.policy, file.search
    space = space_of(name, policy) if space is None else space
    free, pinned = restrict(space, file.space)
    objective = candidate.objective(free, pinned, search)

    def finish(outcome: SearchResult) -> Solved:
        params, hurried = accept(space, {**outcome.params, **pinned}), outcome.status == "interrupted"
        if isinstance(objective, SimulatedObjective):
            report = (lambda _, cost: progress(name, cache.count, cost)) if progress and not hurried else None
            best = objective.evaluate(params, PILOT_CYCLES if hurried else None, report)
        else:
            best = objective.evaluate(params)
        if best.cost == float("inf") and not hurried:
            raise Refused(f"policy {name} has an infinite cost at every point tried; check [space] and [search]")
        more = _extras(best, objective, outcome) if extras and not hurried else {}
        return _study(file, problem, candidate, space, outcome, best, current=current, **more), outcome.history

    def watch(cache: EvaluationCache) -> None:
        if progress:
            progress(name, cache.count, cache.best.cost)
        if checkpoint:
            checkpoint(lambda: finish(cache.outcome("interrupted")))

    cache = EvaluationCache(objective, free, search.budget, watch, earlier)
    try:
        return finish(_search(cache, objective, search.method, search.seed))
    except KeyboardInterrupt:
        if not cache.count:
            raise
        return finish(cache.outcome("interrupted"))


def _search(cache: EvaluationCache, objective: Objective, method: str, seed: int) -> SearchResult:
    starts = baseline_row(objective.policy, objective.space)
    try:
        if isinstance(objective, SimulatedObjective):
            from optimiser.search.noisy import minimise_noisy

            return minimise_noisy(cache, objective.cycles_needed, objective.precision, method, seed, starts)
        return minimise_exact(cache, objective.takes_arrays, method, seed, starts)
    except BudgetSpent:
        return cache.outcome("budget-spent")


def baseline_row(policy: Policy, space: Space) -> list[Floats]:
    """Empty if the baseline is no point of the space. Any fault in it is reported when it is costed."""
    try:
        row = encode(space, policy.baseline() or {})
    except Exception:
        return []
    return [] if np.isnan(row).any() else [row]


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
        space={key: value for key, value in file.space.items() if key in space},
        search=file.search.model_dump(exclude={"seed"}),
        seed=file.search.seed,
        evaluations=len(outcome.history.costs),
        versions={**_versions(), **({plugin.distribution: plugin.version} if plugin.distribution else {})},
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def _extras(best: Evaluation, objective: Objective, outcome: SearchResult) -> dict[str, Any]:
    with blaming(best.policy, "in baseline()"):
        params = objective.policy.baseline()
        params = None if params is None else plain(dict(params))
    baseline = None if params is None else objective.evaluate(params)
    space = objective.space
    if not best.cycles and objective.takes_arrays == [True] and outcome.status != "budget-spent":
        ((name, real),) = space.items()
        if isinstance(real, Real) and real.low < real.high:
            ends = near_optimal_on_line(objective, real, outcome.history, float(best.params[name]), best.cost)
            return {"baseline": baseline, "near_optimal": {name: ends}}
    cost, finer = EvaluationCache(objective, space), None
    if isinstance(objective, SimulatedObjective):
        # A rise of 1% on common random numbers shows at a small part of the full effort.
        cost.cycles = max(1024, min(best.cycles // 32, 2**16))
        finer = EvaluationCache(objective, space)
        finer.cycles = 8 * cost.cycles
    ranges = near_optimal(cost, space, encode(space, best.params), objective.takes_arrays, finer)
    return {"baseline": baseline, "near_optimal": ranges}


@functools.cache
def _versions() -> dict[str, str]:
    packages = ("maintenance-optimiser", "numpy", "scipy", "optuna")
    return {**{package: version(package) for package in packages}, "python": platform.python_version()}
