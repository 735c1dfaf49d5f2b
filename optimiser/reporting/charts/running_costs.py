"""The running costs that work orders gave, and how much was observed at each age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimiser.core.units import Units
from optimiser.output.plotting import styled_figure
from optimiser.reporting.charts.pictures import BLUE, GREY, WIDTH, label, plain_ticks


def running_cost_chart(reading: Mapping[str, Any], units: Units) -> Figure:
    edges = np.arange(len(reading["running"]) + 1)
    with styled_figure(WIDTH, 4.2) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        above.stairs(reading["running"], edges, baseline=None, color=BLUE, linewidth=3)
        above.set(ylabel=label(units.axis(f"running cost per {units.one_time}", "currency"), 22), ylim=(0, None))
        below.stairs(reading["observed"], edges, fill=True, color=GREY)
        below.set(xlabel=label(units.axis("age")), ylabel="assets\nobserved")
        plain_ticks(above.yaxis)
        plain_ticks(below.xaxis, whole=True)
    return figure
