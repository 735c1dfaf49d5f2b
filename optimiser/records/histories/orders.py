"""Reads a history's rows, and leaves out those that do not count."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask, run_starts
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted
from optimiser.core.quantities import Wanted
from optimiser.records import headings
from optimiser.records.account import Fate
from optimiser.records.dates import given_date, read_dates
from optimiser.records.headings import is_named
from optimiser.records.histories.assets import Assets
from optimiser.records.histories.kinds import BOUNDS, Kind, are_of
from optimiser.records.histories.meters import without_slips
from optimiser.records.options import LifetimeOptions
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets.cells import quoted
from optimiser.sheets.dates import date_text

MAX_COUNT = 1e9
MOST_COPIES = 2
"""Of each order, on average."""


@dataclass(frozen=True)
class Orders:
    """A value for each row of the file. With dates, times are days since 1899-12-30."""

    asset: Indices
    kind: Indices
    time: Floats
    day: Floats
    restored: Floats
    """When it ran again, or NaN."""
    count: Floats
    cost: Floats
    hours: Floats
    """Out of service."""
    is_done: Mask
    """Whether the row shows that its asset was there then, even if it is of other work."""
    as_of: float | None
    since: float | None


def settle_repeats(records: Records) -> None:
    """Exports overlap. Of an order that several files hold, the last file's row counts."""
    if len(records.sources) == 1:
        _settle_copies(records)
        return
    numbered = [at for at, name in enumerate(records.names) if is_named(name, headings.ORDER_NUMBERS)]
    numbered = [column for column in numbered if (records.sheet.columns[column] != "").all()]
    columns = [numbered[0], records.roles.get("asset", numbered[0])] if numbered else range(len(records.names))
    cells = np.column_stack([records.distinct(column)[1] for column in columns])
    identity = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    last_row = np.zeros(identity.max() + 1, np.intp)
    last_row[identity] = np.arange(len(records))
    later = last_row[identity]
    is_repeat = records.file_of_row < records.file_of_row[later]
    repeats = records.account.settle(is_repeat, Fate.MERGED, lambda row: f"it is on {records.lines(later[[row]])} too")
    if len(repeats):
        message = f"{counted(len(repeats), 'order')} that a later file holds too counted once: {records.lines(repeats)}"
        records.caution("repeated-orders", message, repeats)


def _settle_copies(records: Records) -> None:
    """Rows that are alike in everything may be two jobs, but not if they bear one order's number."""
    numbered = [column for column in records.unused() if is_named(records.names[column], headings.PAPERS)]
    numbered = [column for column in numbered if _is_nearly_unique(records, column)]
    if not numbered:
        return
    identity = np.zeros(len(records), np.intp)
    for column in range(records.width):
        cells, index = records.distinct(column)
        firsts, identity = np.unique(identity * len(cells) + index, return_index=True, return_inverse=True)[1:]
    first = firsts[identity]
    is_copy = (first != np.arange(len(records))) & ~records.is_blank(numbered[0])
    copies = records.account.settle(is_copy, Fate.MERGED, lambda row: f"it is a copy of {records.lines(first[[row]])}")
    if len(copies):
        message = (
            f"{counted(len(copies), 'row')} that only repeat an earlier order are left out: {records.lines(copies)}"
        )
        records.caution("repeated-orders", message, copies)


def _is_nearly_unique(records: Records, column: int) -> bool:
    """Whether some of its values repeat, but too few for it to be anything but the orders' numbers."""
    if records.kind(column) == "number":
        values = np.sort(records.sheet.numbers(column).values)
        different = int(np.count_nonzero(values[1:] != values[:-1])) + 1
    else:
        different = len(records.distinct(column)[0])
    return bool(len(records) / MOST_COPIES <= different < len(records))


def read_orders(records: Records, options: LifetimeOptions, assets: Assets, kinds: Indices, undone: Mask) -> Orders:
    is_dated = "date" in records.roles
    time, day = _dates(records) if is_dated else (_clock(records, assets.of_row),) * 2
    _leave_out_lacking(records, np.isnan(time), "date" if is_dated else "time")
    _leave_out_lacking(records, ~assets.is_named[assets.of_row], "asset")
    restored = _restored(records, time, day, kinds)
    as_of, since = _period(records, options, is_dated)
    is_future = day > (np.inf if as_of is None else as_of)
    is_early = day < np.floor(-np.inf if since is None else since)
    if as_of is not None:
        _leave_out_future(records, is_future, as_of)
    if since is not None:
        records.account.settle(is_early & ~are_of(kinds, *BOUNDS), Fate.UNSELECTED, f"before {date_text(since)}")
    count = _counts(records, kinds, options)
    is_done = ~(undone | is_future | np.isnan(time) | (kinds == Kind.NOT_DONE) | (records.account.fates == Fate.BAD))
    cost = _amounts(records, "cost", Wanted.money(records.units), options)
    hours = _amounts(records, "downtime", Wanted("hours"), options)
    if "downtime" not in records.roles:
        hours = 24 * (restored - time)
    return Orders(assets.of_row, kinds, time, day, restored, count, cost, hours, is_done, as_of, since)


def _dates(records: Records) -> tuple[Floats, Floats]:
    (dates,) = read_dates(records, "date")
    records.note(f"ages in {records.dated_unit}")
    rows = records.account.settle(dates.is_placeholder, Fate.BAD, "its date is a placeholder")
    if len(rows):
        records.caution(
            "placeholder-dates",
            f"{records.cell('date', rows[0])} stands for no date, and so is left out: {records.lines(rows)}",
            rows,
        )
    return dates.moment, dates.day


