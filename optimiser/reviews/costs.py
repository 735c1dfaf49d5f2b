"""What one failure and one planned replacement of each item cost, with the plant's other jobs to fill the gaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.core.messages.text import percent, rounded
from optimiser.reviews.items import ItemRecord, Jobs


@dataclass(frozen=True)
class JobCosts:
    """NaN where nothing says."""

    preventive: float
    corrective: float
    notes: tuple[str, ...]


def job_costs(items: Sequence[ItemRecord], hourly: float) -> list[JobCosts]:
    ratios = np.array([item.planned.price / item.failed.price for item in items])
    ratio = float(np.median(ratios[np.isfinite(ratios)])) if np.isfinite(ratios).any() else math.nan
    usual_hours = _mean_hours([item.planned for item in items]), _mean_hours([item.failed for item in items])
    is_priced = any(math.isfinite(jobs.price) for item in items for jobs in (item.planned, item.failed))
    hourly = hourly if np.isfinite(usual_hours).any() else 0.0
    return [_costs(item, ratio, usual_hours, hourly, is_priced) for item in items]


def _mean_hours(kinds: Sequence[Jobs]) -> float:
    timed = [jobs for jobs in kinds if math.isfinite(jobs.hours)]
    return (
        float(np.average([jobs.hours for jobs in timed], weights=[jobs.count for jobs in timed])) if timed else math.nan
    )


def _costs(
    item: ItemRecord, ratio: float, usual_hours: tuple[float, float], hourly: float, is_priced: bool
) -> JobCosts:
    planned, failed, notes = item.planned.price, item.failed.price, []
    if not is_priced and hourly:
        planned = failed = 0.0
        notes.append("No order has a price, so only the hours out of service count.")
    elif math.isnan(planned) and math.isfinite(failed * ratio):
        planned = failed * ratio
        notes.append(
            f"No planned job has a price, so it is taken as {percent(ratio)} of a failure's, as on other parts."
        )
    elif math.isnan(failed) and math.isfinite(planned * ratio):
        failed = planned / ratio
        notes.append(
            f"No failure has a price, so it is taken as {percent(1 / ratio)} of a planned job's, as on other parts."
        )
    totals = []
    for name, price, jobs, usual in zip(
        ("planned job", "failure"), (planned, failed), (item.planned, item.failed), usual_hours, strict=True
    ):
        hours = jobs.hours
        if hourly and math.isnan(hours) and jobs.count and math.isnan(usual):
            hours = 0.0
            notes.append(f"No {name} in the plant has hours out of service, so it is taken to have none.")
        elif hourly and math.isnan(hours) and math.isfinite(usual):
            hours = usual
            notes.append(
                f"A {name} is taken to stop the asset for {rounded(usual, 2)} hours, as the plant's others do."
            )
        elif math.isnan(hours) and name == "planned job":
            hours = 0.0
        totals.append(price + hourly * hours if hourly else price)
    return JobCosts(totals[0], totals[1], tuple(notes))
