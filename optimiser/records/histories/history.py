"""A history that has been read once, and gives the lives of any of its jobs and assets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimiser.core.arrays import Indices, Mask, run_starts
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.records.account import in_words
from optimiser.records.histories.assets import NO_ROW, Assets, read_assets
from optimiser.records.histories.doubts import check_unread_columns
from optimiser.records.histories.events import Events, merge_jobs
from optimiser.records.histories.kinds import BOUNDS, Kind, are_of, kinds_in, settle_kinds
from optimiser.records.histories.lives import Stretches, between_events, between_tests
from optimiser.records.histories.orders import Orders, read_orders, settle_repeats
from optimiser.records.histories.picking import pick, split_by
from optimiser.records.histories.progress import settle_undone
from optimiser.records.histories.roles import find_roles
from optimiser.records.histories.sample import HistorySample, sample_of
from optimiser.records.histories.windows import Windows, find_windows
from optimiser.records.options import LifetimeOptions
from optimiser.records.selection import Split
from optimiser.records.sorting import sort_order
from optimiser.records.table import Records


@dataclass(frozen=True)
class History:
    records: Records
    assets: Assets
    orders: Orders
    windows: Windows
    jobs: Indices
    """The rows that count: failures, planned jobs and tests. Each gets its fate from a sample."""
    repair: str
    since: float | None
    merge_within: float | None
    """If None, a day's failures are one, except under minimal repair."""

    @property
    def is_dated(self) -> bool:
        return "date" in self.records.roles

    @cached_property
    def has_tests(self) -> bool:
        return bool(are_of(self.orders.kind[self.jobs], Kind.PASSED, Kind.FOUND).any())

    @cached_property
    def bounds(self) -> Events:
        if self.has_tests and self.is_dated:
            # The tests before the file's first are unknown, so the first test starts the clock.
            stated = self.windows.stated
            return stated[(stated.row != NO_ROW) & (stated.time >= (self.since or -np.inf))]
        return self.windows.since(self.since)

    def split(self, name: str) -> Split:
        return split_by(self.records, self.assets, self.orders.kind, name)

    def sample(
        self, rows: Indices, assets: Mask | None = None, parts: Indices | None = None, *, waits: bool = True
    ) -> HistorySample:
        """The lives that these jobs end, on these assets or all.

        `parts` tells by row which failures are of one part. Without `waits`, no life of unknown age is kept.
        """
        bounds = self.bounds if assets is None else self.bounds[assets[self.bounds.asset]]
        within = self.merge_within
        if within is None and self.repair != "minimal":
            within = 0
        events, merged = merge_jobs(Events.of(self.orders, rows).joined(bounds), within, parts)
        if events.are(Kind.END).all():
            fates = in_words(self.records.account.counts())
            raise InputError(
                f"no row is a failure, a planned replacement, a start or an end ({fates}); check the kinds of work, "
                "the statuses and any selection"
            )
        stretches = between_tests(events) if self.has_tests else between_events(events)
        if np.isinf(stretches.lower).any():
            raise InputError(
                "this is a history, and nothing says how long each asset ran after its last event; "
                f"give the date of the export with {Option('as_of', 'YYYY-MM-DD')}"
            )
        is_wait = events.are(Kind.ENTRY)[stretches.begins] & (self.repair == "new")
        keeps_waits = waits and self.since is not None and not events.are(Kind.PREVENTIVE).any()
        has_length = stretches.lower > stretches.entry
        is_instant = stretches.failed & (stretches.upper > 0) & ~is_wait
        kept = (has_length | is_instant) & (keeps_waits | ~is_wait)
        return sample_of(events, merged, self._in_units(stretches[kept]), is_wait[kept], self.assets, self.repair)

    def gaps(self, parts: Indices) -> Floats:
        """The days from each failure to the next of its asset and part, on another day. `parts` is by row."""
        rows = self.jobs[(self.orders.kind[self.jobs] == Kind.FAILED) & (parts[self.jobs] >= 0)]
        unit = self.orders.asset[rows] * (parts.max() + 1) + parts[rows]
        order = sort_order(unit, self.orders.day[rows])
        gaps = np.diff(self.orders.day[rows][order], prepend=0)
        return np.asarray(gaps[~run_starts(unit[order]) & (gaps > 0)])

    @cached_property
    def first_day(self) -> float:
        """That of the file's first job, of any kind."""
        days = self.orders.day[self.orders.is_done & ~are_of(self.orders.kind, *BOUNDS)]
        return float(days.min(initial=np.inf))

    def unrecorded_spans(self) -> Floats:
        """For each installation before the file's first job, how long before, in the study's unit."""
        stated = self.windows.stated
        starts = np.flatnonzero(stated.are(Kind.START) & (stated.time < self.first_day))
        until = np.minimum(np.where(stated.last, np.inf, np.roll(stated.time, -1))[starts], self.first_day)
        return self.records.from_days(until - stated.time[starts])

    def _in_units(self, stretches: Stretches) -> Stretches:
        if not self.is_dated:
            return stretches
        ages = map(self.records.from_days, (stretches.entry, stretches.lower, stretches.upper))
        return Stretches(stretches.begins, stretches.ends, *ages)


def read_history(
    records: Records, options: LifetimeOptions, register: Records | None = None, *, lenient: bool = False
) -> History:
    """Each step leaves out some rows, so their order decides which reason a row gets.

    If `lenient`, an unknown kind of work is other work, with a warning.
    """
    find_roles(records, options)
    assets = read_assets(records, register)
    kinds = kinds_in(records, options.own_words, assets.of_row)
    settle_repeats(records)
    picked = pick(records, assets, kinds, options)
    undone = settle_undone(records, options.own_words, ~are_of(kinds, *BOUNDS))
    settle_kinds(records, kinds, options.own_words, lenient=lenient)
    check_unread_columns(records, options, assets.of_row)
    orders = read_orders(records, options, assets, kinds, undone)
    repair = options.repair or "new"
    windows = find_windows(records, orders, assets, picked, keeps_age=repair != "new")
    jobs = np.flatnonzero(records.account.pending)
    history = History(records, assets, orders, windows, jobs, repair, orders.since, options.merge_within)
    if history.has_tests and repair != "new":
        raise InputError(f"a unit that fails its test is taken to be made new; leave out {Option('repair')}")
    if history.has_tests and history.is_dated:
        _warn_of_shared_names(history)
    return history


def _warn_of_shared_names(history: History) -> None:
    """A loop's name on the tests of its two instruments would double their rate of failure."""
    orders, jobs = history.orders, history.jobs
    occasions = np.unique(np.column_stack([orders.asset[jobs], orders.day[jobs]]), axis=0)
    if len(occasions) < 0.75 * len(jobs):
        history.records.caution(
            "several-tests",
            "many assets have several tests on one day, so the rate is that of all their devices together; for one "
            f"device's, name the column that tells them apart with {column_option('asset')}",
            option="columns",
        )
