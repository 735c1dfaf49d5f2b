"""When each asset was observed, as events that begin and end its window."""

from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.arrays import Indices, Mask, latest, run_starts
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import counted, listed
from optimiser.records.account import Fate
from optimiser.records.histories.assets import Assets, ServiceDates, service_dates
from optimiser.records.histories.events import Events
from optimiser.records.histories.kinds import BOUNDS, Kind, are_of
from optimiser.records.histories.orders import Orders
from optimiser.records.sorting import sort_order
from optimiser.records.table import Records
from optimiser.sheets.dates import date_text

MOST_NAMED = 8
FEWEST_GAPS = 5
SILENCE_CHANCE = 1e-4
"""An asset has left if its silence would be so unlikely, at the pace of its earlier orders."""


@dataclass(frozen=True)
class Windows:
    stated: Events
    """The starts and ends. An end that awaits an as-of date is at infinity."""
    begins_new: Mask
    """By asset: whether the first that is known of it is its installation."""
    entry_ages: Floats
    """By asset, where a column gives its age at its first observation, in days."""
    picked: Mask

    def since(self, since: float | None) -> Events:
        """The bounds, if the records are complete only from then on."""
        if since is None:
            return self.stated
        stated = self.stated
        is_early = stated.time < since
        early = stated[is_early]
        enters = self.picked & ~self.begins_new
        enters[early.asset[early.last]] = early.are(Kind.START)[early.last]
        made = early[early.last & early.are(Kind.START)]
        aged = np.flatnonzero(enters & np.isfinite(self.entry_ages))
        aged = np.setdiff1d(aged, made.asset)
        return stated[~is_early].joined(
            replace(made, kind=np.full(len(made), Kind.MADE.value)),
            Events.implied(aged, since - self.entry_ages[aged], Kind.MADE),
            Events.implied(np.flatnonzero(enters), since, Kind.ENTRY),
        )


def find_windows(records: Records, orders: Orders, assets: Assets, picked: Mask, keeps_age: bool) -> Windows:
    """Settles the rows of starts and ends, and those outside a window. A repair `keeps_age` unless it is as new."""
    service = service_dates(records, assets)
    entry_ages = np.full(len(assets), np.nan)
    if "entry" in records.roles:
        np.fmin.at(entry_ages, orders.asset, records.times("entry", blanks=True))
    _refuse_after_ends(records, orders)
    is_dated = "date" in records.roles
    if is_dated:
        is_seen = orders.is_done & ~_leave_out_of_service(records, orders, service)
    else:
        is_seen = orders.is_done
        _refuse_before_entry(records, orders, entry_ages)
    rows = records.account.settle(
        are_of(orders.kind, *BOUNDS),
        Fate.BOUNDS,
        lambda row: f"observation {'ends' if orders.kind[row] == Kind.END else 'starts'}",
    )
    stated = Events.of(orders, rows).joined()
    first_seen, last_seen = np.full(len(assets), np.inf), np.full(len(assets), -np.inf)
    np.minimum.at(first_seen, orders.asset[is_seen], orders.time[is_seen])
    np.maximum.at(last_seen, orders.asset[is_seen], orders.time[is_seen])
    if not is_dated and "entry" not in records.roles:
        entry_ages = _late_entries(records, orders, assets, stated, first_seen, last_seen)
    if is_dated:
        stated = _with_service_dates(stated, service, picked, orders.as_of)
    is_open = picked & ~_ends_stated(stated, len(assets))
    if is_dated:
        ends = _dated_ends(records, orders, assets, is_seen, is_open & ~service.in_service, last_seen)
        is_open &= ~(service.installed > (np.inf if orders.as_of is None else orders.as_of))
    else:
        ends = last_seen
        is_open &= np.isfinite(last_seen)
        _warn_of_no_end(records, is_open, orders)
    stated = stated.joined(Events.implied(np.flatnonzero(is_open), ends[is_open], Kind.END))
    # An end that is only a date comes after the jobs of its day.
    is_final = stated.last & stated.are(Kind.END) & (last_seen[stated.asset] < stated.time + 2)
    stated = replace(
        stated, time=np.where(is_final & is_dated, np.fmax(stated.time, last_seen[stated.asset]), stated.time)
    )
    begins_new = np.zeros(len(assets), bool)
    firsts = stated[stated.first & stated.are(Kind.START)]
    begins_new[firsts.asset] = firsts.time <= first_seen[firsts.asset]
    if not is_dated:
        stated = _on_own_clocks(stated, picked & np.isfinite(last_seen), begins_new, entry_ages, keeps_age)
    elif "entry" in records.roles and orders.since is None:
        records.caution("unused-column", f"the ages at entry are not used without {Option('since')}", option="since")
    return Windows(stated, begins_new, entry_ages / records.from_days(np.ones(1)) if is_dated else entry_ages, picked)


