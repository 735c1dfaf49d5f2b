"""A plan in words and tables, which the command and the page share."""

import math
from collections.abc import Iterator, Sequence

from optimiser.core.messages.text import percent, rounded
from optimiser.core.units import Units
from optimiser.planning.results import Plan, PlannedAsset
from optimiser.planning.schedules.limits import named

LIMITS = {"most": "The limit on the number", "budget": "The budget", "most and budget": "Both limits"}
JOBS = {"replace": "replacement", "inspect": "inspection", "test": "a test", "repair": "repair"}
COUNTS = (
    "Booked are the replacements of today's units that the schedule holds. Expected is how many planned replacements "
    "will be made on average: fewer where a unit fails first, and more where an inspection calls for one or a new "
    "unit falls due in its turn."
)


def units_of_plan(plan: Plan) -> Units:
    return Units(**plan.units or {})


def period_name(plan: Plan) -> str:
    units = units_of_plan(plan)
    return "year" if plan.period_length == units.in_a_year else "period"


def horizon(plan: Plan) -> str:
    count, name = len(plan.periods), period_name(plan)
    each = f" of {units_of_plan(plan).duration(plan.period_length)}" if name == "period" else ""
    return f"{count} {name}{'s' if count > 1 else ''}{each}"


def scope(plan: Plan) -> str:
    count = sum(not each.error for each in plan.assets)
    return f"for all {count:,} assets" if count > 1 else "for the one unit"


def saving(plan: Plan) -> float | None:
    """For each period in the long run, against leaving every unit until it fails."""
    if plan.do_nothing_cost is None or plan.long_run_cost is None:
        return None
    saved = plan.do_nothing_cost - plan.long_run_cost
    return saved if abs(saved) > 1e-9 * plan.long_run_cost else 0.0


def _long_run(plan: Plan) -> str:
    units, cost = units_of_plan(plan), plan.long_run_cost or 0.0
    clauses = [f"{units.money(cost)} each {period_name(plan)} {scope(plan)}"]
    for other, name in (plan.do_nothing_cost, "doing nothing until a failure"), (plan.current_cost, "today's practice"):
        if other is not None and abs(other - cost) > 1e-9 * cost:
            clauses.append(f"{units.money(abs(other - cost))} {'less' if cost < other else 'more'} than {name}")
    return "; ".join(clauses)


def _chance(share: float) -> str:
    return "under 0.001%" if 0 < share < 1e-5 else percent(share)


def _span(ends: tuple[float, float] | None) -> str:
    return " to ".join(rounded(end, 3) for end in ends) if ends else ""


def when(time: float | None, date: str | None, units: Units) -> str:
    return "now" if not time else "never" if time == math.inf else date or f"in {units.duration(time, 3)}"


def unit_facts(plan: Plan, asset: PlannedAsset) -> Iterator[tuple[str, str]]:
    """For a plan of one."""
    units, verb = units_of_plan(plan), (asset.action or "").capitalize()
    date = asset.scheduled_date and f"on {asset.scheduled_date}, in {units.duration(asset.scheduled or 0, 3)}"
    nothing = "Nothing: run the unit until it fails"
    yield (
        "What to do",
        (nothing if asset.action == "none" else f"{verb} it {when(asset.scheduled, date, units)}")
        + f" (policy {asset.policy}).",
    )
    if asset.risk is not None and asset.remaining_life is not None:
        yield "Risk", f"{_chance(asset.risk)} that it fails within {units.duration(plan.period_length)}, if left alone"
        likely = f", and with a chance of 90% {_span(asset.remaining_range)}" if asset.remaining_range else ""
        yield "Remaining life", f"{units.duration(asset.remaining_life, 3)} on average{likely}"
    if asset.waiting_cost is not None:
        yield "Waiting", f"{units.money(asset.waiting_cost, 3)} more if it is replaced one {period_name(plan)} late"


def _backlog(plan: Plan) -> str:
    due_now, clauses = [each for each in plan.by_urgency() if each.due == 0], []
    for action, job in JOBS.items():
        overdue = [each.asset for each in due_now if each.action == action]
        if overdue:
            clauses.append(f"{len(overdue):,} overdue for {job}: {named(overdue)}")
    return "; ".join(clauses) or "none is overdue"


