"""Pictures of a unit's reliability, and of the spares that it uses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimiser.analysis.results import Indicators, Reliability, Spares
from optimiser.core.messages.text import percent, rounded
from optimiser.core.units import Units
from optimiser.models.ageing import INDICATORS, Ageing, PeriodAgeing
from optimiser.output.guard import Target
from optimiser.output.plotting import COLOURS, save_figure, styled_figure

TITLES = {
    "reliability": "Reliability",
    "hazard": "Hazard",
    "mean_residual_life": "Mean residual life",
    "renewals": "Expected failures, each met with a new unit",
}
NO_UNITS = Units()


def plot_reliability(
    result: Reliability, life: Ageing | PeriodAgeing | None, path: Target | None = None, units: Units = NO_UNITS
) -> Figure:
    with styled_figure(9, 6 if life else 4) as figure:
        if life:
            _curves(figure, result, life, units)
        else:
            point = result.points[-1]
            panels = np.ravel(figure.subplots(1, 1 + bool(point.importance)))
            _bounds(panels[0], point, units)
            if point.importance:
                _bars(panels[1], point.importance)
                panels[1].set(title="Birnbaum importance", xlabel="component")
    return save_figure(figure, path)


def plot_spares(result: Spares, path: Target | None = None, units: Units = NO_UNITS) -> Figure:
    period = units.one_time if units.time else "period"
    with styled_figure(9, 4) as figure:
        use, stock = figure.subplots(1, 2)
        _bars(use, tuple(period.expected for period in result.periods))
        use.axhline(result.long_run * result.units, color=COLOURS[1], linestyle="--", label="long run")
        use.set(title=f"Expected use in each {period}", xlabel=period, ylabel="parts")
        use.margins(y=0.15)
        numbers = [period.period for period in result.periods]
        marker = "o" if len(numbers) < 30 else ""
        stock.plot(numbers, [period.cumulative for period in result.periods], marker=marker, label="expected")
        label = f"stock that suffices with chance {percent(result.level)}"
        stock.plot(numbers, [period.stock for period in result.periods], marker=marker, label=label)
        stock.set(title="Use from the start", xlabel=period, ylim=(0, None))
        stock.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        use.legend(loc="upper right")
        stock.legend()
    return save_figure(figure, path)


def _curves(figure: Figure, result: Reliability, life: Ageing | PeriodAgeing, units: Units) -> None:
    times = life.span(max((point.time or 0 for point in result.points), default=0))
    curves = dict(zip(INDICATORS, life.indicators(times), strict=True))
    periods = isinstance(life, PeriodAgeing)
    for axes, (name, title) in zip(figure.subplots(2, 2, sharex=True).flat, TITLES.items(), strict=True):
        axes.plot(times, curves[name], drawstyle="steps-post" if periods else "default")
        marked = [(point.time, value) for point in result.points if (value := getattr(point, name)) is not None]
        axes.plot(*np.array(marked).reshape(-1, 2).T, "o", markersize=4)
        finite = curves[name][np.isfinite(curves[name])]
        axes.set(title=title if finite.size else f"{title}: infinite", ylim=(0, 1.08 * finite.max(initial=0) or 1))
        if name in ("mean_residual_life", "renewals"):
            axes.set_xlabel("period" if periods and not units.time else units.axis("time"))
        if units.time:
            axes.set_ylabel({"hazard": f"per {units.one_time}", "mean_residual_life": units.times}.get(name, ""))
    figure.suptitle(f"MTTF {units.age(life.mttf)}")


def _bounds(axes: Axes, point: Indicators, units: Units) -> None:
    bounds = point.bounds or {}
    for row, ends in enumerate(bounds.values()):
        axes.plot(ends, [row, row], color=COLOURS[0], linewidth=3, marker="|", markersize=12)
    axes.set_yticks(range(len(bounds)), list(bounds))
    axes.set(
        title="Bounds" + (f" at time {units.age(point.time or 0)}" if point.time is not None else ""),
        xlabel="reliability",
    )
    axes.set_ylim(len(bounds) - 0.5 if bounds else 1, -1)
    if point.reliability is not None:
        axes.axvline(point.reliability, color=COLOURS[1], linestyle="--", label=rounded(point.reliability, 6))
        axes.legend(loc="upper left")


def _bars(axes: Axes, heights: tuple[float, ...]) -> None:
    if len(heights) <= 60:
        axes.bar(range(1, len(heights) + 1), heights)
    else:
        axes.plot(range(1, len(heights) + 1), heights, drawstyle="steps-mid")
        axes.set_ylim(0, 1.2 * max(heights) or 1, auto=True)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
