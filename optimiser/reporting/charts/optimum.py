"""The charts of one optimum: the cost around it, and where the constraints are not met."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimiser.analysis.differences import shown
from optimiser.core.contract.space import Categorical, Floats, Space
from optimiser.core.contract.vectors import flat, parameter_of
from optimiser.core.messages.text import assignments, percent, rounded
from optimiser.core.results import Study
from optimiser.output.plotting import styled_figure
from optimiser.output.scales import CostScale
from optimiser.reporting.charts.landscape import HEADROOM, CostCurve, CostSurface
from optimiser.reporting.charts.pictures import BLUE, GREEN, GREY, OPTIMUM, RED, WIDTH, label, plain_ticks

LEVELS = [0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
INFEASIBLE: dict[str, Any] = {"facecolor": "#8c98a433", "edgecolor": GREY, "hatch": "//", "linewidth": 0}


def curves_chart(study: Study, curves: Sequence[CostCurve], space: Space) -> Figure:
    with cost_panels(len(curves), study) as (figure, panels):
        for axes, curve in zip(panels, curves, strict=True):
            kind = space[curve.name]
            dotted = curve.axis.whole and len(curve.values) <= 25
            line = "o-" if dotted else "-"
            style = line if curve.axis.ordered else "o"
            axes.plot(curve.values, curve.costs, style, color=BLUE, ms=3.5)
            axes.set(xscale="log" if curve.axis.log else "linear", xlabel=_caption(curve))
            frame_costs(axes, study, np.concatenate([curve.costs, list(curve.limits.values())]))
            for limit, cost in curve.limits.items():
                _limit(axes, curve.name, limit, cost, chosen=flat(study.params)[curve.name] == limit)
            plain_ticks(axes.xaxis, whole=curve.axis.whole)
            _shade_infeasible(axes, curve)
            _mark_today(axes, study, curve)
            mark_optimum(axes, study, curve.name, kind.choices if isinstance(kind, Categorical) else None)
    return figure


def contour_chart(study: Study, surface: CostSurface) -> Figure:
    with styled_figure(WIDTH, 4) as figure:
        axes = figure.subplots()
        excess = np.clip((surface.costs - study.cost) / (abs(study.cost) or 1), 0, 2 * LEVELS[-1])
        bands = axes.contourf(
            surface.x,
            surface.y,
            excess,
            LEVELS,
            cmap="YlGnBu",
            norm=BoundaryNorm(LEVELS, 215, extend="max"),
            extend="max",
        )
        if (surface.violations > 0).any():
            violations = np.clip(surface.violations, -1e6, 1e6)
            region = axes.contourf(surface.x, surface.y, violations, [0, 2e6], colors=["#e4e7ea"], hatches=["//"])
            region.set(edgecolor=GREY, linewidth=0.5)
        bar = figure.colorbar(bands, label="cost above that of the marked point")
        bar.set_ticks(LEVELS, labels=[percent(level) for level in LEVELS])
        axes.set(xlabel=_caption(surface.across), ylabel=_caption(surface.up))
        axes.set(
            xscale="log" if surface.across.axis.log else "linear", yscale="log" if surface.up.axis.log else "linear"
        )
        plain_ticks(axes.xaxis, whole=surface.across.axis.whole)
        plain_ticks(axes.yaxis, whole=surface.up.axis.whole)
        axes.plot(
            flat(study.params)[surface.across.name], flat(study.params)[surface.up.name], clip_on=False, **OPTIMUM
        )
        axes.grid(False)
    return figure


@contextmanager
def cost_panels(count: int, study: Study) -> Iterator[tuple[Figure, list[Axes]]]:
    columns = 1 if count == 1 else 3 if count % 3 == 0 else 2
    rows = math.ceil(count / columns)
    with styled_figure(WIDTH, 3 if rows == 1 else 2.5 * rows) as figure:
        panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        for axes in panels[::columns]:
            axes.set_ylabel(cost_label(study))
        yield figure, panels


def cost_label(study: Study) -> str:
    return label(CostScale.of(study.units, study.criterion).axis(), 26)


def _shade_infeasible(axes: Axes, curve: CostCurve) -> None:
    """A real number's region ends where its violation passes zero, and a whole number's halfway to the next."""
    x, violations = curve.values, np.clip(curve.violations, -1e6, 1e6)
    broken, view = violations > 0, axes.get_xlim()
    edges = [view[0]] if broken[0] else []
    for i in np.flatnonzero(broken[1:] != broken[:-1]):
        share = 0.5 if curve.axis.whole else violations[i] / (violations[i] - violations[i + 1])
        edges.append(x[i] + share * (x[i + 1] - x[i]))
    edges += [view[1]] if broken[-1] else []
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        axes.axvspan(low, high, **INFEASIBLE)
    axes.set_xlim(view)


def _mark_today(axes: Axes, study: Study, curve: CostCurve) -> None:
    """Where it lies on this curve."""
    today = study.current
    if today and today.policy == study.policy and curve.axis.ordered:
        at = float(flat(today.params)[curve.name])
        if {**flat(study.params), curve.name: at} == flat(today.params) and curve.values[0] <= at <= curve.values[-1]:
            axes.plot(at, today.cost, "s", color=GREY)
            axes.annotate("today", (at, today.cost), xytext=(0, 7), textcoords="offset points", ha="center", size=8.5)


def _caption(curve: CostCurve) -> str:
    return label(f"{curve.name}: {curve.help}" if curve.help else curve.name)


def frame_costs(axes: Axes, study: Study, costs: Floats) -> None:
    """Close enough to the optimum to show its shape, and not so close that a trifle looks like a slope."""
    known = np.append(costs[np.isfinite(costs)], study.cost)
    lowest, floor = known.min(), max(study.cost, known[:-1].min() if known.size > 1 else study.cost)
    size = abs(floor) or float(np.ptp(known)) or 1.0
    top = min(max(known.max(), floor + 0.03 * size), floor + 2 * HEADROOM * size)
    axes.set_ylim(lowest - 0.1 * (top - lowest), top + 0.12 * (top - lowest))
    factor = CostScale.of(study.units, study.criterion).factor
    low, high = axes.get_ylim()
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(factor * low, factor * high)
    round_figures = [tick for tick in ticks if low <= tick / factor <= high]
    axes.set_yticks([tick / factor for tick in round_figures], [rounded(tick, 7) for tick in round_figures])


def _limit(axes: Axes, name: str, limit: float, cost: float, chosen: bool) -> None:
    if not chosen and axes.get_ylim()[0] < cost < axes.get_ylim()[1]:
        axes.axhline(cost, color=GREY, linestyle="--", linewidth=1)
        text, side = label(assignments({name: limit})), "right" if limit > 0 else "left"
        axes.text(
            float(limit > 0), cost, f" {text} ", transform=axes.get_yaxis_transform(), ha=side, va="bottom", size=8.5
        )


def mark_optimum(axes: Axes, study: Study, name: str, choices: Sequence[object] | None) -> None:
    """The optimum, and the stretch that costs at most 1% more. An infinite optimum sits on the edge."""
    best = flat(study.params)[name]
    if choices is not None:
        axes.set_xticks(range(len(choices)), [label(shown(name, choice), 12) for choice in choices])
    left, right = axes.get_xlim()
    at = float(best) if choices is None else choices.index(best)
    if name in study.near_optimal:
        low, high = np.clip(study.near_optimal[name], left, right)
        axes.axvspan(low, high, color=GREEN, alpha=0.15, linewidth=0)
    if math.isinf(at):
        axes.plot(right if at > 0 else left, study.cost, **{**OPTIMUM, "marker": ">" if at > 0 else "<"}, clip_on=False)
        axes.set_xlim(left, right)
    else:
        axes.plot(at, study.cost, **OPTIMUM)
    given = study.space.get(parameter_of(name))
    fixed = not isinstance(given, dict | None) and (name not in study.params or not isinstance(given, list))
    word = "fixed" if fixed else "nearest" if study.unmet else "best"
    axes.set_title(label(f"{word}: {assignments({name: best})}"), color=RED, size=10, loc="left")
