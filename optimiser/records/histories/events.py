"""Events: what happened to each asset, in order, with the orders of one job merged."""

from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.arrays import Indices, Mask, latest, run_starts
from optimiser.core.contract.space import Floats
from optimiser.records.histories.assets import NO_ROW
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.orders import Orders

RENEWALS = (Kind.MADE, Kind.START, Kind.PREVENTIVE)


@dataclass(frozen=True)
class Events:
    asset: Indices
    kind: Indices
    time: Floats
    day: Floats
    restored: Floats
    count: Floats
    cost: Floats
    hours: Floats
    row: Indices
    """Of its first order, or NO_ROW."""

    @classmethod
    def of(cls, orders: Orders, rows: Indices) -> "Events":
        values = {name: getattr(orders, name)[rows] for name in cls.__dataclass_fields__ if name != "row"}
        return cls(**values, row=rows)

    @classmethod
    def implied(cls, assets: Indices, times: Floats | float, kind: Kind) -> "Events":
        """Those that no row states."""
        size = len(assets)
        time, unknown = np.broadcast_to(times, size).astype(float), np.full(size, np.nan)
        kinds, rows = np.full(size, kind.value), np.full(size, NO_ROW)
        return cls(assets, kinds, time, np.floor(time), unknown, np.ones(size), unknown, unknown, rows)

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Mask | Indices) -> "Events":
        return Events(*(values[chosen] for values in vars(self).values()))

    def joined(self, *others: "Events") -> "Events":
        """With the others, in order of asset and time."""
        every = Events(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *others)), strict=True)))
        order = np.lexsort((every.kind, every.time, every.asset))
        asset, time = every.asset[order], every.time[order]
        # A start comes first only for a new asset. Later it follows whatever removed the last unit.
        is_start = np.isin(every.kind[order], (Kind.START, Kind.ENTRY)) & (every.row[order] != NO_ROW)
        is_late = is_start & (time > time[latest(run_starts(asset))])
        return every[order[np.lexsort((is_late, time, asset))] if is_late.any() else order]

    @property
    def first(self) -> Mask:
        return run_starts(self.asset)

    @property
    def last(self) -> Mask:
        return np.roll(self.first, -1)

    def are(self, *kinds: Kind) -> Mask:
        return np.isin(self.kind, kinds)

    def follow(self, *kinds: Kind) -> Mask:
        """Whether the same asset's previous event is of these kinds."""
        return np.asarray(np.roll(self.are(*kinds), 1) & ~self.first)


@dataclass(frozen=True)
class Merged:
    """The orders that are part of an earlier event."""

    rows: Indices
    into: Indices
    """The first order of each one's event, or NO_ROW."""


def merge_jobs(events: Events, within: float | None, parts: Indices | None = None) -> tuple[Events, Merged]:
    """One event for the failures `within` so long of the first or during its repair, and for a day's planned jobs.

    `within` is None where a unit can fail twice at once. `parts` tells by row which failures are of one part.
    """
    leader = np.arange(len(events))
    for kind, span in (Kind.FAILED, within), (Kind.FOUND, within or 0), (Kind.PREVENTIVE, 0):
        places = np.flatnonzero(events.kind == kind)
        if span is None or len(places) < 2:
            continue
        unit = events.asset[places]
        if parts is not None:
            unit = unit * (parts.max() + 1) + parts[events.row[places]]
            order = np.argsort(unit, kind="stable")
            places, unit = places[order], unit[order]
        leader[places] = places[_leaders(events[places], unit, span)]
    _join_lives_of_no_length(events, leader, can_repeat=within is None)
    is_leader = leader == np.arange(len(events))
    merged = Merged(events.row[~is_leader], events.row[leader[~is_leader]])
    if is_leader.all():
        return events, merged
    adds = events.kind == events.kind[leader]
    restored, count = events.restored.copy(), events.count.copy()
    np.fmax.at(restored, leader[adds], events.restored[adds])
    np.maximum.at(count, leader[adds], events.count[adds])
    cost, hours = (_sums(np.where(adds, values, np.nan), leader) for values in (events.cost, events.hours))
    return replace(events, restored=restored, count=count, cost=cost, hours=hours)[is_leader], merged


def _leaders(events: Events, unit: Indices, span: float) -> Indices:
    """For each of one kind of event, the place of the first of its job."""
    when = events.day if float(span).is_integer() else events.time
    is_under_repair = np.isfinite(events.restored).any()
    may_join = ~run_starts(unit) & (is_under_repair | (np.diff(when, prepend=0) <= span))
    leaders = list(range(len(events)))
    days, times, until = when.tolist(), events.time.tolist(), np.nan_to_num(events.restored, nan=-np.inf).tolist()
    for place in np.flatnonzero(may_join).tolist():
        first = leaders[place - 1]
        if days[place] - days[first] <= span or times[place] <= until[first]:
            leaders[place] = first
            until[first] = max(until[first], until[place])
    return np.array(leaders)


def _join_lives_of_no_length(events: Events, leader: Indices, can_repeat: bool) -> None:
    """No law allows a failure at age 0, so it belongs to the event that made the unit new."""
    places = np.flatnonzero(leader == np.arange(len(events)))
    kept = events[places]
    renews = kept.first | kept.are(*RENEWALS)
    if can_repeat:
        is_tied = kept.are(Kind.FAILED) & ~renews & (kept.time == kept.time[latest(renews)])
    else:
        resumed = np.roll(np.fmax(kept.time, kept.restored), 1)
        is_tied = kept.are(Kind.FAILED) & kept.follow(*RENEWALS, Kind.FAILED) & (kept.time <= resumed)
    leader[places] = places[latest(~is_tied)]
    leader[:] = leader[leader]


def _sums(values: Floats, leader: Indices) -> Floats:
    """NaN where none is known."""
    is_known = ~np.isnan(values)
    total = np.bincount(leader[is_known], values[is_known], len(leader))
    return np.where(np.bincount(leader[is_known], minlength=len(leader)) > 0, total, np.nan)
