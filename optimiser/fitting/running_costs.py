"""`data` in [ownership]: the running cost of each period of age, from the costs in work orders."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optimiser.core.arrays import Indices, latest
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted, listed, rounded
from optimiser.core.quantities import Wanted
from optimiser.core.units import PER_YEAR, Units
from optimiser.fitting.common import FittedRecords
from optimiser.records import headings
from optimiser.records.account import Fate
from optimiser.records.histories.assets import report_register
from optimiser.records.histories.history import History, read_history
from optimiser.records.histories.kinds import Kind
from optimiser.records.options import LifetimeOptions
from optimiser.records.reading import open_records, warn_of_unused_words
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets import TableSource
from optimiser.sheets.dates import date_text

OF_LIVES = ("repair", "by", "modes", "conditions", "categories", "merge_within", "fit_location", "layout")
READING_KEYS = [key for key in LifetimeOptions.model_fields if key not in OF_LIVES]
MAX_PERIODS = 10_000
SLIVER = 0.05
"""A last period that was observed for less than this share of one asset's is left out."""
MOST_UNRECORDED = 7
"""More orders than this for one asset, before the file's first, cannot have failed to be raised."""


def running_costs(
    sources: Sequence[TableSource], options: LifetimeOptions, units: Units, register: TableSource | None
) -> tuple[FittedRecords, dict[str, list[float]]]:
    """The records as they were read; and by period of age, the `running` cost and the time `observed`."""
    records, listing = open_records(sources, options, units, register)
    records.rules = headings.HISTORIES
    history = read_history(records, options, listing, lenient=True)
    # Every kind of work is a running cost, so its name and the doubts about it change nothing.
    unheeded = ("unknown-kinds", "order-types", "bad-cost", "bad-downtime")
    records.diagnostics[:] = [each for each in records.diagnostics if each.code not in unheeded]
    records.notes[:] = [note for note in records.notes if " as failed" not in note and " as preventive" not in note]
    warn_of_unused_words(records, options)
    if history.is_dated and units.time is None:
        raise InputError('a period is one unit of time, and none is named; add units = { time = "years" }')
    rows = np.flatnonzero(np.isin(records.account.fates, (Fate.PENDING, Fate.OTHER_WORK)) & history.orders.is_done)
    costs = _costs(records, rows, options.skip_bad)
    starts, ends, ages = _ages(history, rows)
    if ends.max() > MAX_PERIODS:
        raise InputError(f"the ages reach {units.duration(ends.max())}; use a longer unit of time, such as years")
    edges = np.arange(np.ceil(ends.max()) + 2)
    observed = np.diff([(np.minimum(ends, edge) - np.minimum(starts, edge)).sum() for edge in edges])
    periods = int(np.argmax(observed < SLIVER))
    if not periods:
        raise InputError(
            f"no asset was observed in its first {units.one_time}, so its cost is not known; add older records, or "
            "give running as a list"
        )
    _warn_of_thin_periods(records, observed, periods)
    is_used = ages <= periods
    period_of_row = np.minimum(ages[is_used].astype(int), np.ceil(ends.max()).astype(int) - 1)
    booked = np.bincount(period_of_row, costs[is_used], periods)[:periods]
    if (booked < 0).any():
        raise InputError(f"the credits exceed the costs in period {np.argmax(booked < 0) + 1}; leave out any sales")
    total = units.money(booked.sum())
    records.tally = f"{counted(int(is_used.sum()), 'order')} of every kind, for {total}, in {len(starts):,} asset lives"
    if listing is not None:
        report_register(records, listing)
    found = {"running": (booked / observed[:periods]).tolist(), "observed": observed[:periods].tolist()}
    return FittedRecords(records, (), listing), found


def ownership_table(given: Mapping[str, Any], running: list[float]) -> dict[str, Any]:
    """For the periods that both the records and any list of resale values reach."""
    resale = given.get("resale")
    if not (isinstance(resale, list) and resale):
        return {**given, "running": running}
    return {**given, "running": running[: len(resale)], "resale": resale[: len(running)]}


