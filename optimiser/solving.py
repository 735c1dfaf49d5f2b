"""From a study file to results: `evaluate`, `solve` and `run`."""

import logging
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace as replaced
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any, TypeAlias

from optimiser import registry, studyfile
from optimiser.errors import Declined, InputError, PolicyError, StoreError, naming
from optimiser.objective import AnalyticObjective, blaming, space_of
from optimiser.problem import Candidate, Problem, bind, resolve, resolved_tables, select
from optimiser.results import Evaluation, History, Study
from optimiser.search import minimise
from optimiser.space import Space, accept, restrict
from optimiser.store.location import StoreLocation
from optimiser.store.names import OnClash, check_name, full_names
from optimiser.studyfile import Source, StudyFile
from optimiser.text import nearest

log = logging.getLogger("optimiser")

Policies: TypeAlias = str | Sequence[str] | None
Progress: TypeAlias = Callable[[str, int, float], None]
"""Called with a policy's name, its evaluations so far and its least cost so far."""


def evaluate(
    source: Source,
    params: Mapping[str, Any] | None = None,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Evaluation:
    """The cost of one policy at `params`. A value pinned in `[space]` need not be repeated."""
    file, problem, candidates = prepare(source, policy, overrides, seed)
    with naming(file.label):
        if len(candidates) > 1:
            names = ", ".join(candidate.plugin.name for candidate in candidates)
            raise InputError(f"only one policy can be evaluated at a time; choose among {names} with --policy")
        name, chosen = candidates[0].plugin.name, candidates[0].policy
        space = space_of(name, chosen)
        _check_space_names(file, problem, [space])
        point = accept(space, {**restrict(space, file.space)[1], **studyfile.plain(params or {})})
        return AnalyticObjective(name, chosen, {}, point).evaluate(point)


def solve(
    source: Source,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> list[Study]:
    """The best point of each policy, cheapest first. Nothing is stored."""
    file, problem, candidates = prepare(source, policy, overrides, seed)
    studies = [study for study, _ in optimise_all(file, problem, candidates, progress)]
    return _named(studies, full_names(file.name, [study.policy for study in studies]))


def run(
    source: Source,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    name: str | None = None,
    replace: bool = False,
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> list[Study]:
    """`solve`, and store the studies: all of them or none."""
    from optimiser.store.database import Store

    file, problem, candidates = prepare(source, policy, overrides, seed)
    base = file.name if name is None else name
    with naming(file.label if name is None else ""):
        check_name(base)
    on_clash: OnClash = "replace" if replace else "suffix" if name is None else "refuse"
    with Store(store) as database:
        database.check_writable(full_names(base, [c.plugin.name for c in candidates]) if on_clash == "refuse" else [])
        solved = optimise_all(file, problem, candidates, progress)
        studies = [study for study, _ in solved]
        try:
            return _named(studies, database.add(base, solved, on_clash))
        except StoreError as error:
            error.studies = _named(studies, full_names(base, [study.policy for study in studies]))
            raise


def prepare(
    source: Source, policy: Policies, overrides: Mapping[str, Any] | None, seed: int | None
) -> tuple[StudyFile, Problem, list[Candidate]]:
    file = studyfile.load(source, overrides, seed)
    with naming(file.label):
        problem = resolve(file.tables, file.folder)
        return file, problem, select(problem, [policy] if isinstance(policy, str) else policy or file.policies)


def optimise_all(
    file: StudyFile, problem: Problem, candidates: Sequence[Candidate], progress: Progress | None = None
) -> list[tuple[Study, History]]:
    """Each candidate's study and history, cheapest first."""
    failures: list[PolicyError] = []

    def each(work: Callable[[Candidate], Any], among: Sequence[Candidate]) -> dict[str, Any]:
        done = {}
        for candidate in among:
            try:
                done[candidate.plugin.name] = work(candidate)
            except PolicyError as error:
                if not candidate.optional or len(failures) == len(candidates) - 1:
                    raise
                failures.append(error)
                log.warning("skipped: %s", error)
        return done

    with naming(file.label):
        spaces = each(lambda candidate: space_of(candidate.plugin.name, candidate.policy), candidates)
        _check_space_names(file, problem, list(spaces.values()))
        for space in spaces.values():
            restrict(space, file.space)  # bad input is refused before any long search
        solved = each(
            lambda candidate: _optimise(file, problem, candidate, spaces[candidate.plugin.name], progress),
            [candidate for candidate in candidates if candidate.plugin.name in spaces],
        )
    return sorted(solved.values(), key=lambda pair: (pair[0].criterion, pair[0]._rank()))


def _optimise(
    file: StudyFile, problem: Problem, candidate: Candidate, space: Space, progress: Progress | None
) -> tuple[Study, History]:
    plugin, policy = candidate.plugin, candidate.policy
    free, pinned = restrict(space, file.space)
    objective = AnalyticObjective(plugin.name, policy, free, pinned)
    outcome = minimise(
        objective,
        free,
        objective.takes_arrays,
        method=file.search.method,
        seed=file.search.seed,
        budget=file.search.budget,
        progress=(lambda count, cost: progress(plugin.name, count, cost)) if progress else None,
    )
    best = objective.evaluate(accept(space, {**outcome.params, **pinned}))
    if best.cost == float("inf"):
        raise InputError(f"policy {plugin.name} has an infinite cost at every point tried; check [space] and [search]")
    with blaming(plugin.name, "in baseline()"):
        baseline = policy.baseline()
    study = Study(
        **vars(best),
        name=file.name,
        status="budget-spent" if outcome.budget_spent else "at-bound" if outcome.at_bound else "converged",
        at_bound=outcome.at_bound,
        baseline=None if baseline is None else objective.evaluate(studyfile.plain(baseline)),
        problem=resolved_tables(problem, policy),
        records=problem.records,
        space={key: value for key, value in file.space.items() if key in space},
        search=file.search.model_dump(exclude={"seed"}),
        seed=file.search.seed,
        evaluations=len(outcome.history.costs),
        versions={**_versions(), **({plugin.distribution: plugin.version} if plugin.distribution else {})},
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )
    return study, outcome.history


def _check_space_names(file: StudyFile, problem: Problem, spaces: Sequence[Space]) -> None:
    """`[space]` may hold the parameters of any policy that fits the problem, and no others."""
    known = {name for space in spaces for name in space}
    if set(file.space) - known:
        for plugin in registry.load_all()[0]:
            try:
                known |= set(space_of(plugin.name, bind(plugin, problem)))
            except (Declined, PolicyError):
                continue
    for name in file.space:
        if name not in known:
            raise InputError(f"space.{name} is not a parameter of any policy that fits; {nearest(name, known)}")


def _named(studies: Sequence[Study], names: Sequence[str]) -> list[Study]:
    return [replaced(study, name=name) for study, name in zip(studies, names, strict=True)]


@cache
def _versions() -> dict[str, str]:
    packages = ("maintenance-optimiser", "numpy", "scipy", "optuna")
    return {**{package: version(package) for package in packages}, "python": platform.python_version()}
