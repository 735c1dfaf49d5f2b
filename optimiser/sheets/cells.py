"""What a single cell looks like."""

import re
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.quantities import CURRENCY_PATTERN, UNIT_PATTERN
from optimiser.sheets.packed import Texts as Texts, distinct_rows, pack

Row: TypeAlias = tuple[int, list[str]]
"""A line's number, and its cells."""

_NUMBER = re.compile(r"[-+\u2212]?(?:\d{1,3}(?:[ ,.'\u2019\xa0\u202f\u2009]\d{2,3})+|\d*)(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_DATE = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][^\W\d_]{3,9}\.?[- ]\d{2,4}|[^\W\d_]{3,9}\.? \d\d?,? \d{4})"
    r"(?:[T ]\d\d?[:.][\d:.]+ ?(?:[AP]M)? ?(?:Z|UTC|[-+][\d:]+)?)?"
)
_DURATION = re.compile(r"(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DIGIT = re.compile(r"\d")
LIKE_DIGITS = str.maketrans("12345789", "00000666")
"""The patterns here tell only the digits that can begin the minutes from the others."""
_ENDING_UNIT = re.compile(rf"(.*\d)\s?({UNIT_PATTERN})", re.IGNORECASE)
_AMOUNT = re.compile(
    rf"(?P<minus>[-\u2212(])?\s?(?P<before>{CURRENCY_PATTERN})?\s?(?P<inner>[-\u2212(])?"
    r"(?P<number>[.,]?\d(?:[\d.,'\u2019\s]*\d)?)(?:[.,]--?)?"
    rf"(?P<trailing>[-)])?\s?(?P<after>{CURRENCY_PATTERN})?(?P<last>[-)])?",
    re.IGNORECASE,
)
_UNIT_LABEL = re.compile(rf"\(.*\)|\[.*\]|{UNIT_PATTERN}|[-%#]|[$€£¥]|eur|usd|gbp|chf|units?|text|date", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return len(cell) < 64 and bool(_DIGIT.search(cell) and _NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, a date or a duration, as against a name or a word."""
    return len(cell) <= 64 and _is_shape_of_value(cell.translate(LIKE_DIGITS))


@lru_cache(2**12)
def _is_shape_of_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or hours_in(cell) is not None or is_number(without_label(cell)[0])


def hours_in(cell: str) -> float | None:
    """Of a duration written h:mm or h:mm:ss."""
    match = _DURATION.fullmatch(cell)
    return match and int(match[1]) + int(match[2]) / 60 + float(match[3] or 0) / 3600


def is_unit_label(cell: str) -> bool:
    return bool(_UNIT_LABEL.fullmatch(cell))


def without_label(cell: str) -> tuple[str, str]:
    """The number and the unit or currency of a cell such as "4100 hours" or "120,00- EUR"; else the cell itself."""
    if len(cell) > 64 or not _DIGIT.search(cell):
        return cell, ""
    measured = _ENDING_UNIT.fullmatch(cell)
    if measured and is_number(measured[1]):
        return measured[1], measured[2]
    amount = _AMOUNT.fullmatch(cell)
    if amount is None or not is_number(amount["number"]):
        return cell, ""
    currency = amount["before"] or amount["after"] or ""
    signs = "".join(filter(None, amount.group("minus", "inner", "trailing", "last")))
    # Accountants put a debit in brackets, but a bare (1) is as likely to be a footnote.
    is_debit = signs == "()" and bool(currency or not amount["number"].isdigit())
    if not (signs in ("", "-", "\u2212") or is_debit):
        return cell, ""
    return f"-{amount['number']}" if signs else amount["number"], currency


def distinct(cells: Texts) -> tuple[list[str], Indices]:
    """The different cells in order of appearance, and which of them each row holds."""
    rows, is_cut_short = pack(cells)
    if is_cut_short.any():
        places: dict[str, int] = {}
        numbers = [places.setdefault(cell, len(places)) for cell in cells[is_cut_short].tolist()]
        # The last byte of a whole cell's row is 0, so these rows are equal to none of them.
        rows.view(np.uint64)[is_cut_short, 0] = numbers
    firsts, index = distinct_rows(rows)
    return cells[firsts].tolist(), index


def filled(cells: list[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip())]


def error_complaint(cell: str) -> str:
    """Empty unless a spreadsheet put the cell's text in place of a value."""
    if not re.match(r"#(?:[A-Z]|formula)", cell):
        return ""
    return f"{quoted(cell)} is a spreadsheet's error; open the file, mend or calculate that cell, and save it"


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
