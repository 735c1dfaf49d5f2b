"""Policies that know a unit only by its age."""

from collections.abc import Callable, Iterator, Mapping
from math import inf, log, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Floats, InService, Jobs, NonNegative, Policy, Real, Space, Table, Units
from optimiser.models import Discounting, Lifetime, ResidualLife, WarningSign
from optimiser_policies.money import paid
from optimiser_policies.overdue import best_wait, break_even

WEARING_OUT = {"law": "weibull", "shape": 2.5, "scale": 1000}
DISCOUNT_STEPS = 16
MAX_SIMULATED_FAILURES = 1000
TOO_MANY_FAILURES = f"a cycle of more than {MAX_SIMULATED_FAILURES} failures is not simulated; use the exact cost"


class PreventiveCost(Table):
    preventive: NonNegative
    """a planned replacement"""


class CorrectiveCost(Table):
    corrective: NonNegative
    """the whole cost of a replacement after a failure"""


class ReplacementCosts(CorrectiveCost, PreventiveCost):
    pass


class RepairCosts(PreventiveCost):
    repair: NonNegative
    """a repair that leaves the unit as old as it was"""


def by_the_calendar(s: float, age: Floats, last: ArrayLike) -> Action:
    """The replacement that comes `s` after the last. Without `last`, that was when the unit was new."""
    if s == inf:
        return Action("none", inf)
    return Action("replace", np.maximum(s - np.where(np.isnan(last), age, last), 0))


class LifetimePolicy(Policy):
    lifetime: Lifetime
    discounting: Discounting = Discounting(rate=0)
    units: Units = Units()
    warning: WarningSign | None = None  # accepted, since not to look for it is a choice

    def _until_failure(self, s: Floats, preventive: float, corrective: float) -> Cycle:
        """The cycle that ends at a failure or at age s."""
        life, rate = self.lifetime, self.discounting.rate
        log_survival, length = -life.cumulative_hazard(s), life.time_in_service(s)
        failures = -np.expm1(log_survival)
        return Cycle(
            cost={
                "preventive": preventive * np.exp(log_survival - rate * s if rate else log_survival),
                "corrective": corrective * (life.failure_probability(s, rate) if rate else failures),
            },
            length=life.time_in_service(s, rate) if rate else length,
            cycle_length=length,
            failures=failures,
        )

    def _simulate_until_failure(self, lives: Floats, s: float, preventive: float, corrective: float) -> Cycle:
        failed, length = lives < s, np.minimum(lives, s)
        worth = self.discounting.factor(length)
        return Cycle(
            cost={"preventive": preventive * worth * ~failed, "corrective": corrective * worth * failed},
            length=self.discounting.duration(length),
            cycle_length=length,
            failures=failed,
        )

    def _simulate_block(
        self, n: int, s: float, preventive: float, failure: tuple[str, float], next_failure: Callable[[Floats], Floats]
    ) -> Cycle:
        """Cycles of length s, within which `next_failure` takes the time of each failure to that of the next."""
        failures, worth = np.zeros(n), np.zeros(n)
        units, time = np.arange(n), np.zeros(n)
        while units.size:
            time = next_failure(time)
            units, time = units[time < s], time[time < s]
            failures[units] += 1
            worth[units] += self.discounting.factor(time)
        name, price = failure
        return Cycle(
            cost={"preventive": preventive * self.discounting.factor(np.array(s)), name: price * worth},
            length=self.discounting.duration(np.array(s)),
            cycle_length=s,
            failures=failures,
        )

    def _block_ahead(
        self, first: Floats, due: Any, horizon: Floats, costs: Table, job: str, next_failure: Callable[[Floats], Floats]
    ) -> Iterator[Jobs]:
        """Failures from the `first` on, each met with the `job`, until the replacement that is `due`."""
        prices, time, end = dict(costs), first, np.minimum(due, horizon)
        while np.any(time < end):
            within = np.where(time < end, time, inf)
            yield Jobs("failure", within)
            yield Jobs(job, within, prices[job])
            time = np.where(time < end, next_failure(np.minimum(time, end)), inf)
        yield Jobs("preventive", due, prices["preventive"])
        yield Jobs("renewal", due)

    def _rest_of_block(self, wait: Floats, costs: Table, job: str, failures: Callable[[Floats], Floats]) -> Cycle:
        """`failures` gives those expected within a time from now. Each is discounted from the middle of its step."""
        prices, end = dict(costs), np.where(wait < inf, wait, 0)
        count = worth = failures(end)
        if self.discounting.rate:
            counts = np.array([failures(end * step / DISCOUNT_STEPS) for step in range(DISCOUNT_STEPS + 1)])
            middles = np.multiply.outer((np.arange(DISCOUNT_STEPS) + 0.5) / DISCOUNT_STEPS, end)
            worth = (np.diff(counts, axis=0) * self.discounting.factor(middles)).sum(axis=0)
        parts = {"preventive": prices["preventive"] * self.discounting.factor(wait), job: prices[job] * worth}
        return Cycle(parts, np.where(wait < inf, self.discounting.duration(wait), inf), failures=count)

    def _interval(self, preventive: float, failure: float, longest: Any, help: str) -> Space:
        """Replacing every s costs about preventive / s at least, so below `shortest` it loses to the median life."""
        median = self.lifetime.age_at(log(2))
        horizon = np.minimum(median, 1 / self.discounting.rate) if self.discounting.rate else median
        shortest: Any = horizon * (preventive / (preventive + failure) if preventive else 1e-9) / 10
        longest, help = np.minimum(longest, 1e30 * median), self.units.axis(help)
        return {"s": Real(shortest, longest, log=True, limits=[inf], hints=self.lifetime.landmarks, help=help)}


