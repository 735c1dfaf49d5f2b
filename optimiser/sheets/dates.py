"""Reads columns of text as dates, in one order of day, month and year for them all."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.units import PER_YEAR
from optimiser.sheets.cells import quoted

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
"""That of spreadsheets, so that their serial numbers stand as they are."""
_LOCAL_DAY_ZERO, _DAY = DAY_ZERO.replace(tzinfo=None), timedelta(1)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?:[T ,]+(\d\d?[:.].*))?")
_WITH_CLOCK = re.compile(r"(.*?)(?:[T ,]+(\d\d?:\d\d.*))?", re.DOTALL)
_DOTTED_CLOCK = re.compile(r"(?<=\d[T ])(\d\d?)\.(\d\d)\.(\d\d)\b")
SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_ZONE = re.compile(r"(:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) ?[-+]\d\d(?::?\d\d)?$")
_NO_DATE = re.compile(
    r"(?:0+[-/.]0+[-/.]0+|0{8}|0|0001-?01-?01|0?1[-/.]0?1[-/.]0001|9999[-/.]?\d\d[-/.]?\d\d|\d\d?[-/.]\d\d?[-/.]9999"
    r"|1753-01-01|1900-01-00|0?[01][-/.]0?0[-/.]1900|0?0[-/.]0?1[-/.]1900|00:00:00)(?:[T ].*)?"
)
COMPACT = re.compile(r"((?:18|19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))(?: ?(\d{4}|\d{6})|\.0)?")
YEAR = re.compile(r"((?:18|19|20)\d\d)(?:\.0)?")
_MID_2000 = (datetime(2000, 7, 2, tzinfo=UTC) - DAY_ZERO).days
YEARS_AHEAD = 10
"""A year of two digits lies at most so far in the future."""


def date_order(cells: Iterable[str], usual: str | None = None) -> str | None:
    """The order that the cells show, or else the `usual` one. None if none depends on it."""
    matches = filter(None, map(_NUMERIC.fullmatch, cells))
    doubtful = {match.string[: match.end(4)]: match for match in matches if len(match[1]) < 3}
    doubtful = {cell: match for cell, match in doubtful.items() if not is_no_date(cell)}
    if not doubtful:
        return None
    orders = ["dmy"] if all(match[2] == "." for match in doubtful.values()) else ["dmy", "mdy"]
    if all(match[2] == "-" and len(match[4]) < 3 for match in doubtful.values()):
        orders.append("ymd")
    days = {order: [days_of(cell, order) for cell in doubtful] for order in orders}
    # A cell that is no date in any order is left to be refused on its own line.
    possible = [row for row in zip(doubtful, *days.values(), strict=True) if not all(map(math.isnan, row[1:]))]
    fitting = [place for place in range(1, len(orders) + 1) if not any(math.isnan(row[place]) for row in possible)]
    cure = f"say which with {Option('date_order', 'dmy')} (day first), mdy (month first) or ymd"
    if not fitting:
        first, second = (next(row[0] for row in possible if math.isnan(row[place])) for place in (1, 2))
        raise InputError(f"the dates {quoted(first)} and {quoted(second)} are not in one order; correct one, or {cure}")
    if usual in [orders[place - 1] for place in fitting]:
        return usual
    for row in possible:
        if len({row[place] for place in fitting}) > 1:
            readings = " or ".join(f"{DAY_ZERO + timedelta(row[place]):%d %B %Y}".lstrip("0") for place in fitting)
            raise InputError(f"the date {quoted(row[0])} is ambiguous: it may be {readings}; {cure}")
    return orders[fitting[0] - 1]


def days_of(cell: str, order: str | None, serial_shift: int = 0) -> float:
    """The days since DAY_ZERO, or NaN if the cell is not a whole date. A time with no zone is taken as UTC."""
    cell = unicodedata.normalize("NFKC", cell)
    if "." in cell:
        cell = _DOTTED_CLOCK.sub(r"\1:\2:\3", cell)
    if SERIAL.fullmatch(cell):
        return float(cell.replace(",", ".")) + serial_shift
    compact = COMPACT.fullmatch(cell)
    if compact:
        cell = f"{compact[1]}T{compact[2] or '00'}"
    with suppress(ValueError, OverflowError):
        if cell[:4].isdigit():
            with suppress(ValueError):
                return _days(datetime.fromisoformat(cell))
        parts = _WITH_CLOCK.fullmatch(cell) if len(cell) < 64 else None
        if parts:
            return _day(parts[1], order) + (_clock(parts[2]) if parts[2] else 0)
    return math.nan


def without_zone(cell: str) -> str:
    """The same time on the wall clock, which tells the day of the job."""
    return _ZONE.sub(r"\1", cell)


def middle_of_year(cell: str) -> float:
    """For a calendar year, or else NaN. Years lie exactly 365.25 days apart, so that their differences are whole."""
    year = YEAR.fullmatch(cell)
    return _MID_2000 + PER_YEAR["days"] * (int(year[1]) - 2000) if year else math.nan


def is_no_date(cell: str) -> bool:
    """Whether it is what a database writes for want of a date: 00.00.0000, 9999-12-31 and the like."""
    return bool(_NO_DATE.fullmatch(cell))


def date_text(days: float) -> str:
    return (DAY_ZERO + timedelta(days)).date().isoformat()


def _full_year(two_digits: int) -> int:
    """Records look back further than they look ahead."""
    latest = date.today().year + YEARS_AHEAD
    return latest - (latest - two_digits) % 100


def _days(moment: datetime) -> float:
    if not 1800 <= moment.year <= 2200:  # exports write 0001-01-01 or 9999-12-31 for "no date"
        raise ValueError(moment)
    return (moment - (DAY_ZERO if moment.tzinfo else _LOCAL_DAY_ZERO)) / _DAY


@lru_cache(2**16)
def _day(text: str, order: str | None) -> float:
    match = _NUMERIC.fullmatch(text)
    if match:
        parts = dict(zip("ymd" if len(match[1]) > 2 else order or "dmy", match.group(1, 3, 4), strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year = _full_year(year)
        return _days(datetime(year, int(parts["m"]), int(parts["d"])))
    if not re.search(r"[A-Za-z]{3}", text) or len(re.findall(r"\d+", text)) != 2:
        raise ValueError(text)
    from dateutil import parser

    # The parser fills in what is missing from its default, so two defaults show whether anything was.
    first, second = (
        parser.parse(text, default=default, ignoretz=True, dayfirst=order != "ymd", yearfirst=order == "ymd")
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if first != second:
        raise ValueError(text)
    short = not re.search(r"\d{4}", text)
    return _days(first.replace(year=_full_year(first.year % 100)) if short else first)


@lru_cache(2**17)
def _clock(text: str) -> float:
    if not re.fullmatch(r"[\d:.]+ ?(?:[AP]M)? ?(?:Z|UTC|[-+][\d:]+)?", text, re.IGNORECASE):
        raise ValueError(text)
    from dateutil import parser

    return _days(parser.parse(text, default=_LOCAL_DAY_ZERO))
