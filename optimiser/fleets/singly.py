"""Solves assets one by one, as `run` does."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from optimiser.errors import OptimiserError, PolicyError
from optimiser.evaluation import space_of
from optimiser.fleets.answers import Answers
from optimiser.fleets.brief import Brief
from optimiser.fleets.rows import Cells, Rows
from optimiser.optimum import optimise
from optimiser.problem import select
from optimiser.results import Study
from optimiser.solving import check_space_names
from optimiser.space import Value


@dataclass(frozen=True)
class Solution:
    studies: list[Study]
    """One for each policy that fits, cheapest first."""
    skipped: list[str]
    """The failures of policies that only "all" asked for."""


def solve_singly(brief: Brief, rows: Rows) -> Answers:
    answers = Answers.blank(len(rows))
    for row, fault in enumerate(rows.faults):
        params, fields = ({}, {"error": fault}) if fault else _answer(brief, rows.cells(row))
        answers.set(row, params, **fields)
    return answers


def solve_one(brief: Brief, cells: Cells) -> Solution:
    file, problem = brief.pose(cells)
    studies, spaces, skipped = [], [], list[str]()
    candidates = select(problem, brief.wanted(file))
    for candidate in candidates:
        try:
            spaces.append(space_of(candidate.plugin.name, candidate.policy))
            studies.append(optimise(file, problem, candidate, space=spaces[-1], extras=False)[0])
        except PolicyError as error:
            if not candidate.optional or len(skipped) == len(candidates) - 1:
                raise
            skipped.append(f"skipped: {error}")
        if studies and studies[-1].status == "interrupted":
            raise KeyboardInterrupt
    check_space_names(file, problem, spaces)
    return Solution(sorted(studies, key=Study._rank), skipped)


# Many of a fleet's assets are often alike.
@lru_cache(4096)
def _answer(brief: Brief, cells: Cells) -> tuple[dict[str, Value | None], dict[str, Any]]:
    try:
        solution = solve_one(brief, cells)
    except OptimiserError as error:
        return {}, {"error": " ".join(str(error).split())}
    best = solution.studies[0]
    fields = {name: getattr(best, name) for name in ("policy", "cost", "stderr", "status", "criterion")}
    params = {name: best.params.get(name) for study in solution.studies for name in study.params}
    return params, {**fields, "caution": "; ".join([*best.cautions, *solution.skipped]) or None}
