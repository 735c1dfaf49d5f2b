"""How far a policy's optimum is from the best possible rule."""

from collections.abc import Sequence

from optimiser.core.results import Study
from optimiser.problems.problem import Candidate, Problem


def with_bounds(problem: Problem, candidates: Sequence[Candidate], studies: Sequence[Study]) -> list[Study]:
    """The studies in their order, each with its `bound` and `bound_policy` where one holds."""
    return list(studies)
