"""The survival curve that a prior and the records give together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimiser.core.tables import read_table
from optimiser.core.units import Units
from optimiser.models.lifetime.base import Lifetime
from optimiser.output.plotting import styled_figure
from optimiser.reporting.charts.pictures import BLUE, WIDTH, plain_ticks


def posterior_chart(table: Mapping[str, Any], units: Units) -> Figure:
    lifetime: Any = read_table(Lifetime, "lifetime", table)
    weights, members = lifetime.members
    ages = np.linspace(0, float(lifetime.age_at(3.0)), 120)
    survival = 100 * np.array([member.survival(ages) for member in members])
    low, high = np.quantile(survival, [0.05, 0.95], axis=0, weights=weights, method="inverted_cdf")
    with styled_figure(WIDTH, 3) as figure:
        axes = figure.subplots()
        axes.fill_between(ages, low, high, color=BLUE, alpha=0.15, linewidth=0, label="90% range")
        axes.plot(ages, weights @ survival, color=BLUE, linewidth=2.5, label="expected, from the records and the prior")
        axes.set(xlim=(0, ages[-1]), ylim=(0, 101), xlabel=units.axis("age"), ylabel="still working (%)")
        plain_ticks(axes.xaxis)
        axes.legend()
    return figure
