"""The charts of a search's stored history."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.results import History, Study
from optimiser.output.plotting import styled_figure
from optimiser.reporting.charts.landscape import LOG_SPAN, MAX_CURVES
from optimiser.reporting.charts.optimum import cost_label, cost_panels, frame_costs, mark_optimum
from optimiser.reporting.charts.pictures import BLUE, GREY, WIDTH, label, plain_ticks

MAX_DOTS = 300
ENOUGH_DOTS = 12


def tried_chart(study: Study, history: History) -> Figure:
    """In place of the curves: the least cost that the search saw at each value, whatever the other parameters."""
    rows = _comparable(history)
    names = history.names[:MAX_CURVES]
    with cost_panels(len(names), study) as (figure, panels):
        for column, (axes, name) in enumerate(zip(panels, names, strict=True)):
            values, costs = _least_at_each(history.points[rows, column], history.costs[rows])
            axes.plot(values, costs, "o", color=BLUE, markersize=3)
            wide = values.size and values[0] > 0 and values[-1] > LOG_SPAN * values[0]
            axes.set(xscale="log" if wide else "linear", xlabel=label(name))
            frame_costs(axes, study, costs)
            plain_ticks(axes.xaxis, whole=name in history.integers)
            mark_optimum(axes, study, name, history.choices.get(name))
    return figure


def progress_chart(study: Study, history: History) -> Figure:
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
        axes.set(xlabel="points tried", ylabel=cost_label(study))
        frame_costs(axes, study, np.concatenate(drawn))
        plain_ticks(axes.xaxis, whole=True)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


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