def _refuse_after_ends(records: Records, orders: Orders) -> None:
    pending = np.flatnonzero(records.account.pending)
    if not (orders.kind[pending] == Kind.END).any():
        return
    events = Events.of(orders, pending).joined()
    bound = latest(events.first | events.are(*BOUNDS))
    before = np.where(events.are(Kind.END) & ~events.first, np.roll(bound, 1), bound)
    is_after = (events.kind[before] == Kind.END) & (before < np.arange(len(events))) & ~events.are(Kind.START)
    is_after &= events.are(Kind.END) | (events.day > events.day[before])
    records.refuse(
        np.isin(np.arange(len(records)), events.row[is_after]),
        lambda row: (
            "this event comes after its asset's end; correct one of them, or if the end was a planned replacement, "
            f"say so with {Option('status', {'WORD': 'preventive'})}"
        ),
    )


def _refuse_before_entry(records: Records, orders: Orders, entry_ages: Floats) -> None:
    records.refuse(
        (orders.time == 0) & (orders.kind == Kind.FAILED),
        lambda row: "a failure at time 0 is one that no law allows; give its true time, or mark the row as the start",
    )
    records.refuse(
        (orders.time < entry_ages[orders.asset]) & (orders.kind != Kind.START),
        lambda row: f"the time {records.cell('time', row)} is before its asset's entry; correct one of them",
    )


def _leave_out_of_service(records: Records, orders: Orders, service: ServiceDates) -> Mask:
    outside = {
        "before its asset was installed": orders.day < np.floor(service.installed[orders.asset]),
        "after its asset was retired": orders.day > service.retired[orders.asset],
    }
    for reason, is_outside in outside.items():
        rows = records.account.settle(is_outside, Fate.UNSELECTED, f"dated {reason}")
        if len(rows):
            message = f"dated {reason}, and so left out: {records.lines(rows)}; check those dates"
            records.caution("out-of-service", message, rows)
    return np.asarray(np.logical_or(*outside.values()))


def _with_service_dates(stated: Events, service: ServiceDates, picked: Mask, as_of: float | None) -> Events:
    """A row that states a start or an end comes before the register."""
    until = np.inf if as_of is None else as_of
    started = np.full(len(picked), np.inf)
    np.minimum.at(started, stated.asset[stated.are(Kind.START)], stated.day[stated.are(Kind.START)])
    installed = np.flatnonzero(picked & (service.installed <= until) & (np.floor(service.installed) < started))
    retired = np.flatnonzero(picked & (service.retired <= until) & ~_ends_stated(stated, len(picked)))
    return stated.joined(
        Events.implied(installed, np.floor(service.installed[installed]), Kind.START),
        Events.implied(retired, service.retired[retired], Kind.END),
    )


def _ends_stated(stated: Events, assets: int) -> Mask:
    return np.isin(np.arange(assets), stated.asset[stated.last & stated.are(Kind.END)])


