"""The curves of a sweep, which over a constraint are a Pareto front; or over two inputs the map of its winners."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch, Rectangle

from optimiser.analysis.differences import shown
from optimiser.analysis.results import Sweep, SweepPoint
from optimiser.analysis.winners import are_numbers
from optimiser.core.messages.text import assignments, harmless, rounded
from optimiser.output.guard import Target
from optimiser.output.plotting import COLOURS, INK, save_figure, styled_figure
from optimiser.output.scales import CostScale, input_label

MAX_PARAMETERS = 4
MAX_LABELS = 12
MARKERS = "os^Dv"
LOG_SPAN = 30


def plot_sweep(swept: Sweep, path: Target | None = None) -> Figure:
    """Costs of different criteria are drawn apart, side by side."""
    criteria = list(dict.fromkeys(point.criterion for point in swept.points))
    mapped = len(swept.varied) > 1 and len({point.policy for point in swept.points}) > 1
    numbers = (
        name
        for point in swept.points
        for name, value in point.params.items()
        if are_numbers([value]) and math.isfinite(float(value))
    )
    names = [] if mapped else list(dict.fromkeys(numbers))[:MAX_PARAMETERS]
    with styled_figure(8 * len(criteria), 5 if mapped else 3.8 + 1.4 * len(names)) as figure:
        for part, criterion in zip(figure.subfigures(1, len(criteria), squeeze=False).flat, criteria, strict=True):
            points = [point for point in swept.points if point.criterion == criterion]
            scale = CostScale.of(getattr(swept, "units", None), criterion)
            if mapped:
                _winners(part.subplots(), swept, points, scale)
            else:
                draw_curves(part, swept, points, scale, names)
    return save_figure(figure, path)


def draw_curves(
    figure: FigureBase, swept: Sweep, points: Sequence[SweepPoint], scale: CostScale, names: Sequence[str] = ()
) -> Axes:
    """The least cost, whose panel is returned, above the best values of the parameters that are named."""
    key = max(swept.varied, key=lambda key: (_is_limit(key) and len(swept.varied[key]) > 1, len(swept.varied[key])))
    values = swept.varied[key]
    measured = are_numbers(values) and all(map(math.isfinite, values))

    def place(value: Any) -> float:
        return float(value if measured else values.index(value))

    lines: dict[str, list[SweepPoint]] = {}
    for point in sorted(points, key=lambda point: place(point.inputs[key])):
        held = {other: value for other, value in point.inputs.items() if other != key}
        lines.setdefault(harmless(assignments(held) or point.policy), []).append(point)
    panels = figure.subplots(1 + len(names), sharex=True, squeeze=False, height_ratios=[2.4] + [1] * len(names))[:, 0]
    handles: list[Any] = []
    for index, line in enumerate(lines.values()):
        style = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4}
        x = [place(point.inputs[key]) for point in line]
        costs = [scale.factor * point.cost if _is_feasible(point) else math.nan for point in line]
        errors = [1.96 * scale.factor * point.stderr for point in line]
        handles.append(panels[0].errorbar(x, costs, errors if any(errors) else None, **style))
        for panel, name in zip(panels[1:], names, strict=True):
            _parameter(panel, name, x, [p.params.get(name) if _is_feasible(p) else None for p in line], style)
    labels = list(lines)
    spans = [panels[0].axvspan(*map(place, c.between), color="#00000012", linewidth=0) for c in swept.changes]
    if spans:
        handles, labels = [*handles, spans[0]], [*labels, "the winner changes"]
    met = {place(point.inputs[key]) for point in points if _is_feasible(point)}
    unmet = sorted({place(value) for value in values} - met)
    if unmet:
        # They have no cost, so they stand on the upper edge.
        on_edge = panels[0].get_xaxis_transform()
        handles += panels[0].plot(unmet, [1] * len(unmet), "x", color=INK, transform=on_edge, clip_on=False)
        labels.append("the constraints\ncannot be met")
    panels[0].legend(handles[: 2 * MAX_LABELS], labels[: 2 * MAX_LABELS], loc="upper left", bbox_to_anchor=(1, 1))
    panels[0].set_ylabel(harmless(scale.axis()))
    bars = ", with 95% intervals" if any(point.stderr for point in points) else ""
    title = "Pareto front: the least cost at each limit" if _is_limit(key) else "Least cost"
    panels[0].set_title(title + (bars or (", and the best parameters" if names else "")), loc="left", pad=10)
    panels[-1].set_xlabel(harmless(input_label(key, scale.units)))
    if not measured:
        panels[-1].set_xticks(range(len(values)), [_tick(key, value) for value in values])
    elif key.startswith("constraints.availability."):
        panels[-1].xaxis.set_major_formatter(lambda share, _: f"{rounded(100 * share, 8)}%")
        panels[-1].locator_params(axis="x", nbins=6)
    elif min(values) > 0 and max(values) > LOG_SPAN * min(values):
        panels[-1].set_xscale("log")
        panels[-1].xaxis.set_major_formatter(lambda value, _: rounded(value))
        panels[-1].tick_params(which="minor", labelbottom=False)
    costs_panel: Axes = panels[0]
    return costs_panel


def _is_limit(key: str) -> bool:
    return key.startswith("constraints.")


def _is_feasible(point: SweepPoint) -> bool:
    return point.status != "infeasible"


def _parameter(axes: Axes, name: str, x: Sequence[float], values: Sequence[Any], style: Mapping[str, Any]) -> None:
    axes.set_ylabel(harmless(name))
    numbers = [value if are_numbers([value]) else math.nan for value in values]
    axes.plot(x, numbers, **style)
    for place, value in zip(x, numbers, strict=True):
        if math.isinf(value):
            at = (place, float(value > 0))
            axes.annotate(
                str(value), at, xycoords=("data", "axes fraction"), ha="center", va="bottom", color=style["color"]
            )


def _winners(axes: Axes, swept: Sweep, points: Sequence[SweepPoint], scale: CostScale) -> None:
    ordered = {key: sorted(values) if are_numbers(values) else list(values) for key, values in swept.varied.items()}
    close = {repr(p.inputs) for p in points if _is_feasible(p) and not (p.winner or p.distinct)}
    winners = [point for point in points if point.winner and _is_feasible(point)]
    policies = list(dict.fromkeys(point.policy for point in winners))
    colours = {policy: COLOURS[index % len(COLOURS)] + "70" for index, policy in enumerate(policies)}
    for point in winners:
        x, y = (values.index(point.inputs[key]) for key, values in ordered.items())
        hatch = "//" if repr(point.inputs) in close else None
        axes.add_artist(
            Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colours[point.policy], edgecolor="white", hatch=hatch)
        )
        if max(map(len, ordered.values())) <= MAX_LABELS:
            axes.text(x, y, harmless(scale.money(point.cost, 3)), ha="center", va="center", fontsize=8)
    for axis, (key, values) in zip((axes.xaxis, axes.yaxis), ordered.items(), strict=True):
        step = math.ceil(len(values) / MAX_LABELS)
        axis.set_ticks(range(0, len(values), step), [_tick(key, value) for value in values[::step]])
        axis.set_label_text(harmless(input_label(key, scale.units)))
        axis.set_view_interval(-0.5, len(values) - 0.5, ignore=True)
    handles = [Patch(color=colour) for colour in colours.values()]
    handles += [Patch(facecolor="#bbbbbb", edgecolor="white", hatch="//")] if close else []
    labels = [*map(harmless, policies), *(["a tie, or within noise"] if close else [])]
    if len(winners) < math.prod(map(len, ordered.values())):
        handles.append(Patch(facecolor="white", edgecolor=INK))
        labels.append("no policy is feasible")
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_title(f"The winner, and its cost {harmless(scale.per)}", loc="left")
    axes.grid(False)


def _tick(key: str, value: object) -> str:
    return harmless(shown(key, value))[:30]
