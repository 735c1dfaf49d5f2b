"""Condition-based policies for a unit that wears in whole periods."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf, nan
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Floats, InService, Integer, Jobs, Policy, Real, Space, Units, rounded
from optimiser.models import MeasuredWear, PeriodWear, Shocks, Stress
from optimiser_policies.thresholds import after_inspection, replacing, threshold
from optimiser_policies.wear_costs import CheckCost, InspectionCost, ServiceCost, WearCosts, at_prices, priced

UNIT: dict[str, dict[str, float]] = {
    "wear": {"shape": 1, "rate": 16, "failure_level": 1},
    "stress": {"mean": 60, "sd": 2, "threshold": 63, "drift": 1.5},
    "shocks": {"per_wear": 0.01, "per_age": 0.004, "stress_factor": 0.97},
}
PRICES = {"preventive": 400, "corrective": 1500, "service": 20, "downtime": 300}
LONGEST_HASTENED = 50_000
SAMPLED_LIVES = 40_000
"""Shared among the units whose risks are wanted, of which each has at least a hundredth."""

TABLES_ERROR = 1e-5
"""Wear in periods is simulated from interpolated tables, so no number of cycles gives a cost closer than this share."""


class ServicedCosts(ServiceCost, WearCosts):
    pass


class InspectionCosts(InspectionCost, ServicedCosts):
    pass


class ChartCosts(CheckCost, ServicedCosts):
    pass


class InspectionChartCosts(CheckCost, InspectionCosts):
    pass


class PeriodPolicy(Policy):
    wear: MeasuredWear
    stress: Stress
    shocks: Shocks | None = None
    costs: ServicedCosts
    units: Units = Units()
    least_error = TABLES_ERROR
    since: ClassVar[Literal["inspection", "replacement"] | None] = None
    """From when the stressed readings that hasten an inspection are counted."""

    @cached_property
    def unit(self) -> PeriodWear:
        return PeriodWear(self.wear.in_periods(), self.stress, self.shocks)

    def check(self) -> None:
        check_periods(self.unit, self.costs, self.exact())

    def unused_costs(self) -> list[str]:
        return [] if self.shocks else ["service"]

    def exact(self) -> bool:
        return hasattr(self, "cycle") and self.unit.exact

    def advice(self, params: Mapping[str, Any]) -> str:
        steps = [self._inspection_advice(params["tau"], params["xi"])] if "tau" in params else []
        if params.get("ucl") == inf:
            steps.append("Ignore the readings." if self.exact() else "Never check on a high reading.")
        elif params.get("ucl") == -inf:
            steps.append("Check for a failure in each period with no inspection, whatever the reading.")
        elif "ucl" in params:
            steps.append(f"Check for a failure whenever the reading exceeds {rounded(params['ucl'])}.")
        return " ".join([*steps, *service_advice(params, self.units)])

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        """Stressed readings may yet bring a hastened inspection forward."""
        tau, xi = params.get("tau", inf), params.get("xi", inf)
        return after_inspection(tau, xi, self.wear, InService(age, wear, np.asarray(last)))

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: Floats
    ) -> Iterator[Jobs]:
        tau, known = params.get("tau", inf), as_worn(self.wear, units, params.get("tau", inf))
        jobs = self.unit.jobs_ahead(rng, known, action, horizon, tau, *limits_of(params), hasten_since=self.since)
        return at_prices(self.costs, jobs)

    def left_alone(self, params: Mapping[str, Any], units: InService, time: Floats) -> tuple[Floats, Floats]:
        lives = lives_left(self.unit, as_worn(self.wear, units, params.get("tau", inf)), params)
        return (lives <= time).mean(axis=0), lives.mean(axis=0)

    def rest_of_cycle(self, params: Mapping[str, Any], units: InService, wait: Floats) -> Cycle:
        return until_replaced(self.unit, self.costs, as_worn(self.wear, units, params.get("tau", inf)), params, wait)

    def _simulated(self, rng: np.random.Generator, n: int, tau: float, xi: float, ucl: float, delta: float) -> Cycle:
        # Beside an exact cost a simulation is only a check, so there it draws everything.
        cycles = self.unit.simulate(
            rng, n, tau, xi, ucl, delta, hasten_since=self.since, reduce_variance=not self.exact()
        )
        return priced(self.costs, cycles, delta)

    def _inspection_advice(self, tau: float, xi: float) -> str:
        return (
            "Never inspect."
            if tau == inf
            else f"Inspect {every(tau, self.units)}, and {replacing(xi, self.wear, self.units)}."
        )

    @cached_property
    def _longest(self) -> int:
        return max(2, self.unit.longest_life(simulated=not self.exact()))

    def _inspections(self, longest: int, maximum: float = inf) -> Space:
        return {
            "tau": Integer(1, longest, log=True, limits=[inf], maximum=maximum, help="periods between inspections"),
            "xi": threshold(self.wear),
        }

    def _chart(self) -> Space:
        mean, sd, drift = self.stress.mean, self.stress.sd, self.stress.drift
        reach = 5 if self.exact() else 3.5
        low, high = mean - reach * sd + min(drift, 0), mean + reach * sd + max(drift, 0) / 2
        return {"ucl": Real(low, high, limits=[inf, -inf], help="the reading above which the unit is checked")}

    def _services(self) -> Space:
        return services(self.shocks, self._longest)


class InspectionChart(PeriodPolicy):
    """Inspect every tau periods and replace at wear xi; check when a reading exceeds ucl; service every delta."""

    costs: InspectionChartCosts
    example = {**UNIT, "costs": {**PRICES, "inspection": 30, "check": 12}}

    def space(self) -> Space:
        return {**self._inspections(self._longest), **self._chart(), **self._services()}

    def cycle(self, tau: float, xi: Floats, ucl: Floats, delta: float = inf) -> Cycle:
        return priced(self.costs, self.unit.expected(tau, xi, ucl, delta), delta)

    def simulate(
        self, rng: np.random.Generator, n: int, tau: float, xi: float, ucl: float, delta: float = inf
    ) -> Cycle:
        return self._simulated(rng, n, tau, xi, ucl, delta)


class InspectionOnly(PeriodPolicy):
    """Inspect every tau periods and replace at wear xi; ignore the readings; service every delta."""

    costs: InspectionCosts
    example = {**UNIT, "costs": {**PRICES, "inspection": 30}}

    def space(self) -> Space:
        return {**self._inspections(self._longest), **self._services()}

    def cycle(self, tau: float, xi: Floats, delta: float = inf) -> Cycle:
        return priced(self.costs, self.unit.expected(tau, xi, np.full_like(xi, inf), delta), delta)

    def simulate(self, rng: np.random.Generator, n: int, tau: float, xi: float, delta: float = inf) -> Cycle:
        return self._simulated(rng, n, tau, xi, inf, delta)


class ChartOnly(PeriodPolicy):
    """Never inspect; check when a reading exceeds ucl, and replace only a failed unit; service every delta."""

    costs: ChartCosts
    example = {**UNIT, "costs": {**PRICES, "check": 12}}

    def space(self) -> Space:
        return {**self._chart(), **self._services()}

    def cycle(self, ucl: Floats, delta: float = inf) -> Cycle:
        return priced(self.costs, self.unit.expected(inf, np.zeros_like(ucl), ucl, delta), delta)

    def simulate(self, rng: np.random.Generator, n: int, ucl: float, delta: float = inf) -> Cycle:
        return self._simulated(rng, n, inf, 0, ucl, delta)


class HastenedInspection(PeriodPolicy):
    costs: InspectionChartCosts
    example = InspectionChart.example

    def space(self) -> Space:
        # If every reading is stressed, the first inspection comes after half of tau.
        longest = min(2 * self._longest, LONGEST_HASTENED)
        return {**self._inspections(longest, LONGEST_HASTENED), **self._chart(), **self._services()}

    def simulate(
        self, rng: np.random.Generator, n: int, tau: float, xi: float, ucl: float, delta: float = inf
    ) -> Cycle:
        return self._simulated(rng, n, tau, xi, ucl, delta)

    def _inspection_advice(self, tau: float, xi: float) -> str:
        if tau in (1, inf):
            return super()._inspection_advice(tau, xi)
        readings = f"each reading of {rounded(self.stress.threshold)} or more since the last {self.since}"
        return f"Inspect {every(tau, self.units)}, less one for {readings}, and {replacing(xi, self.wear, self.units)}."


class AdvancingInspection(HastenedInspection):
    """As inspection-chart, but each stressed reading since the last inspection brings the next one a period nearer."""

    since = "inspection"


class ShrinkingInspection(HastenedInspection):
    """As inspection-chart, but each stressed reading in the unit's life takes a period from all later intervals."""

    since = "replacement"


