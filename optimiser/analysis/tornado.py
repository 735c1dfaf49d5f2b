"""The tornado chart of a sensitivity analysis."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from optimiser.analysis.results import WORST_MIX, Regret, Sensitivity
from optimiser.core.text import assignments, harmless, percent
from optimiser.output.guard import Target
from optimiser.output.plotting import COLOURS, save_figure, styled_figure

MAX_INPUTS = 30
DOWN, UP, MIXED = COLOURS[0], COLOURS[1], COLOURS[-1]


def plot_tornado(result: Sensitivity, path: Target) -> None:
    nominal = result.nominal
    keys = list(dict.fromkeys(regret.input for regret in result.inputs))[:MAX_INPUTS]
    regrets = [*(regret for regret in result.inputs if regret.input in keys), *result.together]
    # A gap parts the single inputs from all of them together.
    rows = {
        **{key: float(i) for i, key in enumerate(keys)},
        **{r.input: len(keys) + 0.5 + i for i, r in enumerate(result.together)},
    }
    places = [rows[regret.input] for regret in regrets]
    with styled_figure(9, 2 + 0.33 * len(rows)) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        signs = [-1 if regret.change < 0 else 1 for regret in regrets]
        _bars(left, places, regrets, [sign * regret.regret for sign, regret in zip(signs, regrets, strict=True)], True)
        left.xaxis.set_major_formatter(lambda share, _: percent(abs(share)))
        left.set(xlabel="regret: cost above the best decision's", yticks=list(rows.values()))
        left.set_yticklabels(map(harmless, rows))
        left.invert_yaxis()
        shifts = [(regret.cost - nominal.cost) / abs(nominal.cost or math.inf) for regret in regrets]
        _bars(right, places, regrets, shifts, False)
        right.xaxis.set_major_formatter(lambda share, _: ("+" if share > 1e-12 else "") + percent(round(share, 12)))
        right.set_xlabel("change in the cost of the kept decision")
        by = percent(abs(regrets[0].change)) if regrets else ""
        legend = [Patch(color=DOWN, label=f"{by} lower"), Patch(color=UP, label=f"{by} higher")]
        if any(regret.stderr and not regret.distinct for regret in regrets):
            legend.append(Patch(fill=False, color=MIXED, label="within the noise"))
        figure.legend(handles=legend, loc="outside lower center", ncols=len(legend))
        decision = f" at {assignments(nominal.params, 3)}" if nominal.params else ""
        figure.suptitle(harmless(f"Keeping {nominal.policy}{decision} when inputs are wrong"), wrap=True)
        save_figure(figure, path)


def _bars(
    axes: Axes, places: Sequence[float], regrets: Sequence[Regret], lengths: Sequence[float], judged: bool
) -> None:
    # The longest first, so that none hides another on the same side.
    for place, regret, length in sorted(zip(places, regrets, lengths, strict=True), key=lambda bar: -abs(bar[2])):
        colour = MIXED if regret.input == WORST_MIX else DOWN if regret.change < 0 else UP
        if math.isfinite(length):
            axes.barh(place, length, 0.65, color=colour, edgecolor=colour, fill=regret.distinct or not judged)
        else:
            axes.annotate(" infinite", (0, place), va="center", color=colour)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=6)
