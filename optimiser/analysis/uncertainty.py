"""Carries the uncertainty of a fit through to the decision."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from optimiser import parallel
from optimiser.errors import Declined, InputError, PolicyError
from optimiser.evaluation import objective_of, space_of
from optimiser.fitting.fitted import Fitted
from optimiser.optimum import Progress, optimise
from optimiser.problem import Candidate, Problem, bind
from optimiser.registry import Plugin
from optimiser.results import Study
from optimiser.space import Range, Value, restrict
from optimiser.studyfile import StudyFile
from optimiser.text import assignments, percent, rounded

FEWEST_DRAWS, MOST_DRAWS = 2, 100_000
ENOUGH_DRAWS = 40
"""Below this, not even one draw is expected beyond each end of a 95% interval."""
CLOSE_AIC = 2.0
MATERIAL_REGRET = 0.01
MATERIAL_MOVE = 1.2
STREAM = int.from_bytes(b"draws")


@dataclass(frozen=True)
class Job:
    """One policy on one version of the problem, and the decision that the estimate led to."""

    file: StudyFile
    tables: Mapping[str, Mapping[str, Any]]
    plugin: Plugin
    decision: Mapping[str, Value]


@dataclass(frozen=True)
class Answer:
    params: Mapping[str, Value]
    cost: float
    decision_cost: float


def check_draws(problem: Problem, draws: int) -> None:
    if isinstance(draws, bool) or not isinstance(draws, int | np.integer) or not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise InputError(
            f"draws is {draws!r}; it should be a whole number from {FEWEST_DRAWS} to {MOST_DRAWS:,}, such as 200"
        )
    if not any(fits[0].estimate.surface.axes for fits in problem.fits.values()):
        raise InputError(
            "--draws needs parameters that were estimated from records; "
            'put data = "FILE.csv" in [lifetime] or [wear] and remove those parameters, or leave out --draws'
        )


def assess(
    file: StudyFile,
    problem: Problem,
    candidates: Sequence[Candidate],
    studies: Sequence[Study],
    *,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Study]:
    """The studies, cheapest first as given, with their intervals and with a caution if another law would differ."""
    by_name = {candidate.plugin.name: candidate for candidate in candidates}
    # A problem models its unit in one table.
    ((table, fits),) = problem.fits.items()

    def job(study: Study, values: Mapping[str, Any]) -> Job:
        return Job(file, {**problem.tables, table: values}, by_name[study.policy].plugin, study.params)

    assessed = list(studies)
    comparable = [study for study in studies if study.criterion == studies[0].criterion]
    rivals = [fit for fit in fits[1:] if fit.aic - fits[0].aic <= CLOSE_AIC]
    answers = [{s.policy: solve_job(job(s, {"law": fit.law, **fit.params})) for s in comparable} for fit in rivals]
    if caution := _rival_caution(studies[0], fits[0], list(zip(rivals, answers, strict=True))):
        assessed[0] = replace(studies[0], cautions=(*studies[0].cautions, caution))
    if draws is None:
        return assessed
    drawn = fits[0].estimate.draws(np.random.default_rng([file.search.seed, STREAM]), draws)
    jobs = [job(study, {**problem.tables[table], **params}) for study in studies for params in drawn]
    results = parallel.each(solve_job, jobs, workers=workers, scheduler=scheduler, policies=[s.policy for s in studies])
    found: list[Answer | str] = []
    for result in results:
        study, done = studies[len(found) // draws], len(found) % draws + 1
        found.append(result)
        if progress:
            progress(f"{study.policy}, draw {done} of {draws}", study.evaluations * done, study.cost)
    remaining = iter(found)
    return [_with_draws(study, by_name[study.policy], file, list(islice(remaining, draws))) for study in assessed]


def solve_job(job: Job) -> Answer | str:
    """The optimum and the cost of the decision, or why there is none."""
    problem = Problem(job.tables)
    try:
        policy = bind(job.plugin, problem)
        study, _ = optimise(job.file, problem, Candidate(job.plugin, policy), extras=False)
        if study.status == "interrupted":
            raise KeyboardInterrupt
        if study.params == job.decision:
            return Answer(study.params, study.cost, study.cost)
        decided = objective_of(job.plugin.name, policy, {}, job.decision, job.file.search).evaluate(job.decision)
    except (InputError, Declined, PolicyError) as error:
        return str(error)
    return Answer(study.params, study.cost, decided.cost)


def _with_draws(study: Study, candidate: Candidate, file: StudyFile, results: Sequence[Answer | str]) -> Study:
    answers = [result for result in results if isinstance(result, Answer)]
    cautions = list(study.cautions)
    if reasons := [result for result in results if isinstance(result, str)]:
        cautions.append(
            f"{len(reasons)} of the {len(results)} draws could not be solved and are left out, so the truth is less "
            f"sure than any interval shown; the first said: {reasons[0]}"
        )
    elif len(answers) < ENOUGH_DRAWS:
        cautions.append(f"{len(answers)} draws are too few for 95% intervals, which come out narrow; use 200 or more")
    if not answers:
        return replace(study, cautions=tuple(cautions))
    free, _ = restrict(space_of(study.policy, candidate.policy), file.space)
    ranges = {name: parameter for name, parameter in free.items() if isinstance(parameter, Range)}
    intervals = {name: _interval([answer.params[name] for answer in answers]) for name in ranges}
    intervals["cost"] = _interval([answer.cost for answer in answers])
    losses = [max(answer.decision_cost - answer.cost, 0.0) for answer in answers]
    uncertainty = {"draws": len(answers), "expected_loss": math.fsum(losses) / len(losses)}
    # A policy's first parameter that can be endless says when it acts at all.
    if timing := next((name for name, parameter in ranges.items() if math.inf in parameter.limits), None):
        uncertainty["never_share"] = sum(answer.params[timing] == math.inf for answer in answers) / len(answers)
    return replace(study, intervals=intervals, uncertainty=uncertainty, cautions=tuple(cautions))


def _interval(values: Sequence[Any]) -> list[float]:
    """The ends are values that occurred, so that a whole number or "never" stays one."""
    ordered, beyond = sorted(values), int(0.025 * len(values))
    return [ordered[beyond], ordered[-1 - beyond]]


def _rival_caution(study: Study, best: Fitted, rivals: Sequence[tuple[Fitted, Mapping[str, Answer | str]]]) -> str:
    differing = []
    for fit, results in rivals:
        answers = {policy: result for policy, result in results.items() if isinstance(result, Answer)}
        if study.policy not in answers:
            continue
        own = answers[study.policy]
        policy, answer = min(answers.items(), key=lambda item: item[1].cost)
        if answer.cost >= own.cost - 1e-9 * abs(own.cost):
            policy, answer = study.policy, own
        regret = (own.decision_cost - answer.cost) / abs(answer.cost) if answer.cost else 0.0
        moved = policy == study.policy and any(
            _moved(value, answer.params[name]) for name, value in study.params.items()
        )
        if regret > MATERIAL_REGRET or moved or (policy != study.policy and not study.params):
            decision = ", ".join(filter(None, [policy * (policy != study.policy), assignments(answer.params)]))
            price = f"{percent(regret)} more" if math.isfinite(regret) else "without bound"
            gap = rounded(round(fit.aic - best.aic, 2))
            differing.append(f"{fit.law} (AIC +{gap}) gives {decision}, and under it this decision costs {price}")
    if not differing:
        return ""
    return (
        f"a runner-up law fits the records about as well as {best.law} but leads to another decision: "
        f"{'; '.join(differing)}. Choose the law from what you know of how the unit fails"
    )


def _moved(value: Value, other: Value) -> bool:
    if isinstance(value, str) or isinstance(other, str):
        return value != other
    smaller, larger = sorted((abs(value), abs(other)))
    return larger > MATERIAL_MOVE * smaller
