"""Inspections whose next date depends on the wear just measured."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Declined, Floats, NonNegative, Policy, Real, Space, Table, rounded
from optimiser.models import ContinuousWear, Wear

MAX_INSPECTIONS = 20_000


class Costs(Table):
    preventive: NonNegative
    """a planned replacement"""
    corrective: NonNegative
    """the whole cost of a replacement after a failure"""
    inspection: NonNegative
    """an inspection, which shows the wear"""
    downtime: NonNegative | None = None
    """each unit of time that a failed unit stays in place; needed unless failures are evident"""


class AdaptiveInspection(Policy):
    """Inspect a new unit after tau and a worn one sooner; replace it if it has failed or its wear is xi or more.

    The interval falls in a straight line with the wear measured, from tau at no wear to shrink * tau at xi.
    With shrink = 1 this is periodic-inspection.
    """

    wear: Wear
    costs: Costs
    example = {
        "wear": {"shape": 0.5, "rate": 4, "failure_level": 5},
        "costs": {"preventive": 400, "corrective": 1500, "inspection": 15, "downtime": 100},
    }

    @cached_property
    def unit(self) -> ContinuousWear:
        return ContinuousWear(self.wear)

    def check(self) -> None:
        if self.unit.wear.failures == "hidden" and self.costs.downtime is None:
            raise Declined('it needs costs.downtime, unless wear.failures = "evident"')

    def space(self) -> Space:
        life, level = self.unit.lifetime, self.wear.failure_level
        return {
            "tau": Real(
                life.mttf / 20, life.age_at(8), log=True, limits=[inf], help="the time to the first inspection"
            ),
            "shrink": Real(0.02, 1, log=True, limits=[1], maximum=1, help="the interval at wear xi, as a share of tau"),
            "xi": Real(0, level, limits=[0, level], minimum=0, help="the wear at which an inspection replaces"),
        }

    def simulate(self, rng: np.random.Generator, n: int, tau: float, shrink: float, xi: float) -> Cycle:
        # A unit that is never inspected fares the same under any rule.
        cycles = self.unit.simulate(rng, n, inf, 0) if tau == inf else self._inspected(rng, n, tau, shrink, xi)
        costs, length, downtime = self.costs, cycles["cycle_length"], self.costs.downtime or 0
        cost = {
            "preventive": costs.preventive * (1 - cycles["failures"]),
            "corrective": costs.corrective * cycles["failures"],
            "inspection": costs.inspection * cycles["inspections"],
            "downtime": downtime * cycles["downtime"] if downtime else 0,
        }
        return Cycle(cost, length, endless={"downtime": downtime}, **cycles)

    def _inspected(self, rng: np.random.Generator, n: int, tau: float, shrink: float, xi: float) -> dict[str, Floats]:
        if shrink * tau * MAX_INSPECTIONS < self.unit.lifetime.mttf:
            raise Declined(f"more than {MAX_INSPECTIONS} inspections in one life cannot be simulated; lengthen tau")
        level, evident = self.wear.failure_level, self.wear.failures == "evident"
        wear, waited, worked, inspections = np.zeros((4, n))
        # A finished unit stays, with an interval of 0, so that each meets the same draws under every candidate.
        interval = np.full(n, tau, float)
        while interval.any():
            wear, working = self.unit.wear_on(rng, wear, interval)
            waited, worked, inspections = waited + interval, worked + working, inspections + (interval > 0)
            interval = np.where(wear < min(xi, level), tau * (1 - (1 - shrink) * wear / (xi or inf)), 0)
        failures = np.where(wear >= level, 1.0, 0.0)
        length = worked if evident else waited
        return {
            "cycle_length": length,
            "inspections": inspections - failures * evident,  # an evident failure needs none to find it
            "failures": failures,
            "downtime": length - worked,
        }

    def baseline(self) -> dict[str, float] | None:
        return {"tau": inf, "shrink": 1, "xi": 0} if self.wear.failures == "evident" else None

    def advice(self, params: Mapping[str, Any]) -> str:
        tau, shrink, xi = params["tau"], params["shrink"], params["xi"]
        if tau == inf:
            return "Never inspect" + (": run the unit until it fails." if self.wear.failures == "evident" else ".")
        if xi == 0:
            return f"Replace the unit every {rounded(tau, 3)} units of time, whatever its wear."
        first, slope = rounded(tau, 3), rounded(tau * (1 - shrink) / xi, 3)
        return (
            f"Inspect a new unit after {first} units of time. Replace it if it has failed or its wear is "
            f"{rounded(xi, 3)} or more; otherwise inspect it again after {first} - {slope} * wear."
        )
