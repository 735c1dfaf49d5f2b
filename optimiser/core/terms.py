"""The tables that hold for every policy with no code of its own: units, durations and constraints."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from optimiser.core.constraints import Constraint, read_constraints
from optimiser.core.tables import NonNegative, Table, read_table
from optimiser.core.units import Units

TERMS = ("units", "current", "durations", "constraints")
"""A plug-in that declares a table of one of these names keeps its own meaning for it."""
SETTING_TERMS = TERMS[:2]
"""These are no part of the problem."""


class Durations(Table):
    """The times out of service. They are added to every policy's cycles; one may declare them, to plan by them."""

    preventive: NonNegative = 0
    """the time out of service for a planned replacement"""
    corrective: NonNegative = 0
    """for a replacement after a failure"""
    repair: NonNegative = 0
    """for a repair"""


@dataclass(frozen=True)
class Terms:
    """For a fleet, any number here may be an array with one for each asset."""

    units: Units | None = None
    durations: Mapping[str, Any] | None = None
    """By the key of the job's cost."""
    downtime_price: Any = 0.0
    constraints: tuple[Constraint, ...] = ()
    hidden: bool = False
    """Whether the unit is one whose failures show only at a test."""
    hidden_wear: bool = False
    """Whether it is a wearing unit that may lie failed until it is looked at."""


NO_TERMS = Terms()


def read_terms(tables: Mapping[str, Mapping[str, Any]], own: Collection[str] = ()) -> Terms:
    """`own` names the tables that the policy reads in its own way."""
    given = {name: tables[name] for name in TERMS if name in tables and name not in own}
    return Terms(
        units=read_table(Units, "units", given["units"]) if "units" in given else None,
        durations=dict(read_table(Durations, "durations", given["durations"])) if "durations" in given else None,
        downtime_price=tables.get("costs", {}).get("downtime", 0.0),
        constraints=read_constraints(given.get("constraints", {})),
        hidden=any(tables.get(name, {}).get("failures") == "hidden" for name in ("lifetime", "system")),
        hidden_wear="wear" in tables and tables["wear"].get("failures", "hidden") == "hidden",
    )
