"""The check that a policy's plan agrees with its long-run cost."""

import math

import numpy as np

from optimiser.core.contract.actions import InService
from optimiser.core.messages.errors import PolicyError
from optimiser.core.messages.text import percent, rounded
from optimiser.planning.cohorts import Cohort
from optimiser.planning.forecasts.long_run import forecast_rate, policy_rate, uncharged_rate
from optimiser.planning.planner import Planner
from optimiser.problems.problem import terms_of
from optimiser.testing._subject import Inapplicable, PolicyUnderTest, at

EFFORTS = ((20_000, 3.0), (200_000, 6.0))
"""Cycles and standard errors. A gap is real only if it shows at both."""
TOLERANCE = 0.01
LONGEST_CYCLE = 1000
"""In mean cycles."""


def forecast(subject: PolicyUnderTest) -> str:
    if not hasattr(subject.policy, "next_action"):
        raise Inapplicable("it has no next_action(), so it makes no plan")
    if subject.policy.criterion() == "total":
        raise Inapplicable("it has no long-run cost")
    best, new = subject.best, InService(np.zeros(1), np.full(1, math.nan), np.zeros(1))
    terms = terms_of(subject.plugin, subject.problem)
    cohort = Cohort(np.zeros(1, np.intp), subject.name, subject.policy, terms, best.params, best.cost, new, best.stderr)
    planner = Planner(cohort)
    with np.errstate(all="ignore"):
        if np.isnan(cohort.first_actions[1]).any():
            raise PolicyError(f"next_action() gives a new unit no time at {at(best.params)}; give it one, or inf")
        _check_rest_of_cycle(planner)
        if planner.has("jobs_ahead"):
            return _check_jobs(cohort, best.measures.get("cycle_length", math.inf))
        uncharged, charged = uncharged_rate(planner)
    if uncharged < 0:
        raise PolicyError(
            f"the jobs that next_action() leads to cost {rounded(charged)} for each unit of time, but the long-run "
            f"cost is {rounded(charged + uncharged)}; make the two follow one rule, or define jobs_ahead()"
        )
    if not uncharged:
        return "the default forecast tends to the long-run cost"
    return (
        f"the default forecast tends to the long-run cost, with {percent(round(uncharged / (uncharged + charged), 2))} "
        "of it spread evenly over time; define jobs_ahead() to date that too"
    )


def _check_jobs(cohort: Cohort, length: float) -> str:
    whole = policy_rate(cohort)
    for seed, (cycles, errors) in enumerate(EFFORTS):
        found = (
            forecast_rate(cohort, LONGEST_CYCLE * length, cycles, seed) if cohort.first_actions[1] < math.inf else None
        )
        if found is None and cohort.first_actions[1] == math.inf:
            raise Inapplicable("at its optimum a new unit has no planned job, so a cycle may never end")
        if found is None:
            raise PolicyError("jobs_ahead() leaves a cycle with no end, or with no finite cost; yield its renewal")
        allowed = errors * math.hypot(found.stderr, whole.stderr) + TOLERANCE * abs(whole.value)
        if abs(found.value - whole.value) <= allowed:
            return f"the forecast tends to {rounded(found.value)}, and the long-run cost is {rounded(whole.value)}"
    assert found
    raise PolicyError(
        f"the forecast tends to {rounded(found.value)} for each unit of time at {at(cohort.params)}, but the long-run "
        f"cost is {rounded(whole.value)}; make jobs_ahead() yield every job and cost that a cycle has"
    )


def _check_rest_of_cycle(planner: Planner) -> None:
    """A new unit has all of its cycle left."""
    cohort = planner.cohort
    kind, due = cohort.first_actions
    if not (planner.has("rest_of_cycle") and kind[0] == "replace" and cohort.policy.exact()):
        return
    whole = planner.rest_of_cycle(cohort.new_units, due)
    rate = float((whole.cost / whole.length)[0])
    # Discounting may date a cycle's payments from either end, and a sampled model has some noise.
    if not cohort.discount and not abs(rate - cohort.cost) <= 10 * TOLERANCE * abs(cohort.cost):
        raise PolicyError(
            f"rest_of_cycle() gives a new unit the cost {rounded(rate)} for each unit of time, but the long-run cost "
            f"is {rounded(cohort.cost)}; give it the parts and the length that cycle() has"
        )
