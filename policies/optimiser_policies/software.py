"""When to stop testing a program."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from optimiser import Cycle, Declined, Floats, NonNegative, Policy, Real, Space, Table, Units, rounded
from optimiser.models import Software

MAX_SIMULATED_FAULTS = 10_000


class ReleaseCosts(Table):
    test_fault: NonNegative
    """mending a fault found in testing"""
    field_fault: NonNegative
    """mending a fault found after the release"""
    testing: NonNegative
    """per unit of time spent testing"""


@dataclass(frozen=True)
class OnDemand:
    """A measure that is worked out only if it is read, which a search never does."""

    compute: Callable[[], Floats]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.compute(), dtype)


class SoftwareRelease(Policy):
    """Test the program until s, then release it."""

    software: Software
    costs: ReleaseCosts
    units: Units = Units()
    example = {
        "software": {"rate": 4, "ratio": 0.95, "service_time": 365},
        "costs": {"test_fault": 1, "field_fault": 20, "testing": 3},
    }

    def check(self) -> None:
        free = not (self.costs.testing or self.costs.test_fault)
        if free and self.costs.field_fault and self.software.service_time and self.software.ratio < 1:
            raise Declined("costs.testing and costs.test_fault are 0, so testing would never end; raise one")

    def space(self) -> Space:
        software, costs = self.software, self.costs
        # An optimum before this would save nothing that can be measured against releasing at once.
        shortest = 1e-7 * min(1 / software.rate, float(software.time_in_use(0)))
        if software.end_of_life:
            longest, limits = software.end_of_life, [0.0, software.end_of_life]
        else:
            # Once testing alone costs as much as the best release so far, no later one can win.
            times = np.geomspace(shortest, 1e30 * float(software.time_in_use(0)), 256)
            spent = costs.testing * times + costs.test_fault * software.faults(0, times)
            field = costs.field_fault * software.faults(times, software.time_in_use(times))
            hopeless = times[spent >= (spent + field).min()]
            longest, limits = 2 * float(hopeless.min(initial=times[-1])), [0.0]
        return {"s": Real(shortest, longest, log=True, limits=limits, help="how long to test")}

    def cycle(self, s: Floats) -> Cycle:
        software, in_use = self.software, self.software.time_in_use(s)
        fault_free = OnDemand(lambda: software.fault_free(s, in_use))
        return self._release(s, software.faults(0, s), software.faults(s, in_use), fault_free)

    def simulate(self, rng: np.random.Generator, n: int, s: float) -> Cycle:
        software = self.software
        end = s + float(software.time_in_use(s))
        if software.faults(0, end) > MAX_SIMULATED_FAULTS:
            raise Declined(f"more than {MAX_SIMULATED_FAULTS:,} faults are not simulated; use the exact cost")
        time, tested, found, rate = np.zeros(n), np.zeros(n), np.zeros(n), software.rate
        while rate and time.min() < end:
            time += rng.standard_exponential(n) / rate
            tested += time < s
            found += time < end
            rate *= software.ratio
        return self._release(s, tested, found - tested, found == tested)

    def _release(self, s: Floats | float, test_faults: Floats, field_faults: Floats, fault_free: Any) -> Cycle:
        return Cycle(
            cost={
                "testing": self.costs.testing * s,
                "test_fault": self.costs.test_fault * test_faults,
                "field_fault": self.costs.field_fault * field_faults,
            },
            test_faults=test_faults,
            field_faults=field_faults,
            fault_free=fault_free,
        )

    def criterion(self) -> Literal["total"]:
        return "total"

    def baseline(self) -> dict[str, float]:
        return {"s": 0.0}

    def advice(self, params: Mapping[str, Any]) -> str:
        s = params["s"]
        in_use = self.software.time_in_use(s)
        if not in_use:
            return f"Test for {self.units.duration(s)}, which leaves the program no time in use: do not release it."
        found, left = (rounded(float(self.software.faults(*span)), 3) for span in ((0, s), (s, in_use)))
        if not s:
            return f"Release at once, without testing. Expect {left} faults in the field."
        return f"Test for {self.units.duration(s)}, then release. Expect {found} faults in testing and {left} after."
