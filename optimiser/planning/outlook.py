"""Each asset by itself: its next action, its risk, and what it costs to replace it at another time than is due."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.planning.cohorts import Cohort
from optimiser.planning.defaults.wear import ByWear
from optimiser.planning.forecasts.long_run import cost_of_doing_nothing
from optimiser.planning.penalties import Penalties
from optimiser.planning.planner import Planner
from optimiser.planning.schedules.limits import Findings, Slots
from optimiser.search.line.brent import Index

FIGURES = ("due", "risk", "remaining_life", "low", "high", "waiting_cost", "price", "interval", "do_nothing")
"""`price` is that of a planned replacement, and `interval` the age at which a successor has one."""
LATE_RISK = 0.1
"""The chance of failing before the next inspection from which that inspection is too late."""


@dataclass(frozen=True)
class Outlook:
    """Of the `rows` that can be planned."""

    rows: Index
    action: NDArray[np.str_]
    figures: dict[str, Floats]
    movable: NDArray[np.bool_]
    slots: Slots | None = None


def refusals(cohort: Cohort) -> NDArray[Any]:
    return Planner(cohort).errors()


def outlook(cohort: Cohort, edges: Floats, is_restricted: bool, may_move: bool, findings: Findings) -> Outlook:
    """`edges` are the ends of each asset's periods. `is_restricted` is whether [space] is given.

    Slots are priced only if a limit or a set-up `may_move` a job.
    """
    planner, (action, due), (first, interval) = Planner(cohort), cohort.actions, cohort.first_actions
    left, movable, unknown = planner.left_alone(edges[1]), planner.movable(), np.full(len(due), math.nan)
    figures = dict(zip(("due", "risk", "remaining_life", "low", "high"), (due, *left), strict=True))
    figures |= {
        "waiting_cost": unknown,
        "price": np.zeros(len(due)) + cohort.prices.get("preventive", 0.0),
        "interval": np.where(first == "replace", interval, math.nan),
        "do_nothing": cost_of_doing_nothing(planner),
    }
    if cohort.places:
        for name, value in {"risk": 1.0, "remaining_life": 0.0, "low": 0.0, "high": 0.0}.items():
            figures[name] = np.where(cohort.places.is_past_limit, value, figures[name])
    result = Outlook(cohort.index, action, figures, movable)
    if movable.any():
        penalties = Penalties(planner, is_restricted)
        # No price is put on leaving a place that is past its limit.
        can_wait = movable & (due < math.inf) & (~cohort.places.is_past_limit if cohort.places else True)
        figures["waiting_cost"] = np.where(can_wait, penalties.at(due + edges[1]), math.nan)
        if "preventive" not in cohort.prices:
            figures["price"] = np.maximum(planner.rest_of_cycle(cohort.units, 0 * edges[1]).cost, 0)
        result = replace(result, slots=penalties.slots(edges) if may_move else None)
        penalties.add_findings(findings)
    _add_findings(planner, figures, findings)
    return result


def _add_findings(planner: Planner, figures: dict[str, Floats], findings: Findings) -> None:
    cohort, defaults, (action, due) = planner.cohort, planner.defaults, planner.cohort.actions
    (age, reading, last), rows = cohort.units, cohort.index
    if not cohort.takes_last and not cohort.places:
        unused = f"policy {cohort.name} takes no account of `last` in dating the next job of {{}}"
        findings.add("last-unused", unused, rows[~np.isnan(last) & np.isnan(reading)])
    if not isinstance(defaults, ByWear):
        return
    is_read, left = ~np.isnan(reading), figures["remaining_life"] - due
    if defaults.gauge.noise and not cohort.places:
        exact = "the risk and the forecast take the present reading as the true wear, despite wear.noise, for {}"
        findings.add("noise-unused", exact, rows[is_read], technical=True)
    is_young = (left > defaults.mean_life() / 2) | (left > age + due)
    findings.add(
        "most-life-left",
        f"policy {cohort.name} replaces {{}} with most of the life left; check the reading, and the rule's threshold "
        "or margin, before you do",
        rows[is_read & (action == "replace") & is_young],
    )
    is_inspected = action == "inspect"
    failing = 1 - defaults.condition.survival(np.where(is_inspected, due, 0))
    findings.add(
        "inspection-too-late",
        f"under policy {cohort.name} the chance is over {LATE_RISK:.0%} that {{}} will fail before the next "
        "inspection; inspect sooner",
        rows[is_read & is_inspected & (failing > LATE_RISK) & (due > 0)],
    )
    if cohort.places:
        findings.add(
            "probably-past-limit",
            "the limit has more likely than not been passed since the last reading of {}; measure again now",
            rows[(defaults.condition.lasted < 0.5) & ~cohort.places.is_past_limit],
        )
