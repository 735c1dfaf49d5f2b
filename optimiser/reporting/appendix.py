"""What an engineer checks about a problem: the cost around its optimum, its inputs, and how it was searched."""

import math
from collections.abc import Sequence
from typing import Any

from optimiser.analysis.differences import dotted, problems_of, shown
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.progress import pulse
from optimiser.core.messages.text import assignments
from optimiser.core.results import History, Study
from optimiser.evaluation.calls import guarding
from optimiser.output.prose import units_of
from optimiser.output.scales import input_label
from optimiser.problems import registry
from optimiser.problems.problem import inputs_of, resolve, uncharged
from optimiser.problems.studyfile import load, source_of
from optimiser.reporting.charts import optimum as optimum_charts, search as search_charts
from optimiser.reporting.charts.landscape import Landscape
from optimiser.reporting.charts.pictures import embedded
from optimiser.solver.optimum import Progress


def appendix(
    studies: Sequence[Study], history: History | None, charted: bool, progress: Progress | None
) -> dict[str, Any]:
    """The best study comes first, and `history` is its search's."""
    best = studies[0]
    around = _around(best, history, progress) if charted and math.isfinite(best.cost) else {}
    meanings, unused = around.get("meanings", {}), _uncharged(studies)
    inputs = []
    for key, value in problems_of(studies)[0].inputs.items():
        name = key if key.startswith("constraints.") else input_label(key, units_of(best))
        meaning = "" if isinstance(value, str) else meanings.get(key, "")
        inputs.append((name, shown(key, value), meaning, unused.get(key, "")))
    return {
        "around": around,
        "progress_chart": embedded(search_charts.progress_chart(best, history)) if history and around else None,
        "inputs": inputs,
        "searches": [(study, assignments(study.params), assignments(dict(dotted(study.space)))) for study in studies],
        "versions": sorted({f"{name} {version}" for study in studies for name, version in study.versions.items()}),
    }


def _around(study: Study, history: History | None, progress: Progress | None) -> dict[str, Any]:
    """The charts of the cost around the optimum: from the policy if it can, or else from the stored history."""
    done = 0

    def priced(count: int) -> None:
        nonlocal done
        done += count
        pulse(lambda: f"{study.name}: {done:,} points of its cost curves")
        if progress:
            progress(f"{study.name}, cost curves", done, study.cost)

    try:
        landscape = Landscape(study, priced)
        curves = landscape.curves()
        surface = landscape.surface(curves)
    except OptimiserError as error:
        reason = error.fault
        warn(
            "report-incomplete",
            f"{study.name}: the report cannot work out its curves, and shows only what was stored: {reason}",
            technical=True,
        )
        return {"lost": reason, "curves": history and embedded(search_charts.tried_chart(study, history))}
    return {
        "curves": curves and embedded(optimum_charts.curves_chart(study, curves, landscape.space)),
        "infeasible": any((curve.violations > 0).any() for curve in curves),
        "contour": surface and embedded(optimum_charts.contour_chart(study, surface)),
        "pair": surface and (surface.across.name, surface.up.name),
        "cycles": landscape.cycles,
        "meanings": landscape.meanings,
        "helps": {name: parameter.help for name, parameter in landscape.space.items()},
    }


def _uncharged(studies: Sequence[Study]) -> dict[str, str]:
    """For each cost that some of the policies did not charge, a note that names them."""
    policies: dict[str, list[str]] = {}
    for study in {study.policy: study for study in studies}.values():
        try:
            keys = _uncharged_by(study)
        except OptimiserError:  # the policy is gone, but parts that are all named after prices still tell
            prices = study.problem.get("costs", {})
            keys = (
                [key for key in prices if key not in study.breakdown]
                if study.breakdown and study.breakdown.keys() <= prices.keys()
                else []
            )
        for key in keys:
            policies.setdefault(f"costs.{key}", []).append(study.policy)
    return {key: f"not charged by {', '.join(names)}" for key, names in policies.items()}


def _uncharged_by(study: Study) -> list[str]:
    """The policy is not checked again, which can take as long as drawing a chart."""
    file = load(source_of(study))
    problem, plugin = resolve(file.tables, file.folder), registry.find(study.policy)
    inputs = inputs_of(plugin, problem)
    with guarding(plugin.name, "on this problem"):
        policy = plugin.policy(**inputs)
    return uncharged(plugin.name, policy, problem)
