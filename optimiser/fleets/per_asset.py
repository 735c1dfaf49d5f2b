"""Solves assets one by one, as `run` does."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from optimiser.core.errors import InputError, OptimiserError
from optimiser.core.space import Value
from optimiser.core.vectors import flat
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import Cells, Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.problems.problem import select
from optimiser.solver.candidates import check_space_names
from optimiser.solver.current import current_of
from optimiser.solver.variants import Solution, solve_bound


def solve_per_asset(spec: FleetSpec, rows: Rows) -> AssetResults:
    answers = AssetResults.blank(len(rows))
    for row, fault in enumerate(rows.faults):
        params, fields = ({}, {"error": fault}) if fault else _answer(spec, rows.cells(row))
        answers.set(row, params, **fields)
    return answers


def solve_one(spec: FleetSpec, cells: Cells) -> Solution:
    """Its `kept` is the problem's `[current]`."""
    file, problem = spec.pose(cells)
    candidates = select(problem, spec.wanted(file))
    if not (tried := [each for each in candidates if each.plugin.name not in spec.excluded]):
        raise InputError("no other policy fits")
    solution = solve_bound(file, problem, tried)
    check_space_names(file, problem, [study.params for study in solution.studies])
    return replace(solution, kept=current_of(file, problem, candidates))


# Many of a fleet's assets are often alike.
@lru_cache(4096)
def _answer(spec: FleetSpec, cells: Cells) -> tuple[dict[str, Value | None], dict[str, Any]]:
    try:
        solution = solve_one(spec, cells)
    except OptimiserError as error:
        return {}, {"error": " ".join(str(error).split())}
    best = solution.studies[0]
    fields = {name: getattr(best, name) for name in ("policy", "cost", "stderr", "status", "criterion")}
    if solution.kept and solution.kept.criterion == best.criterion:
        fields["current"] = solution.kept.cost
    params = {name: flat(best.params).get(name) for study in solution.studies for name in flat(study.params)}
    return params, {**fields, "caution": "; ".join([*best.cautions, *solution.skipped]) or None}
