"""Proof tests, for a unit or a system whose failures show only when it is tested."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from optimiser import (
    Action,
    Categorical,
    Constraints,
    Cycle,
    Declined,
    Durations,
    Floats,
    InService,
    Integer,
    Jobs,
    NonNegative,
    Policy,
    Real,
    Space,
    Table,
    Units,
)
from optimiser.models import Lifetime, ProofTest, ResidualLife, System
from optimiser_policies.failure_finding.simulation import TestedUnit
from optimiser_policies.hidden import pfd_advice, regular_jobs, time_until_found
from optimiser_policies.money import paid

MAX_TESTS = 10_000
PERFECT = ProofTest(coverage=1.0)


class TestCosts(Table):
    inspection: NonNegative
    """a test, which shows whether the unit has failed"""
    corrective: NonNegative
    """replacing a unit, or one component of a system, that a test finds failed"""
    downtime: NonNegative | None = None
    """each unit of time spent failed: the rate of demands times the loss from one that is missed; or limit pfd_avg"""
    preventive: NonNegative | None = None
    """replacing a unit that passes its test or, with [test], an overhaul; without it, that is never done"""


class FailureFinding(Policy):
    """Test the unit every tau and replace it if it has failed; at test number `tests`, replace it anyway."""

    lifetime: Lifetime | None = None
    system: System | None = None
    test: ProofTest | None = None
    costs: TestCosts
    durations: Durations = Durations()
    constraints: Constraints = Constraints()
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

    @property
    def proof(self) -> ProofTest | None:
        """The test of components that do not age, whose count of tests a failure does not restart."""
        return self.test or (PERFECT if self.system else None)

    @property
    def laws(self) -> list[tuple[Lifetime, int]]:
        return self.system.laws if self.system else [(self.life, 1)]

    def check(self) -> None:
        if self.life.failures != "hidden":
            raise Declined(f'it needs {"system" if self.system else "lifetime"}.failures = "hidden"')
        if self.costs.downtime is None and not self.constraints.limits.keys() & {"pfd_avg", "availability"}:
            raise Declined("it needs costs.downtime, or a limit such as constraints.pfd_avg = { max = 1e-3 }")
        if self.system and self.system.couplings - {"common_cause"}:
            raise Declined(
                "it needs independent components, since a test replaces only those that have failed; "
                "a common_cause is allowed, but no standby"
            )
        if self.proof and not all(law.is_exponential for law, _ in self.laws):
            what = "exponential components" if self.system else "an exponential lifetime beside [test]"
            raise Declined(f"it needs {what}, since a test leaves those that work as old as they were")

    def unused_costs(self) -> list[str]:
        return ["preventive"] if self.system and not self.test else []

    def counts_durations(self) -> bool:
        return self.system is not None

    def space(self) -> Space:
        life, costs = self.life, self.costs
        # Any shorter, and the tests alone cost more than leaving the unit failed. A constraint may still ask for it.
        median, latest = float(life.age_at(log(2))), float(life.age_at(25))
        shortest = 1e-3 * min(costs.inspection / costs.downtime if costs.downtime else inf, 1e-2 * median)
        shortest, longest = max(shortest, 1e-9 * median), min(max(latest, 100 * median), 1e9 * median)
        help = self.units.axis("the time between tests")
        tau = Real(shortest, longest, log=True, limits=[inf], hints=life.landmarks, help=help)
        help = (
            "the test at which all is overhauled" if self.test else "the test at which a working unit is replaced too"
        )
        if self.unused_costs() or costs.preventive is None:
            return {"tau": tau, "tests": Categorical([inf], help=help)}
        return {"tau": tau, "tests": Integer(1, MAX_TESTS, log=True, limits=[inf], unimodal=bool(self.test), help=help)}

    def cycle(self, tau: Floats, tests: Floats) -> Cycle:
        life, proof, never = self.life, self.proof, self._is_abandoned(tau, tests)
        interval = np.where(np.isinf(tau), 1.0, tau)
        if proof:
            checks, overhauls = np.where(np.isinf(tests), 1, tests), np.isfinite(tests)
            repair, overhaul = self._times_out(overhauls)
            downtime, failures = proof.between_overhauls(life, interval, checks, repair, overhaul)
            found = sum(number * law.failure_probability(proof.coverage * interval) for law, number in self.laws)
            length, failures, replaced = checks * interval, np.where(never, 1, failures), checks * found
        else:
            downtime = time_until_found(life, interval, tests)
            length = life.time_in_service(tau * tests) + downtime
            failures = replaced = life.failure_probability(tau * tests)
            checks, overhauls, found = length / interval, 1 - failures, np.zeros(1)
        endless = {
            "corrective": self.costs.corrective * found / tau,
            "inspection": self.costs.inspection / tau,
            "downtime": paid(self.costs.downtime, never),
        }
        length, downtime = np.where(never, inf, length), np.where(never, inf, downtime)
        checks = np.where(np.isinf(tau), 0, np.where(never, inf, checks))
        return self._priced(length, checks, failures, replaced, overhauls, downtime, endless)

    def simulate(self, rng: np.random.Generator, n: int, tau: float, tests: float) -> Cycle:
        if self._is_abandoned(tau, tests) or (tests == inf and self.life.mttf == inf):
            return self.cycle(np.array([tau]), np.array([tests]))  # a cycle that never ends has only its limit
        if self.proof:
            number = 1 if tests == inf else tests
            failures, replaced, downtime = (number * part for part in self._tested(tau, tests).interval(rng, n, number))
            return self._priced(number * tau, number, failures, replaced, tests < inf, downtime)
        lives = self.life.sample(rng, n)
        checks = np.minimum(np.floor(lives / tau) + 1, tests)
        length = checks * tau
        return self._priced(
            length, checks, lives < length, lives < length, lives >= length, np.maximum(length - lives, 0)
        )

    def advice(self, params: Mapping[str, Any]) -> str:
        tau, tests = params["tau"], params["tests"]
        is_partial = self.test is not None and self.test.coverage < 1
        if is_partial and tests == inf and self.costs.preventive is None:
            return (
                "With no overhaul, a fault that the test misses stays for good (PFDavg 1). "
                "Give costs.preventive, the cost of an overhaul."
            )
        if tau == inf:
            return "Never test: at these costs it is cheaper to leave the unit failed (PFDavg 1). Check costs.downtime."
        every, age = f"every {self.units.duration(tau)}", self.units.age(tau * tests)
        if self.system:
            rule = f"Test the system {every}, and replace each component that has failed."
        elif tests == inf:
            rule = f"Test the unit {every}, and replace it only if it has failed."
        elif tests == 1:
            rule = f"Test the unit {every}, and replace it whatever the test shows."
        else:
            rule = f"Test the unit {every}, and replace it if it has failed."
        if tests == inf and is_partial:
            return f"{rule} With no overhaul, a fault that the test misses stays for good (PFDavg 1)."
        if tests < inf and self.test and (self.system or tests > 1):
            rule += f" Overhaul it at test number {tests}, every {self.units.duration(tau * tests)}."
        elif 1 < tests < inf:
            rule += f" Replace it anyway at test number {tests}, at age {age}."
        cycle = self.cycle(np.array([tau], float), np.array([tests], float))
        has_stops = not self.system and any(time for _, time in self.durations)
        return f"{rule} {pfd_advice(cycle, has_stops)}"

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: Floats) -> Action:
        tau = params["tau"]
        if tau == inf:
            return Action("none", inf)
        since, left = self._schedule(params, InService(age, wear, last))
        return Action(np.where(left == 1, "replace", "test"), np.maximum(tau - since, 0))

    def left_alone(self, params: Mapping[str, Any], units: InService, time: float) -> tuple[Floats, Floats]:
        """It may have failed since its last test, or have a fault that the tests since its overhaul have missed."""
        since = self._schedule(params, units)[0]
        seen = np.fmax(units.age - since, 0)
        if self.proof:
            since, seen = since + (1 - self.proof.coverage) * seen, 0 * seen
        left = ResidualLife(self.life, seen)
        return left.failure_probability(since + time), left.time_in_service(inf) - left.time_in_service(since)

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: float
    ) -> Iterator[Jobs]:
        tau, costs, due = params["tau"], self.costs, np.asarray(action.due, float)
        since, left = self._schedule(params, units)
        if self.proof and tau < inf:
            tested, first = self._tested(tau, params["tests"]), (-since, due + 0 * since)
            yield from tested.jobs_ahead(rng, costs, np.fmax(units.age, since), first, left, horizon)
            return
        seen = np.zeros_like(since) if self.proof else np.fmax(units.age - since, 0)
        fails = np.maximum(ResidualLife(self.life, seen).sample(rng) - since, 0)
        end = due + 0 * fails
        if tau < inf:
            end = due + tau * np.minimum(np.maximum(np.ceil((fails - due) / tau), 0), left - 1)
        failed = fails <= end
        yield from regular_jobs(Jobs("inspection", due, costs.inspection), tau, end, horizon)
        yield Jobs("failure", np.where(failed, fails, inf))
        yield Jobs("downtime", np.where(failed, fails, inf), costs.downtime or 0.0, until=end)
        yield Jobs("inspection", end, costs.inspection)
        yield Jobs("preventive", np.where(failed, inf, end), costs.preventive or 0.0)
        yield Jobs("corrective", np.where(failed, end, inf), costs.corrective)
        yield Jobs("renewal", end)

    def _is_abandoned(self, tau: Any, tests: Any) -> Any:
        """Whether the unit ends up failed for good."""
        return np.isinf(tau) | (np.isinf(tests) & bool(self.test and self.test.coverage < 1))

    def _times_out(self, overhauls: Any) -> tuple[Any, Any]:
        """Those of a failed component and of an overhaul, in a system, whose clocks do not stop for them."""
        return (self.durations.corrective, self.durations.preventive * overhauls) if self.system else (0.0, 0.0)

    def _schedule(self, params: Mapping[str, Any], units: InService) -> tuple[Floats, Floats]:
        """The time since the last test, and the tests to come up to the overhaul or the planned replacement."""
        since = units.since(params["tau"])
        done = np.rint(np.fmax(units.age - since, 0) / params["tau"])
        return since, np.maximum(params["tests"] - done, 1)

    def _tested(self, tau: float, tests: float) -> TestedUnit:
        coverage = (self.proof or PERFECT).coverage
        return TestedUnit(self.system or self.life, coverage, tau, *self._times_out(tests < inf))

    def _priced(
        self, length: Any, tests: Any, failures: Any, replaced: Any, planned: Any, downtime: Floats, endless: Any = None
    ) -> Cycle:
        costs = self.costs
        parts = {
            "preventive": paid(costs.preventive, planned),
            "corrective": paid(costs.corrective, replaced),
            "inspection": paid(costs.inspection, tests),
            "downtime": paid(costs.downtime, downtime),
        }
        extra = {"components_replaced": replaced} if self.system else {}
        return Cycle(parts, length, endless=endless, inspections=tests, failures=failures, downtime=downtime, **extra)
