"""A plan as one page for a manager."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimiser.core.messages.text import rounded
from optimiser.output.plotting import INK, styled_figure
from optimiser.planning.results import Plan
from optimiser.reporting.charts.pictures import BLUE, RED, WIDTH, embedded, plain_ticks
from optimiser.reporting.html import render
from optimiser.reporting.plans import wording

MAX_ROWS = 40


def plan_page(plan: Plan, title: str | None, note: str) -> str:
    units, name, first, urgent = (
        wording.units_of_plan(plan),
        wording.period_name(plan),
        plan.periods[0],
        plan.by_urgency(),
    )
    put_off = sorted((each for each in urgent if each.penalty), key=lambda each: -(each.penalty or 0))
    return render(
        "plan.html",
        title=title or plan.name,
        introduction=note,
        name=name,
        as_of=plan.as_of,
        headline=f"Replace {first.scheduled:,} of the {len(urgent):,} assets in the first {name}."
        if len(urgent) > 1
        else next(wording.unit_facts(plan, urgent[0]))[1],
        figures=[
            (units.money(first.cost), f"expected spend in the first {name}"),
            (units.money(sum(each.cost for each in plan.periods)), f"over {wording.horizon(plan)}"),
            (rounded(sum(each.failures for each in plan.periods), 3), "failures expected in that time"),
            (f"{len(plan.backlog):,}", "overdue for replacement"),
        ],
        facts=list(wording.plan_facts(plan))[1:],
        cautions=plan.cautions,
        chart=embedded(plan_chart(plan)),
        periods=_table(wording.period_columns(plan), 2),
        urgent=_table(wording.asset_columns(plan, urgent[:MAX_ROWS]), 5),
        more=max(len(urgent) - MAX_ROWS, 0),
        moved=_table(wording.asset_columns(plan, put_off[:MAX_ROWS]), 5)
        if put_off and len(urgent) > MAX_ROWS
        else None,
        unitless=not plan.units,
    )


def plan_chart(plan: Plan) -> Figure:
    numbers, units = [each.period for each in plan.periods], wording.units_of_plan(plan)
    with styled_figure(WIDTH, 5) as figure:
        panels = figure.subplots(2, sharex=True)
        for axes, name, label, colour in zip(
            panels, ("cost", "failures"), (units.axis("spend", "currency"), "failures"), (BLUE, RED), strict=True
        ):
            low, high = np.array([getattr(each, f"{name}_range") for each in plan.periods]).T
            axes.bar(numbers, [getattr(each, name) for each in plan.periods], color=colour, alpha=0.8, label="expected")
            axes.vlines(numbers, low, high, color=INK, lw=1.2, label="90% range")
            axes.set(ylabel=label, ylim=(0, None))
            plain_ticks(axes.yaxis)
        panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
        panels[1].set(xlabel=wording.period_name(plan), xlim=(0.4, len(numbers) + 0.6))
        panels[1].set_xticks(numbers[:: len(numbers) // 21 + 1])
    return figure


def _table(columns: Mapping[str, Sequence[str]], texts: int) -> dict[str, Any]:
    kept = [(heading, cells, place >= texts) for place, (heading, cells) in enumerate(columns.items()) if any(cells)]
    headings, cells, are_numbers = zip(*kept, strict=True)
    return {"headings": headings, "rows": list(zip(*cells, strict=True)), "are_numbers": are_numbers}
