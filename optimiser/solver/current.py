"""What the user does today, and whether an optimum is worth the trouble."""

from collections.abc import Sequence
from dataclasses import replace

from optimiser.core.errors import Declined, InputError
from optimiser.core.results import Evaluation, Study
from optimiser.core.space import accept
from optimiser.evaluation import space_of
from optimiser.output.prose import baseline_rule, saving
from optimiser.problems import registry
from optimiser.problems.problem import Candidate, Problem, own_terms
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.candidates import price

WORTHWHILE = 0.001
"""The least saving, as a share, for which a rule is worth following."""


def current_of(file: StudyFile, problem: Problem, candidates: Sequence[Candidate]) -> Evaluation | None:
    """`[current]`, priced under the problem. It need not name its policy where there is only one candidate."""
    if "current" not in problem.tables or any("current" in own_terms(each.plugin.policy) for each in candidates):
        return None
    params = dict(problem.tables["current"])
    by_name = {candidate.plugin.name: candidate for candidate in candidates}
    name = params.pop("policy", next(iter(by_name)) if len(by_name) == 1 else None)
    if not isinstance(name, str):
        raise InputError('current.policy should name the policy followed today, as in policy = "run-to-failure"')
    try:
        candidate = by_name.get(name) or Candidate.of(registry.find(name), problem)
    except Declined as reason:
        raise InputError(f"current.policy is {name}, which does not fit: {reason}; name one that does") from None
    except InputError as error:
        raise InputError(f"current.policy: {error}") from None
    return price(file, candidate, accept(space_of(name, candidate.policy), params, "current."))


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
