"""Reads lifetime records."""

import math
from datetime import date

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted, rounded
from optimiser.core.units import PER_YEAR
from optimiser.records.account import Fate
from optimiser.records.dates import given_date, read_dates
from optimiser.records.life_tables.evidence import warn_of_other_readings
from optimiser.records.life_tables.roles import find_roles
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions
from optimiser.records.sample import Sample, Selector
from optimiser.records.selection import named_column, value_key
from optimiser.records.status import CENSORED, FAILED, INTERVAL, LEFT, MEANINGS, UNKNOWN, read_status, word_of
from optimiser.records.table import Records
from optimiser.sheets.dates import date_text, days_of

MAX_UNITS = 1e12
NO_DATE_YET = "2099-01-01"
"""Exports give a date from here on to a unit that has not been removed."""


def read_lives(records: Records, options: LifetimeOptions) -> Selector:
    find_roles(records, options)
    roles, status = records.roles, _status(records, options)
    entry = np.zeros(len(status))
    dated_entry = "entry" in roles and "installed" in roles and records.kind(roles["entry"]) == "date"
    if "entry" in roles and not dated_entry:
        entry = np.nan_to_num(records.times("entry", blanks=True))
    if options.as_of is not None and "installed" not in roles:
        message = "the as-of date is not used, because the ages do not come from dates"
        records.caution("unused-option", message, option="as_of")
    if "lower" in roles:
        lower, upper = _from_bounds(records, status)
    elif "time" in roles:
        lower, upper = _from_ages(records, records.times("time"), status)
    else:
        ages, status, entered = _from_dates(records, options, status, dated_entry)
        lower, upper = _from_ages(records, ages, status)
        entry = np.maximum(entry, entered)
    age = next(role for role in ("time", "upper", "removed") if role in roles)
    records.refuse(
        upper == 0,
        lambda row: (
            f"the {age} {records.cell(age, row)} puts a failure at age 0, which no law allows; give its true "
            "age, mark it left-censored at an age by which it had failed, or remove a unit that never worked"
        ),
    )
    bounded = (lower < upper) & np.isfinite(upper)
    records.refuse(
        np.where(bounded, entry >= upper, entry > lower),
        lambda row: (
            f"the entry {records.cell('entry', row)} is not before the row's age, "
            f"{upper[row] if bounded[row] else lower[row]:g}; correct one of them"
        ),
    )
    count = _counts(records)
    warn_of_other_readings(records, np.where(np.isfinite(upper), upper, lower))
    lives = Lives(np.maximum(lower, entry), upper, count, entry)

    records.account.settle(count == 0, Fate.UNSELECTED, "its count is 0")
    if not records.account.pending.any():
        raise InputError("no row is left to fit; correct those that are bad")

    def select(rows: Indices) -> Sample:
        chosen = lives[rows]
        counts = chosen.tally()
        return Sample(chosen, rows, counts, _in_words(counts))

    return select


def read_totals(records: Records) -> Selector:
    """A constant rate has the same likelihood as if each row's failures had shared its exposure equally."""
    exposure, failures = records.times("exposure"), records.numbers("failures")
    records.refuse(
        (failures != np.round(failures)) | (failures > MAX_UNITS),
        lambda row: f"the failures {records.cell('failures', row)} are not a whole number; correct them",
    )
    records.refuse((exposure == 0) & (failures > 0), lambda row: "there are failures but no exposure; correct it")
    count = np.maximum(failures, 1)
    ages = exposure / count
    lives = Lives(ages, np.where(failures > 0, ages, math.inf), count, np.zeros_like(ages))

    def select(rows: Indices) -> Sample:
        failed, total = int(failures[rows].sum()), rounded(exposure[rows].sum(), 8)
        tally = f"{counted(failed, 'failure')} in an exposure of {total}"
        return Sample(lives[rows], rows, {"failed": failed}, tally, layout="totals")

    return select


def _in_words(counts: dict[str, int]) -> str:
    kinds = {kind: counts[f"{kind}_censored"] for kind in ("left", "interval")}
    unseen = ", ".join(f"{count} {kind}-censored" for kind, count in kinds.items() if count)
    failed = f"{counts['failed']} failed ({unseen})" if unseen else f"{counts['failed']} failed"
    late = f"; {counts['entered_late']} entered late" if counts["entered_late"] else ""
    return f"{failed}, {counts['censored']} censored{late}"


def _status(records: Records, options: LifetimeOptions) -> Indices:
    read = [read_status(records, role, options.own_words) for role in ("event", "censored") if role in records.roles]
    if options.modes is not None:
        cells, index = records.distinct(named_column(records, options.modes))
        is_censored = np.array([_is_no_mode(cell, options, has_status=bool(read)) for cell in cells])[index]
        read = [np.where(is_censored, CENSORED, each) for each in read or [np.full(len(index), FAILED)]]
    if not read:
        if "time" in records.roles:
            records.note("no status column, so every row is a failure")
        return np.full(len(records.sheet.lines), UNKNOWN)
    if len(read) > 1:
        records.refuse(
            (read[0] == CENSORED) != (read[1] == CENSORED),
            lambda row: (
                f"the event {records.cell('event', row)} and censored {records.cell('censored', row)} "
                f"disagree; correct one, or choose a column with {column_option('event')} or "
                f"{column_option('censored')}"
            ),
        )
    return read[0]


def _is_no_mode(cell: str, options: LifetimeOptions, has_status: bool) -> bool:
    """Where no other column says whether a unit failed, a cause of 0 or none says that it did not."""
    own = options.own_words.get(cell.casefold())
    if own is not None:
        return MEANINGS.get(own) == CENSORED
    return word_of(cell) == CENSORED or (not has_status and value_key(cell) in ("", "0"))


