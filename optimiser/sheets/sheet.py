"""A table of text, and how rows are gathered into one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from optimiser.core.quantities import Wanted
from optimiser.sheets.cells import Row, Texts, filled, is_value, quoted
from optimiser.sheets.layout import Layout, is_rule
from optimiser.sheets.numbers import Numbers, has_hundreds, marks_shown, may_be_thousands, read_numbers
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

        def read(cells: Texts) -> Numbers:
            return read_numbers(cells, marks, lambda: self.decimal or self._decimal_mark(column, cells, is_money))

        return read_quantities(self.columns[column][:rows], heading, wanted or Wanted(), read)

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
        shown = marks_shown(cells) or self._marks_shown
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
    def _marks_shown(self) -> set[str]:
        numeric = [cells for cells in self.columns if all(map(is_value, filled(cells[:20].tolist())))]
        return {mark for cells in numeric for mark in marks_shown(cells)}


@dataclass
class Body:
    """The rows under the header, by column."""

    columns: list[Texts]
    lines: NDArray[np.int64]
    faults: dict[int, str]
    """By line."""
    skipped: list[int]


@dataclass(frozen=True)
class Even:
    """Ordinary rows on neighbouring lines, by column."""

    first_line: int
    columns: list[list[str]]


def rows_per_chunk(layout: Layout) -> int:
    return max(CHUNK_CELLS // layout.width, 64)


def in_chunks(rows: Iterable[Row], layout: Layout) -> Iterator[list[Row]]:
    remaining = (row for row in rows if row[0] >= layout.start)
    while chunk := list(islice(remaining, rows_per_chunk(layout))):
        yield chunk


def gather(
    chunks: Iterable[list[Row] | Even],
    width: int,
    widen: Callable[[Row], list[str] | None],
    advance: Callable[[int], None],
) -> Body:
    """`widen` fills out a row that is short of cells, or gives None if it cannot tell which are missing.

    `advance` is told the last line that has been read.
    """
    faults, skipped = {}, []
    parts: list[list[Texts]] = [[] for _ in range(width)]
    lines = []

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

    for chunk in chunks:
        by_column: Iterable[Iterable[str]]
        if isinstance(chunk, Even):
            by_column = chunk.columns
            lines.append(chunk.first_line + np.arange(len(chunk.columns[0]), dtype=np.int64))
        else:
            cells = [r[1] if len(r[1]) == width and r[1][0][:1] not in ODD_STARTS else regular(r) for r in chunk]
            by_column = zip(*cells, strict=True)
            lines.append(np.array([line for line, _ in chunk], np.int64))
        for part, column in zip(parts, by_column, strict=True):
            part.append(np.array(list(map(str.strip, column)), np.dtypes.StringDType()))
        advance(int(lines[-1][-1]))
    if not lines:
        return Body([np.array([], np.dtypes.StringDType())] * width, np.array([], np.int64), {}, [])
    columns = [np.concatenate(parts.pop(0)) for _ in range(width)]
    numbers = np.concatenate(lines)
    keep = np.isin(numbers, list(faults))
    for cells_of_column in columns:
        keep |= cells_of_column != ""
    return Body(columns if keep.all() else [column[keep] for column in columns], numbers[keep], faults, skipped)
