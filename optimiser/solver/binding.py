"""What the constraints did to an optimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from optimiser.core.constraints import Constraint, shortfalls
from optimiser.core.contract.space import Floats, encode
from optimiser.core.results import Evaluation, Study
from optimiser.evaluation import Objective

ACTIVE, ACTIVE_IF_SIMULATED = 1e-6, 0.03
"""A point lies on a constraint if it is within this share of it."""
STEEP = 100
"""So a violation of 0.01% uses up the 1% that leeway allows."""


def with_constraints(study: Study, constraints: Sequence[Constraint], free: Evaluation | None) -> Study:
    """`free` is the unconstrained optimum, if the search had to leave it."""
    if study.status in ("interrupted", "budget-spent"):
        least = None
    else:
        least = study.cost if free is None else min(free.cost, study.cost)
    if study.unmet:
        verdict = (
            "no rule of this policy meets the constraints" if least is not None else "none that was tried is feasible"
        )
        caution = f"{verdict}; the nearest misses {shortfalls(study, constraints)}"
        status = study.status if study.status == "interrupted" else "infeasible"
        return replace(study, status=status, unconstrained_cost=least, cautions=(*study.cautions, caution))
    if free is None or not (free.unmet or study.cost - free.cost > 3 * math.hypot(study.stderr, free.stderr)):
        return replace(study, unconstrained_cost=least and study.cost)
    within = ACTIVE_IF_SIMULATED if study.cycles else ACTIVE
    active = [each.measure for each in constraints if each.violation(study.measures[each.measure]) > -within]
    return replace(study, unconstrained_cost=least, binding=tuple(dict.fromkeys(active or free.unmet)))


def within_constraints(objective: Objective, best: Evaluation) -> Callable[..., Floats]:
    """The cost, rising steeply past a constraint, or past the best point if fewer draws put that outside."""
    constraints, at = objective.terms.constraints, encode(objective.space, best.params)

    def figures(points: Floats, *cycles: int) -> tuple[Floats, Floats]:
        costs, *values = objective.measured(points, [each.measure for each in constraints], *cycles).T
        return costs, np.array([each.violation(value) for each, value in zip(constraints, values, strict=True)])

    @cache
    def allowed(*cycles: int) -> Floats:
        return np.maximum(figures(at[np.newaxis], *cycles)[1], 0) if cycles else np.zeros(1)

    def cost(points: Floats, *cycles: int) -> Floats:
        costs, violations = figures(points, *cycles)
        return np.asarray(costs + STEEP * abs(best.cost) * np.clip(violations - allowed(*cycles), 0, 1).max(axis=0))

    return cost
