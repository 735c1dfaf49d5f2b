"""Replacement by the calendar, for a unit whose failures are hidden."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Declined, Floats, Integer, Policy, Real, Space, Units
from optimiser.models import ContinuousWear, Environment, Lifetime, MeasuredWear, PeriodWear, Shocks, Stress
from optimiser_policies.hidden import pfd_advice
from optimiser_policies.periods import PRICES, UNIT, ServicedCosts, check_periods, every, service_advice, services
from optimiser_policies.wear_costs import priced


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

    def _priced(self, measures: dict[str, Floats], delta: float = inf) -> Cycle:
        """A replacement is an inspection with a threshold of 0, except that no inspection takes place."""
        return priced(self.costs, {**measures, "inspections": np.zeros(1)}, delta)
