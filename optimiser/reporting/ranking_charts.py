"""The charts that set studies side by side."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from optimiser.core.results import Study
from optimiser.core.text import rounded
from optimiser.output.plotting import COLOURS, styled_figure
from optimiser.output.prose import UNITS
from optimiser.reporting.pictures import BLUE, GREY, WIDTH, embedded, label, plain_ticks

STANDARD_ERRORS_95 = 1.96


def interval(study: Study) -> tuple[float, float] | None:
    """The 95% interval of the cost: from the fit's uncertainty if that was drawn, or else from the simulation."""
    if "cost" in study.intervals:
        return study.intervals["cost"][0], study.intervals["cost"][1]
    margin = STANDARD_ERRORS_95 * study.stderr
    return (study.cost - margin, study.cost + margin) if margin else None


def ranking_chart(studies: Mapping[str, Study]) -> str:
    with styled_figure(WIDTH, 0.75 + 0.36 * len(studies)) as figure:
        axes = figure.subplots()
        for row, study in enumerate(studies.values()):
            cost = study.cost if math.isfinite(study.cost) else 0.0
            axes.barh(row, cost, 0.62, color=GREY if row else BLUE)
            ends = [end for end in interval(study) or () if math.isfinite(end)]
            axes.plot(ends, [row] * len(ends), color="black", marker="|", markersize=9, linewidth=1.2)
            at = (max([cost, *ends]), row)
            axes.annotate(rounded(study.cost), at, xytext=(6, 0), textcoords="offset points", va="center")
        axes.margins(x=0.1)
        _name_rows(axes, studies)
        return embedded(figure)


def breakdown_chart(studies: Mapping[str, Study], parts: list[str]) -> str:
    with styled_figure(WIDTH, 1.15 + 0.36 * len(studies)) as figure:
        axes = figure.subplots()
        # Spending piles up to the right of zero, and any income to the left.
        ends = {(row, spent): 0.0 for row in range(len(studies)) for spent in (False, True)}
        bars: list[Any] = []
        for index, part in enumerate(parts):
            costs = [cost if math.isfinite(cost := s.breakdown.get(part, 0.0)) else 0.0 for s in studies.values()]
            starts = [ends[row, cost >= 0] for row, cost in enumerate(costs)]
            style: dict[str, Any] = {"color": COLOURS[index % len(COLOURS)], "hatch": "//" * (index // len(COLOURS))}
            bars.append(axes.barh(range(len(costs)), costs, 0.62, starts, edgecolor="white", **style))
            for row, cost in enumerate(costs):
                ends[row, cost >= 0] += cost
        figure.legend(bars, map(label, parts), loc="outside upper right", ncols=6, handlelength=1, columnspacing=1.2)
        _name_rows(axes, studies)
        return embedded(figure)


def _name_rows(axes: Axes, studies: Mapping[str, Study]) -> None:
    axes.set_yticks(range(len(studies)), map(label, studies))
    axes.set(ylim=(len(studies) - 0.5, -0.5), xlabel=f"cost {UNITS[next(iter(studies.values())).criterion]}")
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    plain_ticks(axes.xaxis)
