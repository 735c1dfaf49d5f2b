"""Reads a history's events, and turns them into lives."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.diagnostics import Option, column_option
from optimiser.core.errors import InputError
from optimiser.core.space import Floats
from optimiser.core.text import rounded
from optimiser.records.histories.kinds import Kind, own_words, read_kinds
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions
from optimiser.records.sample import Sample
from optimiser.records.selection import BLANK, values_of
from optimiser.records.table import NO_VALUE, Records

NO_ROW = -1


@dataclass(frozen=True)
class Events:
    asset: Indices
    time: Floats
    kind: Indices
    row: Indices

    def __getitem__(self, chosen: Mask | Indices) -> "Events":
        return Events(self.asset[chosen], self.time[chosen], self.kind[chosen], self.row[chosen])

    def with_more(self, assets: Indices, times: Floats, kind: Kind) -> "Events":
        more = assets, times, np.full(len(assets), kind.value), np.full(len(assets), NO_ROW)
        return Events(*map(np.append, vars(self).values(), more)).in_order()

    def in_order(self) -> "Events":
        ordered = self[np.lexsort((self.kind, self.time, self.asset))]
        # A start comes first only for a new asset. Later it follows whatever removed the last unit.
        began = ordered.time[np.maximum.accumulate(np.arange(len(self.time)) * ordered.first)]
        late = (ordered.kind == Kind.START) & (ordered.time > began)
        return ordered[np.lexsort((late, ordered.time, ordered.asset))] if late.any() else ordered

    @property
    def first(self) -> Mask:
        return np.asarray(np.diff(self.asset, prepend=-1) != 0)

    @property
    def last(self) -> Mask:
        return np.roll(self.first, -1)


class History:
    """Called with rows, it gives their `Sample`."""

    def __init__(self, records: Records, options: LifetimeOptions) -> None:
        self._records, self._repair = records, options.repair or "new"
        self.kinds = kinds = read_kinds(records, own_words(options.status))
        self._as_of, self._dated = None, "date" in records.roles
        if self._dated:
            (times,), order = records.days("date")
            records.note(f"ages in {records.dated_unit}")
            self._as_of = None if options.as_of is None else records.as_of(options.as_of_text, order)
        else:
            times = records.numbers("time", blanks=True)
            records.caution(
                "the as-of date is not used, because the events have no dates" * (options.as_of is not None)
            )
        names, self.assets = [""], np.zeros(len(kinds), np.intp)
        if "asset" in records.roles:
            names, self.assets = values_of(records, records.roles["asset"])
        used = kinds != Kind.IGNORED
        for lacking, what in (
            (np.isnan(times), "date" if self._dated else "time"),
            (np.equal(names, BLANK)[self.assets], "asset"),
        ):
            if (used & lacking).any():
                records.caution(
                    f"with no {what}, and so left out: {records.lines(records.sheet.lines[used & lacking])}"
                )
                used &= ~lacking
        self._events = Events(self.assets, times, kinds, np.arange(len(kinds)))[used].in_order()
        self._costs = self._read_costs()

    def __call__(self, rows: Mask) -> Sample:
        events, cautions = self._events, list[str]()
        events = events[rows[events.row]]
        if not len(events.row):
            raise InputError("no row is a failure, a planned replacement, a start or an end; check the kinds of work")
        costs = self._mean_costs(events)
        events = self._untied(self._observed(events, cautions), cautions)
        first, failed, places = events.first, events.kind == Kind.FAILED, np.arange(len(events.row))
        renewed = np.maximum.accumulate(np.where(first | ~failed, places, 0))
        ends = np.flatnonzero(~first & (np.roll(events.kind, 1) != Kind.END))
        begins, origin = ends - 1, events.time[renewed[ends - 1]]
        entry, age = (self._span(events.time[each] - origin) for each in (begins, ends))
        kept = failed[ends] | (age > entry)
        lives = Lives(age, np.where(failed[ends], age, np.inf), np.ones_like(age), entry)[kept]
        by_its_end = np.isin(events.kind[ends], (Kind.FAILED, Kind.PREVENTIVE)) | (events.row[begins] == NO_ROW)
        described = np.where(by_its_end, events.row[ends], events.row[begins])
        counts = {
            "assets": int(first.sum()),
            "failed": int(lives.failures),
            "preventive": int((events.kind[ends] == Kind.PREVENTIVE).sum()),
            "running": int((events.kind[ends] == Kind.END).sum()),
            "censored": int(len(lives.count) - lives.failures),
            "only_start_the_clock": int((first & np.isin(events.kind, (Kind.FAILED, Kind.PREVENTIVE))).sum()),
        }
        if self._repair != "new" and (unknown := int((first & failed).sum())):
            cautions.append(
                f"{unknown} asset{'s begin' if unknown > 1 else ' begins'} with a failure, and so at an unknown age, "
                "which is taken as 0; add a start row with the date of each installation"
            )
        earlier = (begins - renewed[begins])[kept]
        return Sample(
            lives, described[kept], counts, _in_words(counts, costs), "history", tuple(cautions), earlier, costs
        )

    def _observed(self, events: Events, cautions: list[str]) -> Events:
        """With the start and the end of each asset's observation."""
        after_end = ~events.first & (np.roll(events.kind, 1) == Kind.END) & (events.kind != Kind.START)
        self._refuse(
            events.row[after_end],
            "this event comes after its asset's end; correct one of them, or if the end was a planned replacement, "
            f"say so with {Option('status', {'WORD': 'preventive'})}",
        )
        open_ended = events[events.last & (events.kind != Kind.END)]
        count = len(open_ended.row)
        if count and self._dated:
            if self._as_of is None:
                raise InputError(
                    "this is a history, and nothing says how long each asset ran after its last event; "
                    f"give the date of the export with {Option('as_of', 'YYYY-MM-DD')}"
                )
            late = np.isin(events.asset, open_ended.asset) & (events.time >= self._as_of + 1)
            self._refuse(events.row[late], "this event comes after the as-of date; correct one of them, or remove it")
            events = events.with_more(open_ended.asset, np.maximum(open_ended.time, self._as_of), Kind.END)
        elif count:
            cautions.append(
                f"{count} asset{'s have' if count > 1 else ' has'} no end row, so observation stops at the last event, "
                "and lives look too short if it went on; add a row with the word end and the clock's last reading"
            )
        if self._dated:
            return events
        self._refuse(
            events.row[(events.time == 0) & (events.kind == Kind.FAILED)],
            "a failure at time 0 is one that no law allows; give its true time, or mark the row as the start",
        )
        unstarted = events.asset[events.first & (events.kind != Kind.START)]
        return events.with_more(unstarted, np.zeros(len(unstarted)), Kind.START)

    def _untied(self, events: Events, cautions: list[str]) -> Events:
        """Without the failures that would end a life of no length."""
        tied = ~events.first & (events.kind == Kind.FAILED) & (np.diff(events.time, prepend=0) == 0)
        if self._repair == "minimal":
            renewals = np.where(events.first | (events.kind != Kind.FAILED), np.arange(len(tied)), 0)
            tied &= events.time == events.time[np.maximum.accumulate(renewals)]
        if tied.any():
            lines = self._records.lines(np.sort(self._records.sheet.lines[events.row[tied]]))
            cautions.append(f"a failure at the same time as its asset's last event is not counted again: {lines}")
        return events[~tied]

    def _span(self, time: Floats) -> Floats:
        return self._records.from_days(time) if self._dated else time

    def _refuse(self, rows: Indices, complaint: str) -> None:
        self._records.refuse(np.isin(np.arange(len(self.kinds)), rows), lambda row: complaint)

    def _read_costs(self) -> Floats | None:
        records = self._records
        if "cost" not in records.roles:
            return None
        numbers = records.sheet.numbers(records.roles["cost"])
        bad = np.flatnonzero(~np.isfinite(numbers.values))
        if bad := [row for row in bad.tolist() if numbers.cells[row] not in NO_VALUE]:  # type: ignore[assignment]
            records.caution(
                f"no mean costs are offered: on line {records.sheet.lines[bad[0]]} {numbers.complaint(bad[0])}; "
                f"or ignore the column with {column_option('cost', 'none')}"
            )
            return None
        return numbers.values

    def _mean_costs(self, events: Events) -> dict[str, float]:
        if self._costs is None:
            return {}
        keys = {"preventive": Kind.PREVENTIVE, "corrective" if self._repair == "new" else "repair": Kind.FAILED}
        costs = {key: self._costs[events.row[events.kind == kind]] for key, kind in keys.items()}
        return {key: float(np.nanmean(each)) for key, each in costs.items() if np.isfinite(each).any()}


def _in_words(counts: dict[str, int], costs: dict[str, float]) -> str:
    nouns = {"assets": "asset", "failed": "failure", "preventive": "planned replacement", "running": "running unit"}
    found = ", ".join(f"{counts[key]:,} {noun}{'s' * (counts[key] != 1)}" for key, noun in nouns.items())
    if first := counts["only_start_the_clock"]:
        found += f"; {first:,} first event{'s only start' if first > 1 else ' only starts'} a clock"
    means = ", ".join(f"{key} {rounded(cost)}" for key, cost in costs.items())
    return f"a history of {found}" + f"; mean costs: {means}" * bool(means)
