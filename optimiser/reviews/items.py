"""The record of each part in each group of assets: its lives, its jobs' costs and today's practice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.arrays import Indices, Mask, places_by_value
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import counted
from optimiser.core.units import PER_YEAR
from optimiser.fitting.lives.defaults import FOLLOW_UP_DAYS
from optimiser.fitting.lives.posterior import Practice
from optimiser.records.account import Fate
from optimiser.records.histories.assets import NO_ROW
from optimiser.records.histories.events import Events, Merged, merge_jobs
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.lives import between_events
from optimiser.records.lives import Lives
from optimiser.reviews.fitted_assets import assets_with_part
from optimiser.reviews.parts import NO_PART
from optimiser.reviews.plant import Plant

YEAR = PER_YEAR["days"]
MAX_ITEMS = 10_000
MAX_POSITIONS = 5_000_000
"""Items times their assets."""
YOUNG = 0.3
"""An asset that entered the records younger than this share of a part's usual time in place still had its first."""
LEEWAY, MOST_OVERDUE = 1.15, 0.1
"""A practice is kept to if at most that share of the parts outlive its age by that factor."""
OCCASIONAL = 0.25
"""Planned jobs at no regular age are no practice, if they are under this share of the renewals."""
SIDED_SHARE, REPEATING_SHARE, FEWEST_SIDED_PAIRS = 0.25, 0.4, 8


@dataclass(frozen=True)
class Jobs:
    """An item's jobs of one kind."""

    count: int
    price: float
    """The mean of those that were booked, or NaN."""
    hours: float


@dataclass(frozen=True)
class ItemRecord:
    """Times are in years."""

    group: str
    part: str
    rows: Indices
    """Every order that was done and names it."""
    failed: Jobs
    planned: Jobs
    lives: Lives
    practice: Practice
    """For the likelihood of the waits."""
    current_age: float
    assets: Indices
    """Those in service."""
    ages: Floats
    """Of their parts in place."""
    is_age_known: Mask
    """Where it is not, the part is at least so old."""
    notes: tuple[str, ...]
    has_sides: bool = False
    """The orders tell a left one from a right one, so the gaps between them may be no lives."""
    sides_repeat: bool = False
    """A job is as often on the last one's side as on the other. Two parts that wear out would take turns."""


