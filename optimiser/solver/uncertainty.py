"""Carries the uncertainty of a fit through to the decision."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from optimiser.core.errors import InputError
from optimiser.core.results import Study
from optimiser.core.space import Range, Value, restrict
from optimiser.core.text import assignments, percent, rounded
from optimiser.core.vectors import flat
from optimiser.evaluation import space_of
from optimiser.problems.problem import Candidate, Problem
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.optimum import Progress
from optimiser.solver.variants import Solution, Variant, solve_variant, solve_variants

if TYPE_CHECKING:
    from optimiser.fitting.fitted import Fitted

MIN_DRAWS, MAX_DRAWS = 2, 100_000
ENOUGH_DRAWS = 40
"""Below this, not even one draw is expected beyond each end of a 95% interval."""
CLOSE_AIC = 2.0
MATERIAL_REGRET = 0.01
MATERIAL_MOVE = 1.2
STREAM = int.from_bytes(b"draws")


def check_draws(problem: Problem, draws: int) -> None:
    if isinstance(draws, bool) or not isinstance(draws, int | np.integer) or not MIN_DRAWS <= draws <= MAX_DRAWS:
        raise InputError(
            f"draws is {draws!r}; it should be a whole number from {MIN_DRAWS} to {MAX_DRAWS:,}, such as 200"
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

    def variant(study: Study, values: Mapping[str, Any]) -> Variant:
        changed = replace(file, label="", tables={**problem.tables, table: values})
        return Variant.of(changed, by_name[study.policy], study.params)

    assessed = list(studies)
    comparable = [study for study in studies if study.criterion == studies[0].criterion]
    rivals = [fit for fit in fits[1:] if fit.aic - fits[0].aic <= CLOSE_AIC]
    answers = [
        {s.policy: solve_variant(variant(s, {"law": fit.law, **fit.params})) for s in comparable} for fit in rivals
    ]
    if caution := _rival_caution(studies[0], fits[0], list(zip(rivals, answers, strict=True))):
        assessed[0] = replace(studies[0], cautions=(*studies[0].cautions, caution))
    if draws is None:
        return assessed
    drawn = fits[0].estimate.draws(np.random.default_rng([file.search.seed, STREAM]), draws)
    variants = [variant(study, {**problem.tables[table], **params}) for study in studies for params in drawn]
    remaining = iter(list(solve_variants(variants, "draws", workers, scheduler, progress)))
    return [_with_draws(study, by_name[study.policy], file, list(islice(remaining, draws))) for study in assessed]


def _with_draws(study: Study, candidate: Candidate, file: StudyFile, results: Sequence[Solution]) -> Study:
    answers = [result.best for result in results if not result.error]
    cautions = list(study.cautions)
    if reasons := [result.error for result in results if result.error]:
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
    intervals = {name: _interval([flat(answer.params)[name] for answer in answers]) for name in ranges}
    intervals["cost"] = _interval([answer.cost for answer in answers])
    losses = [max(result.kept.cost - result.best.cost, 0.0) for result in results if result.kept]
    uncertainty = {"draws": len(answers), "expected_loss": math.fsum(losses) / len(losses)}
    # A policy's first parameter that can be endless says when it acts at all.
    if timing := next((name for name, parameter in ranges.items() if math.inf in parameter.limits), None):
        uncertainty["never_share"] = sum(flat(answer.params)[timing] == math.inf for answer in answers) / len(answers)
    return replace(study, intervals=intervals, uncertainty=uncertainty, cautions=tuple(cautions))


def _interval(values: Sequence[Any]) -> list[float]:
    """The ends are values that occurred, so that a whole number or "never" stays one."""
    ordered, beyond = sorted(values), int(0.025 * len(values))
    return [ordered[beyond], ordered[-1 - beyond]]


def _rival_caution(study: Study, best: "Fitted", rivals: Sequence[tuple["Fitted", Mapping[str, Solution]]]) -> str:
    differing = []
    for fit, results in rivals:
        answers = {policy: result.best for policy, result in results.items() if not result.error}
        if not (kept := results[study.policy].kept):
            continue
        own = answers[study.policy]
        policy, answer = min(answers.items(), key=lambda item: item[1].cost)
        if answer.cost >= own.cost - 1e-9 * abs(own.cost):
            policy, answer = study.policy, own
        regret = (kept.cost - answer.cost) / abs(answer.cost) if answer.cost else 0.0
        moved = policy == study.policy and any(
            _moved(value, flat(answer.params)[name]) for name, value in flat(study.params).items()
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
