"""The pictures of a plan: its forecast, and the readings of its places."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimiser.core.messages.text import harmless
from optimiser.output.plotting import INK, styled_figure
from optimiser.planning.results import Plan, PlannedAsset, Trend
from optimiser.reporting.charts.pictures import BLUE, RED, WIDTH, plain_ticks
from optimiser.reporting.plans import wording

PANELS_ACROSS = 3


def trend_chart(plan: Plan) -> Figure:
    across = min(len(plan.trends), PANELS_ACROSS)
    down, assets = math.ceil(len(plan.trends) / across), {each.asset: each for each in plan.assets}
    with styled_figure(WIDTH, 0.6 + (2.4 if across > 1 else 4) * down) as figure:
        for number, trend in enumerate(plan.trends, 1):
            _draw_trend(figure.add_subplot(down, across, number), plan, trend, assets[trend.asset])
        units = wording.units_of_plan(plan)
        figure.supylabel(units.axis("reading", "wear"), fontsize="medium")
        figure.supxlabel("year" if _year(plan) else units.axis("time from now"), fontsize="medium")
        handles = {
            label: line for axes in figure.axes for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def _year(plan: Plan) -> float | None:
    """Today's, with its fraction, if times can be dated."""
    if not (plan.as_of and wording.units_of_plan(plan).in_a_year):
        return None
    return 1970 + int(np.datetime64(plan.as_of, "D").astype(int)) / 365.25


def _draw_trend(axes: Axes, plan: Plan, trend: Trend, asset: PlannedAsset) -> None:
    year = _year(plan)
    now, pace = (year, wording.units_of_plan(plan).in_a_year or 1) if year else (0, 1)
    times, ahead = (now + np.array(each) / pace for each in (trend.times, trend.ahead))
    axes.plot(times, trend.readings, "o", color=INK, ms=4, label="readings")
    axes.fill_between(ahead, trend.low, trend.high, color=BLUE, alpha=0.2, lw=0, label="90% band")
    axes.plot(ahead, trend.middle, color=BLUE, label="forecast")
    axes.axhline(trend.limit, color=RED, ls="--", label="limit")
    if asset.scheduled is not None and asset.scheduled <= trend.ahead[-1]:
        axes.axvline(now + asset.scheduled / pace, color=INK, ls=":", lw=1, label="next job")
    low, high = min(*trend.readings, trend.limit), max(*trend.readings, trend.limit)
    room = 0.15 * (high - low) or 1
    axes.set_ylim(low - room, high + room)
    axes.set_title(f"{harmless(trend.asset)[:30]}: {asset.action}", fontsize="medium")
    axes.locator_params(axis="x", nbins=4, integer=bool(year))
    axes.ticklabel_format(useOffset=False)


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