def _costs(records: Records, rows: Indices, skip_bad: bool) -> Floats:
    if "cost" not in records.roles:
        raise InputError(f"no column gives the orders' costs; name it with {column_option('cost')}")
    numbers = records.sheet.numbers(records.roles["cost"], wanted=Wanted.money(records.units))
    unknown = rows[~np.isfinite(numbers.values[rows])]
    bad = unknown[~np.isin(numbers.cells[unknown], NO_VALUE)]
    if len(bad) and (not skip_bad or any(map(numbers.is_ambiguous, bad[:1000].tolist()))):
        name = records.names[records.roles["cost"]]
        raise InputError(f"on {records.lines(bad[:1])}, under {name!r}, {numbers.complaint(bad[0])}")
    if len(unknown) == len(rows):
        raise InputError(
            f"no order that was done has a cost; check the column, or name it with {column_option('cost')}"
        )
    if len(unknown):
        message = f"with no cost, and so counted as free: {records.lines(unknown)}; the running costs may be too low"
        records.caution("no-cost", message, unknown)
    return np.nan_to_num(numbers.values[rows], posinf=0, neginf=0)


def _ages(history: History, rows: Indices) -> tuple[Floats, Floats, Floats]:
    """The ages at which each stretch of observation starts and ends; and each order's, or NaN if it lies in none."""
    records, orders = history.records, history.orders
    bounds = history.windows.since(_start_of_records(history, rows))
    is_birth = bounds.are(Kind.START, Kind.MADE)
    birth = latest(bounds.first | is_birth)
    opens = np.flatnonzero(bounds.are(Kind.START, Kind.ENTRY) & is_birth[birth] & ~bounds.last)
    if not len(opens):
        raise InputError(
            "no asset has a date of installation, from which its ages follow; name its column with "
            f"{column_option('installed')}, in the orders or in {Option('register', 'FILE')}"
        )
    born, starts, ends = bounds.time[birth[opens]], bounds.time[opens], bounds.time[opens + 1]
    if np.isinf(ends).any():
        raise InputError(
            "nothing says how long each asset ran after its last order; give the date of the export with "
            f"{Option('as_of', 'YYYY-MM-DD')}"
        )
    # Each order belongs to the last stretch of its asset that has begun by then.
    assets, times = np.append(bounds.asset[opens], orders.asset[rows]), np.append(starts, orders.time[rows])
    order = np.lexsort((times, assets))
    stretch = np.empty_like(order)
    stretch[order] = np.maximum.accumulate(np.where(order < len(opens), order, 0))
    stretch, time = stretch[len(opens) :], orders.time[rows]
    is_within = (assets[stretch] == orders.asset[rows]) & (starts[stretch] <= time) & (time < ends[stretch] + 1)
    if not is_within.all():
        lost = rows[~is_within]
        message = f"at no known age of an asset in service, and so left out: {records.lines(lost)}; check those assets"
        records.caution("no-age", message, lost)
    ages = np.where(is_within, np.minimum(time, ends[stretch]) - born[stretch], np.nan)
    unit = float(records.from_days(np.ones(1))[0]) if history.is_dated else 1.0
    return (starts - born) * unit, (ends - born) * unit, ages * unit


def _start_of_records(history: History, rows: Indices) -> float | None:
    """The day of the first order, if an asset cannot have gone without one until then."""
    if history.since is not None or not history.is_dated:
        return history.since
    orders, stated = history.orders, history.windows.stated
    first = float(orders.day[rows].min())
    unrecorded = first - stated.time[stated.are(Kind.START)].min(initial=first)
    pace = len(rows) / len(np.unique(orders.asset[rows])) / (np.ptp(orders.day[rows]) + PER_YEAR["days"])
    if unrecorded <= PER_YEAR["days"]:
        return None
    is_late = pace * unrecorded > MOST_UNRECORDED
    taken = "the records are taken to begin on that day" if is_late else "that time is taken to have cost nothing"
    history.records.caution(
        "records-begin-late",
        f"assets were installed over a year before the file's first order, on {date_text(first)}, and {taken}; give "
        f"the day from which the records are complete, as in {Option('since', date_text(first))}",
        option="since",
    )
    return first if is_late else None


def _warn_of_thin_periods(records: Records, observed: Floats, periods: int) -> None:
    thin = [f"{period} ({rounded(time, 2)})" for period, time in enumerate(observed[:periods], 1) if time < 0.99]
    if thin:
        message = "these periods of age were observed for less than one whole period, so their costs are unsure: "
        records.caution("thin-periods", message + listed(thin, 8))
    if observed[periods:].sum() >= SLIVER:
        message = f"no asset was observed in period {periods + 1} of its age, so the later periods are left out"
        records.caution("thin-periods", message)
