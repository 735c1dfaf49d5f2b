"""What one failure and one planned replacement of each item cost, with the plant's other jobs to fill the gaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.core.messages.text import rounded
from optimiser.reviews.items import ItemRecord, Jobs
from optimiser.reviews.settings import ReviewOptions


@dataclass(frozen=True)
class JobCosts:
    """NaN where nothing says."""

    preventive: float
    corrective: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Usual:
    """A figure that stands in where an item has none of its own, and where it comes from."""

    value: float
    source: str


@dataclass(frozen=True)
class _PlantCosts:
    share: _Usual
    """A planned job's price over a failure's."""
    planned_hours: _Usual
    failure_hours: _Usual
    hourly: float
    is_priced: bool


def job_costs(items: Sequence[ItemRecord], options: ReviewOptions) -> list[JobCosts]:
    planned_hours = _mean_hours([item.planned for item in items], options.planned_hours)
    failure_hours = _mean_hours([item.failed for item in items], None)
    has_hours = any(math.isfinite(jobs.hours) for item in items for jobs in (item.planned, item.failed))
    is_priced = any(math.isfinite(jobs.price) for item in items for jobs in (item.planned, item.failed))
    hourly = options.downtime if options.downtime and has_hours else 0.0
    plant = _PlantCosts(_share(items, options), planned_hours, failure_hours, hourly, is_priced)
    return [_costs(item, plant) for item in items]


def _share(items: Sequence[ItemRecord], options: ReviewOptions) -> _Usual:
    if options.planned_share is not None:
        return _Usual(options.planned_share, "as was given")
    shares = np.array([item.planned.price / item.failed.price for item in items])
    if np.isfinite(shares).any():
        return _Usual(float(np.median(shares[np.isfinite(shares)])), "as on other parts")
    has_plans = options.planned_hours is not None or any(item.planned.count for item in items)
    return _Usual(1.0 if has_plans else math.nan, "since no part has both")


def _mean_hours(kinds: Sequence[Jobs], given: float | None) -> _Usual:
    if given is not None:
        return _Usual(given, "as was given")
    timed = [jobs for jobs in kinds if math.isfinite(jobs.hours)]
    if timed:
        mean = np.average([jobs.hours for jobs in timed], weights=[jobs.count for jobs in timed])
        return _Usual(float(mean), "as the plant's others do")
    return _Usual(0.0 if any(jobs.count for jobs in kinds) else math.nan, "since none has any booked")


def _costs(item: ItemRecord, plant: _PlantCosts) -> JobCosts:
    planned, failed, share, notes = item.planned.price, item.failed.price, plant.share, []
    if not plant.is_priced and plant.hourly:
        planned = failed = 0.0
        notes.append("No order has a price, so only the hours out of service count.")
    elif math.isnan(planned) and math.isfinite(failed * share.value):
        planned = failed * share.value
        notes.append(f"A planned job's price is taken as {share.value:.0%} of a failure's, {share.source}.")
    elif math.isnan(failed) and math.isfinite(planned * share.value):
        failed = planned / share.value
        notes.append(f"A failure's price is taken as {1 / share.value:.0%} of a planned job's, {share.source}.")

    def stoppage(name: str, jobs: Jobs, usual: _Usual) -> float:
        if not plant.hourly:
            return 0.0
        if math.isfinite(jobs.hours):
            return plant.hourly * jobs.hours
        if math.isfinite(usual.value):
            notes.append(f"A {name} is taken to stop the asset for {rounded(usual.value, 2)} hours, {usual.source}.")
        return plant.hourly * usual.value

    preventive = planned + stoppage("planned job", item.planned, plant.planned_hours)
    corrective = failed + stoppage("failure", item.failed, plant.failure_hours)
    return JobCosts(preventive, corrective, tuple(notes))
