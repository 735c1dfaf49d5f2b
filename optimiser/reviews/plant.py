"""Reads an export once: which orders renewed which part, on which group of assets."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimiser.core.arrays import Indices, Mask, places_by_value
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import pulse
from optimiser.core.messages.text import counted, listed
from optimiser.fitting.lives.defaults import FOLLOW_UP_DAYS, with_follow_ups, with_start_of_records
from optimiser.records import headings
from optimiser.records.account import Fate
from optimiser.records.histories.assets import report_register
from optimiser.records.histories.history import History, read_history
from optimiser.records.histories.kinds import Kind
from optimiser.records.reading import open_records, warn_of_unused_words
from optimiser.records.selection import BLANK
from optimiser.records.table import Records
from optimiser.reviews.parts import NO_PART, Named, check_part_count, name_parts, take_text_column
from optimiser.reviews.settings import ReviewOptions, ReviewSettings
from optimiser.reviews.texts import Work
from optimiser.sheets.dates import date_text

ONE_GROUP = "all"
CHEAP, FEWEST_PRICES = 0.2, 3
"""A share of the median price and hours of a part's renewals, and how many of those must have a price."""
CLASSES = headings.HeadingRule("group", r"~class|group|category|family|model|(?:asset|equipment|object) ?type~")


@dataclass(frozen=True)
class Plant:
    history: History
    """Its jobs are the renewals, each with the cost and hours of the orders that served it."""
    options: ReviewOptions
    named: Named
    groups: list[str]
    group: Indices
    """By asset."""
    is_done: Mask
    """By row: the orders that were carried out within the period, on any part or none."""
    price: Floats
    hours: Floats
    """Each by row, as it was booked."""

    @property
    def records(self) -> Records:
        return self.history.records

    @property
    def as_of(self) -> float:
        assert self.history.orders.as_of is not None
        return self.history.orders.as_of

    @cached_property
    def spend(self) -> Floats:
        """By row, with the hours out of service."""
        return np.where(
            self.is_done, np.nan_to_num(self.price) + np.nan_to_num(self.hours) * (self.options.downtime or 0), 0
        )

    @cached_property
    def in_service(self) -> Mask:
        """By asset."""
        bounds = self.history.bounds
        lasts = bounds[bounds.last & bounds.are(Kind.END) & (bounds.time >= self.as_of)]
        return np.isin(np.arange(len(self.group)), lasts.asset)

    @cached_property
    def observed(self) -> tuple[Floats, Floats]:
        """By asset, the first and last day. Where nothing else says, it begins with its first order."""
        bounds, orders = self.history.bounds, self.history.orders
        first, last = np.full(len(self.group), np.inf), np.full(len(self.group), -np.inf)
        starts, ends = bounds[bounds.are(Kind.START, Kind.ENTRY)], bounds[bounds.are(Kind.END)]
        np.minimum.at(first, starts.asset, starts.time)
        np.minimum.at(first, orders.asset[self.is_done], orders.time[self.is_done])
        np.maximum.at(last, ends.asset, ends.time)
        return first, last

    @cached_property
    def families(self) -> Indices:
        """By asset, a number for its tag without the digits, so that P-101A and P-230 are of one."""
        stems = [re.sub(r"\d+(?:\W?[^\W\d]$)?", "", name).casefold() for name in self.history.assets.names]
        return np.unique(stems, return_inverse=True)[1]

    def deciding_words(self, row: int) -> str:
        named = self.named
        meaning = named.meanings[named.text[row]]
        part_words = meaning.part_words
        if named.is_by_code[row] and named.code_column is not None:
            part_words = f"code {self.records.sheet.columns[named.code_column][row]}"
        return "; ".join(filter(None, [part_words, meaning.work_words]))


def read_plant(settings: ReviewSettings) -> Plant:
    options, reading = settings.options, settings.options.reading
    check_part_count(len(options.wanted or ()))
    records, register = open_records(settings.orders, reading, None, settings.register)
    records.rules = headings.HISTORIES
    pulse(lambda: "reading the orders")
    history = read_history(records, reading, register, lenient=True)
    _check_history(history)
    warn_of_unused_words(records, reading)
    take_text_column(records)
    groups, group = _groups(history, options)
    is_job = records.account.pending
    named = name_parts(records, options, is_job)
    orders = history.orders
    is_done = is_job | (orders.is_done & (records.account.fates == Fate.OTHER_WORK))
    is_done &= orders.day >= np.floor(history.since or -np.inf)
    history = _with_renewals(history, named)
    pulse(lambda: "looking for follow-up orders")
    history = with_start_of_records(with_follow_ups(history, named.part), named.part)
    if register is not None:
        report_register(records, register)
    _warn_of_prices(records, options, orders.hours[is_done])
    return Plant(history, options, named, groups, group, is_done, orders.cost, orders.hours)


