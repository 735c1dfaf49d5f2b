"""Puts a plan together from the assets' outlooks, the schedule and the forecast."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from optimiser.core.contract.actions import Action
from optimiser.core.contract.space import Floats
from optimiser.core.units import Units
from optimiser.planning.cohorts import SolvedFleet, takes_last
from optimiser.planning.forecasts.forecast import Forecast, forecast
from optimiser.planning.forecasts.futures import COST, FAILURES, PLANNED
from optimiser.planning.outlook import FIGURES, Outlook, outlook, refusals
from optimiser.planning.results import Plan, PlannedAsset, PlanPeriod
from optimiser.planning.schedules.limits import Findings, Limits, Scheduled, Slots, within_limits
from optimiser.planning.states import Calendar
from optimiser.search.line.brent import Index

SHOWN = ("due", "scheduled", "penalty", "waiting_cost", "risk", "remaining_life", "wear_rate", "measured_rate")


def assemble(
    fleet: SolvedFleet,
    edges: Floats,
    limits: Limits,
    units: Units,
    report_errors: Callable[[], None],
) -> Plan:
    states, periods, names = fleet.states, len(edges) - 1, [asset.asset for asset in fleet.assets]
    findings = Findings()
    outlooks = _outlooks(fleet, edges, bool(limits.given or limits.setup), findings)
    report_errors()
    action, own = np.full(len(names), "none", "<U7"), {name: np.full(len(names), math.nan) for name in FIGURES}
    for each in outlooks:
        action[each.rows] = each.action
        for name, values in own.items():
            values[each.rows] = each.figures[name]
    valid, lengths = ~states.errors.astype(bool), edges[1] * states.pace
    slots = np.minimum(np.where(valid, own["due"] / lengths * (1 + 1e-12), math.inf), periods).astype(np.intp)
    own |= {"scheduled": own["due"].copy(), "penalty": np.zeros(len(names))}
    movable, options = _movable(outlooks, periods)
    sites, movable_names = ([each[row] for row in movable] for each in (states.sites, names))
    chosen = within_limits(limits, options, slots[movable], own["price"][movable], sites, movable_names)
    moved = np.flatnonzero(chosen.slots != slots[movable])
    own["scheduled"][movable[moved]] = options.times[chosen.slots[moved], moved]
    own["penalty"][movable[moved]] = options.penalties[chosen.slots[moved], moved]
    slots[movable] = chosen.slots
    action[own["scheduled"] < own["due"]] = "replace"
    _add_findings(
        fleet, limits, action, movable, movable[options.breaks[chosen.slots, np.arange(len(movable))]], findings
    )
    findings.add(
        "replaced-again",
        "{} will be replaced several times within the horizon; the forecast counts every time, but only the next one "
        "is scheduled and held to any limit",
        np.flatnonzero(own["scheduled"] + own["interval"] < periods * lengths),
        technical=not limits.given,
    )
    expected = forecast(fleet, Action(action, own["scheduled"]), slots, edges, findings)
    report_errors()
    valid = ~states.errors.astype(bool)
    findings.say(names, valid)
    replaced = valid & (action == "replace") & (slots < periods)
    costs = np.array([(asset.cost, asset.saving) for asset in fleet.assets], float).T

    def for_a_period(rates: Floats) -> float | None:
        total = float((rates * lengths)[valid].sum())
        return total if math.isfinite(total) else None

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
        long_run_cost=for_a_period(costs[0]),
        do_nothing_cost=for_a_period(own["do_nothing"]),
        current_cost=for_a_period(costs.sum(axis=0)),
        out_of_service=tuple(names[row] for row in np.flatnonzero(states.is_out)),
    )


def _outlooks(fleet: SolvedFleet, edges: Floats, may_move: bool, findings: Findings) -> list[Outlook]:
    states = fleet.states
    unknown = np.flatnonzero(np.isnan(states.age) & np.isnan(states.wear) & ~states.errors.astype(bool))
    policies = (fleet.plugins[fleet.assets[row].policy or ""].policy for row in unknown.tolist())
    ageless = unknown[np.fromiter(map(takes_last, policies), bool)]
    states.age[ageless] = states.last[ageless]
    findings.add("age-assumed", "no age is given for {}, so it is taken to have been new at its last job", ageless)
    for rows, errors in fleet.each_cohort(refusals):
        states.errors[rows] = errors
    is_restricted = bool(fleet.spec.file.space) or any(key.startswith("space") for key in fleet.rows.keys)
    found = fleet.each_cohort(
        lambda each: outlook(each, states.edges(each.index, edges), is_restricted, may_move, findings)
    )
    return [each for _, each in found]


def _movable(outlooks: Sequence[Outlook], periods: int) -> tuple[Index, Slots]:
    """The assets whose next replacement can be moved, in the table's order, and their slots."""
    parts = [each for each in outlooks if each.slots]
    rows = np.concatenate([np.empty(0, np.intp), *(each.rows[each.movable] for each in parts)])
    tables = (
        [np.empty((periods + 1, 0), bool), *(getattr(each.slots, name)[:, each.movable] for each in parts)]
        for name in ("times", "penalties", "breaks")
    )
    return np.sort(rows), Slots(*(np.hstack(table)[:, np.argsort(rows)] for table in tables))


