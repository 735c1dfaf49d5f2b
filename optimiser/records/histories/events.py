"""Events: what happened to each asset, in order, with the orders of one job merged."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask, latest, run_starts
from optimiser.core.contract.space import Floats
from optimiser.records.histories.assets import NO_ROW
from optimiser.records.histories.kinds import Kind, are_of
from optimiser.records.histories.orders import Orders
from optimiser.records.sorting import sort_order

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
        values = {name: getattr(orders, name).take(rows) for name in cls.__dataclass_fields__ if name != "row"}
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
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Events(*(values.take(places) for values in vars(self).values()))

    def joined(self, *others: "Events") -> "Events":
        """With the others, in order of asset and time."""
        every = Events(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *others)), strict=True)))
        every = every[sort_order(every.asset, every.time, every.kind)]
        # A start comes first only for a new asset. Later it follows whatever removed the last unit.
        is_start = every.are(Kind.START, Kind.ENTRY) & (every.row != NO_ROW)
        if not is_start.any():
            return every
        is_late = is_start & (every.time > every.time[latest(every.first)])
        return every[sort_order(every.asset, every.time, is_late)] if is_late.any() else every

    @property
    def first(self) -> Mask:
        return run_starts(self.asset)

    @property
    def last(self) -> Mask:
        return np.roll(self.first, -1)

    def are(self, *kinds: Kind) -> Mask:
        return are_of(self.kind, *kinds)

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
        leader[places] = places[_leaders(events, places, unit, span)]
    _join_lives_of_no_length(events, leader, can_repeat=within is None)
    is_leader = leader == np.arange(len(events))
    followers = np.flatnonzero(~is_leader)
    merged = Merged(events.row[followers], events.row[leader[followers]])
    if not len(followers):
        return events, merged
    kept = events[is_leader]
    alike = followers[events.kind[followers] == events.kind[leader[followers]]]
    added = events[alike]
    into = leader[alike] - np.searchsorted(followers, leader[alike])
    np.fmax.at(kept.restored, into, added.restored)
    np.maximum.at(kept.count, into, added.count)
    _add_known(kept.cost, into, added.cost)
    _add_known(kept.hours, into, added.hours)
    return kept, merged


def _leaders(events: Events, places: Indices, unit: Indices, span: float) -> Indices:
    """For each of these events of one kind, which of them is the first of its job."""
    when = (events.day if float(span).is_integer() else events.time)[places]
    restored = events.restored[places]
    may_join = ~run_starts(unit) & (np.isfinite(restored).any() | (np.diff(when, prepend=0) <= span))
    involved = np.flatnonzero(may_join | np.roll(may_join, -1))
    firsts = list(range(len(involved)))
    days, times = when[involved].tolist(), events.time[places[involved]].tolist()
    until = np.nan_to_num(restored[involved], nan=-np.inf).tolist()
    for place in np.flatnonzero(may_join[involved]).tolist():
        first = firsts[place - 1]
        if days[place] - days[first] <= span or times[place] <= until[first]:
            firsts[place] = first
            until[first] = max(until[first], until[place])
    leaders = np.arange(len(places))
    leaders[involved] = involved[firsts]
    return leaders


def _join_lives_of_no_length(events: Events, leader: Indices, can_repeat: bool) -> None:
    """No law allows a failure at age 0, so it belongs to the event that made the unit new."""
    places = np.flatnonzero(leader == np.arange(len(events)))
    kept = events if len(places) == len(events) else events[places]
    renews = kept.first | kept.are(*RENEWALS)
    if can_repeat:
        is_tied = kept.are(Kind.FAILED) & ~renews & (kept.time == kept.time[latest(renews)])
    else:
        resumed = np.roll(np.fmax(kept.time, kept.restored), 1)
        is_tied = kept.are(Kind.FAILED) & kept.follow(*RENEWALS, Kind.FAILED) & (kept.time <= resumed)
    if is_tied.any():
        leader[places] = places[latest(~is_tied)]
        leader[:] = leader[leader]


def _add_known(totals: Floats, places: Indices, values: Floats) -> None:
    """A total stays NaN while none of its parts is known."""
    is_known = ~np.isnan(values)
    places = places[is_known]
    totals[places[np.isnan(totals[places])]] = 0
    np.add.at(totals, places, values[is_known])
