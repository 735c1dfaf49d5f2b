"""Writes tables as CSV or as a workbook."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date
from types import NoneType
from typing import Any

from optimiser.core.display import Row, flat_columns
from optimiser.core.text import harmless, spreadsheet_text
from optimiser.output.guard import OWN_WORKBOOK, Target, write_output


def write_csv(target: Target, rows: Iterable[Row]) -> None:
    """A mapping within a row gives a column for each key, as in params.s."""
    text = csv_text([name, *cells] for name, cells in flat_columns(rows).items())
    # Without the mark, Excel reads other letters than ASCII in a legacy code page.
    write_output(target, "\ufeff" * (not text.isascii()) + text)


def write_workbook(target: Target, rows: Sequence[Row]) -> None:
    """Of rows with the same keys. Text stays text, and what is under a heading that ends in _date becomes a date."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("results")

    def cell(heading: str, value: Any) -> Any:
        if heading.endswith("_date") and value:
            return date.fromisoformat(value)
        if not isinstance(value, str) and (value is None or math.isfinite(value)):
            return value
        text = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "", harmless(str(value))))
        text.data_type = "s"
        return text

    sheet.freeze_panes, sheet.sheet_format.defaultColWidth = "B2", 16
    sheet.append(list(rows[0]))
    for row in rows:
        sheet.append([cell(*item) for item in row.items()])
    book.save(content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = OWN_WORKBOOK
    write_output(target, content.getvalue())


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