def _counts(records: Records) -> Floats:
    if "count" not in records.roles:
        return np.ones(len(records.sheet.lines))
    count = records.numbers("count")
    records.refuse(
        (count != np.round(count)) | (count > MAX_UNITS),
        lambda row: (
            f"the count {records.cell('count', row)} is not a whole number up to {MAX_UNITS:g}; correct it, "
            f"or ignore the column with {column_option('count', 'none')}"
        ),
    )
    if not count.any():
        raise InputError("every count is 0, so there are no records; correct them")
    return count


def _from_ages(records: Records, ages: Floats, status: Indices) -> tuple[Floats, Floats]:
    records.refuse(
        status == INTERVAL,
        lambda row: "the status is interval, but there is only one age; give the ends in columns lower and upper",
    )
    return np.where(status == LEFT, 0, ages), np.where(status == CENSORED, math.inf, ages)


def _from_bounds(records: Records, status: Indices) -> tuple[Floats, Floats]:
    lower, upper = records.times("lower", blanks=True), records.times("upper", blanks=True, endless=True)

    def ends(row: int) -> str:
        return f"lower {records.cell('lower', row)} and upper {records.cell('upper', row)}"

    no_lower, no_upper = ~(lower > 0), ~np.isfinite(upper)
    records.refuse(np.isnan(lower) & no_upper, lambda row: f"{ends(row)} give no age; fill one in")
    records.refuse(lower > upper, lambda row: f"{ends(row)} are in the wrong order; correct them")
    spanned = ~no_upper & (lower < upper)
    records.refuse(
        (status == CENSORED) & spanned
        | (status == LEFT) & spanned & ~no_lower
        | (status == INTERVAL) & no_upper
        | (status == FAILED) & np.isinf(upper),
        lambda row: (
            f"{ends(row)} contradict the row's status; correct it, or go by the two ends alone with "
            f"{column_option('event', 'none')}"
        ),
    )
    age = np.where(no_upper, lower, upper)
    survived = (status == CENSORED) | (status == UNKNOWN) & no_upper
    return np.where(survived, age, np.where(status == LEFT, 0, np.nan_to_num(lower))), np.where(survived, math.inf, age)


def _from_dates(
    records: Records, options: LifetimeOptions, status: Indices, dated_entry: bool
) -> tuple[Floats, Indices, Floats]:
    """The ages, the status with the running units censored, and the entry ages that dates give."""
    roles = ["installed", "removed", "entry"] if dated_entry else ["installed", "removed"]
    dates = read_dates(records, *roles)
    installed, removed, *entry = (each.moment for each in dates)
    for role, each in zip(roles, dates, strict=True):
        _check_placeholders(records, role, each.is_placeholder)
    records.note(f"ages in {records.dated_unit}")
    records.refuse(np.isnan(installed), lambda row: "the date of installation is missing; fill it in")
    running = np.isnan(removed)
    if records.kind(records.roles["installed"]) == "year":
        # A unit that was removed before the middle of its first year was installed earlier in that year.
        new_year = installed - PER_YEAR["days"] / 2
        installed = np.where((removed < installed) & (removed > new_year), (new_year + removed) / 2, installed)
    records.refuse(
        running & (status != UNKNOWN) & (status != CENSORED),
        lambda row: "the unit failed, but its date of removal is missing; fill it in",
    )
    records.refuse(
        removed < installed,
        lambda row: (
            f"the removal {records.cell('removed', row)} is before the installation "
            f"{records.cell('installed', row)}; correct one of them, and write the years in full"
        ),
    )
    _check_future(records, removed)
    if options.as_of is None:
        records.refuse(
            running,
            lambda row: (
                "the unit has no date of removal, so its age is unknown; "
                f"give the date at which it was still running with {Option('as_of', 'YYYY-MM-DD')}"
            ),
        )
    else:
        as_of = given_date(records, "as_of")
        assert as_of is not None
        text = date_text(as_of)
        records.note(f"running units as of {text}")
        records.refuse(
            running & (dates[0].day > as_of),
            lambda row: (
                f"the installation {records.cell('installed', row)} is after the as-of date {text}; correct one"
            ),
        )
        late = (dates[1].day > as_of) & records.account.pending
        if late.any():
            records.caution(
                "after-as-of",
                f"the removal on {records.lines(late)} is after the as-of date {text}; "
                "if the records run later, so should that date, or the running units count as too young",
                late,
                "as_of",
            )
        removed = np.where(running, np.maximum(as_of, installed), removed)
    if (status == UNKNOWN).all():
        records.note("no status column, so every removal is a failure")
    entered = np.nan_to_num(entry[0] - installed) if entry else np.zeros(len(installed))
    return records.from_days(removed - installed), np.where(running, CENSORED, status), records.from_days(entered)


def _check_future(records: Records, removed: Floats) -> None:
    cure = "leave it empty if the unit is still running"
    records.refuse(
        removed >= days_of(NO_DATE_YET, None),
        lambda row: f"the removal {records.cell('removed', row)} is no real date; {cure}",
    )
    future = (removed > days_of(date.today().isoformat(), None) + 2) & records.account.pending
    if future.any():
        records.caution("future-dates", f"the removal on {records.lines(future)} is in the future; {cure}", future)


def _check_placeholders(records: Records, role: str, is_placeholder: Mask) -> None:
    cure = "leave it empty if the unit is still running" if role == "removed" else "correct it"
    records.refuse(is_placeholder, lambda row: f"under {role}, {records.cell(role, row)} is no real date; {cure}")
