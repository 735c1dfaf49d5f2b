"""Christer's delay-time model: a defect can be found for a while before it becomes a failure."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Floats, NonNegative, Policy, Positive, Real, Space, Table, rounded
from optimiser.models import Lifetime


class Defects(Table):
    """Defects arise at random in a plant of many parts. Each becomes a failure after its own delay."""

    rate: Positive
    """new defects per unit of time"""
    delay: Lifetime
    """the law of the time from a defect's first sign to the failure"""


class Costs(Table):
    inspection: NonNegative
    """an inspection of the whole plant"""
    defect: NonNegative
    """mending a defect that an inspection has found"""
    failure: NonNegative
    """the whole cost of a failure, with its repair"""


class DelayTime(Policy):
    """Inspect every tau, and mend every defect before it becomes a failure.

    An inspection finds all the defects that are present. A failure is repaired at once. Neither takes any time.
    """

    defects: Defects
    costs: Costs
    example = {
        "defects": {"rate": 0.1, "delay": {"law": "weibull", "shape": 1.5, "scale": 40}},
        "costs": {"inspection": 200, "defect": 150, "failure": 1000},
    }

    def space(self) -> Space:
        delay, costs = self.defects.delay, self.costs
        # Below this, the inspections alone cost more than letting every defect fail.
        break_even = costs.inspection / (self.defects.rate * costs.failure) if costs.failure else inf
        # The best tau saves at most the share of delays that outlast it, which at `longest` is 1e-11.
        typical, longest = delay.age_at(1), delay.age_at(25)
        shortest = min(break_even or 1e-9 * typical, typical) / 2
        help = "the time between inspections"
        return {"tau": Real(shortest, longest, log=True, limits=[inf], hints=delay.landmarks, help=help)}

    def cycle(self, tau: Floats) -> Cycle:
        rate, costs = self.defects.rate, self.costs
        # A defect that arose h before the inspection is still there if its delay exceeds h.
        found = rate * self.defects.delay.time_in_service(tau)
        failing = np.where(np.isinf(tau), 1, np.maximum(1 - found / (rate * tau), 0))
        failures = rate * tau * failing
        return Cycle(
            cost={"inspection": costs.inspection, "defect": costs.defect * found, "failure": costs.failure * failures},
            length=tau,
            endless={"failure": costs.failure * rate},
            failures=failures,
            failure_rate=rate * failing,
            defects_found=np.where(np.isinf(tau), 0, found),
        )

    def baseline(self) -> dict[str, float]:
        return {"tau": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["tau"] == inf:
            return "Never inspect: repair failures as they come."
        return f"Inspect every {rounded(params['tau'], 3)} units of time, and mend every defect found."
