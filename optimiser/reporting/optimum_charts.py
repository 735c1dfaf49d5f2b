"""The charts of one optimum: the cost around it, and how the search reached it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from optimiser.analysis.differences import shown
from optimiser.core.results import History, Study
from optimiser.core.space import Categorical, Floats, Space
from optimiser.core.text import assignments, percent
from optimiser.output.plotting import styled_figure
from optimiser.reporting.landscape import HEADROOM, LOG_SPAN, MAX_CURVES, CostCurve, CostSurface
from optimiser.reporting.pictures import BLUE, GREEN, GREY, OPTIMUM, RED, WIDTH, embedded, label, plain_ticks

LEVELS = [0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
MAX_DOTS = 300
ENOUGH_DOTS = 12


def curves_chart(study: Study, curves: Sequence[CostCurve], space: Space) -> str:
    with _panels(len(curves)) as (figure, panels):
        for axes, curve in zip(panels, curves, strict=True):
            kind = space[curve.name]
            dotted = curve.axis.whole and len(curve.values) <= 25
            axes.plot(curve.values, curve.costs, "o" * dotted + "-" * curve.axis.ordered or "o", color=BLUE, ms=3.5)
            axes.set(xscale="log" if curve.axis.log else "linear", xlabel=_caption(curve))
            _frame(axes, study, np.concatenate([curve.costs, list(curve.limits.values())]))
            for limit, cost in curve.limits.items():
                _limit(axes, curve.name, limit, cost, chosen=study.params[curve.name] == limit)
            plain_ticks(axes.xaxis, whole=curve.axis.whole)
            _mark(axes, study, curve.name, kind.choices if isinstance(kind, Categorical) else None)
        return embedded(figure)


def tried_chart(study: Study, history: History) -> str:
    """In place of the curves: the least cost that the search saw at each value, whatever the other parameters."""
    rows = _comparable(history)
    names = history.names[:MAX_CURVES]
    with _panels(len(names)) as (figure, panels):
        for column, (axes, name) in enumerate(zip(panels, names, strict=True)):
            values, costs = _least_at_each(history.points[rows, column], history.costs[rows])
            axes.plot(values, costs, "o", color=BLUE, markersize=3)
            wide = values.size and values[0] > 0 and values[-1] > LOG_SPAN * values[0]
            axes.set(xscale="log" if wide else "linear", xlabel=label(name))
            _frame(axes, study, costs)
            plain_ticks(axes.xaxis, whole=name in history.integers)
            _mark(axes, study, name, history.choices.get(name))
        return embedded(figure)


def contour_chart(study: Study, surface: CostSurface) -> str:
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
        bar = figure.colorbar(bands, label="cost above the recommendation's")
        bar.set_ticks(LEVELS, labels=[percent(level) for level in LEVELS])
        axes.set(xlabel=_caption(surface.across), ylabel=_caption(surface.up))
        axes.set(
            xscale="log" if surface.across.axis.log else "linear", yscale="log" if surface.up.axis.log else "linear"
        )
        plain_ticks(axes.xaxis, whole=surface.across.axis.whole)
        plain_ticks(axes.yaxis, whole=surface.up.axis.whole)
        axes.plot(study.params[surface.across.name], study.params[surface.up.name], clip_on=False, **OPTIMUM)
        axes.grid(False)
        return embedded(figure)


def progress_chart(study: Study, history: History) -> str:
    """Costs that were simulated with different efforts cannot be compared, so each effort has its own line."""
    efforts = np.zeros(len(history.costs)) if history.cycles is None else history.cycles
    with styled_figure(WIDTH, 2.4) as figure:
        axes = figure.subplots()
        drawn = []
        for effort in np.unique(efforts):
            rows = np.flatnonzero(efforts == effort)
            least = np.minimum.accumulate(history.costs[rows])
            steps = np.union1d(np.flatnonzero(least[1:] < least[:-1]) + 1, [0, len(rows) - 1])
            name = f"{effort:,.0f} cycles a point" if effort else "least cost so far"
            axes.plot(rows[steps] + 1, least[steps], drawstyle="steps-post", label=name)
            drawn.append(least[steps])
        axes.axhline(study.cost, color=GREY, linestyle="--", linewidth=1, label="the result")
        axes.set(xlabel="points tried", ylabel="cost")
        _frame(axes, study, np.concatenate(drawn))
        plain_ticks(axes.xaxis, whole=True)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return embedded(figure)


@contextmanager
def _panels(count: int) -> Iterator[tuple[Figure, list[Axes]]]:
    columns = 1 if count == 1 else 3 if count % 3 == 0 else 2
    rows = math.ceil(count / columns)
    with styled_figure(WIDTH, 3 if rows == 1 else 2.5 * rows) as figure:
        panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        for axes in panels[::columns]:
            axes.set_ylabel("cost")
        yield figure, panels


def _caption(curve: CostCurve) -> str:
    return label(f"{curve.name}: {curve.help}" if curve.help else curve.name)


def _frame(axes: Axes, study: Study, costs: Floats) -> None:
    """Close enough to the optimum to show its shape, and not so close that a trifle looks like a slope."""
    known = np.append(costs[np.isfinite(costs)], study.cost)
    lowest, floor = known.min(), max(study.cost, known[:-1].min() if known.size > 1 else study.cost)
    size = abs(floor) or float(np.ptp(known)) or 1.0
    top = min(max(known.max(), floor + 0.03 * size), floor + 2 * HEADROOM * size)
    axes.set_ylim(lowest - 0.1 * (top - lowest), top + 0.12 * (top - lowest))
    plain_ticks(axes.yaxis)


def _limit(axes: Axes, name: str, limit: float, cost: float, chosen: bool) -> None:
    if not chosen and axes.get_ylim()[0] < cost < axes.get_ylim()[1]:
        axes.axhline(cost, color=GREY, linestyle="--", linewidth=1)
        text, side = label(assignments({name: limit})), "right" if limit > 0 else "left"
        axes.text(
            float(limit > 0), cost, f" {text} ", transform=axes.get_yaxis_transform(), ha=side, va="bottom", size=8.5
        )


def _mark(axes: Axes, study: Study, name: str, choices: Sequence[object] | None) -> None:
    """The optimum, and the stretch that costs at most 1% more. An infinite optimum sits on the edge."""
    best = study.params[name]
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
    fixed = name in study.space and not isinstance(study.space[name], dict | list)
    axes.set_title(
        label(f"{'fixed' if fixed else 'best'}: {assignments({name: best})}"), color=RED, size=10, loc="left"
    )


def _comparable(history: History) -> NDArray[np.bool_]:
    """The rows of one effort: the greatest that has enough of them, or else the commonest."""
    if history.cycles is None:
        return np.ones(len(history.costs), bool)
    efforts, counts = np.unique(history.cycles, return_counts=True)
    enough = efforts[counts >= min(ENOUGH_DOTS, counts.max())]
    return np.asarray(history.cycles == enough[-1])


def _least_at_each(values: Floats, costs: Floats) -> tuple[Floats, Floats]:
    order = np.lexsort((costs, values))
    order = order[np.isfinite(values[order])]
    values, firsts = np.unique(values[order], return_index=True)
    costs = costs[order][firsts]
    groups = np.array_split(np.arange(len(values)), min(len(values), MAX_DOTS)) if len(values) else []
    kept = [group[costs[group].argmin()] for group in groups]
    return values[kept], costs[kept]
