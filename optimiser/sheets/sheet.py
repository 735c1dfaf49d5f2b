"""A table of text, and how rows are gathered into one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from optimiser.core.arrays import Mask
from optimiser.core.quantities import Wanted
from optimiser.sheets.cells import Row, Texts, filled, is_value, quoted
from optimiser.sheets.layout import Layout, is_rule
from optimiser.sheets.numbers import Numbers, has_hundreds, marks_shown, may_be_thousands, read_numbers
from optimiser.sheets.packed import Shapes
from optimiser.sheets.quantities import read_quantities
from optimiser.sheets.splitting import ODD_STARTS, UNCLOSED

CHUNK_CELLS = 2**14


@dataclass(frozen=True)
class Sheet:
    header: tuple[str, ...] | None
    columns: tuple[Texts, ...]
    lines: NDArray[np.int64]
    faults: Mapping[int, str]
    sha256: str
    notes: tuple[str, ...]
    separator: str | None
    """None for a workbook."""
    decimal: str | None
    """The decimal mark that the user named."""
    hides_errors: bool = False
    """Whether its format gives a cell that holds an error as an empty one."""
    serial_shift: int = 0
    """The days to add to a date that is written as a serial number."""

    def numbers(self, column: int, rows: int | None = None, wanted: Wanted | None = None) -> Numbers:
        """Of the whole column, or of its first `rows`. Its heading's unit counts only if some unit is `wanted`."""
        # A workbook's own numbers are written with a point, whatever mark its cells of text have.
        marks = self.decimal if self.decimal and self.separator is not None else ".,"
        heading = self.header[column] if self.header and wanted else ""
        is_money = bool(wanted and wanted.is_money)

        shapes = self.shapes(column) if rows is None else Shapes.of(self.columns[column][:rows])

        def read(bare: Shapes) -> Numbers:
            return read_numbers(bare, marks, lambda: self.decimal or self._decimal_mark(column, bare.cells, is_money))

        return read_quantities(shapes, heading, wanted or Wanted(), read)

    def shapes(self, column: int) -> Shapes:
        if column not in self._shapes:
            self._shapes[column] = Shapes.of(self.columns[column])
        return self._shapes[column]

    def blank_caution(self, column: int) -> str:
        """Empty unless the column's empty cells may hold errors."""
        if not (self.hides_errors and (self.columns[column] == "").any()):
            return ""
        name = quoted(self.header[column]) if self.header else f"column {column + 1}"
        return f"this format hides an error such as #N/A as an empty cell, and {name} has some; save it as xlsx"

    def _decimal_mark(self, column: int, bare: Texts, is_money: bool) -> str | None:
        """What the column itself shows, else what the others show, else what the separator makes sure enough.

        `bare` are its cells without their units.
        """
        cells = self.columns[column]
        shown = marks_shown(self.shapes(column).texts) or self._marks_shown
        if self.separator is None:
            shown = shown - {"."}
        if shown:
            return next(iter(shown)) if len(shown) == 1 else None
        if (np.strings.find(cells, ",") >= 0).any():
            is_english = is_money and (np.strings.startswith(cells, "$") | np.strings.startswith(cells, "£")).any()
            return "." if is_english or (self.separator == "," and has_hundreds(bare)) else None
        is_doubtful = is_money or has_hundreds(bare)
        if may_be_thousands(bare, "0" if is_doubtful else "00"):
            return None
        return "." if self.separator == "," or (self.separator != ";" and not is_doubtful) else None

    @cached_property
    def _shapes(self) -> dict[int, Shapes]:
        return {}

    @cached_property
    def _marks_shown(self) -> set[str]:
        numeric = [at for at, cells in enumerate(self.columns) if all(map(is_value, filled(cells[:20].tolist())))]
        return {mark for column in numeric for mark in marks_shown(self.shapes(column).texts)}


@dataclass
class Body:
    """The rows under the header, by column."""

    columns: list[Texts]
    lines: NDArray[np.int64]
    faults: dict[int, str]
    """By line."""
    skipped: list[int]


@dataclass(frozen=True)
class Chunk:
    """Some lines of a table."""

    lines: NDArray[np.int64]
    columns: list[NDArray[np.bytes_]]
    """In UTF-8, with a cell for each line. None is needed if no line is cut."""
    is_cut: Mask
    """The lines whose cells are in those columns."""
    rows: list[Row]
    """Those that were split one by one. Any other line is empty, or is part of the row before."""


def in_chunks(rows: Iterable[Row], layout: Layout) -> Iterator[Chunk]:
    remaining = (row for row in rows if row[0] >= layout.start)
    while some := list(islice(remaining, max(CHUNK_CELLS // layout.width, 64))):
        yield Chunk(np.array([line for line, _ in some], np.int64), [], np.zeros(len(some), bool), some)


def gather(
    chunks: Iterable[Chunk],
    height: int,
    width: int,
    widen: Callable[[Row], list[str] | None],
    advance: Callable[[int], None],
) -> Body:
    """`widen` fills out a row that is short of cells, or gives None if it cannot tell which are missing.

    There are at most `height` lines, and `advance` is told the last line that has been read.
    """
    faults, skipped = {}, []
    columns: list[Texts] = [np.empty(height, np.dtypes.StringDType()) for _ in range(width)]
    lines, count = np.empty(height, np.int64), 0

    def regular(row: Row) -> list[str]:
        line, cells = row
        if is_rule(cells):
            return [""] * width
        if re.match(r"#(?: \D|$)", cells[0]):
            skipped.append(line)
            return [""] * width
        if cells[-1] == UNCLOSED:
            faults[line], cells = "a quotation mark is never closed; close or remove it", cells[:-1]
        elif extra := filled(cells[width:]):
            faults[line] = (
                f"it has more cells than the table's {width} columns, with {quoted(extra[0])} left over; "
                "remove the extra cell, or put quotes round a cell that holds the separator"
            )
        elif len(cells) < width:
            widened = widen(row)
            if widened is None:
                faults[line] = (
                    f"it has only {len(cells)} of the {width} cells, in {quoted(' '.join(cells))}; add the rest"
                )
            cells = widened or cells
        return (cells + [""] * width)[:width]

    def is_ordinary(cells: list[str]) -> bool:
        return len(cells) == width and cells[0][:1] not in ODD_STARTS

    for chunk in chunks:
        places = np.searchsorted(chunk.lines, [line for line, _ in chunk.rows])
        is_row = chunk.is_cut.copy()
        is_row[places] = True
        rows = [row[1] if is_ordinary(row[1]) else regular(row) for row in chunk.rows]
        parts = [column[count : count + len(chunk.lines)] for column in columns]
        for part, cut in zip(parts, chunk.columns, strict=False):
            part[:] = cut
        for part, cells in zip(parts, zip(*rows, strict=True), strict=False):
            part[slice(None) if len(rows) == len(part) else places] = list(map(str.strip, cells))
        keep = is_row & np.logical_or.reduce([part.astype(bool) for part in parts])
        keep[places] |= np.array([line in faults for line, _ in chunk.rows], bool)
        kept = np.count_nonzero(keep)
        lines[count : count + kept] = chunk.lines[keep]
        for part in parts if kept < len(keep) else ():
            part[:kept] = part[keep]
        count += int(kept)
        advance(int(chunk.lines[-1]))
    return Body([column[:count] for column in columns], lines[:count], faults, skipped)
