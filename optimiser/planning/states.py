"""Reads the assets as they stand today: their ages, their readings of wear, their last jobs and their sites."""

import math
import re
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from dateutil.relativedelta import relativedelta
from numpy.typing import NDArray

from optimiser.core.contract.actions import InService
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, warn
from optimiser.core.messages.errors import InputError
from optimiser.core.quantities import Wanted
from optimiser.core.units import PER_YEAR, Units
from optimiser.fleets.columns import unit_in
from optimiser.fleets.rows import AssetTable
from optimiser.models import MeasuredWear
from optimiser.models.wear.continuous.condition import Condition
from optimiser.planning.register import out_of_service
from optimiser.records.table import NO_VALUE
from optimiser.search.line.brent import Index
from optimiser.sheets.cells import distinct, is_date, quoted, without_label
from optimiser.sheets.dates import DAY_ZERO, YEAR, date_order, days_of

LAST_DAY = 2_900_000
"""Near the end of the year 9999."""


@dataclass(frozen=True)
class Calendar:
    today: float | None
    """In days, as `days_of` counts them."""
    days_per_unit: float | None

    def date(self, time: float | None) -> str | None:
        if self.today is None or self.days_per_unit is None or time is None:
            return None
        day = self.today + time * self.days_per_unit
        if not day < LAST_DAY:
            return None
        years = (day - self.today) / PER_YEAR["days"]
        if abs(years - round(years)) < 1e-9:  # the same day of the year
            return (DAY_ZERO + timedelta(round(self.today)) + relativedelta(years=round(years))).date().isoformat()
        return (DAY_ZERO + timedelta(round(day))).date().isoformat()


@dataclass(frozen=True)
class Places:
    """What each place's own readings say of it."""

    condition: Condition
    allowance: Floats
    """Of the gauge on which its rule was found, which places of about the same allowance share."""
    scale: Floats
    """That allowance over its own."""
    is_past_limit: NDArray[np.bool_]
    wear_rate: Floats
    measured_rate: Floats

    @property
    def gauge(self) -> MeasuredWear:
        """For places that share one."""
        wear = self.condition.wear
        return wear.model_copy(update={"failure_level": float(wear.reading_at(self.allowance[0]))})

    def part(self, some: slice | Index) -> "Places":
        arrays = (getattr(self, each.name)[some] for each in fields(self)[1:])
        return Places(self.condition.of_units(some), *arrays)


@dataclass(frozen=True)
class States:
    """NaN stands for what is not known."""

    age: Floats
    wear: Floats
    last: Floats
    pace: Floats
    """The time for which each runs in a year, over the study's."""
    sites: list[str]
    errors: NDArray[Any]
    is_out: NDArray[np.bool_]
    """Whether it has failed or been retired. Its error says so, but it is no bad row."""
    calendar: Calendar
    places: Places | None = None

    def of(self, rows: Index) -> InService:
        return InService(self.age[rows], self.wear[rows], self.last[rows])

    def edges(self, rows: Index, edges: Floats) -> Floats:
        """The ends of the periods in each asset's own time, a column for each."""
        return np.asarray(edges[:, np.newaxis] * self.pace[rows])


def with_yearly_use(table: AssetTable, units: Units) -> tuple[Units, Floats]:
    """The units, with the assets' median per_year if the study gives none; and each asset's over that."""
    if "units.per_year" not in table.keys:
        return units, np.ones(len(table))
    own = table[:].numbers[table.keys.index("units.per_year")]
    own = np.where((own > 0) & (own < math.inf), own, units.in_a_year or math.nan)
    if not units.per_year and not np.isnan(own).all():
        units = units.model_copy(update={"per_year": float(np.nanmedian(own))})
    return units, own / (units.in_a_year or 1.0)


def read_states(table: AssetTable, units: Units, pace: Floats, as_of: str | date | None, order: str | None) -> States:
    errors, columns = np.full(len(table), None), table.states
    dated = [state for state in ("installed", "last", "failed", "retired") if _holds_dates(table, state)]
    age, last = (_times(table, state, units, pace, errors, state in dated) for state in ("age", "last"))
    wear = _numbers(table, "wear", Wanted(units.wear), errors)
    if "wear" in columns and units.wear and unit_in(_heading(table, "wear")).lower() not in ("", units.wear.lower()):
        raise InputError(f"the column {_heading(table, 'wear')} is not in the study's {units.wear}; convert it")
    in_days = bool({"installed", "last"} & set(dated)) and not units.time and not units.per_year
    days = 1.0 if in_days else days_per_unit(units)
    every_date = (cell for state in dated for cell in distinct(table.sheet.columns[columns[state]])[0])
    order = order or date_order(every_date)
    calendar = Calendar(today_of(as_of, order), days)
    if in_days:
        warn("ages-in-days", "ages are taken from the dates in days, since [units] names no time")
    if "last" in dated:
        last = _times_since(table, "last", calendar, order, errors) * pace
    if "installed" in dated:
        since = _times_since(table, "installed", calendar, order, errors) * pace
        unlike = np.flatnonzero(abs(age - since) > 0.1 * age + PER_YEAR["days"] / (days or 1) * pace)
        if unlike.size:
            warn(
                "age-and-date-differ",
                f"line {table.lines[unlike[0]]}: the age is not what the date of installation gives; the age is used",
            )
        age = np.where(np.isnan(age), since, age)
    elif as_of is not None and days is None:
        warn(
            "unused-option",
            f"{Option('as_of')} gives no dates, since [units] does not say how long a year is",
            option="as_of",
        )
    for row in np.flatnonzero(np.isnan(pace)):
        errors[row] = errors[row] or "it has no units.per_year above 0, and the study gives none; fill it in"
    for name, values in ("age", age), ("time since the last job", last):
        for row in np.flatnonzero(values < 0):
            errors[row] = errors[row] or f"the {name} {values[row]:g} is negative; correct it"
    for row in np.flatnonzero(np.isnan(age) & np.isnan(wear) & np.isnan(last)):
        errors[row] = errors[row] or "it has no age, date of installation or wear; fill one in"
    reasons = out_of_service(table, calendar.today, order)
    is_out = reasons.astype(bool)
    errors[is_out] = reasons[is_out]
    sites = table.sheet.columns[columns["site"]].tolist() if "site" in columns else [""] * len(table)
    sites = ["" if site in NO_VALUE else site for site in sites]
    return States(age, wear, last, np.nan_to_num(pace, nan=1.0), sites, errors, is_out, calendar)


