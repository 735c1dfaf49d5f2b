"""The rows of a workbook's sheet, as text."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import islice
from typing import Any

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest
from optimiser.sheets.cells import Row, filled, is_value
from optimiser.sheets.layout import Known, find_layout
from optimiser.sheets.splitting import SAMPLE_ROWS
from optimiser.sheets.survey import SheetSurvey, Survey, survey

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, COMPOUND_FILE))


class Worksheet:
    """One sheet of a workbook."""

    def __init__(self, name: str, cells: Any, book: Survey | None) -> None:
        self.name, self._cells = name, cells
        self.height = cells.end[0] + 1 if cells.height else 0
        surveyed = book.sheets.get(name) if book else None
        self.hides_errors, self.serial_shift = surveyed is None, book.serial_shift if book else 0
        found = surveyed or SheetSurvey()
        self.hidden_rows, self._errors = found.hidden_rows, found.errors
        self.sample = list(islice((row for row in self.rows() if any(map(str.strip, row[1]))), SAMPLE_ROWS))

    def rows(self) -> Iterator[Row]:
        if not self.height:
            return
        # The reader gives the empty rows above the table, but not the empty columns to its left.
        left = self._cells.start[1]
        # A cell that is merged downwards holds its value for each of its rows.
        merged_to: dict[int, dict[int, int]] = {}
        for (top, column), (bottom, _) in self._cells.merged_cell_ranges or ():
            merged_to.setdefault(top + 1, {})[column - left] = bottom + 1
        carried: dict[int, tuple[int, str]] = {}
        for line, cells in enumerate(self._cells.iter_rows(), 1):
            texts = [cell if type(cell) is str else _text(cell) for cell in cells]
            if carried and any(map(is_value, texts)):
                for column, (last, text) in carried.items():
                    texts[column] = text if line <= last else texts[column]
            for column, last in merged_to.get(line, {}).items():
                if last > line and 0 <= column < len(texts):
                    carried[column] = last, texts[column]
            for column, error in self._errors.get(line, {}).items():
                if 0 <= column - 1 - left < len(texts):
                    texts[column - 1 - left] = error
            yield line, texts

    def merit(self, known: Known) -> tuple[bool, bool]:
        """Whether it holds rows of values, and whether their columns have the expected names."""
        try:
            layout = find_layout(self.sample, known)
        except InputError:
            return False, False
        valued = sum(any(map(is_value, filled(cells))) for line, cells in self.sample if line >= layout.start)
        return valued > (layout.header is None), bool(layout.header and any(map(known, filled(layout.header[1]))))


def open_worksheet(content: bytes, name: str | None, known: Known) -> Worksheet:
    """The named sheet, or else the only visible one that holds a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _blaming_the_file():
        surveyed = survey(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if name is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        elif not (names := [sheet.name for sheet in sheets if sheet.name.strip().lower() == name.strip().lower()]):
            raise InputError(f"there is no sheet {name!r}; {nearest(name, book.sheet_names)}")
        pages = [Worksheet(title, book.get_sheet_by_name(title), surveyed) for title in names]
    pages = [page for page in pages if page.sample]
    if not pages:
        raise InputError("the sheet is empty; it should hold a table")
    merits = [page.merit(known) for page in pages]
    best = [page for page, merit in zip(pages, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        raise InputError(
            f"several sheets hold a table ({', '.join(p.name for p in best)}); name one with {Option('sheet')}"
        )
    return best[0]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # With a fourth decimal, the point cannot be taken to mark thousands.
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    if isinstance(cell, timedelta) and round(cell.total_seconds()) >= 0:
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return cell.isoformat() if isinstance(cell, date) else str(cell)


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader's Rust code is no Exception
        raise InputError(
            f"the workbook cannot be read ({error}); save it again as xlsx or CSV, with no password"
        ) from None
