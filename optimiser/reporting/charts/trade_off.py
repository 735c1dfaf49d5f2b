"""The Pareto front around a study's constraint: its policy's least cost, solved again at looser and tighter limits."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from optimiser.analysis.results import Sweep
from optimiser.analysis.sweep_plots import draw_curves
from optimiser.analysis.sweeps import sweep
from optimiser.core.constraints import NEAR_ONE, SHARES, Constraint, read_constraints
from optimiser.core.results import Study
from optimiser.output.plotting import INK, styled_figure
from optimiser.output.scales import CostScale
from optimiser.problems.studyfile import load, source_of
from optimiser.reporting.charts.pictures import OPTIMUM, WIDTH
from optimiser.solver.optimum import Progress
from optimiser.solver.variants import Variant, solve_variant

EXACT_LIMITS, SIMULATED_LIMITS = 11, 5
HOPELESS = 0.5
"""Where no limit means losing more than this share, the front starts near the study's own limit."""
PRECISION = 0.005
"""Of each simulated cost on the front."""


def leading_constraint(study: Study) -> Constraint | None:
    """The one that is nearest to being broken, or is broken most."""
    constraints = read_constraints(study.problem.get("constraints", {}))
    limited = [each for each in constraints if math.isfinite(study.measures.get(each.measure, math.nan))]
    return max(limited, key=lambda each: float(each.violation(study.measures[each.measure])), default=None)


def pareto_front(study: Study, constraint: Constraint, progress: Progress | None = None) -> Sweep:
    """Any other constraint stays as it is, but for the other end of the same measure's."""
    source = source_of(study)
    source.pop("current", None)
    del source["constraints"][constraint.measure]
    if constraint.measure in SHARES:
        # A limit that all meet, since a policy may need one in place of a price.
        source["constraints"][constraint.measure] = {constraint.end: float(constraint.end == "max")}
    if study.cycles:
        source["search"]["precision"] = max(PRECISION, source["search"].get("precision", 0))
    file = load({key: value for key, value in source.items() if value != {} or key != "constraints"})
    loosest = solve_variant(Variant(replace(file, label=""), study.policy)).best.measures[constraint.measure]
    limits = _limits(constraint, loosest, SIMULATED_LIMITS if study.cycles else EXACT_LIMITS)
    if study.unmet:
        limits = _limits(constraint._replace(bound=study.measures[constraint.measure]), loosest, len(limits), 0.98)
        limits.append(constraint.bound)
    return sweep(
        source,
        {f"constraints.{constraint.measure}.{constraint.end}": sorted(set(limits))},
        workers=1,
        progress=progress,
    )


def _limits(constraint: Constraint, loosest: float, count: int, reach: float = 1.4) -> list[float]:
    """From where the limit costs nothing to some way past the study's own, and that one too."""
    bound = float(constraint.bound)
    # In even ratios of what is lost, since the step from 99% to 99.9% is as great as that from 90% to 99%.
    flipped = constraint.measure in NEAR_ONE
    start, own = (1 - loosest, 1 - bound) if flipped else (loosest, bound)
    start = start if math.isfinite(start) else 10 * own
    if constraint.measure in SHARES and start > HOPELESS > 10 * own > 0:
        start = 10 * own
    if min(start, own) <= 0:
        limits = np.linspace(start, own, count)
    elif constraint.violation(loosest) > 0:
        step = math.log(own / start)
        # A limit that has only just begun to bind would give a front too short to read.
        span = reach * step if reach < 1 else math.copysign(max(reach * abs(step), 0.5), step)
        limits = start * np.exp(np.linspace(0, span, count))
    else:
        limits = np.geomspace(start, start / 3 if flipped == (constraint.end == "min") else 3 * start, count)
    limits = (
        np.clip(1 - limits, 0, 1) if flipped else np.minimum(limits, 1) if constraint.measure == "pfd_avg" else limits
    )
    return [*limits.tolist(), *([bound] if reach > 1 else [])]


def front_chart(study: Study, constraint: Constraint, front: Sweep) -> Figure:
    scale = CostScale.of(study.units, study.criterion)
    with styled_figure(WIDTH, 3.3) as figure:
        axes = draw_curves(figure, front, front.points, scale)
        axes.set_title("", loc="left")
        axes.axvline(constraint.bound, color=INK, linestyle=":", linewidth=1)
        if not study.unmet:
            axes.plot(constraint.bound, scale.factor * study.cost, **OPTIMUM)
    return figure
