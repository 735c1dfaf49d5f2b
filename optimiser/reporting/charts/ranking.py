"""The charts that set studies side by side."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimiser.core.results import Evaluation, Study
from optimiser.output.plotting import COLOURS, styled_figure
from optimiser.output.scales import CostScale
from optimiser.reporting.charts.pictures import BLUE, GREY, WIDTH, label, plain_ticks

STANDARD_ERRORS_95 = 1.96


def interval(study: Evaluation) -> tuple[float, float] | None:
    """The 95% interval of the cost: from the fit's uncertainty if that was drawn, or else from the simulation."""
    if isinstance(study, Study) and "cost" in study.intervals:
        return study.intervals["cost"][0], study.intervals["cost"][1]
    margin = STANDARD_ERRORS_95 * study.stderr
    return (study.cost - margin, study.cost + margin) if margin else None


def ranking_chart(studies: Mapping[str, Evaluation], scale: CostScale, chosen: Evaluation) -> Figure:
    with styled_figure(WIDTH, 0.75 + 0.36 * len(studies)) as figure:
        axes = figure.subplots()
        for row, study in enumerate(studies.values()):
            cost = scale.factor * study.cost if math.isfinite(study.cost) else 0.0
            style: dict[str, Any] = {"fill": False, "hatch": "///"} if study.unmet else {}
            colour = BLUE if study is chosen and not study.unmet else GREY
            axes.barh(row, cost, 0.62, color=colour, edgecolor=colour, **style)
            ends = [scale.factor * end for end in interval(study) or () if math.isfinite(end)]
            axes.plot(ends, [row] * len(ends), color="black", marker="|", markersize=9, linewidth=1.2)
            at = (max([cost, *ends]), row)
            text = label(scale.money(study.cost) + (", infeasible" if study.unmet else ""), 60)
            axes.annotate(text, at, xytext=(6, 0), textcoords="offset points", va="center")
        axes.margins(x=0.25 if any(study.unmet for study in studies.values()) else 0.12)
        _name_rows(axes, studies, scale)
    return figure


def breakdown_chart(studies: Mapping[str, Evaluation], parts: list[str], scale: CostScale) -> Figure:
    with styled_figure(WIDTH, 1.15 + 0.36 * len(studies)) as figure:
        axes = figure.subplots()
        # Spending piles up to the right of zero, and any income to the left.
        ends = {(row, spent): 0.0 for row in range(len(studies)) for spent in (False, True)}
        bars: list[Any] = []
        for index, part in enumerate(parts):
            costs = [scale.factor * study.breakdown.get(part, 0.0) for study in studies.values()]
            costs = [cost if math.isfinite(cost) else 0.0 for cost in costs]
            starts = [ends[row, cost >= 0] for row, cost in enumerate(costs)]
            style: dict[str, Any] = {"color": COLOURS[index % len(COLOURS)], "hatch": "//" * (index // len(COLOURS))}
            bars.append(axes.barh(range(len(costs)), costs, 0.62, starts, edgecolor="white", **style))
            for row, cost in enumerate(costs):
                ends[row, cost >= 0] += cost
        figure.legend(bars, map(label, parts), loc="outside upper right", ncols=6, handlelength=1, columnspacing=1.2)
        _name_rows(axes, studies, scale)
    return figure


def _name_rows(axes: Axes, studies: Mapping[str, Evaluation], scale: CostScale) -> None:
    axes.set_yticks(range(len(studies)), map(label, studies))
    axes.set(ylim=(len(studies) - 0.5, -0.5), xlabel=label(scale.axis(), 90))
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    plain_ticks(axes.xaxis)
