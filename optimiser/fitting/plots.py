"""Draws a fit over its records."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from optimiser.core.text import harmless
from optimiser.fitting.columns import Records
from optimiser.fitting.fitted import Fit
from optimiser.fitting.likelihood import Lives
from optimiser.fitting.nonparametric import failed_share
from optimiser.fitting.wear.log_records import Log
from optimiser.fitting.wear.monitoring import wear_readings
from optimiser.fitting.wear.plots import draw_paths
from optimiser.fitting.wear.readings import Readings
from optimiser.models.lifetime import LAWS
from optimiser.output.plotting import COLOURS, INK, save_figure, styled_figure

MAX_LAWS, MAX_POINTS = 4, 2000


def draw(
    observed: Lives | Readings | Log,
    fits: Sequence[Fit],
    records: Records,
    levels: Mapping[str, float],
    path: str | os.PathLike[str],
) -> None:
    names = {role: harmless(name)[:60] for role, name in records.columns.items()}
    with styled_figure(10 if isinstance(observed, Log) else 7) as figure:
        figure.suptitle(records.tally, fontsize="medium")
        if isinstance(observed, Lives):
            _lives(
                figure.subplots(), observed, fits, names.get("time", "age in days" if "installed" in names else "age")
            )
        elif isinstance(observed, Readings):
            draw_paths(
                figure.subplots(), observed, fits[0], levels, names.get("time", "time"), names.get("value", "wear")
            )
        else:
            left, right = figure.subplots(1, 2)
            draw_paths(left, wear_readings(observed), fits[0], levels, "period", names["wear"])
            _drift(right, observed, fits[0], levels["threshold"], names["reading"])
        for axes in figure.axes:
            axes.legend(loc="best" if isinstance(observed, Lives) else "upper left")
        save_figure(figure, path)


def _lives(axes: Axes, lives: Lives, fits: Sequence[Fit], label: str) -> None:
    laws = [LAWS[fit.law].model_validate(fit.params) for fit in fits[:MAX_LAWS]]
    ages, shares = failed_share(lives)
    oldest, start = max(lives.lower.max(), ages.max(initial=0)), lives.entry.min()
    grid = np.linspace(0, 1.05 * oldest, 400)
    for rank, (fit, law) in enumerate(zip(fits, laws, strict=False)):
        name = f"{fit.law} (AIC +{fit.aic - fits[0].aic:.1f})" if rank else fit.law
        axes.plot(grid, law.failure_probability(grid), "--" if rank else "-", lw=1 if rank else 2.2, label=name)
    # The records say nothing of the ages before the first entry, so the best law stands in for those.
    shares = 1 - laws[0].survival(start) * (1 - np.concatenate([[0], shares]))
    if ((lives.lower < lives.upper) & np.isfinite(lives.upper)).any():
        axes.plot(ages, shares[1:], "o", color=INK, markersize=4, label="records (Turnbull)")
    else:
        steps = [start, *ages, oldest], [*shares, shares[-1]]
        axes.step(*steps, where="post", color=INK, lw=1.2, label="records (Kaplan-Meier)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=label, ylabel="share failed", xlim=(0, grid[-1]), ylim=(0, None))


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
