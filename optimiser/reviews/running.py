"""From a review's settings to its result. Nothing is stored or written here."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.messages.diagnostics import Option, emit, warn, worded_as_keys
from optimiser.core.messages.errors import naming
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import listed
from optimiser.fitting.lives.posterior import Posterior
from optimiser.records.files import label_of
from optimiser.reviews.assets import ranked_assets
from optimiser.reviews.costs import JobCosts, job_costs
from optimiser.reviews.decisions import TWO_SIDES, decide
from optimiser.reviews.how_read import choices_of, how_read, listed_orders
from optimiser.reviews.items import YEAR, ItemRecord, item_records
from optimiser.reviews.learning import posteriors
from optimiser.reviews.parts import NO_PART
from optimiser.reviews.plant import Plant, read_plant
from optimiser.reviews.results import Review, ReviewItem
from optimiser.reviews.settings import ReviewSettings


@dataclass(frozen=True)
class Reviewed:
    """A result, and what it was made from. The lists are in the order of its items."""

    review: Review
    plant: Plant
    records: list[ItemRecord]
    posteriors: list[Posterior | None]


def review_plant(settings: ReviewSettings, workers: int | None = None, scheduler: str | None = None) -> Reviewed:
    with worded_as_keys() if settings.file else nullcontext(), naming(label_of(settings.orders)):
        plant = read_plant(settings)
        records = item_records(plant)
        _warn_of_unused_parts(plant, records)
    for diagnostic in plant.records.diagnostics:
        emit(diagnostic)
    found, prior = posteriors(records, workers, scheduler)
    costs = job_costs(records, settings.options)
    orders = listed_orders(plant, [record.rows for record in records])
    items = []
    for at in counted_through(range(len(records)), "decisions"):
        rows, item = records[at].rows, decide(records[at], found[at], costs[at])
        items.append(replace(item, spend=float(plant.spend[rows].sum()), order_count=len(rows), orders=orders[at]))
    ranked = sorted(range(len(items)), key=lambda at: (-items[at].annual_saving, -items[at].spend, -items[at].failures))
    with worded_as_keys() if settings.file else nullcontext():
        _warn_of_no_plans(costs)
        _warn_of_sides([items[at] for at in ranked])
    reading = how_read(plant)
    first_day = plant.history.since or plant.history.orders.day[plant.is_done].min()
    assert prior.shape
    assert prior.mttf
    review = Review(
        name=settings.name,
        items=tuple(items[at] for at in ranked),
        assets=ranked_assets(plant),
        orders=plant.records.account.counts(),
        annual_saving=sum(item.annual_saving for item in items),
        spend=float(plant.spend.sum()),
        unassigned_spend=float(plant.spend[plant.named.part == NO_PART].sum()),
        years=float(np.maximum(plant.as_of - first_day, 1)) / YEAR,
        currency=settings.options.currency,
        prior={"shape": prior.shape.range, "mttf": prior.mttf.range},
        reading=reading,
        choices=choices_of(plant, reading),
    )
    return Reviewed(review, plant, [records[at] for at in ranked], [found[at] for at in ranked])


def _warn_of_unused_parts(plant: Plant, records: list[ItemRecord]) -> None:
    renewed = {record.part for record in records}
    unused = [part for part in plant.named.parts if part not in renewed]
    if unused and not plant.named.are_proposed:
        message = (
            f"no order renews {listed(map(repr, unused), 12, 'or')}; check the spelling, or give the export's words"
        )
        plant.records.caution("unused-part", message, option="parts")


def _warn_of_sides(items: list[ReviewItem]) -> None:
    sided = list(dict.fromkeys(item.part for item in items if item.reason == TWO_SIDES))
    if sided:
        example = Option("parts", {f"left {sided[0]}": f"lh {sided[0]}"})
        message = f"the orders name a left and a right one of {listed(sided, 6)}, which therefore get no verdict"
        warn("several-sides", f"{message}; make each side a part, as with {example}", option="parts")


def _warn_of_no_plans(costs: list[JobCosts]) -> None:
    if any(math.isnan(each.preventive) and each.corrective > 0 for each in costs):
        warn(
            "no-planned-jobs",
            "no order shows what a planned replacement costs; give its price as a share of a failure's with "
            f"{Option('planned_share').name}, and its hours out of service with {Option('planned_hours').name}",
            option="planned_share",
        )
