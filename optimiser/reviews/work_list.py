"""Next year's planned replacements, from a review's ages and those of the parts in place."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted
from optimiser.planning.results import Plan
from optimiser.planning.running import plan
from optimiser.reviews.running import Reviewed

MONTHS = 12
SEPARATOR = " / "


def has_planned_work(reviewed: Reviewed) -> bool:
    return any(item.decided and item.age < math.inf for item in reviewed.review.items)


def plan_review(reviewed: Reviewed, **options: Any) -> Plan:
    """Each part that is to be replaced at an age is one asset of the plan. `options` are those of `plan`."""
    review, names = reviewed.review, reviewed.plant.history.assets.names
    if not has_planned_work(reviewed):
        raise InputError("the review has no part to replace at an age, so there is no work to plan")
    table: dict[str, list[Any]] = {}
    unknown_ages = 0
    for item, record, posterior in zip(review.items, reviewed.records, reviewed.posteriors, strict=True):
        if not (item.decided and item.age < math.inf and item.evidence and posterior):
            continue
        shape, scale = posterior.typical()
        shared = {
            "lifetime.shape": shape,
            "lifetime.scale": scale,
            "costs.preventive": item.evidence.planned_cost,
            "costs.corrective": item.evidence.failure_cost,
            "space.s": item.age,
        }
        own = {
            "asset": [f"{names[asset]}{SEPARATOR}{item.part}" for asset in record.assets.tolist()],
            "site": [names[asset] for asset in record.assets.tolist()],
            "age": record.ages.tolist(),
        }
        for key, cells in (own | {key: [value] * item.assets for key, value in shared.items()}).items():
            table.setdefault(key, []).extend(cells)
        unknown_ages += int(np.count_nonzero(~record.is_age_known))
    if unknown_ages:
        warn(
            "ages-at-least",
            f"no order renews {counted(unknown_ages, 'part')} in the work list, so each is taken to be as old as its "
            "asset's records, and may be due sooner",
        )
    undecided = sum(not item.decided and item.age < math.inf and item.assets > 0 for item in review.items)
    if undecided:
        warn("not-planned", f"the work list leaves out today's replacements of {counted(undecided, 'undecided item')}")
    study = {
        "name": review.name,
        "policy": "age",
        "units": {"time": "years", **({"currency": review.currency} if review.currency else {})},
        "lifetime": {"law": "weibull", "shape": table["lifetime.shape"][0], "scale": table["lifetime.scale"][0]},
        "costs": {"preventive": table["costs.preventive"][0], "corrective": table["costs.corrective"][0]},
    }
    options = {"periods": MONTHS, "period": 1 / MONTHS, "as_of": review.reading.as_of, **options}
    return replace(plan(study, table, **options), name=review.name)