def days_per_unit(units: Units) -> float | None:
    return PER_YEAR["days"] / units.in_a_year if units.in_a_year else None


def _holds_dates(table: AssetTable, state: str) -> bool:
    """Only `last` may be either a date or a time."""
    if state != "last" or state not in table.states:
        return state in table.states
    cells = [cell for cell in distinct(table.sheet.columns[table.states[state]])[0] if cell not in NO_VALUE]
    heading = _heading(table, state).lower()
    if cells and all(map(YEAR.fullmatch, cells)) and not unit_in(heading) and "since" not in heading:
        return table.units.times in ("years", "months", "weeks") or bool(re.search("year|date", heading))
    return "date" in heading or 2 * sum(map(is_date, cells)) > len(cells)


def _times(table: AssetTable, state: str, units: Units, pace: Floats, errors: NDArray[Any], is_dated: bool) -> Floats:
    """In the study's unit. A span of the calendar holds more of that for an asset that runs more."""
    if is_dated or state not in table.states:
        return np.full(len(table), math.nan)
    headed = unit_in(_heading(table, state))
    values = _numbers(table, state, Wanted(headed) if headed else Wanted.time(units), errors)
    factor = _age_factor(_heading(table, state), units)
    if factor == 1 and (pace != 1).any():
        cells, index = distinct(table.sheet.columns[table.states[state]])
        labels = [Units(time=without_label(cell)[1][:40] or None).times for cell in cells]
        return np.where(np.isin(labels, list(PER_YEAR.keys() - {units.times}))[index], values * pace, values)
    return values if factor == 1 else values * factor * pace


def _heading(table: AssetTable, state: str) -> str:
    return (table.sheet.header or ())[table.states[state]]


def _numbers(table: AssetTable, state: str, wanted: Wanted, errors: NDArray[Any]) -> Floats:
    if state not in table.states:
        return np.full(len(table), math.nan)
    numbers = replace(table.sheet, header=None).numbers(table.states[state], wanted=wanted)
    for note in filter(None, [numbers.note, numbers.caution, table.sheet.blank_caution(table.states[state])]):
        warn("how-read", note, file=table.label)
    for row in np.flatnonzero(numbers.bad | np.isinf(numbers.values)).tolist():
        if numbers.cells[row] not in NO_VALUE:
            complaint = numbers.complaint(row) if numbers.bad[row] else "it should be finite"
            errors[row] = f"under {quoted(_heading(table, state))}, {complaint}"
    return numbers.values


def _age_factor(heading: str, units: Units) -> float:
    """From the unit that the heading names to the study's."""
    named = unit_in(heading)
    own = Units(time=named[:40]) if named else units
    if own.times == units.times:
        return 1.0
    if not units.time:
        warn(
            "unit-assumed",
            f"the ages are in {own.times}, and [units] names no time; the study is taken to be in those too",
        )
        return 1.0
    # Hours may be running hours, of which a calendar knows nothing.
    if not (own.in_a_year and units.in_a_year) or own.times == "hours":
        raise InputError(f"the column {quoted(heading)} is not in the study's {units.times}; convert it")
    warn("converted-units", f"the ages are converted from {own.times} to {units.times}")
    return units.in_a_year / own.in_a_year


def today_of(as_of: str | date | None, order: str | None) -> float | None:
    if as_of is None:
        return None
    text = as_of.isoformat() if isinstance(as_of, date) else str(as_of)
    today = days_of(text, order or date_order([text]))
    if math.isnan(today):
        raise InputError(f"the as-of date {text!r} is not a date; write it as 2024-03-31")
    return today


def _times_since(table: AssetTable, state: str, calendar: Calendar, order: str | None, errors: NDArray[Any]) -> Floats:
    cells, index = distinct(table.sheet.columns[table.states[state]])
    event = "installation" if state == "installed" else "last job"
    if calendar.today is None:
        raise InputError(f"the table has dates of {event}; give today's date with {Option('as_of', 'YYYY-MM-DD')}")
    if calendar.days_per_unit is None:
        raise InputError("the table has dates, and nothing says how many units of time make a year; add units.per_year")
    years = [len(cell.removesuffix(".0")) == 4 and cell[:4].isdecimal() for cell in cells]
    if any(years):
        warn("year-as-date", f"a year of {event} is taken as the middle of that year")
    written = (f"{cell[:4]}-07-02" if is_year else cell for cell, is_year in zip(cells, years, strict=True))
    days = calendar.today - np.array([days_of(cell, order, table.sheet.serial_shift) for cell in written])
    days = np.where(years & (days < 0) & (days > -183), 0, days)
    for row in np.flatnonzero((~(days > -1) & ~np.isin(cells, NO_VALUE))[index]):
        fault = "is after the as-of date" if days[index[row]] < 0 else "is not a date such as 2024-03-31"
        errors[row] = f"the {event} {quoted(cells[index[row]])} {fault}; correct it"
    return np.asarray(np.maximum(days, 0)[index] / calendar.days_per_unit)
