"""The assets by what they cost, each with the trend of its failures."""

import numpy as np

from optimiser.records.account import Fate
from optimiser.reviews.plant import Plant
from optimiser.reviews.results import ReviewedAsset, Trend

FEWEST_FAILURES = 4
CLEAR_TREND = 2.33
"""In standard errors of Laplace's test. A steady asset is called worsening once in a hundred."""


def ranked_assets(plant: Plant) -> tuple[ReviewedAsset, ...]:
    history, count = plant.history, len(plant.group)
    asset, failed = history.orders.asset, plant.records.account.fates == Fate.FAILED
    first, last = plant.observed
    owner = asset[failed]
    failures = np.bincount(owner, minlength=count)
    through = (history.orders.time[failed] - first[owner]) / np.maximum(last[owner] - first[owner], 1)
    # A failure that begins the observation says nothing of when failures come.
    telling = np.bincount(owner[through > 0], minlength=count)
    scores = (np.bincount(owner, through, count) - telling / 2) / np.sqrt(np.maximum(telling, 1) / 12)
    cost = np.bincount(asset, plant.spend, count)
    hours = np.bincount(asset, np.where(plant.is_done, np.nan_to_num(plant.hours), 0), count)
    ranked = np.lexsort((-failures, -cost))
    return tuple(
        ReviewedAsset(
            history.assets.names[at],
            plant.groups[plant.group[at]],
            int(failures[at]),
            float(cost[at]),
            float(hours[at]),
            _trend(scores[at]) if telling[at] >= FEWEST_FAILURES else None,
            bool(plant.in_service[at]),
        )
        for at in ranked[history.windows.picked[ranked]].tolist()
    )


def _trend(score: float) -> Trend:
    if abs(score) < CLEAR_TREND:
        return "steady"
    return "worsening" if score > 0 else "improving"
