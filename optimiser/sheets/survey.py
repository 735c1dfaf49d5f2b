"""What the workbook reader does not tell: cells that hold errors, hidden rows, the true size and the first date."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache, reduce
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from optimiser.core.files import MEGABYTE
from optimiser.core.messages.errors import InputError
from optimiser.sheets.dates import DAY_ZERO
from optimiser.sheets.limits import MAX_ROWS, MAX_UNPACKED_BYTES, check_size

UNCALCULATED = "#formula with no saved value"
DAYS_TO_1904 = 1462
TRUE = ("1", "true")


@dataclass
class SheetSurvey:
    """Rows and columns count from 1."""

    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and column, the text of each error such as #N/A, which the reader gives as an empty cell."""
    hidden_rows: list[int] = field(default_factory=list)

    def note_error(self, row: int, column: int, text: str) -> None:
        self.errors.setdefault(row, {})[column] = text if text.startswith("#") else f"#{text or 'ERROR'}"


@dataclass(frozen=True)
class Survey:
    sheets: dict[str, SheetSurvey]
    serial_shift: int = 0
    """The days to add to a date that is written as a serial number."""


def survey(content: bytes) -> Survey | None:
    """None for a format that we cannot look into. Refuses a workbook that is too large."""
    if not content.startswith(b"PK"):
        return _survey_xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise InputError(f"the workbook unpacks to more than the limit of {limit} MB; save the table as CSV")
        if "xl/workbook.xml" in archive.namelist():
            return _survey_xlsx(archive)
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as stream:
                return _OdsParser().survey(stream)
    return None


def _survey_xls(content: bytes) -> Survey | None:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except Exception:  # it is stricter than the reader
        return None
    sheets = {}
    for sheet in book.sheets():
        sheets[sheet.name] = found = SheetSurvey(
            {}, [row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden]
        )
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    found.note_error(
                        row + 1, column + 1, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "")
                    )
    return Survey(sheets, DAYS_TO_1904 * book.datemode)


def _survey_xlsx(archive: zipfile.ZipFile) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}

    def is_set(element: str, attribute: str) -> bool:
        return any(found.get(attribute) in TRUE for found in book.iterfind(f"{{*}}{element}"))

    sheets = {}
    for sheet in book.iterfind(".//{*}sheet"):
        part = parts.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
        if part in archive.namelist():
            with archive.open(part) as stream:
                sheets[sheet.get("name", "")] = _XlsxParser(is_set("calcPr", "fullCalcOnLoad")).survey(stream)
    return Survey(sheets, DAYS_TO_1904 * is_set("workbookPr", "date1904"))


class _XlsxParser:
    def __init__(self, to_be_calculated: bool) -> None:
        self._to_be_calculated, self._found = to_be_calculated, SheetSurvey()
        self._row = self._column = self._last_row = self._last_column = 0
        self._kind, self._formula, self._value = "", False, list[str]()
        self._in_value = self._has_value = False
        self._zeros: list[tuple[int, int]] = []
        self._calculated_columns: set[int] = set()

    def survey(self, stream: IO[bytes]) -> SheetSurvey:
        _parse(stream, self._start, self._end, self._text)
        # The reader allocates the whole rectangle of the cells that hold anything.
        check_size(self._last_row, self._last_column)
        # A script leaves its formulas to a spreadsheet program, and saves 0 for each unless it knows their values.
        for row, column in self._zeros:
            if column not in self._calculated_columns:
                self._found.note_error(row, column, UNCALCULATED)
        return self._found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_number(letters) if letters else self._column + 1
            self._kind, self._formula, self._has_value, self._value = attributes.get("t", "n"), False, False, []
        elif tag in ("v", "is"):
            self._in_value = self._has_value = True
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            self._found.hidden_rows += [self._row] if attributes.get("hidden") in TRUE else []

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value.append(text)

    def _end(self, tag: str) -> None:
        self._in_value = self._in_value and _local(tag) not in ("v", "is")
        if _local(tag) != "c" or not (self._has_value or self._formula or self._kind == "e"):
            return
        self._last_row, self._last_column = max(self._last_row, self._row), max(self._last_column, self._column)
        value = "".join(self._value).strip()
        if self._kind == "e":
            self._found.note_error(self._row, self._column, value)
        elif self._formula and not value and not (self._kind == "str" and self._has_value):
            self._found.note_error(self._row, self._column, UNCALCULATED)
        elif self._formula and self._to_be_calculated:
            if value in ("", "0", "0.0"):
                self._zeros.append((self._row, self._column))
            else:
                self._calculated_columns.add(self._column)


class _OdsParser:
    def __init__(self) -> None:
        self._sheets: dict[str, SheetSurvey] = {}
        self._found, self._shift = SheetSurvey(), 0
        self._rows = self._columns = range(1, 1)
        self._cell: dict[str, str] = {}
        self._shown: list[str] = []

    def survey(self, stream: IO[bytes]) -> Survey:
        _parse(stream, self._start, self._end, lambda text: self._shown.append(text))
        return Survey(self._sheets, self._shift)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        own = {_local(key): value for key, value in attributes.items()}
        tag = _local(tag)
        if tag in ("table-cell", "covered-table-cell"):
            self._columns = range(self._columns.stop, self._columns.stop + int(own.get("number-columns-repeated", 1)))
            is_error = any(_local(key) == "value-type" and value == "error" for key, value in attributes.items())
            self._cell, self._shown = {**own, "value-type": "error"} if is_error else own, []
        elif tag == "table-row":
            self._rows = range(self._rows.stop, self._rows.stop + int(own.get("number-rows-repeated", 1)))
            self._columns = range(1, 1)
            if own.get("visibility") in ("collapse", "filter"):
                self._found.hidden_rows += self._rows[:MAX_ROWS]
        elif tag == "table":
            self._found, self._rows = self._sheets.setdefault(own.get("name", ""), SheetSurvey()), range(1, 1)
        elif tag == "null-date" and "date-value" in own:
            self._shift = (date.fromisoformat(own["date-value"][:10]) - DAY_ZERO.date()).days

    def _end(self, tag: str) -> None:
        if _local(tag) != "table-cell" or not self._cell.keys() & {"value-type", "formula"}:
            return
        check_size(self._rows.stop - 1, self._columns.stop - 1)
        kind, shown = self._cell.get("value-type"), "".join(self._shown).strip()
        if kind in ("error", None) or ("formula" in self._cell and re.match(r"#[A-Z]|Err:\d", shown)):
            # A formula that can give empty text is saved with no type when it does.
            for row in self._rows if kind or shown or self._cell["formula"].count('""') == 0 else ():
                for column in self._columns:
                    self._found.note_error(row, column, shown if kind or shown else UNCALCULATED)


def _parse(
    stream: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.ParseFile(stream)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


@cache
def _column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters.upper(), 0)