def _dated_ends(
    records: Records, orders: Orders, assets: Assets, is_seen: Mask, may_have_left: Mask, last_seen: Floats
) -> Floats:
    """The as-of date, or the last order of an asset that has plainly left."""
    if orders.as_of is None or (orders.kind == Kind.PASSED).any():
        return np.full(len(assets), np.inf)
    asset, day = orders.asset[is_seen], orders.day[is_seen]
    order = sort_order(asset, day)
    asset, day = asset[order], day[order]
    gaps = np.bincount(asset[~run_starts(asset) & run_starts(day)], minlength=len(assets))
    first_day = np.full(len(assets), np.inf)
    np.minimum.at(first_day, asset, day)
    judged = np.flatnonzero(may_have_left & (gaps >= FEWEST_GAPS))
    span = np.floor(last_seen[judged]) - first_day[judged]
    chance = (span / np.maximum(orders.as_of - first_day[judged], span)) ** gaps[judged]
    gone = judged[chance < SILENCE_CHANCE]
    ends = np.full(len(assets), orders.as_of)
    ends[gone] = last_seen[gone]
    if len(gone):
        dated = [f"{assets.names[each]} ({date_text(last_seen[each])})" for each in gone[:MOST_NAMED]]
        named = listed([*dated, *gone[MOST_NAMED:].tolist()], MOST_NAMED)
        records.caution(
            "silent-assets",
            f"{counted(len(gone), 'asset')} had no order for far too long, and so counted as gone since the last one: "
            f"{named}; if still in service, say so in a register, with {Option('register', 'FILE')}, or check "
            f"{Option('as_of').name}",
            option="register",
        )
    return ends


def _late_entries(
    records: Records, orders: Orders, assets: Assets, stated: Events, first_seen: Floats, last_seen: Floats
) -> Floats:
    """By asset, the reading at which its records begin, if that is far too late for the pace of its other work."""
    entries, is_seen = np.full(len(assets), np.nan), np.isfinite(first_seen)
    gaps = np.count_nonzero(orders.is_done) - np.count_nonzero(is_seen)
    other_work = np.count_nonzero(orders.is_done & np.isin(records.account.fates, (Fate.OTHER_WORK, Fate.UNSELECTED)))
    if gaps < FEWEST_GAPS or other_work < gaps / 2:
        return entries
    usual_gap = (last_seen - first_seen)[is_seen].sum() / gaps
    is_late = is_seen & (first_seen > -np.log(SILENCE_CHANCE) * usual_gap)
    is_late[stated.asset[stated.are(Kind.START)]] = False
    if is_late.any():
        records.caution(
            "records-begin-late",
            f"the records of {counted(is_late.sum(), 'asset')} begin long after the reading 0, so nothing is taken to "
            f"be known before their first order: {assets.listed(is_late)}; if one had no job until then, add a start "
            "row at 0",
        )
    return np.where(is_late, first_seen, entries)


def _warn_of_no_end(records: Records, is_open: Mask, orders: Orders) -> None:
    if is_open.any() and not (orders.kind == Kind.PASSED).any():
        verb = "have" if is_open.sum() > 1 else "has"
        records.caution(
            "no-end",
            f"{counted(is_open.sum(), 'asset')} {verb} no end row, so observation stops at the last event, and lives "
            "look too short if it went on; add a row with the word end and the clock's last reading",
        )


def _on_own_clocks(stated: Events, observed: Mask, begins_new: Mask, entry_ages: Floats, keeps_age: bool) -> Events:
    """A clock starts at 0 when its asset is new, whenever the observation does."""
    enters: Indices = np.flatnonzero(observed & (entry_ages > 0))
    is_at_zero = stated.are(Kind.START) & (stated.time == 0) & np.isin(stated.asset, enters)
    stated = stated[~is_at_zero]
    unstarted = np.setdiff1d(np.flatnonzero(observed & ~begins_new), enters)
    is_late = stated.are(Kind.START) & (stated.time > 0) & keeps_age
    made = np.union1d(enters, stated.asset[is_late & stated.first & begins_new[stated.asset]])
    return replace(stated, kind=np.where(is_late, Kind.ENTRY.value, stated.kind)).joined(
        Events.implied(unstarted, 0.0, Kind.START),
        Events.implied(made, 0.0, Kind.MADE),
        Events.implied(enters, entry_ages[enters], Kind.ENTRY),
    )
