"""A plan as one page for a manager."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from optimiser.core.messages.text import counted, rounded
from optimiser.planning.results import Plan
from optimiser.reporting.charts.pictures import embedded
from optimiser.reporting.html import render
from optimiser.reporting.plans import wording
from optimiser.reporting.plans.charts import plan_chart, trend_chart

__all__ = ["plan_chart", "plan_page"]

MAX_ROWS = 40
OF_READING = ("unused-column", "no-asset-column", "year-as-date", "converted-units")


def plan_page(plan: Plan, title: str | None, note: str) -> str:
    units, name, urgent = wording.units_of_plan(plan), wording.period_name(plan), plan.by_urgency()
    put_off = sorted((each for each in urgent if each.penalty), key=lambda each: -(each.penalty or 0))
    whose, saving = wording.scope(plan), wording.saving(plan)
    figures = [
        (units.money(plan.periods[0].cost), f"expected spend in the first {name}, {whose}"),
        (units.money(sum(each.cost for each in plan.periods)), f"expected over {wording.horizon(plan)}, {whose}"),
        (rounded(sum(each.failures for each in plan.periods), 3), f"failures expected in that time, {whose}"),
    ]
    if saving is not None and saving > 0:
        figures.append((units.money(saving), f"saved each {name} in the long run against doing nothing, {whose}"))
    # How the files were read is for whoever runs the plan.
    warnings = [each for each in plan.diagnostics if each.level == "warning" and not each.technical]
    reading = [str(each) for each in warnings if each.file or each.code in OF_READING]
    technical = reading + [str(each) for each in plan.diagnostics if each.technical]
    cautions = [each for each in plan.cautions if each not in technical]
    return render(
        "plan.html",
        title=title or plan.name,
        introduction=note,
        name=name,
        whose=whose,
        as_of=plan.as_of,
        headline=_headline(plan),
        figures=figures,
        facts=list(wording.plan_facts(plan))[1:],
        assumptions=[each.partition(": ")[::2] for each in plan.assumptions],
        cautions=cautions,
        technical=technical,
        reading=counted(len(reading), "point") if reading else "",
        chart=embedded(plan_chart(plan)),
        trends=embedded(trend_chart(plan)) if plan.trends else None,
        periods=_table(wording.period_columns(plan), 2),
        counts=wording.COUNTS,
        urgent=_table(wording.asset_columns(plan, urgent[:MAX_ROWS]), 5),
        more=max(len(urgent) - MAX_ROWS, 0),
        moved=_table(wording.asset_columns(plan, put_off[:MAX_ROWS]), 5)
        if put_off and len(urgent) > MAX_ROWS
        else None,
        unitless=not plan.units,
    )


def _headline(plan: Plan) -> str:
    planned = plan.by_urgency()
    if len(planned) == 1:
        return next(wording.unit_facts(plan, planned[0]))[1]
    counts = Counter(each.action for each in planned if each.period == 1)
    jobs = [f"{action} {counts[action]:,}" for action in ("replace", "inspect", "test", "repair") if counts[action]]
    assets, first = counted(len(planned), "asset"), f"in the first {wording.period_name(plan)}"
    if not jobs:
        return f"No job falls on any of the {assets} {first}."
    return f"{' and '.join(jobs).capitalize()} of the {assets} {first}."


def _table(columns: Mapping[str, Sequence[str]], texts: int) -> dict[str, Any]:
    kept = [(heading, cells, place >= texts) for place, (heading, cells) in enumerate(columns.items()) if any(cells)]
    headings, cells, are_numbers = zip(*kept, strict=True)
    return {"headings": headings, "rows": list(zip(*cells, strict=True)), "are_numbers": are_numbers}