def limits_of(params: Mapping[str, Any]) -> tuple[float, float, float]:
    """xi, ucl and delta, with "never" for those that a policy lacks."""
    return params.get("xi", inf), params.get("ucl", inf), params.get("delta", inf)


def as_worn(wear: MeasuredWear, units: InService, tau: float) -> InService:
    """With the wear for the reading, and with what is not known filled in from the schedule."""
    last = np.nan_to_num(units.since(tau))
    return InService(np.fmax(units.age, last), np.maximum(wear.wear_at(units.wear), 0), last)


def lives_left(unit: PeriodWear, units: InService, params: Mapping[str, Any], is_serviced: bool = False) -> Floats:
    """A row for each draw. Units in the same state share their draws, so that they get the same figures."""
    states = np.nan_to_num(np.array(units).reshape(3, -1), nan=-1)
    distinct, index = np.unique(states, axis=1, return_inverse=True)
    runs = SAMPLED_LIVES // min(distinct.shape[1], 100)
    tiled = InService(*(np.tile(np.where(row < 0, nan, row), (runs, 1)) for row in distinct))
    lives = unit.lives_left(np.random.default_rng(0), tiled, *limits_of(params), is_serviced)
    return lives[:, index.ravel()].reshape(runs, *units.age.shape)


def until_replaced(
    unit: PeriodWear, costs: ServicedCosts, units: InService, params: Mapping[str, Any], wait: Floats
) -> Cycle:
    """For units that are serviced, but not looked at, meanwhile."""
    lives, delta = lives_left(unit, units, params, is_serviced=True), params.get("delta", inf)
    measures = {"failures": (lives <= wait).mean(axis=0), "downtime": np.maximum(wait - lives, 0).mean(axis=0)}
    if delta < inf:
        measures["services"] = np.floor((units.age + wait) / delta) - np.floor(units.age / delta)
    return priced(costs, {"cycle_length": wait, **measures}, delta)


def check_periods(unit: PeriodWear, costs: ServicedCosts, exact: bool) -> None:
    needed = {"downtime": costs.downtime, **({"service": costs.service} if unit.shocks else {})}
    missing = [f"costs.{name}" for name, price in needed.items() if price is None]
    if missing:
        raise Declined(f"it needs {', '.join(missing)}")
    if exact:
        unit.survival()  # declines a unit beyond the limits of the exact method


def services(shocks: Shocks | None, longest: int) -> Space:
    return {"delta": Integer(1, longest, log=True, limits=[inf], help="periods between services")} if shocks else {}


def service_advice(params: Mapping[str, Any], units: Units) -> list[str]:
    if "delta" not in params:
        return []
    return [f"Service {every(params['delta'], units)}." if params["delta"] < inf else "Never service."]


def every(periods: float, units: Units) -> str:
    one, several = (units.one_time, units.times) if units.time else ("period", "periods")
    return f"every {one}" if periods == 1 else f"every {periods} {several}"