class RunToFailure(LifetimePolicy):
    """Replace the unit only when it fails."""

    costs: CorrectiveCost
    example = {"lifetime": WEARING_OUT, "costs": {"corrective": 5}}

    def cycle(self) -> Cycle:
        return self._until_failure(np.array(inf), 0, self.costs.corrective)

    def simulate(self, rng: np.random.Generator, n: int) -> Cycle:
        return self._simulate_until_failure(self.lifetime.sample(rng, n), inf, 0, self.costs.corrective)

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats) -> Action:
        return Action("none", inf)


class Age(LifetimePolicy):
    """Replace the unit when it fails or reaches age s."""

    costs: ReplacementCosts
    example = {"lifetime": WEARING_OUT, "costs": {"preventive": 1, "corrective": 5}}

    def space(self) -> Space:
        # The saving is less than the chance of reaching s, which here is 1e-11.
        longest = self.lifetime.age_at(25)
        return self._interval(self.costs.preventive, self.costs.corrective, longest, "the age at which to replace")

    def cycle(self, s: Floats) -> Cycle:
        return self._until_failure(s, self.costs.preventive, self.costs.corrective)

    def simulate(self, rng: np.random.Generator, n: int, s: float) -> Cycle:
        lives = self.lifetime.sample(rng, n)
        return self._simulate_until_failure(lives, s, self.costs.preventive, self.costs.corrective)

    def baseline(self) -> dict[str, float]:
        return {"s": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["s"] == inf:
            return "Never replace early: run the unit until it fails."
        return f"Replace the unit at age {self.units.age(params['s'])}, or sooner if it fails."

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats) -> Action:
        s, costs, rate = params["s"], self.costs, self.discounting.rate
        if s == inf:
            return Action("none", inf)
        due = np.asarray(np.maximum(s - age, 0))
        overdue = np.asarray(age > s)
        if overdue.any():
            level = break_even(self.lifetime, s, rate)
            if level is None and costs.corrective > costs.preventive and self._cost_rate(s) < self._cost_rate(inf):
                level = (self._cost_rate(s) + rate * costs.preventive) / (costs.corrective - costs.preventive)
                level = np.minimum(level, self.lifetime.hazard(s * (1 + 1e-7)))
            # An s that is pinned may be best at no price, and may not pay. It is kept to all the same.
            if level is not None:
                due = np.where(overdue, best_wait(self.lifetime, np.fmax(age, s), s, level, rate), due)
        return Action(np.where(due == inf, "none", "replace"), due)

    def _cost_rate(self, s: float) -> Any:
        cycle: Any = self.cycle(np.atleast_1d(s) + 0 * self.lifetime.age_at(1))
        return sum(cycle.cost.values()) / cycle.length


