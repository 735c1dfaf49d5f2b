"""Proof tests, for a unit or a system whose failures show only when it is tested."""

from collections.abc import Mapping
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from optimiser import Categorical, Cycle, Declined, Floats, Integer, NonNegative, Policy, Real, Space, Table, Units
from optimiser.models import Lifetime, System
from optimiser_policies.hidden import pfd_advice, time_until_found
from optimiser_policies.money import paid

MAX_TESTS = 10_000


class TestCosts(Table):
    inspection: NonNegative
    """a test, which shows whether the unit has failed"""
    corrective: NonNegative
    """replacing a unit, or one component of a system, that a test finds failed"""
    downtime: NonNegative
    """each unit of time spent failed: the rate of demands on the unit, times the loss from one that it misses"""
    preventive: NonNegative | None = None
    """replacing a unit that passes its test; without it, that is never done"""


class FailureFinding(Policy):
    """Test the unit every tau and replace it if it has failed; at test number `tests`, replace it anyway."""

    lifetime: Lifetime | None = None
    system: System | None = None
    costs: TestCosts
    units: Units = Units()
    hidden_failures = True
    example = {
        "lifetime": {"law": "weibull", "shape": 3, "scale": 20, "failures": "hidden"},
        "costs": {"inspection": 150, "corrective": 9000, "downtime": 20000, "preventive": 2000},
    }

    @cached_property
    def life(self) -> Lifetime:
        if self.system:
            return self.system.lifetime()
        if not self.lifetime:
            raise Declined("it needs [lifetime] or [system]")
        return self.lifetime

    def check(self) -> None:
        if self.life.failures != "hidden":
            raise Declined(f'it needs {"system" if self.system else "lifetime"}.failures = "hidden"')
        if self.system and not self.system.independent:
            raise Declined("it needs independent components, since a test replaces only those that have failed")
        if self.system and not all(_never_ages(law) for law, _ in self.system.laws):
            raise Declined("it needs exponential components, since a test leaves those that work as old as they were")

    def unused_costs(self) -> list[str]:
        return ["preventive"] if self.system else []

    def space(self) -> Space:
        life, costs = self.life, self.costs
        # Any shorter, and the tests alone cost more than leaving the unit failed. A constraint may still ask for it.
        median, latest = float(life.age_at(log(2))), float(life.age_at(25))
        shortest = 1e-3 * min(costs.inspection / costs.downtime if costs.downtime else inf, 1e-2 * median)
        shortest, longest = max(shortest, 1e-9 * median), min(max(latest, 100 * median), 1e9 * median)
        help = self.units.axis("the time between tests")
        tau = Real(shortest, longest, log=True, limits=[inf], hints=life.landmarks, help=help)
        help = "the test at which a working unit is replaced too"
        if self.system or costs.preventive is None:
            return {"tau": tau, "tests": Categorical([inf], help=help)}
        return {"tau": tau, "tests": Integer(1, MAX_TESTS, log=True, limits=[inf], help=help)}

    def cycle(self, tau: Floats, tests: Floats) -> Cycle:
        life, never = self.life, np.isinf(tau)
        interval = np.where(never, 1.0, tau)
        if self.system:
            length, downtime, failures = tau, life.time_failed(interval), life.failure_probability(tau)
            replaced = sum(count * law.failure_probability(tau) for law, count in self.system.laws)
        else:
            downtime = time_until_found(life, interval, tests)
            length = life.time_in_service(tau * tests) + downtime
            failures = replaced = life.failure_probability(tau * tests)
        length, downtime = np.where(never, inf, length), np.where(never, inf, downtime)
        endless = {"inspection": self.costs.inspection / tau, "downtime": self.costs.downtime * never}
        return self._priced(length, np.where(never, 0, length / interval), failures, replaced, downtime, endless)

    def simulate(self, rng: np.random.Generator, n: int, tau: float, tests: float) -> Cycle:
        if tau == inf or (tests == inf and not self.system and self.life.mttf == inf):
            return self.cycle(np.array([tau]), np.array([tests]))  # a cycle that never ends has only its limit
        if self.system:
            lives, components = self.system.sample(rng, n)
            count, replaced = np.ones(n), (components < tau).sum(axis=0)
        else:
            lives = self.life.sample(rng, n)
            count = np.minimum(np.floor(lives / tau) + 1, tests)
            replaced = lives < count * tau
        length = count * tau
        return self._priced(length, count, lives < length, replaced, np.maximum(length - lives, 0))

    def advice(self, params: Mapping[str, Any]) -> str:
        tau, tests = params["tau"], params["tests"]
        if tau == inf:
            return "Never test: at these costs it is cheaper to leave the unit failed (PFDavg 1). Check costs.downtime."
        every = f"every {self.units.duration(tau)}"
        if self.system:
            rule = f"Test the system {every}, and replace each component that has failed."
        elif tests == inf:
            rule = f"Test the unit {every}, and replace it only if it has failed."
        elif tests == 1:
            rule = f"Test the unit {every}, and replace it whatever the test shows."
        else:
            rule = (
                f"Test the unit {every}, and replace it if it has failed. "
                f"Replace it anyway at test number {tests}, at age {self.units.age(tau * tests)}."
            )
        return f"{rule} {pfd_advice(self.cycle(np.array([tau], float), np.array([tests], float)))}"

    def _priced(
        self, length: Floats, tests: Floats, failures: Any, replaced: Any, downtime: Floats, endless: Any = None
    ) -> Cycle:
        costs = self.costs
        parts = {
            "preventive": paid(None if self.system else costs.preventive, 1.0 - failures),
            "corrective": paid(costs.corrective, replaced),
            "inspection": paid(costs.inspection, tests),
            "downtime": paid(costs.downtime, downtime),
        }
        extra = {"components_replaced": replaced} if self.system else {}
        return Cycle(parts, length, endless=endless, inspections=tests, failures=failures, downtime=downtime, **extra)


def _never_ages(law: Lifetime) -> bool:
    hazards = np.geomspace(1e-6, 30, 12)
    return bool(np.allclose(law.cumulative_hazard(hazards * law.age_at(1)), hazards, rtol=1e-9, atol=0))
