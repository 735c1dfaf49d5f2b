"""Condition-based policies for a unit that wears in continuous time."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from optimiser import Action, Cycle, Declined, Floats, Integer, NonNegative, Policy, Real, Space, Units
from optimiser.models import ContinuousWear, Environment, MeasuredWear
from optimiser_policies.steady_rules import SteadyRules
from optimiser_policies.thresholds import after_inspection, on_gauge, replacing, threshold
from optimiser_policies.wear_costs import InspectionCost, WearCosts, priced

STEADY: dict[str, dict[str, float]] = {
    "wear": {"shape": 0.5, "rate": 4, "failure_level": 5},
    "costs": {"preventive": 400, "corrective": 1500, "inspection": 15, "downtime": 100},
}
SWITCHING = {**STEADY, "environment": {"to_stressed": 0.02, "to_calm": 0.05, "acceleration": 3}}
TRACKING_BANDS = 256
"""So many that the rule moves by less than the noise from one to the next."""


class InspectionCosts(InspectionCost, WearCosts):
    pass


class BandCosts(InspectionCosts):
    rule_change: NonNegative = 0.0
    """each crossing from one band into another"""


def check_downtime(unit: ContinuousWear, costs: WearCosts) -> None:
    if unit.wear.failures == "hidden" and costs.downtime is None:
        raise Declined('it needs costs.downtime, unless wear.failures = "evident"')


class ContinuousPolicy(Policy):
    wear: MeasuredWear
    environment: Environment | None = None
    costs: InspectionCosts
    units: Units = Units()

    @cached_property
    def unit(self) -> ContinuousWear:
        return ContinuousWear(self.wear, self.environment)

    def check(self) -> None:
        check_downtime(self.unit, self.costs)

    def unused_costs(self) -> list[str]:
        return ["downtime"] if self.wear.failures == "evident" else []

    def _interval(self, help: str, speeds: tuple[float, ...] = (1,)) -> Real:
        """From where inspections alone cost more than a rough rule, to where no unit at the least speed is left."""
        life, costs = ContinuousWear(self.wear).lifetime, self.costs
        soonest = life.mttf / max(speeds)
        rough = costs.preventive + costs.corrective + 10 * costs.inspection + (costs.downtime or 0) * soonest / 10
        share = max(costs.inspection / rough / 2 if rough else 0, 1e-6 if self.exact() else 1e-3)
        shortest = max(soonest * share, 0 if self.exact() else 1e-3 * life.mttf / min(speeds) / 4)
        longest = float(life.age_at(25 if self.exact() else 8)) / min(speeds)
        return Real(shortest, longest, log=True, limits=[inf], help=help)

    @property
    def _speeds(self) -> tuple[float, ...]:
        return (1, self.environment.acceleration) if self.environment else (1,)


class PeriodicInspection(ContinuousPolicy):
    """Inspect every tau, and replace the unit if it has failed or its wear is xi or more."""

    example = STEADY

    def exact(self) -> bool:
        return self.environment is None and not self.wear.noise

    def space(self) -> Space:
        return {"tau": self._interval("the time between inspections", self._speeds), "xi": threshold(self.wear)}

    def cycle(self, tau: float, xi: Floats) -> Cycle:
        return priced(self.costs, self.unit.expected(tau, xi))

    def simulate(self, rng: np.random.Generator, n: int, tau: float, xi: float) -> Cycle:
        return priced(self.costs, self.unit.simulate(rng, n, tau, xi, reduce_variance=not self.exact()))

    def baseline(self) -> dict[str, float] | None:
        return {"tau": inf, "xi": 0} if self.wear.failures == "evident" else None

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["tau"] == inf:
            return "Never inspect" + (": run the unit until it fails." if self.wear.failures == "evident" else ".")
        rule = replacing(params["xi"], self.wear, self.units)
        return f"Inspect every {self.units.duration(params['tau'], 3)}, and {rule}."

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats) -> Action:
        return after_inspection(params["tau"], params["xi"], self.wear, age, wear)


class SwitchingInspection(ContinuousPolicy):
    """The state seen at an inspection, calm or stressed, picks the xi to apply now and the tau to the next."""

    environment: Environment
    example = SWITCHING

    def space(self) -> Space:
        space = {}
        for state in ("calm", "stressed"):
            space[f"tau_{state}"] = self._interval(f"the time to the next inspection, if {state}", self._speeds)
            space[f"xi_{state}"] = threshold(self.wear, f"the wear at which an inspection replaces, if {state}")
        return space

    def simulate(
        self, rng: np.random.Generator, n: int, tau_calm: float, xi_calm: float, tau_stressed: float, xi_stressed: float
    ) -> Cycle:
        rules = (tau_calm, tau_stressed), (xi_calm, xi_stressed)
        return priced(self.costs, self.unit.simulate(rng, n, *rules, reduce_variance=True))

    def advice(self, params: Mapping[str, Any]) -> str:
        def rule(state: str) -> str:
            tau, xi = params[f"tau_{state}"], params[f"xi_{state}"]
            following = f"inspect next after {self.units.duration(tau, 3)}" if tau < inf else "inspect no more"
            return (
                f"If the environment is {state} at an inspection, {replacing(xi, self.wear, self.units)}; {following}."
            )

        return f"{rule('calm')} {rule('stressed')}"


class SharePolicy(ContinuousPolicy):
    """Follows the rule that would be best if the unit's share of life spent stressed were to hold for good."""

    environment: Environment
    example = SWITCHING

    @cached_property
    def _rules(self) -> SteadyRules:
        interval = PeriodicInspection(wear=self.wear, costs=self.costs).space()["tau"]
        assert isinstance(interval, Real)
        return SteadyRules(self.wear, self.costs, self.environment.acceleration, interval)

    def check(self) -> None:
        super().check()
        if self.wear.noise:
            raise Declined("the rule that it follows is for a gauge with no wear.noise")
        if self.wear.failures == "hidden" and np.isinf(self._rules.by_band(1)[0]).any():
            raise Declined("the rule that it follows never inspects in one state, where downtime is the cheapest way")

    def space(self) -> Space:
        return {
            "tau_scale": Real(0.2, 5, log=True, help="multiplies the rule's tau"),
            "xi_scale": Real(0, 2, limits=[0], minimum=0, help="multiplies the rule's xi"),
        }

    def advice(self, params: Mapping[str, Any]) -> str:
        bands = params.get("bands")
        taus, xis = self._rules.by_band(bands or 2)
        shares = [f"up to {(band + 1) / bands:.0%}" for band in range(bands)] if bands else ["25%", "75%"]
        gauged = self.wear.initial or self.wear.falls
        limit = f"a reading of xi or {'less' if self.wear.falls else 'more'}" if gauged else "wear xi"
        rules = [
            f"{share}: tau = {self.units.age(tau * params['tau_scale'], 3)}, "
            f"xi = {on_gauge(xi * params['xi_scale'], self.wear, self.units)}"
            for share, tau, xi in zip(["none", *shares, "all"], taus, xis, strict=True)
        ]
        return (
            f"Inspect once tau has passed since the last inspection, and replace at {limit}, going by how much of its "
            f"life the unit has spent stressed ({'; '.join(rules)}{'' if bands else '; and so on in between'})."
        )

    def _measures(
        self, rng: np.random.Generator, n: int, bands: int, tau_scale: float, xi_scale: float
    ) -> dict[str, Floats]:
        taus, xis = self._rules.by_band(bands)
        return self.unit.simulate_by_share(rng, n, taus * tau_scale, xis * xi_scale, reduce_variance=True)


class TrackingInspection(SharePolicy):
    """Follow, at every instant, the best tau and xi for the share of its life that the unit has spent stressed."""

    def simulate(self, rng: np.random.Generator, n: int, tau_scale: float, xi_scale: float) -> Cycle:
        measures = self._measures(rng, n, TRACKING_BANDS, tau_scale, xi_scale)
        del measures["rule_changes"]
        return priced(self.costs, measures)


class BandedInspection(SharePolicy):
    """As tracking-inspection, but the share is rounded to one of a few bands, and a change of band may cost."""

    costs: BandCosts

    def space(self) -> Space:
        bands = Integer(1, 8, minimum=1, maximum=TRACKING_BANDS, help="how many equal bands the share falls into")
        return {"bands": bands, **super().space()}

    def simulate(self, rng: np.random.Generator, n: int, bands: int, tau_scale: float, xi_scale: float) -> Cycle:
        return priced(self.costs, self._measures(rng, n, bands, tau_scale, xi_scale))
