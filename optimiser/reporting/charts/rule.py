"""A policy's `decision_table`, as rows of text and as a chart."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, takewhile, zip_longest
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from optimiser.analysis.winners import are_numbers
from optimiser.core.contract.space import Floats, Value
from optimiser.core.messages.text import rounded
from optimiser.output.plotting import COLOURS, styled_figure
from optimiser.reporting.charts.pictures import WIDTH, label

DecisionTable: TypeAlias = Mapping[str, Sequence[Value]]


def rule_rows(table: DecisionTable) -> list[list[str]]:
    return [[_cell(value) for value in row] for row in zip_longest(*table.values(), fillvalue="")]


def rule_chart(table: DecisionTable) -> Figure | None:
    """The last column of numbers against the first that changes in most rows, in a colour for each action in words.

    The columns before that one each keep their value along a line. A row with no number is marked on the axis.
    """
    numbers = {heading: _numbers(column) for heading, column in table.items()}
    changing = (h for h, x in numbers.items() if len(x) > 1 and np.isfinite(x).all() and np.mean(np.diff(x) != 0) > 0.6)
    across, up = next(changing, None), next((h for h in reversed(numbers) if np.isfinite(numbers[h]).any()), None)
    if across is None or up is None or up == across or len(set(map(len, table.values()))) > 1:
        return None
    x, y = numbers[across], numbers[up]
    actions = next((column for h, column in table.items() if np.isnan(numbers[h]).all()), [""] * len(x))
    held = [table[heading] for heading in takewhile(across.__ne__, table)]
    lines: dict[Value, dict[tuple[Value, ...], list[int]]] = {}
    for row, action in enumerate(actions):
        lines.setdefault(action, {}).setdefault(tuple(column[row] for column in held), []).append(row)
    with styled_figure(WIDTH, 3.4) as figure:
        axes = figure.subplots()
        for colour, (action, parts) in zip(cycle(COLOURS), lines.items()):
            for index, rows in enumerate(parts.values()):
                name = None if index else label(str(action), 26)
                axes.plot(x[rows], np.nan_to_num(y[rows]), "o-", markersize=4, color=colour, label=name)
        axes.set(xlabel=label(across, 90), ylabel=label(up, 26))
        if 1 < len(lines) <= len(COLOURS):
            axes.legend()
    return figure


def _cell(value: Value) -> str:
    return rounded(value) if isinstance(value, float) else "" if value is None else str(value)


def _numbers(column: Sequence[Value]) -> Floats:
    return np.array([value if are_numbers([value]) else math.nan for value in column], float)
