"""What the user does today, and whether an optimum is worth the trouble."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from optimiser.core.contract.space import accept
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import Declined, InputError
from optimiser.core.messages.text import rounded
from optimiser.core.results import Evaluation, Study
from optimiser.evaluation import space_of
from optimiser.output.prose import baseline_rule, saving
from optimiser.problems import registry
from optimiser.problems.problem import Candidate, Problem, own_terms
from optimiser.problems.registry import Plugin
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.candidates import price

WORTHWHILE = 0.001
"""The least saving, as a share, for which a rule is worth following."""
FAR_FROM_TODAY = 25


def current_rule(problem: Problem, plugins: Sequence[Plugin]) -> tuple[str, dict[str, Any]] | None:
    """The policy and the parameters of `[current]`. It need not name its policy where only one fits."""
    if "current" not in problem.tables or any("current" in own_terms(plugin.policy) for plugin in plugins):
        return None
    params, names = dict(problem.tables["current"]), {plugin.name for plugin in plugins}
    name = params.pop("policy", names.pop() if len(names) == 1 else None)
    if not isinstance(name, str):
        raise InputError('current.policy should name the policy followed today, as in policy = "run-to-failure"')
    return name, params


def current_of(file: StudyFile, problem: Problem, candidates: Sequence[Candidate]) -> Evaluation | None:
    """`[current]`, priced under the problem."""
    rule = current_rule(problem, [candidate.plugin for candidate in candidates])
    if rule is None:
        return None
    name, params = rule
    by_name = {candidate.plugin.name: candidate for candidate in candidates}
    try:
        candidate = by_name.get(name) or Candidate.of(registry.find(name), problem)
    except Declined as reason:
        raise InputError(f"current.policy is {name}, which does not fit: {reason}; name one that does") from None
    except InputError as error:
        raise InputError(f"current.policy: {error}") from None
    return price(file, candidate, accept(space_of(name, candidate.policy), params, "current."))


def warn_of_slip(best: Study) -> None:
    """A rate per day in a study in years gives an answer that looks like any other."""
    today = best.current.params if best.current else {}
    for name, own in today.items():
        value = best.params.get(name)
        is_comparable = all(isinstance(each, int | float) and 0 < each < math.inf for each in (own, value))
        if is_comparable and isinstance(value, float) and abs(math.log(value / float(own))) > math.log(FAR_FROM_TODAY):
            warn(
                "far-from-current",
                f"the best {name}, {rounded(value)}, is far from today's {rounded(float(own))}; check that the lives, "
                "the rates and [current] are all in one unit of time",
            )


def judged(study: Study, others: Sequence[Study]) -> Study:
    """With a word in its advice if its baseline, or another policy with fewer parameters, costs barely more."""
    simpler: list[Evaluation] = [other for other in others if len(other.params) < len(study.params)]
    if study.baseline and study.baseline.params != study.params:
        simpler.insert(0, study.baseline)
    for rule in () if study.unmet else simpler:
        if rule.criterion == study.criterion and not rule.unmet and 1e-9 < saving(study, rule) < WORTHWHILE:
            against = baseline_rule(study, rule) if rule.policy == study.policy else rule.policy
            verdict = f'But that is not worth the trouble: it saves under {WORTHWHILE:.1%} on "{against}".'
            return replace(study, advice=f"{study.advice} {verdict}")
    return study
