"""From a study file to results: `evaluate` and `solve`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from optimiser.core.constraints import shortfalls
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import accept, restrict
from optimiser.core.messages.diagnostics import Diagnostic, emit, said_so_far, warn, with_diagnostics
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.progress import counting
from optimiser.core.names import full_names
from optimiser.core.results import Evaluation, History, Study, StudyList
from optimiser.core.tables import plain
from optimiser.problems import studyfile
from optimiser.problems.problem import (
    Candidate,
    Problem,
    repair_caution,
    resolve,
    select,
    tell_how_read,
    warn_of_uncharged,
)
from optimiser.problems.studyfile import Source, StudyFile
from optimiser.solver.bounds import with_bounds
from optimiser.solver.candidates import Searches, price
from optimiser.solver.current import current_of, judged, warn_of_slip
from optimiser.solver.optimum import Checkpoint, Progress, Solved
from optimiser.solver.uncertainty import assess, check_draws

Policies: TypeAlias = str | type[Policy] | Sequence[str | type[Policy]] | None
MAX_CYCLES = 10**10


@with_diagnostics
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
    """The `Evaluation` of one policy at `params`. A value pinned in `[space]` need not be repeated.

    `simulate` forces the simulator, and so does `cycles`, which takes the place of `search.precision`.
    `source`, `policy`, `overrides`, `seed` and `progress` are as in `solve`.

    >>> round(evaluate(init("age"), {"s": 400}).cost, 5)
    0.00356
    """
    check_cycles(cycles)
    file, problem, candidates = prepare(source, policy, overrides, seed)
    tell_how_read(problem)
    return evaluate_prepared(file, problem, candidates, params or {}, simulate, cycles, progress)


def check_cycles(cycles: int | None) -> None:
    if cycles is not None and not (2 <= cycles <= MAX_CYCLES and cycles == int(cycles)):
        raise InputError(f"cycles is {cycles}; it should be a whole number from 2 to {MAX_CYCLES:,}")


def evaluate_prepared(
    file: StudyFile,
    problem: Problem,
    candidates: Sequence[Candidate],
    params: Mapping[str, Any],
    simulate: bool,
    cycles: int | None,
    progress: Progress | None = None,
) -> Evaluation:
    with naming(file.label):
        if len(candidates) > 1:
            names = ", ".join(candidate.plugin.name for candidate in candidates)
            raise InputError(f"only one policy can be evaluated at a time; choose among {names} with --policy")
        ((candidate, space),) = Searches(file, problem, candidates, warn_of_skip).check_space().spaces
        point = accept(space, {**restrict(space, file.space)[1], **plain(params)})
        result = price(file, candidate, point, simulate, cycles and int(cycles), progress)
    if result.unmet:
        result = replace(
            result, cautions=(*result.cautions, f"it does not meet {shortfalls(result, candidate.terms.constraints)}")
        )
    _warn([result])
    return result


@with_diagnostics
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
) -> StudyList:
    """The best point of each policy, as a list of `Study`, cheapest first. Nothing is stored.

    Args:
        source: A study file's path, or a mapping of the same shape.
        policy: A name, a `Policy` class, a list of them, or "all". By default, what `source` names.
        overrides: Values by dotted key, such as {"costs.corrective": 9}, in place of those of `source`.
        seed: The seed of any random draws.
        draws: How many draws from a fit's uncertainty give the decision its intervals.
        workers, scheduler: So many local processes, or a Dask scheduler's address, to share the draws among.
        progress: Called with a policy's name, its evaluations so far and its least cost so far.

    >>> lifetime = {"law": "weibull", "shape": 2.5, "scale": 1000}
    >>> round(solve({"lifetime": lifetime, "costs": {"preventive": 1, "corrective": 5}})[0].params["s"])
    493
    """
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
    solved: list[Solved] = []
    with naming(file.label):
        if draws is not None:
            check_draws(problem, draws)
        searches = Searches(file, problem, candidates, warn_of_skip).check_space()
        current = current_of(file, problem, candidates)
        with counting("policies", len(searches.spaces)) as advance:
            for pair in searches.run(earlier, progress=progress, checkpoint=checkpoint, current=current):
                solved.append(pair)
                if pair[0].status == "interrupted":
                    break
                if finished:
                    finished(pair)
                advance(len(solved))
        solved.sort(key=lambda pair: pair[0]._rank())
        if all(study.status != "interrupted" for study, _ in solved):
            studies = [study for study, _ in solved]
            if current and studies:
                warn_of_slip(studies[0])
            studies = with_bounds(problem, candidates, [judged(s, studies if s is studies[0] else ()) for s in studies])
            if problem.fits:
                doubts = {each.plugin.name: filter(None, [repair_caution(problem, each)]) for each in candidates}
                studies = [replace(study, cautions=(*study.cautions, *doubts[study.policy])) for study in studies]
                cluster: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
                studies = assess(file, problem, candidates, studies, draws=draws, progress=progress, **cluster)
            solved = [(study, history) for study, (_, history) in zip(studies, solved, strict=True)]
    shared = said_so_far()
    _warn([study for study, _ in solved])
    return [(replace(study, diagnostics=(*shared, *_cautions_of(study))), history) for study, history in solved]


def renamed(studies: Sequence[Study], names: Sequence[str]) -> StudyList:
    return StudyList(s if s.name == name else replace(s, name=name) for s, name in zip(studies, names, strict=True))


def warn_of_skip(reason: object) -> None:
    warn("policy-skipped", f"skipped: {reason}")


def _warn(results: Sequence[Evaluation]) -> None:
    for result in results:
        for diagnostic in _cautions_of(result):
            emit(diagnostic)


def _cautions_of(result: Evaluation) -> list[Diagnostic]:
    return [Diagnostic("result-caution", "warning", f"{result.policy}: {caution}") for caution in result.cautions]
