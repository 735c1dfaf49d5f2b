"""Writes tables as CSV or as a workbook."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from types import NoneType
from typing import Any, TypeAlias

from optimiser.core.display import Row, flat_columns
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.core.messages.text import harmless, spreadsheet_text
from optimiser.output.guard import OWN_WORKBOOK, Target, write_output

Columns: TypeAlias = Sequence[tuple[str, Sequence[Any]]]
"""Each heading, with its cells. A user's table may have one heading twice."""
MAX_SHEET_ROWS = 2**20


def write_csv(target: Target, rows: Iterable[Row]) -> None:
    """A mapping within a row gives a column for each key, as in params.s."""
    _write_text(target, csv_text([name, *cells] for name, cells in flat_columns(rows).items()))


def write_workbook(target: Target, rows: Sequence[Row]) -> None:
    """Of rows with the same keys. What is under a heading that ends in _date becomes a date."""
    _write_sheets(target, {"results": dated_columns(rows)})


def dated_columns(rows: Sequence[Row]) -> Columns:
    def cell(heading: str, value: Any) -> Any:
        return date.fromisoformat(value) if heading.endswith("_date") and value else value

    return [(heading, [cell(heading, row[heading]) for row in rows]) for heading in (rows[0] if rows else ())]


def write_columns(target: Target, sheets: Mapping[str, Columns]) -> None:
    """As a workbook if the name ends in .xlsx, and else the first sheet as CSV."""
    if Path(target).suffix.lower() == ".xlsx":
        _write_sheets(target, sheets)
        return
    columns = next(iter(sheets.values()))
    _write_text(target, csv_text([heading, *cells] for heading, cells in columns))


def _write_text(target: Target, text: str) -> None:
    # Without the mark, Excel reads other letters than ASCII in a legacy code page.
    write_output(target, text if text.isascii() else f"\ufeff{text}")


def _write_sheets(target: Target, sheets: Mapping[str, Columns]) -> None:
    if any(len(cells) >= MAX_SHEET_ROWS for columns in sheets.values() for _, cells in columns):
        raise InputError(f"{target} cannot be written: a sheet holds only {MAX_SHEET_ROWS:,} rows; write a .csv file")
    try:
        content = _workbook(sheets)
    except OSError as error:
        cure = "make room in the temporary folder, where a workbook is put together, or write a .csv file"
        raise OptimiserError(f"{target} cannot be written: {error.strerror}; {cure}") from None
    write_output(target, content)


def _workbook(sheets: Mapping[str, Columns]) -> bytes:
    """Text stays text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or isinstance(value, date) or (not isinstance(value, str) and math.isfinite(value)):
            return value
        text = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "", harmless(str(value))))
        text.data_type = "s"
        return text

    for name, columns in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes, sheet.sheet_format.defaultColWidth = "B2", 16
        sheet.append([cell(sheet, heading) for heading, _ in columns])
        for row in zip(*(cells for _, cells in columns), strict=True):
            sheet.append([cell(sheet, value) for value in row])
    book.save(content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = OWN_WORKBOOK
    return content.getvalue()


def csv_text(columns: Iterable[Sequence[Any]], newline: str = "\r\n", *, as_they_are: bool = False) -> str:
    """The rows of these columns, in which no text can pass for a formula, unless it is to stay as it is."""
    text = io.StringIO()
    cells = (
        column if as_they_are or set(map(type, column)) <= {int, float, NoneType} else map(_cell, column)
        for column in columns
    )
    csv.writer(text, lineterminator=newline).writerows(zip(*cells, strict=True))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    return spreadsheet_text(str(value))
