"""Draws a fit over its records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimiser.core.messages.text import harmless
from optimiser.core.units import Units
from optimiser.fitting.common import Plotted
from optimiser.fitting.fitted import Fit
from optimiser.fitting.from_study import fit_table
from optimiser.fitting.wear.monitoring import wear_readings
from optimiser.output.plotting import COLOURS, INK, styled_figure
from optimiser.records.wear.logs import Log
from optimiser.records.wear.readings import Readings
from optimiser.reporting.fits.lives import MAX_PARTS, cumulative_failures, probability_plot, share_failed, totals_plot
from optimiser.reporting.fits.wear import draw_paths

MAX_POINTS, MAX_PANELS = 2000, 4


def table_figure(table: str, given: Mapping[str, Any], paths: Sequence[Path], units: Units) -> Figure:
    """The plot of a study's fit, from the keys beside its `data`."""
    outcome, _ = fit_table("wear" if table == "wear" else "lifetime", given, paths, Path(), {"units": units._written()})
    best = outcome.parts[0].ranked[0]
    first = [Fit(law=best.law, params=best.params, intervals={}, log_likelihood=best.log_likelihood, aic=best.aic)]
    levels = {key: given[key] for key in ["failure_level"] if key in given}
    return fit_figure(replace(Plotted.of(outcome, first, levels), units=units))


def fit_figure(plotted: Plotted) -> Figure:
    names = {role: harmless(name)[:60] for role, name in plotted.columns.items()}
    observed, levels, units = plotted.parts[0].data, plotted.levels, plotted.units
    with styled_figure(7 if isinstance(observed, Readings) else 10, 4.6) as figure:
        figure.suptitle(plotted.title, fontsize="medium")
        if isinstance(observed, Readings):
            labels = names.get("time", "time"), names.get("value", "wear")
            _paths(figure, plotted, labels)
        elif isinstance(observed, Log):
            left, right = figure.subplots(1, 2)
            draw_paths(left, wear_readings(observed), plotted.first[0], levels, "period", names["wear"])
            _drift(right, observed, plotted.first[0], levels["threshold"], names["reading"])
        else:
            dated = "age (days)" if names.keys() & {"installed", "date"} else "age"
            _lives(figure, plotted, units.axis("age") if units.time else names.get("time", dated))
        for axes in figure.axes:
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", fontsize="small")
    return figure


def _paths(figure: Figure, plotted: Plotted, labels: tuple[str, str]) -> None:
    """A panel for each of the first groups."""
    parts = [part for part in plotted.parts if part.ranked][:MAX_PANELS]
    for number, part in enumerate(parts, 1):
        axes, best = figure.add_subplot(1 + (len(parts) > 2), min(len(parts), 2), number), part.ranked[0]
        fit = Fit(law=best.law, params=best.params, intervals={}, log_likelihood=best.log_likelihood, aic=best.aic)
        draw_paths(axes, part.data, fit, {**plotted.levels, **part.levels}, *labels, plotted.units)
        axes.set_title(harmless(part.name)[:60], fontsize="medium")


def _lives(figure: Figure, plotted: Plotted, label: str) -> None:
    parts = [part for part in plotted.parts if part.ranked][:MAX_PARTS]
    layout = parts[0].sample.layout if parts and parts[0].sample else None
    if layout == "totals":
        totals_plot(figure.subplots(), parts)
    elif parts:
        left, right = figure.subplots(1, 2)
        probability_plot(left, parts, label)
        if layout == "history" and parts[0].sample and parts[0].sample.earlier_repairs is not None:
            cumulative_failures(right, parts, plotted.repair, label)
        else:
            share_failed(right, parts, label)


def _drift(axes: Axes, log: Log, fit: Fit, threshold: float, label: str) -> None:
    rows = np.concatenate([np.flatnonzero(part)[:MAX_POINTS] for part in (log.failed_for == 0, log.failed_for > 0)])
    spread = np.linspace(-0.25, 0.25, 29)[rows % 29]
    axes.plot(log.failed_for[rows] + spread, log.reading[rows], ".", color=INK, alpha=0.3, ms=3, label="records")
    periods = np.array([-0.3, log.failed_for[rows].max() + 0.3])
    mean, margin = fit.params["mean"] + fit.params["drift"] * periods, 1.96 * fit.params["sd"]
    axes.fill_between(periods, mean - margin, mean + margin, color=COLOURS[0], alpha=0.18, lw=0)
    axes.plot(periods, mean, color=COLOURS[0], lw=2.2, label="fitted mean")
    axes.axhline(threshold, color=COLOURS[1], ls="--", label="threshold")
    axes.set(xlabel="periods failed (0: working)", ylabel=label)
