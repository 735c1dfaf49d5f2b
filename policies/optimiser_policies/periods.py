"""Policies for a unit that wears in whole periods."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Declined, Floats, Integer, NonNegative, Policy, Real, Space, rounded
from optimiser.models import PeriodWear, Shocks, Stress, Wear
from optimiser_policies.money import paid
from optimiser_policies.replacement import ReplacementCosts


class ChartCosts(ReplacementCosts):
    inspection: NonNegative
    """an inspection, which shows the wear"""
    check: NonNegative
    """a check after an alarm, which shows only whether the unit has failed"""
    service: NonNegative | None = None
    """a service, which resets the age that shocks depend on; needed with [shocks]"""
    downtime: NonNegative
    """each period that a failed unit stays in place"""


class InspectionChart(Policy):
    """Inspect every tau periods and replace at wear xi; check when a reading exceeds ucl; service every delta."""

    wear: Wear
    stress: Stress
    shocks: Shocks | None = None
    costs: ChartCosts
    example = {
        "wear": {"shape": 1, "rate": 16, "failure_level": 1},
        "stress": {"mean": 60, "sd": 2, "threshold": 63, "drift": 1.5},
        "shocks": {"per_wear": 0.01, "per_age": 0.004, "stress_factor": 0.97},
        "costs": {"preventive": 400, "corrective": 1500, "inspection": 30, "check": 12, "service": 20, "downtime": 300},
    }

    @cached_property
    def unit(self) -> PeriodWear:
        return PeriodWear(self.wear, self.stress, self.shocks)

    def check(self) -> None:
        if self.shocks and self.costs.service is None:
            raise Declined("it needs costs.service")
        self.unit.survival()

    def space(self) -> Space:
        level, stress = self.wear.failure_level, self.stress
        longest = max(2, int(np.sum(self.unit.survival(delta=1) > 1e-10)))
        lowest, highest = (
            stress.mean - 5 * stress.sd,
            stress.mean + 5 * stress.sd + min(max(stress.drift, 0), 3 * stress.sd),
        )
        space: dict[str, Real | Integer] = {
            "tau": Integer(1, longest, log=True, limits=[inf], help="periods between inspections"),
            "xi": Real(0, level, limits=[0, level], minimum=0, help="the wear at which an inspection replaces"),
            "ucl": Real(lowest, highest, limits=[inf, -inf], help="the reading above which the unit is checked"),
        }
        if self.shocks:
            space["delta"] = Integer(1, longest, log=True, limits=[inf], help="periods between services")
        return space

    def cycle(self, tau: float, xi: Floats, ucl: Floats, delta: float = inf) -> Cycle:
        costs, measures = self.costs, self.unit.expected(tau, xi, ucl, delta)
        return Cycle(
            cost={
                "preventive": costs.preventive * (1 - measures["failures"]),
                "corrective": costs.corrective * measures["failures"],
                "inspection": costs.inspection * measures["inspections"],
                "check": costs.check * measures["checks"],
                "service": paid(costs.service, measures["services"]),
                "downtime": paid(costs.downtime, measures["downtime"]),
            },
            length=measures["cycle_length"],
            endless={"downtime": costs.downtime, "service": paid(costs.service, 1 / delta)},
            **measures,
        )

    def advice(self, params: Mapping[str, Any]) -> str:
        tau, xi, ucl, delta = params["tau"], params["xi"], params["ucl"], params.get("delta")
        if tau == inf:
            steps = ["Never inspect."]
        elif xi == 0:
            steps = [f"Inspect {every(tau)}, and replace the unit then whatever its wear."]
        elif xi >= self.wear.failure_level:
            steps = [f"Inspect {every(tau)}, and replace the unit only if it has failed."]
        else:
            steps = [f"Inspect {every(tau)}, and replace the unit if its wear is {rounded(xi, 3)} or more."]
        if ucl == inf:
            steps.append("Ignore the readings.")
        elif ucl == -inf:
            steps.append("Check for a failure in each period with no inspection, whatever the reading.")
        else:
            steps.append(f"Check for a failure whenever the reading exceeds {rounded(ucl)}.")
        if delta:
            steps.append(f"Service {every(delta)}." if delta < inf else "Never service.")
        return " ".join(steps)


def every(periods: float) -> str:
    return "every period" if periods == 1 else f"every {periods} periods"
