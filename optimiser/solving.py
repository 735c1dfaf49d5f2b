"""From a study file to results: `evaluate` and `solve`."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from optimiser import registry, studyfile
from optimiser.errors import Declined, InputError, PolicyError, naming
from optimiser.evaluation import SimulatedObjective, objective_of, space_of
from optimiser.optimum import Checkpoint, Progress, Solved, optimise
from optimiser.policy import Policy
from optimiser.problem import Candidate, Problem, bind, resolve, select, tell_how_read, warn_of_uncharged
from optimiser.results import Evaluation, History, Study
from optimiser.space import Space, accept, restrict
from optimiser.store.names import full_names
from optimiser.studyfile import Source, StudyFile
from optimiser.text import nearest

log = logging.getLogger("optimiser")

Policies: TypeAlias = str | type[Policy] | Sequence[str | type[Policy]] | None
MOST_CYCLES = 10**10


def evaluate(
    source: Source,
    params: Mapping[str, Any] | None = None,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    simulate: bool = False,
    cycles: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """The cost of one policy at `params`. A value pinned in `[space]` need not be repeated.

    `simulate` forces the simulator, and so does `cycles`, which takes the place of `search.precision`.
    """
    if cycles is not None and not (2 <= cycles <= MOST_CYCLES and cycles == int(cycles)):
        raise InputError(f"cycles is {cycles}; it should be a whole number from 2 to {MOST_CYCLES:,}")
    file, problem, candidates = prepare(source, policy, overrides, seed)
    tell_how_read(problem)
    with naming(file.label):
        if len(candidates) > 1:
            names = ", ".join(candidate.plugin.name for candidate in candidates)
            raise InputError(f"only one policy can be evaluated at a time; choose among {names} with --policy")
        name, chosen = candidates[0].plugin.name, candidates[0].policy
        space = space_of(name, chosen)
        check_space_names(file, problem, [space])
        point = accept(space, {**restrict(space, file.space)[1], **studyfile.plain(params or {})})
        objective = objective_of(name, chosen, {}, point, file.search, simulate=simulate or cycles is not None)
        if isinstance(objective, SimulatedObjective):
            report = (lambda count, cost: progress(name, count, cost)) if progress else None
            result = objective.evaluate(point, cycles and int(cycles), report)
        else:
            result = objective.evaluate(point)
    _warn([result])
    return result


def solve(
    source: Source,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Study]:
    """The best point of each policy, cheapest first. Nothing is stored."""
    file, problem, candidates = prepare(source, policy, overrides, seed)
    solved = optimise_all(
        file, problem, candidates, draws=draws, workers=workers, scheduler=scheduler, progress=progress
    )
    if any(study.status == "interrupted" for study, _ in solved):
        raise KeyboardInterrupt
    return renamed([study for study, _ in solved], full_names(file.name, [study.policy for study, _ in solved]))


def prepare(
    source: Source, policy: Policies, overrides: Mapping[str, Any] | None, seed: int | None
) -> tuple[StudyFile, Problem, list[Candidate]]:
    file = studyfile.load(source, overrides, seed)
    with naming(file.label):
        problem = resolve(file.tables, file.folder)
        candidates = select(problem, listed(policy) or file.policies)
    warn_of_uncharged(problem, candidates)
    return file, problem, candidates


def listed(policy: Policies) -> tuple[str | type[Policy], ...]:
    return (
        tuple(policy) if isinstance(policy, Sequence) and not isinstance(policy, str) else (policy,) if policy else ()
    )


def optimise_all(
    file: StudyFile,
    problem: Problem,
    candidates: Sequence[Candidate],
    *,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    finished: Callable[[Solved], None] | None = None,
    earlier: Mapping[str, History] | None = None,
) -> list[Solved]:
    """Each candidate's study and history, cheapest first. After Ctrl-C, those that were begun.

    `earlier` holds histories by policy, whose points are not evaluated again.
    """
    skipped: list[PolicyError] = []

    def skip(candidate: Candidate, error: PolicyError) -> None:
        if not candidate.optional or len(skipped) == len(candidates) - 1:
            raise error
        skipped.append(error)
        log.warning("skipped: %s", error)

    spaces: list[tuple[Candidate, Space]] = []
    solved: list[Solved] = []
    with naming(file.label):
        if draws is not None:
            from optimiser.analysis.uncertainty import check_draws

            check_draws(problem, draws)
        for candidate in candidates:
            try:
                spaces.append((candidate, space_of(candidate.plugin.name, candidate.policy)))
            except PolicyError as error:
                skip(candidate, error)
        check_space_names(file, problem, [space for _, space in spaces])
        for _, space in spaces:
            restrict(space, file.space)  # bad input is refused before any long search
        for candidate, space in spaces:
            try:
                history = (earlier or {}).get(candidate.plugin.name)
                solved.append(
                    optimise(
                        file, problem, candidate, space=space, progress=progress, checkpoint=checkpoint, earlier=history
                    )
                )
            except PolicyError as error:
                skip(candidate, error)
                continue
            if solved[-1][0].status == "interrupted":
                break
            if finished:
                finished(solved[-1])
        solved.sort(key=lambda pair: pair[0]._rank())
        if problem.fits and all(study.status != "interrupted" for study, _ in solved):
            from optimiser.analysis.uncertainty import assess

            studies = [study for study, _ in solved]
            studies = assess(
                file, problem, candidates, studies, draws=draws, workers=workers, scheduler=scheduler, progress=progress
            )
            solved = [(study, history) for study, (_, history) in zip(studies, solved, strict=True)]
    _warn([study for study, _ in solved])
    return solved


def renamed(studies: Sequence[Study], names: Sequence[str]) -> list[Study]:
    return [replace(study, name=name) for study, name in zip(studies, names, strict=True)]


def _warn(results: Sequence[Evaluation]) -> None:
    for result in results:
        for caution in result.cautions:
            log.warning("%s: %s", result.policy, caution)


def check_space_names(file: StudyFile, problem: Problem, spaces: Sequence[Space]) -> None:
    """`[space]` may hold the parameters of any policy that fits the problem, and no others."""
    known = {name for space in spaces for name in space}
    if set(file.space) - known:
        for plugin in registry.load_all()[0]:
            try:
                known |= set(space_of(plugin.name, bind(plugin, problem)))
            except (Declined, InputError, PolicyError):
                continue
    for name in file.space:
        if name not in known:
            raise InputError(f"space.{name} is not a parameter of any policy that fits; {nearest(name, known)}")
