"""The long-run cost that a forecast tends to, beside the policy's own and that of doing nothing."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optimiser.core.contract.actions import Action
from optimiser.core.contract.space import Floats
from optimiser.core.settings import Search
from optimiser.evaluation import objective_of
from optimiser.fleets.grouping import NotVectorisable
from optimiser.fleets.stacks import figures_of
from optimiser.planning.cohorts import Cohort
from optimiser.planning.forecasts.futures import MAX_STEPS, cycle_jobs
from optimiser.planning.planner import Planner

CYCLES, LONGEST_CYCLE = 20_000, 60
"""The second is in mean lives."""
CLEAR_GAP = 4
"""In standard errors."""


class Rate(NamedTuple):
    value: float
    stderr: float


def policy_rate(cohort: Cohort) -> Rate:
    """Undiscounted, as a forecast is."""
    if not cohort.discount:
        return Rate(float(cohort.cost), cohort.stderr)
    discounting = cohort.policy.discounting.model_copy(update={"rate": 0.0})  # type: ignore[attr-defined]
    policy = type(cohort.policy).model_construct(**{**dict(cohort.policy), "discounting": discounting})
    found = objective_of(cohort.name, policy, {}, cohort.params, Search(), cohort.terms).evaluate(cohort.params)
    return Rate(found.cost, found.stderr)


def forecast_rate(cohort: Cohort, longest: float, cycles: int = CYCLES, seed: int = 0) -> Rate | None:
    """That of the jobs of new units. None if their cycles outlast `longest`."""
    new = replace(cohort.part(slice(0, 1)), places=None)
    horizon = np.full((cycles, 1), longest)
    cost, end, rng = np.zeros((cycles, 1)), np.full((cycles, 1), math.inf), np.random.default_rng(seed)
    jobs = cycle_jobs(Planner(new), rng, new.new_units, Action(*new.first_actions), horizon, False)
    for step, (job, _) in enumerate(jobs):
        if step > MAX_STEPS:
            return None
        if job.kind == "renewal":
            end = np.minimum(end, job.time)
        elif job.until is None:
            cost += np.where(np.isfinite(job.time), job.cost, 0)
        else:
            cost += np.where(np.greater(job.until, job.time), job.cost * np.subtract(job.until, job.time), 0)
    if not (np.isfinite(end).all() and np.isfinite(cost).all() and end.any()):
        return None
    rate = cost.sum() / end.sum()
    return Rate(float(rate), float((cost - rate * end).std() / end.mean() / math.sqrt(cycles)))


def uncharged_rate(planner: Planner) -> tuple[float, float]:
    """The part of the long-run cost that the default forecast does not charge, which may be negative; and the rest."""
    cohort = planner.cohort
    if planner.has("jobs_ahead") or planner.by_age or cohort.policy.criterion() == "total":
        return 0.0, math.nan
    if cohort.is_stack:
        raise NotVectorisable("each asset has its own gap to its long-run cost")
    if "uncharged" not in cohort.shared:
        cohort.shared["uncharged"] = _uncharged_rate(planner)
    return cohort.shared["uncharged"]  # type: ignore[no-any-return]


def _uncharged_rate(planner: Planner) -> tuple[float, float]:
    cohort, life = planner.cohort, float(planner.defaults.mean_life())
    whole = policy_rate(cohort)
    if math.isnan(life):
        return whole.value, 0.0
    charged = forecast_rate(cohort, min(LONGEST_CYCLE * life, 1e200))
    if charged is None:
        endless = cohort.prices.get("downtime", 0.0) if planner.defaults.is_hidden else whole.value
        return (max(whole.value - endless, 0.0) if cohort.own_costs else 0.0), endless
    gap = whole.value - charged.value
    is_clear = abs(gap) > CLEAR_GAP * math.hypot(whole.stderr, charged.stderr) + 2e-3 * whole.value
    return (gap if is_clear or (gap > 0 and cohort.own_costs) else 0.0), charged.value


def cost_of_doing_nothing(planner: Planner) -> Floats:
    """For each unit of time: under the policy's baseline, or else with every unit left until it fails. Or NaN."""
    cohort, policy, zeros = planner.cohort, planner.cohort.policy, np.zeros(len(planner.cohort.index))
    baseline, terms = policy.baseline(), replace(cohort.terms, constraints=())
    if baseline and policy.exact():
        if not cohort.is_stack:
            return zeros + objective_of(cohort.name, policy, {}, baseline, Search(), terms).evaluate(baseline).cost
        (free, value), *pinned = baseline.items()
        return np.asarray(figures_of(cohort.name, policy, terms, free, dict(pinned))(np.full(len(zeros), value))[0])
    if planner.by_age and not cohort.params:
        return np.asarray(zeros + cohort.cost)
    if cohort.discount:
        return zeros + math.nan
    if planner.defaults.is_hidden:
        return np.asarray(zeros + (cohort.prices.get("downtime") or math.nan))
    stopped = cohort.durations.get("corrective", 0.0)
    failure = cohort.prices.get("corrective", math.nan) + cohort.terms.downtime_price * stopped
    return np.asarray(zeros + failure / (planner.defaults.mean_life() + stopped))
