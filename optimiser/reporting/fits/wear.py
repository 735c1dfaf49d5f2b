"""Draws readings of wear, and their fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.units import Units
from optimiser.fitting.fitted import Fit
from optimiser.fitting.wear.paths import Paths
from optimiser.output.plotting import COLOURS, INK
from optimiser.records.wear.readings import Readings

MAX_PATHS = 200


def draw_paths(
    axes: Axes,
    readings: Readings,
    fit: Fit,
    levels: Mapping[str, float],
    time: str,
    wear: str,
    units: Units | None = None,
) -> None:
    """With no `initial` the model describes only changes, so each path is then drawn from the fit's mean."""
    units, initial, exponent = units or Units(), fit.params.get("initial"), fit.params.get("exponent", 1.0)
    direction, speed = Paths.of(readings, initial).direction, fit.params["shape"] / fit.params["rate"]
    speed /= 1 - fit.params.get("spread", 0.0) ** 2
    starts = np.flatnonzero(np.diff(readings.unit, prepend=-1))
    points = np.stack([readings.time, readings.value], axis=1)
    paths = np.split(points, starts[1:])[:MAX_PATHS]
    moved = initial is None and points[starts].any()
    if moved:
        # Steady wear has no age, so there every path can begin at time 0.
        ages = [path[0, 0] * (exponent != 1) for path in paths]
        paths = [path - path[0] + [age, speed * age**exponent] for path, age in zip(paths, ages, strict=True)]
    grid = np.linspace(0, max(path[-1, 0] for path in paths), 200)
    low, high = (initial or 0) + direction * _band(fit.params, grid**exponent)
    what = "readings" if fit.params.get("noise") else "units"
    axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.18, lw=0, label=f"95% of {what}, by the fit")
    label = "records" if len(starts) <= MAX_PATHS else f"the first {MAX_PATHS} units"
    axes.add_collection(LineCollection(paths, colors=INK, linewidths=0.7, alpha=0.6, label=label))
    lone = [path[0] for path in paths if len(path) == 1]
    if lone:
        axes.plot(*np.transpose(lone), ".", color=INK)
    axes.plot(grid, (initial or 0) + direction * speed * grid**exponent, color=COLOURS[0], lw=2.2, label="fitted mean")
    if "failure_level" in levels:
        axes.axhline(levels["failure_level"], color=COLOURS[1], ls="--", label="failure level")
    time = units.axis("age" if readings.aged else "time") if units.time else "days" if readings.dated else time
    wear = units.axis("wear" if initial is None else "reading", "wear") if units.wear else wear
    since = " since the first reading"
    axes.set(
        xlabel=time + since if (moved and exponent == 1) or not readings.aged else time,
        ylabel=wear + (since if exponent == 1 else " since new") * bool(moved),
    )


def _band(params: Mapping[str, float], clock: Floats) -> Floats:
    """The 2.5% and 97.5% points of a reading. The noise widens each side as it would a normal law's."""
    shapes = params["shape"] * clock
    sides = np.nan_to_num(special.gammaincinv(shapes, [[0.025], [0.975]])) - shapes
    if params.get("spread"):
        prior = params["spread"] ** -2
        shares = np.nan_to_num(special.betaincinv(shapes, prior, [[0.025], [0.975]]))
        middle = np.nan_to_num(special.betaincinv(shapes, prior, 0.5))
        shapes = prior * middle / (1 - middle)
        sides = prior * shares / (1 - shares) - shapes
    widths = np.hypot(sides / params["rate"], 1.96 * params.get("noise", 0))
    return np.asarray(shapes / params["rate"] + [[-1], [1]] * widths)