def item_records(plant: Plant) -> list[ItemRecord]:
    """Gives each renewal its fate."""
    history, named = plant.history, plant.named
    item_of_row = plant.group[history.orders.asset] * len(named.parts) + named.part
    renewals = places_by_value(item_of_row[history.jobs])
    picked = history.windows.picked
    _check_size(len(renewals), np.bincount(plant.group[picked])[np.array(list(renewals)) // len(named.parts)].sum())
    naming = np.flatnonzero(plant.is_done & (named.part != NO_PART))
    orders = places_by_value(item_of_row[naming])
    bounds = places_by_value(plant.group[history.bounds.asset])
    members = places_by_value(np.where(picked, plant.group, -1))
    sides = named.by_row("is_left") > 0, named.by_row("is_right") > 0
    records = []
    for item in counted_through(list(renewals), "histories"):
        group, part = divmod(item, len(named.parts))
        jobs = Events.of(history.orders, history.jobs[renewals[item]])
        own_bounds = history.bounds[bounds.get(group, np.zeros(0, np.intp))]
        names = plant.groups[group], named.parts[part]
        record = _record(plant, *names, naming[orders[item]], jobs, own_bounds, members[group])
        is_left, is_right = (side[jobs.row] for side in sides)
        if _has_sides(jobs, is_left, is_right):
            record = replace(record, has_sides=True, sides_repeat=_sides_repeat(jobs, is_left, is_right))
        records.append(record)
    return records


def _has_sides(jobs: Events, is_left: Mask, is_right: Mask) -> bool:
    is_common = np.mean(is_left | is_right) >= SIDED_SHARE
    return bool(is_common and len(np.intersect1d(jobs.asset[is_left], jobs.asset[is_right])))


def _sides_repeat(jobs: Events, is_left: Mask, is_right: Mask) -> bool:
    order = np.lexsort((jobs.time, jobs.asset))
    side = (is_left.astype(int) - is_right)[order]
    is_later_job = (np.diff(jobs.asset[order]) == 0) & (np.diff(jobs.time[order]) > FOLLOW_UP_DAYS)
    # 1 where the next job is on the same side, -1 where it is on the other, and 0 where either names none.
    turns = (side[:-1] * side[1:])[is_later_job]
    pairs, repeats = np.count_nonzero(turns), np.count_nonzero(turns > 0)
    return bool(pairs >= FEWEST_SIDED_PAIRS and repeats >= REPEATING_SHARE * pairs)


def _check_size(items: int, positions: int) -> None:
    if items > MAX_ITEMS or positions > MAX_POSITIONS:
        raise InputError(
            f"there are {items:,} items in {positions:,} places, and the limits are {MAX_ITEMS:,} and "
            f"{MAX_POSITIONS:,}; choose another {Option('group').name}, or fewer {Option('parts').name}"
        )


def _record(
    plant: Plant, group: str, part: str, rows: Indices, jobs: Events, bounds: Events, members: Indices
) -> ItemRecord:
    notes = []
    fitted = assets_with_part(plant, jobs, members)
    if len(fitted) < len(members):
        notes.append(
            f"Only {counted(len(fitted), 'asset')} of {len(members):,} seem to have it, since the others never had it "
            "renewed."
        )
        members, bounds = fitted, bounds[np.isin(bounds.asset, fitted)]
    events, merged = merge_jobs(jobs.joined(bounds), plant.history.merge_within or 0)
    stretches = between_events(events)
    length, entry = (stretches.lower - stretches.entry) / YEAR, stretches.entry / YEAR
    is_wait, is_planned = events.are(Kind.ENTRY)[stretches.begins], events.are(Kind.PREVENTIVE)[stretches.ends]
    is_failed, has_length = stretches.failed, length > 0
    usual = length.sum() / max(np.count_nonzero(is_failed | is_planned), 1)
    was_made = events.follow(Kind.MADE)[stretches.begins]
    is_young = is_wait & was_made & (entry < YOUNG * usual)
    is_wait &= ~is_young
    entry = np.where(is_young, entry, 0)
    age = entry + length
    _settle(plant, events, merged, stretches.ends[~is_wait], age[~is_wait] * YEAR)
    current_age = _current_age(age[has_length], is_wait[has_length], is_planned[has_length], is_failed[has_length])
    kept, practice = _usable(age, is_wait, is_planned, current_age)
    if practice.age == math.inf and is_planned.sum() < OCCASIONAL * np.count_nonzero(is_planned | is_failed):
        current_age = math.inf
    lives = Lives(age, np.where(is_failed, age, np.inf), np.ones(len(age)), entry, is_wait)[kept & has_length]
    assets = members[plant.in_service[members]]
    ages, is_age_known = (plant.as_of - plant.observed[0][assets]) / YEAR, np.zeros(len(assets), bool)
    is_last = events.last[stretches.ends] & np.isin(events.asset[stretches.ends], assets)
    places = np.searchsorted(assets, events.asset[stretches.ends[is_last]])
    ages[places], is_age_known[places] = age[is_last], ~is_wait[is_last]
    failed, planned = (_jobs(events, kind) for kind in (Kind.FAILED, Kind.PREVENTIVE))
    if current_age < math.inf and not (is_planned & ~is_wait).any():
        notes.append("No planned job was on a part of known age, so today's age is judged from how often they came.")
    return ItemRecord(
        group,
        part,
        rows,
        failed,
        planned,
        lives,
        practice,
        current_age,
        assets,
        np.maximum(ages, 0),
        is_age_known,
        tuple(notes),
    )


def _settle(plant: Plant, events: Events, merged: Merged, ends: Indices, days: Floats) -> None:
    """`ends` are the events that end lives of known age, which lasted so many `days`."""
    records, account = plant.records, plant.records.account
    ended = events.row[ends]
    account.lives[ended[ended != NO_ROW]] = days[ended != NO_ROW]
    for fate, kind in (Fate.FAILED, Kind.FAILED), (Fate.PREVENTIVE, Kind.PREVENTIVE):
        account.settle(ended[events.kind[ends] == kind], fate, "it ends a life")
        account.settle(events.row[events.kind == kind], fate, "it renews a part of unknown age")

    def reason(row: int) -> str:
        into = merged.into[merged.rows == row]
        return (
            "at the moment when the unit was new" if into[0] == NO_ROW else f"part of the job on {records.lines(into)}"
        )

    account.settle(merged.rows, Fate.MERGED, reason)


def _jobs(events: Events, kind: Kind) -> Jobs:
    chosen = events.kind == kind
    prices, hours = events.cost[chosen], events.hours[chosen]
    prices, hours = prices[np.isfinite(prices) & (prices != 0)], hours[hours >= 0]
    price = float(prices.mean()) if prices.sum() > 0 else math.nan
    return Jobs(int(chosen.sum()), price, float(hours.mean()) if len(hours) else math.nan)


def _current_age(age: Floats, is_wait: Mask, is_planned: Mask, is_failed: Mask) -> float:
    """The median age of planned replacement, by Kaplan and Meier: a part that failed first was not yet due."""
    planned = np.sort(age[is_planned & ~is_wait])
    if len(planned):
        known = np.sort(age[~is_wait])
        # Among equal ages, each leaves one fewer in place.
        tied = np.arange(len(planned)) - np.searchsorted(planned, planned)
        in_place = len(known) - np.searchsorted(known, planned) - tied
        left = np.cumprod(1 - 1 / in_place)
        return float(planned[np.argmax(left <= 0.5 + 1e-9)]) if left[-1] <= 0.5 + 1e-9 else math.inf
    if not is_planned.any():
        return math.inf
    # As if the hazard were constant, the share of planned jobs is the chance of reaching their age.
    renewals = np.count_nonzero(is_planned | is_failed)
    share = np.count_nonzero(is_planned) / renewals
    stretch = -math.log(share) / (1 - share) if share < 1 else 1.0
    return max(stretch * float(age.sum()) / renewals, float(age.max()))


def _usable(age: Floats, is_wait: Mask, is_planned: Mask, current_age: float) -> tuple[Mask, Practice]:
    """A wait has a likelihood only where there is no planned replacement, or one at a regular age."""
    if not is_planned.any():
        return np.ones(len(age), bool), Practice()
    reaching = age[is_planned & ~is_wait]
    is_regular = current_age < math.inf and np.mean(age > LEEWAY * current_age) <= MOST_OVERDUE
    if not is_regular or np.count_nonzero(reaching < current_age / LEEWAY) > MOST_OVERDUE * len(reaching):
        return ~is_wait, Practice()
    return ~(is_wait & (is_planned | (age > 0.98 * current_age))), Practice(
        current_age, int((is_wait & is_planned).sum())
    )
