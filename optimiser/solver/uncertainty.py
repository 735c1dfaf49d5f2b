"""Carries the uncertainty of a fit through to the decision."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from optimiser.core.contract.space import Range, Value, restrict
from optimiser.core.contract.vectors import flat
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import assignments, percent, rounded
from optimiser.core.results import Study
from optimiser.evaluation import space_of
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.problems.problem import Candidate, Problem
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.optimum import Progress
from optimiser.solver.variants import Solution, Variant, solve_variant, solve_variants

MIN_DRAWS, MAX_DRAWS = 2, 100_000
ENOUGH_DRAWS = 40
"""Below this, not even one draw is expected beyond each end of a 95% interval."""
CLOSE_AIC = 2.0
MATERIAL_REGRET = 0.01
MATERIAL_MOVE = 1.2


def check_draws(problem: Problem, draws: int) -> None:
    if isinstance(draws, bool) or not isinstance(draws, int | np.integer) or not MIN_DRAWS <= draws <= MAX_DRAWS:
        raise InputError(
            f"draws is {draws!r}; it should be a whole number from {MIN_DRAWS} to {MAX_DRAWS:,}, such as 200"
        )
    if POSTERIOR in problem.tables.get("lifetime", {}):
        raise InputError("with a prior the figures already allow for the fit's uncertainty; leave out --draws")
    if not (problem.fits and problem.fits.is_estimated):
        raise InputError(
            "--draws needs parameters that were estimated from records; "
            'put data = "FILE.csv" in [lifetime] or [wear] and remove those parameters, or leave out --draws'
        )


def drawn_tables(problem: Problem, draws: int, seed: int) -> Sequence[Mapping[str, Any]]:
    """The fitted tables, as so many draws from their uncertainty give them."""
    check_draws(problem, draws)
    assert problem.fits
    return problem.fits.draws(np.random.default_rng([seed, int.from_bytes(b"draws")]), draws)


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
    fits = problem.fits
    assert fits

    def variant(study: Study, tables: Mapping[str, Any]) -> Variant:
        changed = replace(file, label="", tables={**problem.tables, **tables})
        return Variant.of(changed, by_name[study.policy], study.params)

    assessed = list(studies)
    comparable = [study for study in studies if study.criterion == studies[0].criterion]
    rivals = [
        (law, gap, {study.policy: solve_variant(variant(study, tables)) for study in comparable})
        for law, gap, tables in fits.rivals(CLOSE_AIC)
    ]
    caution = _rival_caution(studies[0], " and ".join(part.ranked[0].law for part in fits.parts), rivals)
    if caution:
        assessed[0] = replace(studies[0], cautions=(*studies[0].cautions, caution))
    if draws is None:
        return assessed
    drawn = drawn_tables(problem, draws, file.search.seed)
    variants = [variant(study, tables) for study in studies for tables in drawn]
    remaining = iter(list(solve_variants(variants, "draws", workers, scheduler, progress)))
    return [_with_draws(study, by_name[study.policy], file, list(islice(remaining, draws))) for study in assessed]


def _with_draws(study: Study, candidate: Candidate, file: StudyFile, results: Sequence[Solution]) -> Study:
    answers = [result.best for result in results if not result.error]
    cautions = list(study.cautions)
    reasons = [result.error for result in results if result.error]
    if reasons:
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
    if candidate.terms.constraints:
        uncertainty["unmet_share"] = sum(bool(result.kept.unmet) for result in results if result.kept) / len(answers)
        infeasible = sum(bool(answer.unmet) for answer in answers)
        if infeasible:
            cautions.append(f"in {infeasible} of the draws no rule meets the constraints; their nearest rules count")
    # A policy's first parameter that can be endless says when it acts at all.
    timing = next((name for name, parameter in ranges.items() if math.inf in parameter.limits), None)
    if timing:
        uncertainty["never_share"] = sum(flat(answer.params)[timing] == math.inf for answer in answers) / len(answers)
    return replace(study, intervals=intervals, uncertainty=uncertainty, cautions=tuple(cautions))


def _interval(values: Sequence[Any]) -> list[float]:
    """The ends are values that occurred, so that a whole number or "never" stays one."""
    ordered, beyond = sorted(values), int(0.025 * len(values))
    return [ordered[beyond], ordered[-1 - beyond]]


def _rival_caution(study: Study, best: str, rivals: Sequence[tuple[str, float, Mapping[str, Solution]]]) -> str:
    differing = []
    for law, gap, results in rivals:
        answers = {policy: result.best for policy, result in results.items() if not result.error}
        kept = results[study.policy].kept
        if not kept:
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
            other_policy = policy if policy != study.policy else ""
            decision = ", ".join(filter(None, [other_policy, assignments(answer.params)]))
            outcome = _outcome(regret, breaks_limit=bool(kept.unmet))
            differing.append(
                f"{law} (AIC +{rounded(round(gap, 2))}) gives {decision}, and under it this decision {outcome}"
            )
    if not differing:
        return ""
    return (
        f"a runner-up law fits the records about as well as {best} but leads to another decision: "
        f"{'; '.join(differing)}. Choose the law from what you know of how the unit fails"
    )


def _moved(value: Value, other: Value) -> bool:
    if isinstance(value, str) or isinstance(other, str):
        return bool(value != other)
    smaller, larger = sorted((abs(value), abs(other)))
    return bool(larger > MATERIAL_MOVE * smaller)


def _outcome(regret: float, breaks_limit: bool) -> str:
    if breaks_limit:
        return "breaks a constraint"
    if regret <= 0:
        return "costs no more"
    return f"costs {percent(regret)} more" if math.isfinite(regret) else "costs without bound"