def _check_history(history: History) -> None:
    if not history.is_dated:
        raise InputError(f"a review needs the date of each order; name that column with {column_option('date')}")
    if not len(history.jobs):
        raise InputError(
            "no order is a failure or a planned job that was done within the period; check the dates, and say what "
            f"each kind of order means, as with {Option('status', {'WORD': 'failed'})}"
        )
    if history.has_tests:
        raise InputError(
            "these orders hold tests that were passed, which a review does not read; "
            f"leave them out with {Option('status', {'WORD': 'ignored'})}, or use fit"
        )
    if history.orders.as_of is None:
        latest = date_text(history.orders.day[history.jobs].max())
        raise InputError(
            "nothing says how long each asset ran after its last order; give the date of the export, as in "
            f"{Option('as_of', latest)}, which is that of its latest job"
        )


def _groups(history: History, options: ReviewOptions) -> tuple[list[str], Indices]:
    assets, records = history.assets, history.records
    if options.group is None or options.group.lower() == "none":
        names = [*records.names, *(assets.register.names if assets.register else ())]
        likely = [name for name in names if headings.is_named(name, CLASSES) and name not in records.columns.values()]
        if likely and options.group is None:
            message = f"all the assets count as alike; if {likely[0]} tells their kinds apart, give"
            records.caution("one-group", f"{message} {Option('group', likely[0])}", option="group")
        return [ONE_GROUP], np.zeros(len(assets), np.intp)
    split = history.split(options.group)
    if split.of_assets:
        return split.values, split.index
    values = split.values if BLANK in split.values else [*split.values, BLANK]
    filled = np.flatnonzero(split.index != values.index(BLANK))
    group = np.full(len(assets), values.index(BLANK))
    filled = filled[np.argsort(history.orders.time[filled])]
    group[assets.of_row[filled]] = split.index[filled]
    odd = filled[split.index[filled] != group[assets.of_row[filled]]]
    if len(odd):
        message = f"an asset has several values under {split.heading}, and its latest gives its group"
        records.caution("several-groups", f"{message}: {records.lines(odd)}", odd, "group")
    return values, group


def _with_renewals(history: History, named: Named) -> History:
    """Settles every job that renews no part."""
    records, orders, account = history.records, history.orders, history.records.account
    work, has_part = named.by_row("work"), named.part != NO_PART

    def no_part(row: int) -> str:
        words = named.meanings[named.text[row]].part_words
        return (
            f"{words} is not among the parts" if words and not named.is_by_code[row] else "it names none of the parts"
        )

    account.settle(~has_part, Fate.UNASSIGNED, no_part)
    account.settle(work == Work.UPKEEP, Fate.OTHER_WORK, "it does not renew the part")
    places = {name: place for place, name in enumerate(named.parts)}
    text_part = np.array([places.get(meaning.part, NO_PART) for meaning in named.meanings])[named.text]
    is_on_fitting = named.by_row("is_minor").astype(bool) & (text_part != named.part)
    account.settle(is_on_fitting, Fate.OTHER_WORK, "it renews only a fitting of the part")
    _settle_cheap(history, named, work)
    is_support = account.pending & (work == Work.SUPPORT)
    jobs = np.flatnonzero(account.pending & ~is_support)
    if not len(jobs):
        raise InputError(
            f"no order renews any of the parts{f' ({listed(named.parts, 8)})' if named.parts else ''}; "
            f"give them in the export's own words, with {Option('parts').name}"
        )
    if not records.roles.keys() & {"event", "censored"}:
        planned = named.by_row("is_planned").astype(bool) & (orders.kind == Kind.FAILED)
        orders = replace(orders, kind=np.where(planned, Kind.PREVENTIVE.value, orders.kind))
        message = "no column gives the kind of work, so a renewal is a failure unless its text says that it was planned"
        records.caution("no-kind-column", f"{message}; else give {column_option('event')}", option="columns")
    _warn_of_texts(records, named, jobs, work)
    return _with_support(replace(history, orders=orders, jobs=jobs), named.part, np.flatnonzero(is_support))


