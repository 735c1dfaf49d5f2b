"""Reads a column of text as numbers, whatever marks its decimals and thousands."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.sheets.cells import Texts, error_complaint, hours_in, quoted, without_label
from optimiser.sheets.packed import Shapes, whole_numbers

CHUNK = 2**14
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}([{group} '])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DIGITS_AND_MARKS = re.compile(r"[-+\u2212]?[0-9.,'\u2019 \xa0\u202f\u2009]*")
EXACT_DIGITS = 15
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


@dataclass(frozen=True)
class Numbers:
    cells: Texts
    values: Floats
    """NaN where the cell is empty or bad."""
    bad: NDArray[np.bool_]
    note: str
    """How the marks were read, unless they are plain decimal points."""
    caution: str = ""
    """How their units were converted."""
    refusal: Callable[[int], str] = lambda row: ""
    """Why a row's unit is of no use, if that is its fault."""

    BY_ROW: ClassVar = ("cells", "values", "bad")

    def is_ambiguous(self, row: int) -> bool:
        return bool(_TWO_WAYS.fullmatch(self._number(row))) and not self.refusal(row)

    def complaint(self, row: int) -> str:
        cell = str(self.cells[row])
        if not cell:
            return "the cell is empty; fill it in"
        if self.is_ambiguous(row):
            mark = "comma" if "," in self._number(row) else "point"
            return (
                f"{quoted(cell)} is ambiguous: its {mark} may mark decimals or thousands; say which mark the decimals "
                f"have, with {Option('decimal', 'point')} or {Option('decimal', 'comma')}"
            )
        return self.refusal(row) or error_complaint(cell) or f"{quoted(cell)} is not a number; correct it"

    def _number(self, row: int) -> str:
        return _bare(without_label(str(self.cells[row]))[0])


def read_numbers(shapes: Shapes, marks: str, decide: Callable[[], str | None]) -> Numbers:
    """`marks` are the decimal marks allowed. `decide` gives the one in a cell such as 1,234, if it can be known."""
    cells, written = shapes.cells, "\n".join(shapes.texts)
    has_commas, has_durations = "," in written, False
    has_marks = has_commas or "." in written or not written.isascii()
    mark: str | None = "."
    if has_marks:
        mark = marks if len(marks) == 1 else decide()
    divisors = [_divisor(shape, marks, mark) for shape in shapes.texts]
    longest = max((len(shape.encode()) for shape in shapes.texts), default=0)
    values = whole_numbers(shapes.rows[:, :longest]) / np.array(divisors, float)[shapes.index]
    others = np.flatnonzero(np.array([divisor is None for divisor in divisors], bool)[shapes.index])
    for start in range(0, len(others), CHUNK):
        rows = others[start : start + CHUNK]
        chunk = cells[rows].tolist()
        text = "\n".join(chunk)
        has_durations = has_durations or (":" in text and any(map(hours_in, chunk)))
        values[rows] = _floats(chunk, text, marks, mark)
    notes = []
    if mark == ",":
        notes.append("decimal comma")
    elif mark and has_commas:
        notes.append("commas between thousands")
    if has_durations:
        notes.append("h:mm as hours")
    return Numbers(cells, values, np.isnan(values) & cells.astype(bool), "; ".join(notes))


def decimal_mark_of(number: str, typed: str) -> str | None:
    """That of a lone number such as 1,250, as far as the way in which it was typed shows it."""
    if typed.lstrip("-( ").startswith(("$", "£")) and "," in number:
        return "."
    return "." if "." in number and not number.endswith("0") else None


def _divisor(shape: str, marks: str, mark: str | None) -> float | None:
    """What turns the digits of any cell of this shape into its number: NaN if it has none, None if digits cannot."""
    number, label = without_label(shape)
    digits = re.sub(r"[^0-9]", "", shape)
    if label and number.isascii():
        return math.nan
    if not _DIGITS_AND_MARKS.fullmatch(shape) or len(digits) > EXACT_DIGITS:
        return None
    value = _float(shape, marks, mark)
    if math.isnan(value):
        return value
    decimals = round(math.log10(int(digits) / abs(value))) if value else 0
    return math.copysign(10**decimals, value)


def _floats(chunk: list[str], text: str, marks: str, mark: str | None) -> list[float]:
    if mark and {".": ",", ",": "."}[mark] not in text and "_" not in text:
        try:
            return list(map(float, chunk if mark == "." else [cell.replace(",", ".") for cell in chunk]))
        except ValueError:
            pass
    read = {cell: _float(cell, marks, mark) for cell in set(chunk)}
    return [read[cell] for cell in chunk]


def _float(cell: str, marks: str, mark: str | None) -> float:
    cell = _bare(cell)
    hours = hours_in(cell) if ":" in cell else None
    if hours is not None:
        return hours
    if _TWO_WAYS.fullmatch(cell):
        marks = mark or ""
    for decimal in marks:
        if _FORMS[decimal].fullmatch(cell):
            group = "," if decimal == "." else "."
            try:
                return float(cell.replace(group, "").replace(" ", "").replace("'", "").replace(",", "."))
            except ValueError:
                break
    return math.inf if cell.lower().lstrip("+") in ("inf", "infinity", "∞") else math.nan


def _bare(cell: str) -> str:
    # Only digits, signs and spaces are folded: a superscript must not become a digit.
    if cell.isascii() or any(unicodedata.category(letter) == "No" for letter in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()


def marks_shown(shapes: Iterable[str]) -> set[str]:
    """The decimal marks that a column's shapes prove, by being numbers under one convention only."""
    shown: set[str] = set()
    for shape in shapes:
        # Once one mark is proved, only a cell that holds the other can say more.
        if any(mark in shape for mark in ".," if mark not in shown):
            number = _bare(without_label(shape)[0])
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(number)]
            if len(fitting) == 1 and len(number) > 1:
                shown.add(fitting[0])
    return shown


def has_hundreds(cells: Texts) -> bool:
    """Whether a cell is a plain number such as 950, beside which 1.234 is likely to be a thousand and more."""
    return bool(((np.strings.str_len(cells) == 3) & np.strings.isdigit(cells)).any())


def may_be_thousands(cells: Texts, ending: str) -> bool:
    """Whether every cell such as 15.000 has this ending, as round thousands would and measured decimals would not."""
    marked = cells[np.strings.find(cells, ".") >= 0]
    return bool(len(marked)) and bool(np.strings.endswith(marked, ending).all())
