"""What a single cell looks like."""

import re
from typing import Any, TypeAlias

from numpy.typing import NDArray

Row: TypeAlias = tuple[int, list[str]]
"""A line's number, and its cells."""
Texts: TypeAlias = NDArray[Any]
"""Of NumPy's StringDType, which holds a short cell in 16 bytes."""

UNIT = (
    r"(?:h|hrs?|hours?|d|days?|wks?|weeks?|mo|months?|y|yrs?|years?|s|secs?|seconds?|mins?|minutes?"
    r"|km|mi|miles?|(?:kilo|mega)?cycles?|revs?|m|cm|mm|[uµμ]m|microns?|in|inch(?:es)?|g|kg)"
)
_NUMBER = re.compile(r"[-+\u2212]?(?:\d{1,3}(?:[ ,.'\u2019\xa0\u202f\u2009]\d{2,3})+|\d*)(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_DATE = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][^\W\d_]{3,9}\.?[- ]\d{2,4}|[^\W\d_]{3,9}\.? \d\d?,? \d{4})"
    r"(?:[T ]\d\d?[:.][\d:.]+ ?(?:[AP]M|Z|UTC|[-+][\d:]+)?)?"
)
_DURATION = re.compile(r"(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DIGIT = re.compile(r"\d")
_ENDING_UNIT = re.compile(rf"(?<=\d)\s?{UNIT}$", re.IGNORECASE)
_UNIT_LABEL = re.compile(rf"\(.*\)|\[.*\]|{UNIT}|[-%#]|[$€£¥]|eur|usd|gbp|chf|units?|text|date", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return len(cell) < 64 and bool(_DIGIT.search(cell) and _NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, a date or a duration, as against a name or a word."""
    return is_number(_ENDING_UNIT.sub("", cell)) or is_date(cell) or hours_in(cell) is not None


def hours_in(cell: str) -> float | None:
    """Of a duration written h:mm or h:mm:ss."""
    match = _DURATION.fullmatch(cell)
    return match and int(match[1]) + int(match[2]) / 60 + float(match[3] or 0) / 3600


def is_unit_label(cell: str) -> bool:
    return bool(_UNIT_LABEL.fullmatch(cell))


def ending_unit(cell: str) -> str:
    return match[0] if (match := _ENDING_UNIT.search(cell)) else ""


def filled(cells: list[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip())]


def error_complaint(cell: str) -> str:
    """Empty unless a spreadsheet put the cell's text in place of a value."""
    if not re.match(r"#(?:[A-Z]|formula)", cell):
        return ""
    return f"{quoted(cell)} is a spreadsheet's error; open the file, mend or calculate that cell, and save it"


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