def _settle_cheap(history: History, named: Named, work: Indices) -> None:
    """Where the text does not say that the part was renewed, a job that cost far less than a renewal was not one."""
    orders, account = history.orders, history.records.account
    is_priced = account.pending & (orders.cost > 0)
    is_stated = is_priced & (work == Work.RENEWED)
    is_likely = is_stated | (is_priced & ((work == Work.FAILED) | (orders.hours > 0)))
    usual, usual_hours = np.zeros((2, len(named.parts) + 1))
    for is_renewal in is_likely, is_stated:
        prices, hours = orders.cost[is_renewal], np.nan_to_num(orders.hours[is_renewal])
        for part, places in places_by_value(named.part[is_renewal]).items():
            if len(places) >= FEWEST_PRICES:
                usual[part], usual_hours[part] = np.median(prices[places]), np.median(hours[places])
    is_brief = ~(orders.hours > CHEAP * usual_hours[named.part])
    is_doubtful = account.pending & np.isin(work, (Work.UNSAID, Work.SYMPTOM)) & is_brief
    is_cheap = is_doubtful & is_priced & (orders.cost < CHEAP * usual[named.part])
    account.settle(is_cheap, Fate.OTHER_WORK, "its text does not say that the part was renewed, and it cost too little")


def _with_support(history: History, part: Indices, support: Indices) -> History:
    """Adds each of these orders to the nearest renewal of its part on its asset, if one is near enough."""
    orders, records = history.orders, history.records
    # One number orders the rows by asset, part and day: no date reaches a million days.
    key = (orders.asset * (part.max() + 1) + part) * 1e6 + orders.day
    jobs = history.jobs[np.argsort(key[history.jobs], kind="stable")]
    after = np.searchsorted(key[jobs], key[support], "right")
    earlier, later = jobs[np.maximum(after - 1, 0)], jobs[np.minimum(after, len(jobs) - 1)]
    served = np.where(abs(key[earlier] - key[support]) <= abs(key[later] - key[support]), earlier, later)
    is_near = abs(key[served] - key[support]) <= max(history.merge_within or 0, FOLLOW_UP_DAYS)
    records.account.settle(support[~is_near], Fate.OTHER_WORK, "it only serves a job, and no renewal is near it")
    support, served = support[is_near], served[is_near]
    into = dict(zip(support.tolist(), served.tolist(), strict=True))
    records.account.settle(
        support, Fate.MERGED, lambda row: f"part of the job on {records.lines(np.array([into[row]]))}"
    )

    def added(amounts: Floats) -> Floats:
        more = np.bincount(served, np.nan_to_num(amounts[support]), len(amounts))
        return np.where(more != 0, np.nan_to_num(amounts) + more, amounts)

    return replace(history, orders=replace(orders, cost=added(orders.cost), hours=added(orders.hours)))


def _warn_of_texts(records: Records, named: Named, jobs: Indices, work: Indices) -> None:
    if "text" not in records.roles:
        return
    unsaid = jobs[work[jobs] == Work.UNSAID]
    if len(unsaid):
        records.caution(
            "work-not-said",
            f"in {counted(len(unsaid), 'order')} no known word says what was done, so the part counts as renewed: "
            f"{records.lines(unsaid)}; if it was not, add the word, as with {Option('words', {'upkeep': 'WORD'})}",
            unsaid,
            "words",
        )
    several = jobs[(named.by_row("names_several")[jobs] > 0) & (work[jobs] == Work.RENEWED)]
    if len(several):
        message = (
            f"where an order names several parts, it counts for one, which the account gives: {records.lines(several)}"
        )
        records.caution("several-parts", message, several)


def _warn_of_prices(records: Records, options: ReviewOptions, hours: Floats) -> None:
    has_hours = bool(np.nansum(hours) > 0)
    if options.downtime and not has_hours:
        message = f"{Option('downtime').name} changes nothing, because no order has hours out of service"
        records.caution(
            "unused-option", f"{message}; name their column with {column_option('downtime')}", option="columns"
        )
    if "cost" not in {*records.roles, *records.settled}:
        message = f"no column is known to hold the orders' costs; name it with {column_option('cost')}"
        records.caution("no-cost-column", message, option="columns")
    if options.downtime is None and has_hours:
        message = "the hours out of service have no price, so failures look cheaper than they are"
        records.caution("downtime-not-priced", f"{message}; give {Option('downtime', 'PRICE')}", option="downtime")