class Block(LifetimePolicy):
    """Replace the unit when it fails, and at every multiple of s whatever its age."""

    costs: ReplacementCosts
    example = Age.example
    dominated_by = ("age",)  # Barlow and Proschan: no rule that knows only the ages beats the best age

    def space(self) -> Space:
        # After this many lives the failures come at their long-run rate, and a longer block has nothing to gain.
        longest = 32 * self.lifetime.age_at(1)
        return self._interval(self.costs.preventive, self.costs.corrective, longest, "the time between replacements")

    def cycle(self, s: Floats) -> Cycle:
        life, rate, never = self.lifetime, self.discounting.rate, np.isinf(s)
        failures = life.renewals(s)
        return Cycle(
            cost={
                "preventive": self.costs.preventive * self.discounting.factor(s),
                "corrective": paid(self.costs.corrective, life.renewals(s, rate) if rate else failures),
            },
            length=self.discounting.duration(s),
            endless={"corrective": self.costs.corrective / life.mttf},
            # With no blocks, each failure starts a cycle.
            cycle_length=np.where(never, life.mttf, s),
            failures=np.where(never, 1, failures),
        )

    def simulate(self, rng: np.random.Generator, n: int, s: float) -> Cycle:
        life, costs = self.lifetime, self.costs
        if s == inf:
            return self._simulate_until_failure(life.sample(rng, n), s, 0, costs.corrective)
        if s > MAX_SIMULATED_FAILURES * life.time_in_service(s):
            raise Declined(TOO_MANY_FAILURES)
        failure = "corrective", costs.corrective
        return self._simulate_block(n, s, costs.preventive, failure, lambda time: time + life.sample(rng, time.size))

    def baseline(self) -> dict[str, float]:
        return {"s": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["s"] == inf:
            return "Never replace on a schedule: run the unit until it fails."
        return f"Replace the unit every {self.units.duration(params['s'])}, whatever its age, and whenever it fails."

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        return by_the_calendar(params["s"], age, last)

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        first, new = self._left(units).sample(rng), ResidualLife(self.lifetime, np.zeros_like(units.age))
        return self._block_ahead(
            first, action.due, horizon, self.costs, "corrective", lambda now: now + new.sample(rng)
        )

    def rest_of_cycle(self, params: Mapping[str, Any], units: InService, wait: Floats) -> Cycle:
        life, left, (nodes, weights) = self.lifetime, self._left(units), np.polynomial.legendre.leggauss(24)

        def failures(time: Floats) -> Floats:
            """The present unit's, and the renewals that follow it, over the quantiles of its remaining life."""
            failing = left.failure_probability(time)
            lives = life.age_at(left.spent - np.log1p(-np.multiply.outer((nodes + 1) / 2, failing))) - left.age
            later = life.renewals(np.clip(time - lives, 0, time))
            return np.asarray(failing * (1 + np.tensordot(weights / 2, later, 1)))

        return self._rest_of_block(wait, self.costs, "corrective", failures)

    def _left(self, units: InService) -> ResidualLife:
        return ResidualLife(self.lifetime, np.where(np.isnan(units.age), units.last, units.age))


class Overhauls(LifetimePolicy):
    """The plan for a unit that is renewed every s, and repaired in between. No repair has been made since then."""

    costs: PreventiveCost

    def _retained(self) -> float:
        """The share of the age that a repair leaves."""
        return 1.0

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        return by_the_calendar(params["s"], age, last)

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        left = self._left(units)

        def next_failure(now: Floats) -> Floats:
            return now + ResidualLife(self.lifetime, self._retained() * (left.age + now)).sample(rng)

        return self._block_ahead(left.sample(rng), action.due, horizon, self.costs, "repair", next_failure)

    def rest_of_cycle(self, params: Mapping[str, Any], units: InService, wait: Floats) -> Cycle:
        life, left, retained = self.lifetime, self._left(units), self._retained()

        def failures(time: Floats) -> Floats:
            if retained == 1:
                return left.cumulative_hazard(time)
            return life.repairs(left.age + time, retained) - life.repairs(left.age, retained)

        return self._rest_of_block(wait, self.costs, "repair", failures)

    def left_alone(self, params: Mapping[str, Any], units: InService, time: Floats) -> tuple[Floats, Floats]:
        left = self._left(units)
        return left.failure_probability(time), left.time_in_service(inf)

    def _left(self, units: InService) -> ResidualLife:
        return ResidualLife(self.lifetime, np.where(np.isnan(units.last), units.age, units.last))


class MinimalRepair(Overhauls):
    """Replace the unit every s; in between, repair it without making it younger."""

    costs: RepairCosts
    example = {"lifetime": WEARING_OUT, "costs": {"preventive": 1, "repair": 0.5}}

    def space(self) -> Space:
        # A hazard that barely rises can make it pay to go through very many repairs.
        repairs = 1e11 * (1 + self.costs.preventive / (self.costs.repair or inf))
        longest = self.lifetime.age_at(repairs)
        return self._interval(self.costs.preventive, self.costs.repair, longest, "the time between replacements")

    def cycle(self, s: Floats) -> Cycle:
        life, rate = self.lifetime, self.discounting.rate
        failures, last_hazard = life.cumulative_hazard(s), life.long_run_hazard()
        return Cycle(
            cost={
                "preventive": self.costs.preventive * self.discounting.factor(s),
                "repair": paid(self.costs.repair, life.cumulative_hazard(s, rate) if rate else failures),
            },
            length=self.discounting.duration(s),
            endless={"repair": paid(self.costs.repair, last_hazard)},
            cycle_length=s,
            failures=failures,
            failure_rate=np.where(np.isinf(s), last_hazard, failures / s),
        )

    def simulate(self, rng: np.random.Generator, n: int, s: float) -> Cycle:
        life, costs = self.lifetime, self.costs
        if s == inf:
            return self.cycle(np.array([inf]))  # a cycle that never ends has only its limit
        if life.cumulative_hazard(s) > MAX_SIMULATED_FAILURES:
            raise Declined(TOO_MANY_FAILURES)

        def next_failure(age: Floats) -> Floats:
            return life.age_at(life.cumulative_hazard(age) + rng.standard_exponential(age.size))

        return self._simulate_block(n, s, costs.preventive, ("repair", costs.repair), next_failure)

    def baseline(self) -> dict[str, float]:
        return {"s": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["s"] < inf:
            return f"Replace the unit every {self.units.duration(params['s'])}, and repair it in between."
        fading = self.lifetime.long_run_hazard() == 0 and not self.discounting.rate
        caution = " (This law's hazard fades to 0 at great ages, and the cost with it. Trust that only if it is so.)"
        return "Never replace the unit: repair it whenever it fails." + (caution if fading else "")
