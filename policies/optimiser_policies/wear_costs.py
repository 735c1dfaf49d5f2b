"""What the policies for a wearing unit pay for."""

from collections.abc import Iterable, Iterator, Mapping
from math import inf

from optimiser import Cycle, Floats, Jobs, NonNegative, Table
from optimiser_policies.money import paid
from optimiser_policies.replacement import ReplacementCosts

PRICED = {
    "corrective": "failures",
    "inspection": "inspections",
    "check": "checks",
    "service": "services",
    "downtime": "downtime",
    "rule_change": "rule_changes",
}
"""The measure that each price is paid on."""


class WearCosts(ReplacementCosts):
    downtime: NonNegative | None = None
    """each unit of time that a failed unit stays in place; needed unless failures are evident"""


class InspectionCost(Table):
    inspection: NonNegative
    """an inspection, which shows the wear"""


class CheckCost(Table):
    check: NonNegative
    """a check after an alarm, which shows only whether the unit has failed"""


class ServiceCost(Table):
    service: NonNegative | None = None
    """a service, which resets the age that shocks depend on; needed with [shocks]"""


def priced(costs: WearCosts, measures: Mapping[str, Floats], delta: float = inf) -> Cycle:
    """The cycle that these measures describe. If it never ends, the unit lies failed and is serviced for ever."""
    prices = {name: price for name, price in costs if name in PRICED and price is not None}
    parts = {name: paid(price, measures[PRICED[name]]) for name, price in prices.items() if PRICED[name] in measures}
    endless = {"downtime": costs.downtime or 0.0}
    if "service" in parts:
        endless["service"] = prices["service"] / delta
    return Cycle(
        cost={"preventive": costs.preventive * (1 - measures["failures"]), **parts},
        length=measures["cycle_length"],
        endless=endless,
        **measures,
    )


def at_prices(costs: Table, jobs: Iterable[Jobs]) -> Iterator[Jobs]:
    """Each kind of job at the price of its name."""
    prices = dict(costs)
    return (job._replace(cost=prices.get(job.kind) or 0.0) for job in jobs)
