"""Condition-based policies for a unit that wears in continuous time."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Floats, InService, Integer, Jobs, NonNegative, Policy, Real, Space, Units
from optimiser.models import ContinuousWear, Environment, MeasuredWear
from optimiser_policies.steady_rules import SteadyRules
from optimiser_policies.thresholds import after_inspection, on_gauge, replacing, threshold
from optimiser_policies.wear_costs import InspectionCost, WearCosts, at_prices, priced

STEADY: dict[str, dict[str, float]] = {
    "wear": {"shape": 0.5, "rate": 4, "failure_level": 5},
    "costs": {"preventive": 400, "corrective": 1500, "inspection": 15, "downtime": 100},
}
SWITCHING = {**STEADY, "environment": {"to_stressed": 0.02, "to_calm": 0.05, "acceleration": 3}}
TRACKING_BANDS = 256
"""So many that the rule moves by less than the noise from one to the next."""
REVIEWS = 6
"""How often a forecast looks at the share of life spent stressed, within the shortest interval."""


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
        return self.environment is None and not self.wear.noise and not self.wear.spread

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

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        return after_inspection(params["tau"], params["xi"], self.wear, InService(age, wear, np.asarray(last)))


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

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        """Nothing says what state a unit was last seen in, so it gets the more cautious of each two values."""
        return after_inspection(*self._cautious(params), self.wear, InService(age, wear, np.asarray(last)))

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        def rule(seen: InService, stressed: Any, share: Floats) -> Action:
            tau, xi = (np.where(stressed, params[f"{key}_stressed"], params[f"{key}_calm"]) for key in ("tau", "xi"))
            return after_inspection(tau, xi, self.wear, seen)

        known = units._replace(last=np.nan_to_num(units.since(self._cautious(params)[0])))
        passed = max(params["xi_calm"], params["xi_stressed"])
        return at_prices(self.costs, self.unit.jobs_ahead(rng, known, action, horizon, rule, passed=passed))

    def _cautious(self, params: Mapping[str, Any]) -> tuple[float, float]:
        return min(params["tau_calm"], params["tau_stressed"]), min(params["xi_calm"], params["xi_stressed"])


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

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        """Nothing says how much of its life a unit has been stressed, so it is taken to be the usual share."""
        tau, xi = self._rule_for(params, np.array(self.environment.stressed_share))
        return after_inspection(tau, xi, self.wear, InService(age, wear, np.asarray(last)))

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        def rule(seen: InService, stressed: Any, share: Floats) -> Action:
            return after_inspection(*self._rule_for(params, share), self.wear, seen)

        taus, xis = self._rule_for(params, np.linspace(0, 1, TRACKING_BANDS))
        usual = self._rule_for(params, np.array(self.environment.stressed_share))[0]
        known = units._replace(last=np.nan_to_num(units.since(usual)))
        review = taus.min() / REVIEWS
        jobs = self.unit.jobs_ahead(rng, known, action, horizon, rule, passed=xis.max(), review=review)
        changes = self._cost_of_changes(params.get("bands", 0), params["tau_scale"], params["xi_scale"])
        for job in at_prices(self.costs, jobs):
            if job.kind == "renewal" and changes:
                yield Jobs("rule_change", np.where(np.isfinite(job.time), 0, inf), changes, job.time)
            yield job

    @cached_property
    def _cost_of_changes(self) -> Callable[[int, float, float], float]:
        """For each unit of time, on average."""

        @cache
        def cost(bands: int, tau_scale: float, xi_scale: float) -> float:
            price = dict(self.costs).get("rule_change")
            if not price:
                return 0.0
            cycles = self._measures(np.random.default_rng(0), 20_000, bands, tau_scale, xi_scale)
            return float(price * cycles["rule_changes"].sum() / cycles["cycle_length"].sum())

        return cost

    def _rule_for(self, params: Mapping[str, Any], share: Floats) -> tuple[Floats, Floats]:
        bands = params.get("bands", TRACKING_BANDS)
        taus, xis = self._rules.by_band(bands)
        rule = np.where(share > 0, np.floor(share * bands) + 1, 0).astype(int)
        return taus[rule] * params["tau_scale"], xis[rule] * params["xi_scale"]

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
