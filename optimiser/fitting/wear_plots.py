"""Draws readings of wear, and their fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import special

from optimiser.fitting.fitted import Fit
from optimiser.fitting.wear_records import Readings
from optimiser.output.plotting import COLOURS, INK

MAX_PATHS = 200


def draw_paths(axes: Axes, readings: Readings, fit: Fit, levels: Mapping[str, float], time: str, wear: str) -> None:
    """The model describes increments, so each path is drawn from its own first reading."""
    starts = np.flatnonzero(np.diff(readings.unit, prepend=-1))
    points = np.stack([readings.time, readings.value], axis=1)
    ends = [*starts[1:], len(points)]
    paths = [points[start:end] - points[start] for start, end in zip(starts[:MAX_PATHS], ends, strict=False)]
    moved = points[starts].any()
    grid = np.linspace(0, max(path[-1, 0] for path in paths), 200)
    shape, rate = fit.params["shape"], fit.params["rate"]
    low, high = (np.nan_to_num(special.gammaincinv(shape * grid, share)) / rate for share in (0.025, 0.975))
    axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="95% of units, by the fit")
    label = "records" if len(starts) <= MAX_PATHS else f"the first {MAX_PATHS} units"
    axes.add_collection(LineCollection(paths, colors=INK, linewidths=0.7, alpha=0.6, label=label))
    axes.plot(grid, shape * grid / rate, color=COLOURS[0], lw=2.2, label="fitted mean")
    if "failure_level" in levels:
        axes.axhline(levels["failure_level"], color=COLOURS[1], ls="--", label="failure level")
    since = " since the first reading" * bool(moved)
    axes.set(xlabel=time + since, ylabel=wear + since)
