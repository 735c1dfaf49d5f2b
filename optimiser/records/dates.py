"""The dates in a table of records, and those in its options."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets.cells import distinct, error_complaint, quoted
from optimiser.sheets.clocks import split_clocks
from optimiser.sheets.dates import ORDERS, date_order, days_of, is_no_date, middle_of_year, without_zone

EPOCHS = [days_of(day, None) for day in ("1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01")]
"""What software shows for a date of 0."""
SECONDS_A_DAY = 86_400
FAR_DAYS = 5 * 365
"""An epoch so long before every other date is a placeholder."""


@dataclass(frozen=True)
class Dates:
    """As days since 1899-12-30, and NaN where there is none."""

    moment: Floats
    day: Floats
    """The whole day on the plant's own calendar, which in another zone than UTC may not be that of the moment."""
    is_placeholder: Mask


def read_dates(records: Records, *roles: str, usual_order: str | None = None) -> list[Dates]:
    """These columns' dates, all in one order of day, month and year: the `usual_order` if they do not show it."""
    columns = [_days_and_clocks(records, role) for role in roles]
    every_cell = (cell for cells, _, _ in columns for cell in cells)
    shown = records.options.date_order or date_order(every_cell, usual_order)
    records.date_order = shown or records.date_order
    if shown:
        records.note(f"dates {ORDERS[shown]}")
    return [_dates(records, role, *column) for role, column in zip(roles, columns, strict=True)]


def given_date(records: Records, key: str) -> float | None:
    """The date that an option such as as_of gives."""
    given = getattr(records.options, key)
    if given is None:
        return None
    text = given.isoformat() if isinstance(given, date) else str(given)
    days = days_of(without_zone(text), records.date_order or date_order([text]))
    if math.isnan(days):
        name = "the as-of date" if key == "as_of" else Option(key).name
        raise InputError(f"{name} {text!r} is not a date; write it as 2024-03-31")
    return days


def _days_and_clocks(records: Records, role: str) -> tuple[list[str], Indices, Floats | None]:
    """The different days, which of them each row has, and the seconds to add to it."""
    split = split_clocks(records.cells(role))
    if split is None:
        return *records.distinct(records.roles[role]), None
    return *distinct(split[0]), split[1]


def _dates(records: Records, role: str, cells: list[str], index: Indices, seconds: Floats | None) -> Dates:
    column, order, shift = records.roles[role], records.date_order, records.sheet.serial_shift
    name = quoted(records.names[column])
    moments = np.array([days_of(cell, order, shift) for cell in cells])
    is_placeholder, is_blank = np.zeros((2, len(cells)), bool)
    for place in np.flatnonzero(np.isnan(moments)).tolist():
        moments[place] = middle_of_year(cells[place])
        is_placeholder[place] = is_no_date(cells[place])
        is_blank[place] = cells[place] in NO_VALUE
        if not math.isnan(moments[place]):
            records.note(f"a year under {records.names[column]} as the middle of that year")
    is_placeholder |= _are_far_epochs(moments)
    moments[is_placeholder] = math.nan
    days = np.floor(moments)
    for place, cell in enumerate(cells):
        if len(cell) > 16 and ("+" in cell[-6:] or "-" in cell[-6:]) and not is_placeholder[place]:
            days[place] = np.floor(days_of(without_zone(cell), order))

    def complaint(row: int) -> str:
        in_order = f" with the {ORDERS[order]}" if order else ""
        fault = error_complaint(cells[index[row]]) or (
            f"{records.cell(role, row)} is not a date{in_order}; give its day, month and year (from 1800 to 2200), "
            "as in 2024-03-31"
        )
        return f"under {name}, {fault}"

    records.refuse((np.isnan(moments) & ~is_placeholder & ~is_blank)[index], complaint)
    records.caution("hidden-errors", records.sheet.blank_caution(column))
    by_row = moments[index]
    if seconds is not None:
        by_row = np.where(seconds == 0, by_row, (by_row * SECONDS_A_DAY + seconds) / SECONDS_A_DAY)
    return Dates(by_row, days[index], is_placeholder[index])


def _are_far_epochs(moments: Floats) -> Mask:
    is_epoch = np.isin(np.floor(moments), EPOCHS)
    others = moments[~is_epoch & ~np.isnan(moments)]
    earliest = others.min() if len(others) else EPOCHS[-1]
    return np.asarray(is_epoch & (moments < earliest - FAR_DAYS))
