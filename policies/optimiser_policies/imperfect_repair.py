"""Replacement by the calendar, for a machine that repairs make only partly new."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Declined, Floats, NonNegative, Space
from optimiser.models import Repair
from optimiser_policies.money import paid
from optimiser_policies.replacement import (
    MAX_SIMULATED_FAILURES,
    TOO_MANY_FAILURES,
    WEARING_OUT,
    Overhauls,
    PreventiveCost,
)


class PartialRepairCosts(PreventiveCost):
    repair: NonNegative
    """a repair after a failure"""


class ImperfectRepair(Overhauls):
    """Replace the unit every s; in between, repair it, which takes away a share of its age."""

    repair: Repair
    costs: PartialRepairCosts
    example = {"lifetime": WEARING_OUT, "repair": {"retained": 0.4}, "costs": {"preventive": 1, "repair": 0.5}}

    def space(self) -> Space:
        life, costs, retained = self.lifetime, self.costs, self.repair.retained
        # Renewals soon come at their long-run rate, but a unit that slowly ages may repay very many repairs.
        longest = 32 * life.age_at(1)
        if retained:
            repairs = 1e11 * (1 + costs.preventive / (costs.repair or inf))
            longest = np.clip(life.age_at(repairs) / retained, longest, 1e12 * longest)
        return self._interval(costs.preventive, costs.repair, longest, "the time between replacements")

    def cycle(self, s: Floats) -> Cycle:
        life, rate, retained = self.lifetime, self.discounting.rate, self.repair.retained
        failures, last_rate = life.repairs(s, retained), self._last_rate()
        renewed = np.isinf(s) & (retained == 0)  # each repair then starts a cycle
        return Cycle(
            cost={
                "preventive": self.costs.preventive * self.discounting.factor(s),
                "repair": paid(self.costs.repair, life.repairs(s, retained, rate) if rate else failures),
            },
            length=self.discounting.duration(s),
            endless={"repair": paid(self.costs.repair, last_rate)},
            cycle_length=np.where(renewed, life.mttf, s),
            failures=np.where(renewed, 1, failures),
            failure_rate=np.where(np.isinf(s), last_rate, failures / s),
        )

    def simulate(self, rng: np.random.Generator, n: int, s: float) -> Cycle:
        life, retained, rounds = self.lifetime, self.repair.retained, iter(range(2 * MAX_SIMULATED_FAILURES))
        if s == inf:
            return self.cycle(np.array([inf]))  # a cycle that never ends has only its limit

        def next_failure(time: Floats) -> Floats:
            if next(rounds, None) is None:
                raise Declined(TOO_MANY_FAILURES)
            age = retained * time
            return time - age + life.age_at(life.cumulative_hazard(age) + rng.standard_exponential(age.size))

        return self._simulate_block(n, s, self.costs.preventive, ("repair", self.costs.repair), next_failure)

    def baseline(self) -> dict[str, float]:
        return {"s": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["s"] < inf:
            return f"Replace the unit every {self.units.duration(params['s'])}, and repair it in between."
        fading = self._last_rate() == 0 and not self.discounting.rate
        caution = " (This law's hazard fades to 0 at great ages, and the cost with it. Trust that only if it is so.)"
        return "Never replace the unit: repair it whenever it fails." + (caution if fading else "")

    def _retained(self) -> float:
        return self.repair.retained

    def _last_rate(self) -> float:
        """The failures per unit of time in the long run. Any share of an endless time is an endless age."""
        return self.lifetime.long_run_hazard() if self.repair.retained else 1 / self.lifetime.mttf
