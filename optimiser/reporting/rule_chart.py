"""A policy's `decision_table`, as rows of text and as a chart."""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from optimiser.analysis.winners import are_numbers
from optimiser.core.space import Floats, Value
from optimiser.core.text import rounded
from optimiser.output.plotting import styled_figure
from optimiser.reporting.pictures import WIDTH, label

DecisionTable: TypeAlias = Mapping[str, Sequence[Value]]

MAX_PANELS = 3


def rule_rows(table: DecisionTable) -> list[list[str]]:
    return [[_cell(value) for value in row] for row in zip_longest(*table.values(), fillvalue="")]


def rule_chart(table: DecisionTable) -> Figure | None:
    """Each column of numbers against the first column, if that holds numbers."""
    if not table:
        return None
    (across, x), *others = ((heading, _numbers(column)) for heading, column in table.items())
    drawn = [(heading, y) for heading, y in others if len(y) == len(x) and np.isfinite(y).any()][:MAX_PANELS]
    if not drawn or len(x) < 2 or not np.isfinite(x).all():
        return None
    with styled_figure(WIDTH, 1 + 2 * len(drawn)) as figure:
        panels = figure.subplots(len(drawn), sharex=True, squeeze=False)[:, 0]
        for axes, (heading, y) in zip(panels, drawn, strict=True):
            axes.plot(x, y, "o-", markersize=4)
            axes.set_ylabel(label(heading, 26))
        panels[-1].set_xlabel(label(across, 90))
    return figure


def _cell(value: Value) -> str:
    return rounded(value) if isinstance(value, float) else "" if value is None else str(value)


def _numbers(column: Sequence[Value]) -> Floats:
    return np.array([value if are_numbers([value]) else math.nan for value in column], float)