def _add_findings(
    fleet: SolvedFleet, limits: Limits, action: Any, movable: Index, put_off: Index, findings: Findings
) -> None:
    if fleet.states.places:
        findings.add("constraint-broken", "the limits put off {}, which is already past its limit", put_off)
    else:
        measures = [*fleet.spec.file.tables.get("constraints", ())]
        measures += [key.split(".")[1] for key in fleet.rows.keys if key.startswith("constraints.")]
        limited = " and ".join(dict.fromkeys(measures))
        findings.add(
            "constraint-broken",
            f"the limits put off {{}} past the age that [constraints] allows for {limited}",
            put_off,
        )
    given = " and ".join(limits.given + (["setup"] if limits.setup else []))
    if not given:
        return
    fixed = np.setdiff1d(np.arange(len(action)), movable)
    reasons = {
        ("replace",): "the policy does not say what another date would cost, so it is replaced when it falls due",
        ("inspect", "test", "repair"): "the next job is no replacement, and one that follows from it cannot be moved",
        ("none",): "no replacement is planned",
    }
    for kinds, reason in reasons.items():
        if kinds != ("none",) or not len(movable):
            rows = fixed[np.isin(action[fixed], kinds)]
            findings.add("limits-partial", f"{given} cannot cover {{}}: {reason}", rows)


def _assets(
    fleet: SolvedFleet, action: Any, own: dict[str, Floats], slots: Index, periods: int
) -> Iterator[PlannedAsset]:
    states = fleet.states
    if states.places:
        own = own | {"wear_rate": states.places.wear_rate, "measured_rate": states.places.measured_rate}
    shown = [name for name in (*SHOWN, "low", "high") if name in own]
    rows = zip(*(np.where(np.isnan(own[name]), None, own[name]).tolist() for name in shown), strict=True)  # type: ignore[call-overload]
    for asset, error, site, kind, slot, pace, row in zip(
        fleet.assets,
        states.errors,
        states.sites,
        action.tolist(),
        slots.tolist(),
        states.pace.tolist(),
        rows,
        strict=True,
    ):
        if error:
            yield PlannedAsset(asset=asset.asset, error=error)
            continue
        figures = dict(zip(shown, row, strict=True))
        ends = figures.pop("low"), figures.pop("high")
        yield PlannedAsset(
            asset=asset.asset,
            site=site or None,
            policy=asset.policy,
            params=asset.params,
            action=kind,
            due_date=states.calendar.date(figures["due"] / pace),
            scheduled_date=states.calendar.date(figures["scheduled"] / pace),
            period=slot + 1 if slot < periods else None,
            remaining_range=None if None in ends else ends,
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
