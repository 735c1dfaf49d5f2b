"""Costs, measures and inputs as charts and tables show them, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optimiser.core.contract.policy import Criterion
from optimiser.core.units import Units
from optimiser.output.prose import cost_basis


@dataclass(frozen=True)
class CostScale:
    units: Units
    factor: float
    """From a result's cost to the figure that is shown."""
    per: str
    """Such as "a year"."""

    @classmethod
    def of(cls, written: Mapping[str, Any] | None, criterion: Criterion) -> "CostScale":
        units = Units(**written or {})
        return cls(units, *cost_basis(criterion, units))

    def money(self, cost: float, digits: int = 4) -> str:
        return self.units.money(self.factor * cost, digits)

    def axis(self, quantity: str = "cost") -> str:
        return self.units.axis(f"{quantity} {self.per}", "currency")


def measure_label(name: str, units: Units) -> str:
    if name == "failure_rate":
        return f"failures per {units.one_time}"
    if name in ("cycle_length", "downtime"):
        return units.axis({"cycle_length": "length of a cycle", "downtime": "downtime per cycle"}[name])
    return {"pfd_avg": "PFDavg", "failures": "failures per cycle"}.get(name, name)


def input_label(key: str, units: Units) -> str:
    """A dotted input, with its unit where the key tells it."""
    table, _, name = key.partition(".")
    if table == "constraints" and name.endswith((".min", ".max")):
        return f"{measure_label(name[:-4], units)}, at {'least' if name.endswith('.min') else 'most'}"
    if key == "costs.downtime" and (units.currency or units.time):
        return f"{key} ({units.currency or 'cost'} per {units.one_time})"
    if key in ("wear.failure_level", "wear.initial", "wear.noise"):
        return units.axis(key, "wear")
    if table == "durations" or key in ("lifetime.scale", "lifetime.location", "lifetime.mtbf"):
        return units.axis(key)
    return units.axis(key, "currency") if table == "costs" else key
