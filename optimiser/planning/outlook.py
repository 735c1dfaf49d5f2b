"""Each asset by itself: its next action, its risk, and what it costs to replace it at another time than is due."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.fleets.stacks import figures_of
from optimiser.models import ContinuousWear, Lifetime, MeasuredWear, ResidualLife, Wear
from optimiser.models.quadrature import gauss_legendre
from optimiser.planning.cohorts import Cohort

UNREACHED = 35.0
"""The cumulative hazard beyond which, by its law, not one unit in 1e15 is left."""


@dataclass(frozen=True)
class Slots:
    """A row for each period and one for later, and a column for each asset."""

    times: Floats
    penalties: Floats
    breaks: NDArray[np.bool_]
    """Where waiting so long breaks a constraint."""


@dataclass(frozen=True)
class Outlook:
    action: NDArray[np.str_]
    due: Floats
    risk: Floats
    remaining_life: Floats
    waiting_cost: Floats
    errors: NDArray[Any]
    price: Floats
    """Of a planned replacement."""
    interval: Floats
    """At which a successor is replaced by age, or NaN."""
    slots: Slots | None = None


def wear_of(cohort: Cohort) -> ContinuousWear | None:
    """The unit, if the policy goes by its wear in continuous time."""
    wear = getattr(cohort.policy, "wear", None)
    if not isinstance(wear, Wear) or getattr(cohort.policy, "stress", None):
        return None
    return ContinuousWear(MeasuredWear.model_validate(wear), getattr(cohort.policy, "environment", None))


def replacement_age(cohort: Cohort) -> Floats | None:
    """If the policy replaces at an age or at failure, and pays for nothing else; for then its cost is known."""
    life, corrective = getattr(cohort.policy, "lifetime", None), cohort.price("corrective", cohort.cost)
    if not isinstance(life, Lifetime) or corrective is None:
        return None
    kind, age = cohort.next_action(np.zeros(len(cohort.index)), np.full(len(cohort.index), math.nan))
    if (kind == "inspect").any() or not (age > 0).all():
        return None
    new = ResidualLife(life, np.zeros_like(age), discount_of(cohort))
    size = abs(cohort.cost * new.time_in_service(age))
    return age if not (abs(_beyond_long_run(cohort, new)(age)) > 1e-5 * size).any() else None


def discount_of(cohort: Cohort) -> Any:
    return getattr(getattr(cohort.policy, "discounting", None), "rate", 0.0)


def outlook(cohort: Cohort, edges: Floats) -> Outlook:
    """`edges` are the times at which the periods begin and end."""
    action, due = cohort.actions
    unknown, errors = np.full(len(due), math.nan), np.full(len(due), None)
    preventive = getattr(getattr(cohort.policy, "costs", None), "preventive", None)
    price = np.zeros(len(due)) + np.asarray(preventive or 0.0)
    unit, life = wear_of(cohort), getattr(cohort.policy, "lifetime", None)
    if unit:
        risk, remaining, waiting = _by_wear(cohort, unit, edges[1], errors)
        return Outlook(
            action, due, risk, remaining, np.where(action == "replace", waiting, math.nan), errors, price, unknown
        )
    errors[np.isnan(due)] = f"policy {cohort.name} has no next action for what is known of it; give its age or wear"
    if not isinstance(life, Lifetime):
        return Outlook(action, due, unknown, unknown, unknown, errors, price, unknown)
    errors[np.isnan(cohort.age)] = f"policy {cohort.name} goes by the age, which is not given; add it, or name another"
    if not np.isnan(cohort.wear[~errors.astype(bool)]).all():
        warn(
            "unused-column",
            f"the readings of wear are not used where the policy is {cohort.name}, which goes by the age",
        )
    left = _residual(life, cohort.age, errors)
    figures = action, due, np.asarray(left.failure_probability(edges[1])), np.asarray(left.time_in_service(math.inf))
    interval = replacement_age(cohort)
    if interval is None or preventive is None:
        return Outlook(*figures, unknown, errors, price, unknown)
    beyond, due = (
        _beyond_long_run(cohort, ResidualLife(life, left.age, discount_of(cohort))),
        np.nan_to_num(due, posinf=math.inf),
    )
    least = beyond(due)

    def penalty(times: Floats) -> Floats:
        # Where the age is pinned or constrained, another time may cost less, but the rule is kept to all the same.
        return np.asarray(np.nan_to_num(abs(beyond(times) - least), posinf=math.inf))

    slots = _slots(cohort, penalty, np.array([due, interval - left.age]), edges)
    waiting = np.where(due < math.inf, np.maximum(beyond(due + edges[1]) - least, 0), math.nan)
    return Outlook(*figures, waiting, errors, price, interval, slots)


def _residual(life: Lifetime, age: Floats, errors: NDArray[Any]) -> ResidualLife:
    for row in np.flatnonzero(np.asarray(life.cumulative_hazard(np.nan_to_num(age))) > UNREACHED):
        errors[row] = f"by its law no unit reaches the age {age[row]:g}; check the age, the law and their units"
    return ResidualLife(life, np.where(errors.astype(bool) | np.isnan(age), 0.0, age))


def _beyond_long_run(cohort: Cohort, left: ResidualLife) -> Callable[[Floats], Floats]:
    """The cost of planning the replacement at a time from now, less the long-run cost of the time until it is made."""
    corrective, preventive = (cohort.price(job, cohort.cost) for job in ("corrective", "preventive"))

    def beyond(time: Floats) -> Floats:
        reached, serving = np.where(time < math.inf, left.worth(time), 0.0), left.time_in_service(time)
        failing = 1 - reached - left.discount * serving if left.discount else 1 - reached
        earned = np.where(cohort.cost == 0, 0.0, cohort.cost * serving)
        return np.asarray((0 if preventive is None else preventive) * reached + corrective * failing - earned)

    return beyond


def _slots(cohort: Cohort, penalty: Callable[[Floats], Floats], minima: Floats, edges: Floats) -> Slots:
    """The least penalty in a period is at one of its ends, or at one of the `minima` within it."""
    ends = np.append(edges, math.inf)[:, np.newaxis] + np.zeros(minima.shape[1])
    at_ends, at_minima, due = penalty(ends), penalty(np.maximum(minima, 0)), minima[0]
    times = np.array([*(np.broadcast_to(row, ends[1:].shape) for row in minima), ends[:-1], ends[1:]])
    costs = np.array([*(np.broadcast_to(row, ends[1:].shape) for row in at_minima), at_ends[:-1], at_ends[1:]])
    costs[(times < ends[:-1]) | (times > ends[1:])] = math.inf
    breaks = np.zeros(times.shape, bool)
    if cohort.terms.constraints and len(cohort.params) == 1:
        figures = figures_of(cohort.name, cohort.policy, cohort.terms, next(iter(cohort.params)), {})
        beyond = (
            np.array([figures(row)[1] for row in np.maximum(np.nan_to_num(cohort.age) + ends, 1e-300)])
            > 1e3 * TOLERANCE
        )
        breaks[-2:] = np.array([beyond[:-1], beyond[1:]]) & (times[-2:] > due)
        costs[-1][breaks[-1]] = math.inf
    best = costs.argmin(axis=0)[np.newaxis]
    return Slots(*(np.take_along_axis(each, best, 0)[0] for each in (times, costs, breaks)))


def _by_wear(
    cohort: Cohort, unit: ContinuousWear, period: float, errors: NDArray[Any]
) -> tuple[Floats, Floats, Floats]:
    """The risk, the remaining life, and the cost of replacing a period late."""
    gauge = MeasuredWear.model_validate(unit.wear)
    worn, unread = gauge.wear_at(cohort.wear), np.isnan(cohort.wear)
    for row in np.flatnonzero(worn >= gauge.allowance):
        errors[row] = (
            f"the wear {cohort.wear[row]:g} is at or past the failure level {gauge.failure_level:g}, so the unit has "
            "failed; replace it now, or correct the reading"
        )
    if gauge.exponent != 1:
        errors[np.isnan(cohort.age)] = "with wear.exponent, the reading needs the unit's age beside it; add that"
    if (worn < -3 * gauge.noise).any():
        warn(
            "better-than-new",
            f"a reading such as {cohort.wear[np.nanargmin(worn)]:g} is better than new ({gauge.initial:g}), and counts"
            " as new",
        )
    if gauge.noise and not unread.all():
        warn(
            "noise-unused",
            "the risks and the forecast take each present reading as the true wear, despite wear.noise",
            technical=True,
        )
    if (unread & np.isnan(cohort.actions[1])).any():
        raise InputError(f"policy {cohort.name} needs a reading of wear; add it")
    left = _residual(unit.lifetime, np.where(unread, cohort.age, math.nan), errors)
    worn, age = np.clip(np.nan_to_num(worn), 0, gauge.allowance), np.nan_to_num(cohort.age)

    def failing(time: Floats) -> Floats:
        return np.where(unread, left.failure_probability(time), unit.failure_probability(time, worn, age))

    remaining = np.where(unread, left.time_in_service(math.inf), unit.mean_remaining_life(worn, age))
    preventive, corrective = (cohort.price(job, cohort.cost) for job in ("preventive", "corrective"))
    waiting = np.full(len(age), math.nan)
    if preventive is not None and corrective is not None and not unit.environment:
        (nodes, weights), due = gauss_legendre(32), np.nan_to_num(cohort.actions[1], posinf=0)
        reach = np.minimum(period, 40 * remaining)
        failed = reach * (weights @ failing(due + reach * nodes[:, np.newaxis])) + period - reach
        idle = cohort.terms.downtime_price if gauge.failures == "hidden" else cohort.cost
        waiting = (
            (corrective - preventive) * (failing(due + period) - failing(due)) + idle * failed - cohort.cost * period
        )
    return failing(np.full(len(age), period)), remaining, np.maximum(waiting, 0)
