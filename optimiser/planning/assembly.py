"""Puts a plan together from the assets' outlooks, the schedule and the forecast."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.units import Units
from optimiser.planning.cohorts import SolvedFleet
from optimiser.planning.forecast import Forecast, forecast
from optimiser.planning.futures import COST, FAILURES, PLANNED
from optimiser.planning.limits import Limits, Scheduled, named, within_limits
from optimiser.planning.outlook import Outlook, Slots, outlook
from optimiser.planning.results import Plan, PlannedAsset, PlanPeriod
from optimiser.planning.states import Calendar
from optimiser.search.line.brent import Index

FIGURES = ("due", "risk", "remaining_life", "waiting_cost", "price", "interval")


def assemble(
    fleet: SolvedFleet,
    edges: Floats,
    limits: Limits,
    units: Units,
    report_errors: Callable[[], None],
) -> Plan:
    states, periods, names = fleet.states, len(edges) - 1, [asset.asset for asset in fleet.assets]
    outlooks = fleet.each_cohort(partial(outlook, edges=edges))
    action, own = np.full(len(names), "none", object), {name: np.full(len(names), math.nan) for name in FIGURES}
    for index, each in outlooks:
        action[index], states.errors[index] = each.action, each.errors
        for name, values in own.items():
            values[index] = getattr(each, name)
    report_errors()
    valid = ~states.errors.astype(bool)
    slots = np.minimum(np.where(valid, own["due"], math.inf) / edges[1], periods).astype(np.intp)
    own |= {"scheduled": own["due"].copy(), "penalty": np.zeros(len(names))}
    movable, options = _movable(outlooks, valid, periods)
    sites, movable_names = ([each[row] for row in movable] for each in (states.sites, names))
    chosen = within_limits(limits, options, slots[movable], own["price"][movable], sites, movable_names)
    moved = np.flatnonzero(chosen.slots != slots[movable])
    own["scheduled"][movable[moved]] = options.times[chosen.slots[moved], moved]
    own["penalty"][movable[moved]] = options.penalties[chosen.slots[moved], moved]
    slots[movable] = chosen.slots
    action[own["scheduled"] < own["due"]] = "replace"
    replaced = valid & (action == "replace") & (slots < periods)
    _warn(
        fleet,
        limits,
        movable,
        [names[row] for row in np.flatnonzero(valid & (own["scheduled"] + own["interval"] < edges[-1]))],
    )
    expected = forecast(fleet, own["scheduled"], slots, edges)
    report_errors()
    return Plan(
        name=fleet.spec.file.name,
        assets=tuple(_assets(fleet, action, own, slots, periods)),
        periods=tuple(
            _periods(expected, chosen, np.bincount(slots[replaced], minlength=periods), edges, states.calendar)
        ),
        period_length=float(edges[1]),
        penalty=float(own["penalty"].sum() - chosen.shared.sum()),
        setups_saved=float(chosen.shared.sum()),
        gap=chosen.gap,
        scheduled_spend=float(own["price"][replaced].sum()),
        limits=chosen.prices,
        backlog=tuple(names[row] for row in np.flatnonzero(valid & (action == "replace") & (own["due"] == 0))),
        units=units.model_dump(exclude_none=True) or None,
        as_of=Calendar(states.calendar.today, 1).date(0),
        cautions=(),
    )


def _movable(outlooks: Sequence[tuple[Index, Outlook]], valid: Any, periods: int) -> tuple[Index, Slots]:
    """The assets that are replaced by age, in the table's order, and their slots."""
    parts = [(index, each.slots) for index, each in outlooks if each.slots]
    rows = np.concatenate([np.empty(0, np.intp), *(index for index, _ in parts)])
    order = np.argsort(rows)[valid[np.sort(rows)]]
    tables = (
        [np.empty((periods + 1, 0), bool), *(getattr(slots, name) for _, slots in parts)]
        for name in ("times", "penalties", "breaks")
    )
    return rows[order], Slots(*(np.hstack(table)[:, order] for table in tables))


def _warn(fleet: SolvedFleet, limits: Limits, movable: Index, again: Sequence[str]) -> None:
    valid = set(np.flatnonzero(~fleet.states.errors.astype(bool)).tolist())
    others = {fleet.assets[row].policy or "" for row in valid - set(movable.tolist())}
    others = {
        name for name in others if "preventive" in getattr(fleet.plugins[name].tables.get("costs"), "model_fields", ())
    }
    given = limits.given + (["setup"] if limits.setup else [])
    if given and (others or not len(movable)):
        which = f"the assets under {' and '.join(sorted(others))} are" if others else "no asset is"
        verb = "scheduled as they fall due" if others else "replaced by age"
        limit = f"{' and '.join(given)} {'is' if len(given) == 1 else 'are'}"
        warn(
            "limits-partial",
            f"{limit} only for the assets that are replaced by age; {which} {verb}",
        )
    if again:
        warn(
            "replaced-again",
            f"{named(again)} will be replaced several times within the horizon; the forecast counts every time, but "
            "only the next one is scheduled and held to any limit",
        )
    if "durations" in fleet.spec.file.tables:
        warn(
            "durations-unused",
            "the forecast prices the time out of service, but does not move later dates by it",
            technical=True,
        )


def _assets(
    fleet: SolvedFleet, action: Any, own: dict[str, Floats], slots: Index, periods: int
) -> Iterator[PlannedAsset]:
    states, shown = fleet.states, [name for name in own if name not in ("price", "interval")]
    rows = zip(*(np.where(np.isnan(own[name]), None, own[name]).tolist() for name in shown), strict=True)  # type: ignore[call-overload]
    for asset, error, site, kind, slot, row in zip(
        fleet.assets, states.errors, states.sites, action, slots.tolist(), rows, strict=True
    ):
        if error:
            yield PlannedAsset(asset=asset.asset, error=error)
            continue
        figures = dict(zip(shown, row, strict=True))
        yield PlannedAsset(
            asset=asset.asset,
            site=site or None,
            policy=asset.policy,
            params=asset.params,
            action=kind,
            due_date=states.calendar.date(figures["due"]),
            scheduled_date=states.calendar.date(figures["scheduled"]),
            period=slot + 1 if slot < periods else None,
            **figures,
        )


def _periods(
    expected: Forecast, chosen: Scheduled, counts: Index, edges: Floats, calendar: Calendar
) -> Iterator[PlanPeriod]:
    for period, saved in enumerate(chosen.shared.tolist()):
        means, errors = expected.means[:, period].tolist(), expected.stderrs[:, period].tolist()
        low, high = expected.ranges[..., period].tolist()
        yield PlanPeriod(
            period=period + 1,
            start_date=calendar.date(float(edges[period])),
            scheduled=int(counts[period]),
            planned=means[PLANNED],
            failures=means[FAILURES],
            cost=means[COST] - saved,
            failures_range=(low[FAILURES], high[FAILURES]),
            cost_range=(max(low[COST] - saved, 0), max(high[COST] - saved, 0)),
            stderr=errors[COST],
            planned_stderr=errors[PLANNED],
            failures_stderr=errors[FAILURES],
        )