def _clock(records: Records, assets: Indices) -> Floats:
    times = records.times("time", blanks=True)
    name = records.names[records.roles["time"]]
    if not is_named(name, headings.GAPS):
        return without_slips(records, assets, times)
    records.note(f"{name} summed in the file's order")
    order = np.argsort(assets, kind="stable")
    for rows in np.split(order, np.flatnonzero(run_starts(assets[order]))[1:]):
        times[rows] = np.cumsum(times[rows])
    return times


def _leave_out_lacking(records: Records, lacking: Mask, what: str) -> None:
    rows = records.account.settle(lacking, Fate.BAD, f"it has no {what}")
    if len(rows):
        records.caution(f"no-{what}", f"with no {what}, and so left out: {records.lines(rows)}", rows)


def _period(records: Records, options: LifetimeOptions, is_dated: bool) -> tuple[float | None, float | None]:
    if not is_dated:
        if options.since is not None:
            raise InputError(
                f"{Option('since')} is a date, and the events have none; give each asset's reading when its "
                "records begin, in a column called entry"
            )
        if options.as_of is not None:
            records.caution(
                "unused-option", "the as-of date is not used, because the events have no dates", None, "as_of"
            )
        return None, None
    as_of, since = given_date(records, "as_of"), given_date(records, "since")
    if as_of is not None and since is not None and since >= as_of:
        raise InputError(f"{Option('since').name} is not before {Option('as_of').name}; correct one of them")
    if since is not None:
        records.note(f"complete since {date_text(since)}")
    if as_of is not None:
        records.note(f"running units as of {date_text(as_of)}")
    return as_of, since


def _leave_out_future(records: Records, is_future: Mask, as_of: float) -> None:
    reason = f"dated after the as-of date, {date_text(as_of)}"
    rows = records.account.settle(is_future, Fate.NOT_DONE, reason)
    if len(rows):
        records.caution(
            "after-as-of",
            f"{reason}, and so left out: {records.lines(rows)}; if that work was done, give a later "
            f"{Option('as_of').name}",
            rows,
            "as_of",
        )


def _restored(records: Records, time: Floats, day: Floats, kinds: Indices) -> Floats:
    if "restored" not in records.roles:
        return np.full(len(time), np.nan)
    if "date" in records.roles:
        (dates,) = read_dates(records, "restored", usual_order=records.date_order)
        restored, is_early = dates.moment, dates.day < day
    else:
        restored = records.times("restored", blanks=True)
        is_early = restored < time
    if "restored" not in records.settled and 2 * is_early.sum() > np.isfinite(restored).sum():
        del records.roles["restored"]  # the orders are dated by when they were closed
        return np.full(len(time), np.nan)
    records.refuse(
        is_early,
        lambda row: f"it ran again at {records.cell('restored', row)}, which is before it stopped; correct one",
    )
    return np.where(are_of(kinds, *BOUNDS), np.nan, np.maximum(restored, time))


def _counts(records: Records, kinds: Indices, options: LifetimeOptions) -> Floats:
    if "count" not in records.roles:
        return np.ones(len(kinds))
    is_failure = kinds == Kind.FAILED
    count = np.where(is_failure, np.nan_to_num(records.numbers("count", blanks=True), nan=1), 1)
    records.refuse(
        (count != np.round(count)) | (count > MAX_COUNT),
        lambda row: (
            f"the count {records.cell('count', row)} is not a whole number up to {MAX_COUNT:g}; correct it, "
            f"or ignore the column with {column_option('count', 'none')}"
        ),
    )
    records.account.settle(count == 0, Fate.OTHER_WORK, "it counts no failure")
    several = (count > 1) & records.account.pending
    if options.repair == "minimal":
        return count
    if several.any():
        records.caution(
            "several-at-once",
            f"a unit that is made new cannot fail again at once, so a row of several failures counts as one: "
            f"{records.lines(several)}; for a machine of many parts, give {Option('repair', 'minimal')}",
            several,
            "repair",
        )
    return np.ones(len(kinds))


def _amounts(records: Records, role: str, wanted: Wanted, options: LifetimeOptions) -> Floats:
    """Costs or hours. A bad one spoils their means, but never the lives."""
    unknown = np.full(len(records), np.nan)
    if role not in records.roles:
        return unknown
    name = quoted(records.names[records.roles[role]])
    cure = f"or ignore the column with {column_option(role, 'none')}"
    try:
        numbers = records.sheet.numbers(records.roles[role], wanted=wanted)
    except InputError as error:
        records.caution(f"bad-{role}", f"no mean {role}s are offered: {error}; {cure}", option="columns")
        return unknown
    bad = ~np.isfinite(numbers.values) & records.account.pending
    bad[bad] = ~np.isin(numbers.cells[bad], NO_VALUE)
    records.note(numbers.note)
    if numbers.caution:
        records.note(f"{role}: {numbers.caution.partition(',')[0]}")
    if not bad.any():
        return numbers.values
    rows = np.flatnonzero(bad)
    fault = f"on {records.lines(rows[:1])}, under {name}, {numbers.complaint(rows[0])}"
    # An ambiguous mark spoils just the large amounts, so the rest would give a false mean.
    if options.skip_bad and not any(map(numbers.is_ambiguous, rows[:1000].tolist())):
        records.caution(f"bad-{role}", f"the means leave out {counted(len(rows), role)}: {fault}", rows)
        return np.where(bad, np.nan, numbers.values)
    records.caution(f"bad-{role}", f"no mean {role}s are offered: {fault}; {cure}", rows, "columns")
    return unknown
