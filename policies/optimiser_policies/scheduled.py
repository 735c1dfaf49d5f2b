"""Replacement by the calendar, for a unit whose failures are hidden."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Floats, InService, Integer, Jobs, Policy, Real, Space, Units
from optimiser.models import (
    ContinuousWear,
    Environment,
    Lifetime,
    MeasuredWear,
    PeriodWear,
    ResidualLife,
    Shocks,
    Stress,
)
from optimiser_policies.hidden import pfd_advice
from optimiser_policies.periods import (
    PRICES,
    UNIT,
    ServicedCosts,
    as_worn,
    check_periods,
    every,
    limits_of,
    lives_left,
    service_advice,
    services,
    until_replaced,
)
from optimiser_policies.replacement import by_the_calendar
from optimiser_policies.wear_costs import at_prices, priced

WAIT_STEPS = 32


class ScheduledReplacement(Policy):
    """Never look at the unit: replace it every s, failed or not; with shocks, service it every delta."""

    wear: MeasuredWear | None = None
    lifetime: Lifetime | None = None
    stress: Stress | None = None
    shocks: Shocks | None = None
    environment: Environment | None = None
    costs: ServicedCosts
    units: Units = Units()
    hidden_failures = True
    example = {**UNIT, "costs": PRICES}

    @cached_property
    def unit(self) -> PeriodWear | ContinuousWear | Lifetime:
        if self.lifetime:
            return self.lifetime
        if not self.wear:
            raise Declined("it needs [wear] or [lifetime]")
        if self.stress:
            return PeriodWear(self.wear.in_periods(), self.stress, self.shocks)
        return ContinuousWear(self.wear, self.environment)

    @property
    def life(self) -> Lifetime:
        """In continuous time."""
        assert not isinstance(self.unit, PeriodWear)
        return self.unit.lifetime if isinstance(self.unit, ContinuousWear) else self.unit

    def check(self) -> None:
        ignored = [name for name in ("stress", "shocks", "environment") if getattr(self, name)]
        if self.lifetime and ignored:
            raise Declined(f"it would ignore [{ignored[0]}], which goes with [wear]")
        if self.stress and self.environment:
            raise Declined("it would ignore [environment], which is for continuous time, where there is no [stress]")
        if self.shocks and not self.stress:
            raise Declined("it needs [stress] with [shocks]")
        if isinstance(self.unit, PeriodWear):
            check_periods(self.unit, self.costs, self.exact())
        elif self.lifetime and self.lifetime.failures != "hidden":
            raise Declined('it needs lifetime.failures = "hidden"; with evident failures, use age or block')
        elif self.wear and self.wear.failures == "evident":
            raise Declined("it is for hidden failures; with evident ones, use age or block")
        elif self.costs.downtime is None:
            raise Declined("it needs costs.downtime")

    def unused_costs(self) -> list[str]:
        return [] if self.shocks else ["service"]

    def exact(self) -> bool:
        return not isinstance(self.unit, PeriodWear) or self.unit.exact

    def space(self) -> Space:
        if isinstance(self.unit, PeriodWear):
            longest = max(2, self.unit.longest_life())
            interval = Integer(1, longest, log=True, limits=[inf], help="periods between replacements")
            return {"s": interval, **services(self.shocks, longest)}
        life, costs = self.life, self.costs
        typical: Any = np.minimum(life.mttf, 2 * life.age_at(1)) if self.lifetime else life.mttf
        dearest = costs.preventive + costs.corrective + (costs.downtime or 0) * typical
        shortest = typical * (costs.preventive / dearest if costs.preventive else 1e-9) / 10
        latest: Any = np.minimum(life.age_at(25), 1e30 * typical)
        help = self.units.axis("the time between replacements")
        return {"s": Real(shortest, latest, log=True, limits=[inf], hints=life.landmarks, help=help)}

    def cycle(self, s: Floats, delta: float = inf) -> Cycle:
        if isinstance(self.unit, PeriodWear):
            failed = np.maximum(1 - self.unit.survival(delta), 0)
            known = np.minimum(s, len(failed) - 1).astype(int)  # after that, every unit has failed
            measures = {
                "cycle_length": s,
                "checks": np.zeros_like(s),
                "services": np.floor(s / delta) if delta < inf else np.zeros_like(s),
                "failures": failed[known],
                "downtime": np.append(0, np.cumsum(failed))[known] + (s - known),
            }
            return self._priced(measures, delta)
        life = self.life
        downtime = life.time_failed(s) if self.lifetime else np.maximum(s - life.time_in_service(s), 0)
        return self._priced({"cycle_length": s, "failures": life.failure_probability(s), "downtime": downtime})

    def simulate(self, rng: np.random.Generator, n: int, s: float, delta: float = inf) -> Cycle:
        if isinstance(self.unit, PeriodWear):
            return self._priced(self.unit.simulate(rng, n, s, 0, inf, delta), delta)
        if isinstance(self.unit, ContinuousWear):
            return self._priced(self.unit.simulate(rng, n, s, 0))
        if s == inf:
            return self.cycle(np.array([inf]))  # a cycle that never ends has only its limit
        downtime = np.maximum(s - self.unit.sample(rng, n), 0)
        return self._priced({"cycle_length": np.full(n, s), "failures": np.sign(downtime), "downtime": downtime})

    def advice(self, params: Mapping[str, Any]) -> str:
        s = params["s"]
        when = every(s, self.units) if self.stress else f"every {self.units.duration(s)}"
        rule = f"Replace the unit {when}, without looking at it." if s < inf else "Never replace the unit."
        if self.lifetime and s < inf:
            return f"{rule} {pfd_advice(self.cycle(np.array([s], float)))}"
        if self.lifetime:
            return "Never replace the unit: at these costs it is cheaper to leave it failed. Check costs.downtime."
        return " ".join([rule, *service_advice(params, self.units)])

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        return by_the_calendar(params["s"], age, last)

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        units = self._unseen(units)
        if isinstance(self.unit, PeriodWear):
            jobs = self.unit.jobs_ahead(rng, units, action, horizon, inf, *limits_of(params))
        elif isinstance(self.unit, ContinuousWear):
            jobs = self.unit.jobs_ahead(rng, units, action, horizon, lambda *_: Action("none", inf))
        else:
            life = np.maximum(ResidualLife(self.unit, np.zeros_like(units.age)).sample(rng) - units.age, 0)
            due = np.asarray(action.due)
            failure = np.where(life <= due, life, inf)
            replaced = (
                Jobs("corrective", np.where(life <= due, due, inf)),
                Jobs("preventive", np.where(life > due, due, inf)),
            )
            jobs = iter(
                [Jobs("failure", failure), Jobs("downtime", failure, until=due), *replaced, Jobs("renewal", due)]
            )
        return at_prices(self.costs, jobs)

    def left_alone(self, params: Mapping[str, Any], units: InService, time: Floats) -> tuple[Floats, Floats]:
        units = self._unseen(units)
        if isinstance(self.unit, PeriodWear):
            lives = lives_left(self.unit, units, params)
            return (lives <= time).mean(axis=0), lives.mean(axis=0)
        risk, remaining = (
            self.life.failure_probability(units.age + time),
            self.life.mttf - self.life.time_in_service(units.age),
        )
        read = ~np.isnan(units.wear)
        if isinstance(self.unit, ContinuousWear) and self.wear and read.any():
            worn, age = self.wear.wear_at(units.wear[read]), units.age[read]
            risk[read] = self.unit.failure_probability(time[read], worn, age)
            remaining[read] = self.unit.mean_remaining_life(worn, age)
        return risk, np.maximum(remaining, 0)

    def rest_of_cycle(self, params: Mapping[str, Any], units: InService, wait: Floats) -> Cycle:
        known = self._unseen(units)
        if isinstance(self.unit, PeriodWear):
            return until_replaced(self.unit, self.costs, known, params, wait)
        life, age = self.life, known.age
        failures = life.failure_probability(age + wait)
        downtime = np.maximum(wait - life.time_in_service(age + wait) + life.time_in_service(age), 0)
        read = ~np.isnan(units.wear)
        if isinstance(self.unit, ContinuousWear) and self.wear and read.any():
            shares = np.append((np.arange(WAIT_STEPS) + 0.5) / WAIT_STEPS, 1)[:, np.newaxis]
            times = shares * np.minimum(wait[read], 1e6 * life.mttf)
            failing = self.unit.failure_probability(times, self.wear.wear_at(units.wear[read]), age[read])
            failures[read], downtime[read] = failing[-1], wait[read] * failing[:-1].mean(axis=0)
        return self._priced({"cycle_length": wait, "failures": failures, "downtime": downtime})

    def _unseen(self, units: InService) -> InService:
        """The last replacement made the unit new, and unless it has a reading it has not been seen since."""
        age = np.where(np.isnan(units.last), units.age, units.last)
        units = InService(age, units.wear, np.where(np.isnan(units.wear), age, 0))
        return as_worn(self.wear, units, inf) if self.wear and self.stress else units

    def _priced(self, measures: dict[str, Floats], delta: float = inf) -> Cycle:
        """A replacement is an inspection with a threshold of 0, except that no inspection takes place."""
        return priced(self.costs, {**measures, "inspections": np.zeros(1)}, delta)
