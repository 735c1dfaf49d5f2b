"""Finds the rows that sum up a table, or sign it off, and so are not records."""

import re

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.sheets.cells import filled, is_value
from optimiser.sheets.packed import Texts, pack
from optimiser.sheets.sheet import Sheet

_TOTAL = r"(?:grand |sub ?-?)?totals?|sum|(?:zwischen)?summe|gesamt\w*|ergebnis|totale|totaal|somme|suma"
_STATISTIC = r"average|avg|mean|median|count|minimum|maximum|st\.? ?dev\w*|mt[bt]f|mittelwert|moyenne|promedio"
SUMMARY = re.compile(rf"(?:{_TOTAL}|{_STATISTIC})(?: of .*| ?\(.*\))? ?:?", re.IGNORECASE)
_MENTIONS_A_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
_SIGN_OFF = re.compile(
    r"(?:exported|printed|generated|created)(?: (?:on|at|by|from)\b.*| \d.*|:.*)?|source:.*|end of (?:report|list|data)"
    r"|page \d+(?: of |/)\d+|\d[\d,. ]* (?:records|rows|items|assets)\b.*",
    re.IGNORECASE,
)
_CLUES = (b"tot", b"sum", b"gesamt", b"ergebnis", b"somme")
ROUNDING = 1e-3
MAX_CLOSING_ROWS = 12
MAX_SUBTOTALS = 10_000


def summary_rows(sheet: Sheet) -> list[int]:
    """A record may be labelled Total too, so a row in any doubt must also hold the sum of those above it."""
    if not len(sheet.lines):
        return []
    sums, end, found = _ColumnSums(sheet), len(sheet.lines), list[int]()
    while end > max(1, len(sheet.lines) - MAX_CLOSING_ROWS) and _closes(sheet, end - 1, sums):
        end -= 1
    start = 0
    for row in _mentions(sheet, end)[:MAX_SUBTOTALS]:
        if (found or row > 1) and sums.adds_up(start, row):
            found.append(row)
            start = row + 1
    if found and start == end - 1 and _MENTIONS_A_TOTAL.search(_label(sheet, start)):
        found.append(start)  # a total of the subtotals
    return [*found, *range(end, len(sheet.lines))]


def _closes(sheet: Sheet, row: int, sums: "_ColumnSums") -> bool:
    label, cells = _label(sheet, row), _cells(sheet, row)
    # Not the last of the records that share a name, such as their owner's.
    if SUMMARY.fullmatch(label) and label not in _cells(sheet, row - 1):
        return True
    if _SIGN_OFF.fullmatch(label):
        return True
    # A sum with no label lacks the name that the records have, or stands below an empty line.
    names = sheet.columns[0]
    above = str(names[row - 1])
    set_apart = (not names[row] and above and not is_value(above)) or (
        len(cells) == 1 and sheet.lines[row] > sheet.lines[row - 1] + 1 == sheet.lines[row - 2] + 2
    )
    return bool(set_apart) and row > 2 and all(map(is_value, cells)) and sums.adds_up(0, row)


def _mentions(sheet: Sheet, end: int) -> list[int]:
    rows: set[int] = set()
    for column in sheet.columns[:3]:
        if all(map(is_value, filled(column[:20].tolist()))):
            continue
        suspects = _rows_with_clues(column[:end])
        cells = zip(suspects.tolist(), column[suspects].tolist(), strict=True)
        rows.update(row for row, cell in cells if _MENTIONS_A_TOTAL.search(cell))
    return sorted(rows)


def _rows_with_clues(cells: Texts) -> Indices:
    packed, is_suspect = pack(cells)
    lower_case = packed.ravel() | 0x20
    for clue in _CLUES:
        places = np.flatnonzero(lower_case[: -len(clue)] == clue[0])
        for offset, letter in enumerate(clue[1:], 1):
            places = places[lower_case[places + offset] == letter]
        is_suspect[places // packed.shape[1]] = True
    return np.flatnonzero(is_suspect)


def _cells(sheet: Sheet, row: int) -> list[str]:
    return filled([str(column[row]) for column in sheet.columns])


def _label(sheet: Sheet, row: int) -> str:
    return next(iter(_cells(sheet, row)), "")


class _ColumnSums:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._numbers: dict[int, tuple[Floats, Floats]] = {}

    def adds_up(self, start: int, row: int) -> bool:
        """Whether a number in this row is the sum of its column from `start`."""
        for index, column in enumerate(self._sheet.columns):
            if row > start and is_value(str(column[row])):
                if index not in self._numbers:
                    values = np.nan_to_num(self._sheet.numbers(index).values, posinf=0, neginf=0)
                    self._numbers[index] = values, np.append(0, np.cumsum(values))
                values, sums = self._numbers[index]
                # A lone flag of 1 is the sum of a lone flag of 1.
                if values[row] > 1 and abs(sums[row] - sums[start] - values[row]) <= ROUNDING * values[row]:
                    return True
        return False
