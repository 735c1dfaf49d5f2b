"""Solves assets one by one, as `run` does."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from optimiser.core.contract.space import Value
from optimiser.core.contract.vectors import flat
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import Cells, Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.problems.problem import Candidate, select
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
    """The solution's `kept` holds the cost of what the asset does today, by `[current]`."""
    file, problem = spec.pose(cells)
    candidates = select(problem, spec.wanted(file))
    worth = spec.worth_searching(file, problem, [each.plugin for each in candidates])
    tried = [each for each in candidates if each.plugin in worth]
    if not tried:
        raise InputError("no other policy fits")
    is_simulated = spec.neighbour not in (None, cells) and any(
        hasattr(each.policy, "simulate") and not _is_exact(each) for each in tried
    )
    solution = solve_bound(file, problem, tried, near=_neighbouring_optima(spec) if is_simulated else None)
    check_space_names(file, problem, [study.params for study in solution.studies])
    return replace(solution, kept=current_of(file, problem, candidates))


def _is_exact(candidate: Candidate) -> bool:
    with suppress(Exception):  # its search will report the fault
        return candidate.policy.exact()
    return True


@lru_cache(4)
def _neighbouring_optima(spec: FleetSpec) -> dict[str, Mapping[str, Value]]:
    """Each process finds the same ones, so the answers do not depend on how the work is shared."""
    with suppress(OptimiserError):
        return {study.policy: study.params for study in _solution(spec, spec.neighbour or ()).studies}
    return {}


_solution = lru_cache(4)(solve_one)


# Many of a fleet's assets are often alike.
@lru_cache(4096)
def _answer(spec: FleetSpec, cells: Cells) -> tuple[dict[str, Value | None], dict[str, Any]]:
    try:
        solution = (_solution if cells == spec.neighbour else solve_one)(spec, cells)
    except OptimiserError as error:
        return {}, {"error": " ".join(str(error).split())}
    best = solution.studies[0]
    fields = {name: getattr(best, name) for name in ("policy", "cost", "stderr", "status", "criterion")}
    if solution.kept and solution.kept.criterion == best.criterion:
        fields["current"] = solution.kept.cost
    params = {name: flat(best.params).get(name) for study in solution.studies for name in flat(study.params)}
    return params, {**fields, "caution": "; ".join([*best.cautions, *solution.skipped]) or None}
