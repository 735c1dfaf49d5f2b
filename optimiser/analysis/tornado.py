"""The tornado chart of a sensitivity analysis."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from optimiser.analysis.results import WORST_MIX, Regret, Sensitivity
from optimiser.core.messages.text import assignments, harmless, percent
from optimiser.output.guard import Target
from optimiser.output.plotting import COLOURS, INK, save_figure, styled_figure
from optimiser.output.scales import CostScale

MAX_INPUTS = 30
DOWN, UP, MIXED = COLOURS[0], COLOURS[1], COLOURS[-1]
THICKNESS = 0.38


def plot_tornado(result: Sensitivity, path: Target | None = None) -> Figure:
    nominal = result.nominal
    scale = CostScale.of(nominal.units, nominal.criterion)
    keys = list(dict.fromkeys(regret.input for regret in result.inputs))[:MAX_INPUTS]
    regrets = [*(regret for regret in result.inputs if regret.input in keys), *result.together]
    # A gap parts the single inputs from all of them together.
    rows = {
        **{key: float(i) for i, key in enumerate(keys)},
        **{r.input: len(keys) + 0.5 + i for i, r in enumerate(result.together)},
    }
    # Every regret is a loss, so both of an input's bars point right, one above the other.
    places = [rows[r.input] + math.copysign(THICKNESS / 2, r.change) * (r.input in keys) for r in regrets]
    with styled_figure(9, 2.4 + 0.42 * len(rows)) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        _bars(left, places, regrets, [regret.regret for regret in regrets], judged=True)
        _label_losses(left, dict(zip(places, regrets, strict=True)), scale)
        left.xaxis.set_major_formatter(lambda share, _: _signed(share))
        left.set(xlabel="regret: cost above the best decision's", yticks=list(rows.values()))
        left.set_title("Lost by not adapting the decision", loc="left", size="medium")
        left.set_yticklabels(map(harmless, rows))
        left.invert_yaxis()
        shifts = [(regret.cost - nominal.cost) / abs(nominal.cost or math.inf) for regret in regrets]
        _bars(right, places, regrets, shifts, judged=False)
        right.xaxis.set_major_formatter(lambda share, _: _signed(share))
        right.set_xlabel(harmless(f"change from {scale.money(nominal.cost)} {scale.per}"))
        right.set_title("What the kept decision then costs", loc="left", size="medium")
        by = percent(abs(regrets[0].change)) if regrets else ""
        legend = [Patch(color=DOWN, label=f"input {by} lower"), Patch(color=UP, label=f"input {by} higher")]
        if any(regret.stderr and not regret.distinct for regret in regrets):
            legend.append(Patch(fill=False, color=MIXED, label="within the noise"))
        figure.legend(handles=legend, loc="outside lower center", ncols=len(legend))
        decision = nominal.advice if nominal.units else assignments(nominal.params, 3)
        lines = [f"Keeping {nominal.policy} when inputs are wrong", *textwrap.wrap(decision, 95, max_lines=2)]
        figure.suptitle(harmless("\n".join(lines)), size="medium")
    return save_figure(figure, path)


def _signed(share: float) -> str:
    return ("+" if share > 1e-12 else "") + percent(round(share, 12))


def _bars(
    axes: Axes, places: Sequence[float], regrets: Sequence[Regret], lengths: Sequence[float], judged: bool
) -> None:
    for place, regret, length in zip(places, regrets, lengths, strict=True):
        colour = MIXED if regret.input == WORST_MIX else DOWN if regret.change < 0 else UP
        if math.isfinite(length):
            axes.barh(place, length, THICKNESS, color=colour, edgecolor=colour, fill=regret.distinct or not judged)
        else:
            axes.annotate(" infinite", (0, place), va="center", color=colour)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=5)


def _label_losses(axes: Axes, regrets: Mapping[float, Regret], scale: CostScale) -> None:
    finite = {place: regret for place, regret in regrets.items() if math.isfinite(regret.regret)}
    for place, regret in finite.items():
        if getattr(regret, "unmet", ()):
            text = f"breaks the limit on {' and '.join(regret.unmet)}"
        elif regret.distinct and regret.regret:
            text = f"loses {scale.money(regret.cost - regret.best_cost, 2)} {scale.per.partition(' (')[0]}"
        else:
            continue
        at = (max(regret.regret, 0), place)
        axes.annotate(harmless(text), at, xytext=(4, 0), textcoords="offset points", va="center", size=8, color=INK)
    axes.set_xlim(0, 1.6 * max((regret.regret for regret in finite.values()), default=0) or 0.01)