def plan_facts(plan: Plan) -> Iterator[tuple[str, str]]:
    units, failed = units_of_plan(plan), sum(bool(each.error) for each in plan.assets) - len(plan.out_of_service)
    cost, failures = (sum(getattr(each, name) for each in plan.periods) for name in ("cost", "failures"))
    yield "Forecast", f"{units.money(cost)} and {rounded(failures, 3)} failures over {horizon(plan)}, {scope(plan)}"
    if plan.long_run_cost is not None:
        yield "Long run", _long_run(plan)
    if len(plan.assets) > 1:
        yield "Backlog", _backlog(plan)
    for limit in plan.limits:
        put_off = f", and puts off {named(limit.put_off)}" if limit.put_off else ""
        alone = " by itself" if len(plan.limits) > 1 and " and " not in limit.limit else ""
        yield (
            LIMITS[limit.limit],
            f"costs {units.money(limit.cost)} in all through delays{put_off}" if limit.cost else f"no cost{alone}",
        )
    if plan.setups_saved:
        yield "Set-ups", f"{units.money(plan.setups_saved)} saved by sharing them"
    if plan.limits or plan.setups_saved:
        share = f" ({percent(plan.gap / plan.scheduled_spend)} of the scheduled spend)" if plan.scheduled_spend else ""
        proof = (
            f"the best schedule is at most {units.money(plan.gap, 2)} better{share}"
            if plan.gap
            else "proven optimal, with no gap"
        )
        against = f"{units.money(abs(plan.penalty))} {'more' if plan.penalty >= 0 else 'less'}"
        yield "Schedule", f"{against} than replacing each unit when it is due; {proof}"
    if plan.out_of_service:
        yield "Not in service", f"{len(plan.out_of_service):,} failed or retired: {named(plan.out_of_service)}"
    if failed:
        yield "Errors", f"{failed:,} asset{'s are' if failed > 1 else ' is'} left out"


def asset_columns(plan: Plan, assets: Sequence[PlannedAsset]) -> dict[str, list[str]]:
    """The first five hold text. A column that says nothing is empty."""
    units, name = units_of_plan(plan), period_name(plan)
    moved = any(each.scheduled != each.due for each in assets)
    return {
        "asset": [each.asset for each in assets],
        "site": [each.site or "" for each in assets],
        "action": [each.action or "" for each in assets],
        "due": [when(each.due, each.due_date, units) for each in assets],
        "scheduled": [f"{name} {each.period}" if each.period else "later" for each in assets]
        if moved
        else [""] * len(assets),
        f"risk this {name}": ["" if each.risk is None else _chance(each.risk) for each in assets],
        units.axis("remaining life"): [
            "" if each.remaining_life is None else rounded(each.remaining_life, 3) for each in assets
        ],
        "90% range": [_span(each.remaining_range) if each.wear_rate is not None else "" for each in assets],
        f"rate ({units.wear or 'wear'}/{units.one_time})": [
            "" if each.wear_rate is None else rounded(each.wear_rate, 2) for each in assets
        ],
        f"cost of a {name}'s delay": [
            "" if each.waiting_cost is None else units.money(each.waiting_cost, 3) for each in assets
        ],
        "penalty": [units.money(each.penalty, 3) if each.penalty else "" for each in assets],
    }


def period_columns(plan: Plan) -> dict[str, list[str]]:
    units, periods = units_of_plan(plan), plan.periods
    return {
        period_name(plan): [str(each.period) for each in periods],
        "from": [each.start_date or "" for each in periods],
        "booked": [str(each.scheduled) for each in periods],
        "expected": [f"{each.planned:,.2f}" for each in periods],
        "failures": [f"{each.failures:,.3f}" for each in periods],
        "90% range": ["{:,.0f} to {:,.0f}".format(*each.failures_range) for each in periods],
        "spend": [
            units.money(each.cost) + (f" +/- {rounded(each.stderr, 2)}" if each.stderr else "") for each in periods
        ],
        "90% range of spend": [" to ".join(units.money(end, 3) for end in each.cost_range) for each in periods],
    }
