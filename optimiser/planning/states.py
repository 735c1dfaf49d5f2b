"""Reads the assets as they stand today: their ages, their readings of wear and their sites."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from dateutil.relativedelta import relativedelta
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, warn
from optimiser.core.messages.errors import InputError
from optimiser.core.quantities import Wanted
from optimiser.core.units import PER_YEAR, Units
from optimiser.fleets.columns import unit_in
from optimiser.fleets.rows import AssetTable
from optimiser.records.table import NO_VALUE
from optimiser.sheets.cells import distinct, quoted
from optimiser.sheets.dates import DAY_ZERO, date_order, days_of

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
class States:
    """NaN stands for what is not known."""

    age: Floats
    wear: Floats
    sites: list[str]
    errors: NDArray[Any]
    calendar: Calendar


def read_states(table: AssetTable, units: Units, as_of: str | date | None, order: str | None) -> States:
    errors, columns = np.full(len(table), None), table.states
    headed = unit_in(_heading(table, "age")) if "age" in columns else ""
    age = _numbers(table, "age", Wanted(headed) if headed else Wanted.time(units), errors)
    wear = _numbers(table, "wear", Wanted(units.wear), errors)
    if "age" in columns:
        age = age * _age_factor(_heading(table, "age"), units)
    if "wear" in columns and units.wear and unit_in(_heading(table, "wear")).lower() not in ("", units.wear.lower()):
        raise InputError(f"the column {_heading(table, 'wear')} is not in the study's {units.wear}; convert it")
    in_days = "installed" in columns and not units.time and not units.per_year
    days = 1.0 if in_days else PER_YEAR["days"] / units.in_a_year if units.in_a_year else None
    cells, index = distinct(table.sheet.columns[columns["installed"]]) if "installed" in columns else ([], None)
    order = order or date_order(cells)
    calendar = Calendar(_today(as_of, order), days)
    if index is not None:
        dated = _ages(table, cells, calendar, order, errors, index)
        if in_days:
            warn("ages-in-days", "ages are taken from the dates in days, since [units] names no time")
        unlike = np.flatnonzero(abs(age - dated) > 0.1 * age + PER_YEAR["days"] / (days or 1))
        if unlike.size:
            warn(
                "age-and-date-differ",
                f"line {table.lines[unlike[0]]}: the age is not what the date of installation gives; the age is used",
            )
        age = np.where(np.isnan(age), dated, age)
    elif as_of is not None and days is None:
        warn(
            "unused-option",
            f"{Option('as_of')} gives no dates, since [units] does not say how long a year is",
            option="as_of",
        )
    for row in np.flatnonzero(age < 0):
        errors[row] = errors[row] or f"the age {age[row]:g} is negative; correct it"
    for row in np.flatnonzero(np.isnan(age) & np.isnan(wear)):
        errors[row] = errors[row] or "it has no age, date of installation or wear; fill one in"
    sites = table.sheet.columns[columns["site"]].tolist() if "site" in columns else [""] * len(table)
    return States(age, wear, ["" if site in NO_VALUE else site for site in sites], errors, calendar)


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


def _today(as_of: str | date | None, order: str | None) -> float | None:
    if as_of is None:
        return None
    text = as_of.isoformat() if isinstance(as_of, date) else str(as_of)
    today = days_of(text, order or date_order([text]))
    if math.isnan(today):
        raise InputError(f"the as-of date {text!r} is not a date; write it as 2024-03-31")
    return today


def _ages(
    table: AssetTable, cells: list[str], calendar: Calendar, order: str | None, errors: NDArray[Any], index: Any
) -> Floats:
    if calendar.today is None:
        raise InputError(f"the table has dates of installation; give today's date with {Option('as_of', 'YYYY-MM-DD')}")
    if calendar.days_per_unit is None:
        raise InputError("the table has dates, and nothing says how many units of time make a year; add units.per_year")
    years = [len(cell.removesuffix(".0")) == 4 and cell[:4].isdecimal() for cell in cells]
    if any(years):
        warn("year-as-date", "a year of installation is taken as the middle of that year")
    written = (f"{cell[:4]}-07-02" if is_year else cell for cell, is_year in zip(cells, years, strict=True))
    days = calendar.today - np.array([days_of(cell, order, table.sheet.serial_shift) for cell in written])
    days = np.where(years & (days < 0) & (days > -183), 0, days)
    for row in np.flatnonzero((~(days > -1) & ~np.isin(cells, NO_VALUE))[index]):
        fault = "is after the as-of date" if days[index[row]] < 0 else "is not a date such as 2024-03-31"
        errors[row] = f"the installation {quoted(cells[index[row]])} {fault}; correct it"
    return np.asarray(np.maximum(days, 0)[index] / calendar.days_per_unit)
