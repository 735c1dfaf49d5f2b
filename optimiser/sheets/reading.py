"""From a path to a sheet."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.files import read_bytes
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counting
from optimiser.core.messages.text import named_lines, nearest
from optimiser.sheets import splitting
from optimiser.sheets.cells import Row, filled
from optimiser.sheets.cutting import delimited_chunks
from optimiser.sheets.encoding import Lines, text_lines
from optimiser.sheets.frames import Frame, TableSource
from optimiser.sheets.layout import Known, Layout, find_layout
from optimiser.sheets.limits import MAX_BYTES, check_size
from optimiser.sheets.sheet import Chunk, Sheet, gather, in_chunks
from optimiser.sheets.splitting import GAPS, NOTHING, SEPARATORS, SPACES
from optimiser.sheets.summaries import summary_rows
from optimiser.sheets.workbook import is_workbook, open_worksheet

DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Format:
    """What the user says of a file. Whatever is left as None is found from the file."""

    decimal: str | None = None
    """point or comma"""
    separator: str | None = None
    """comma, semicolon, tab, bar, space, aligned (two spaces or more) or none"""
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class _Source:
    chunks: Iterable[Chunk]
    height: int
    layout: Layout
    notes: list[str]
    separator: str | None
    widen: Callable[[Row], list[str] | None] = lambda row: row[1]


def read_sheet(path: TableSource, given: Format | None = None, known: Known = lambda name: False) -> Sheet:
    given = given or Format()
    if isinstance(path, Frame):
        for option in (name for name, value in vars(given).items() if value is not None):
            raise InputError(f"{Option(option)} is only for a file; leave it out")
        return path.sheet()
    decimal, separator = _mark("decimal", given.decimal, DECIMALS), _mark("separator", given.separator, SEPARATORS)
    content = read_bytes(path, MAX_BYTES)
    page = None
    if is_workbook(content):
        page = open_worksheet(content, given.sheet, known)
        layout = find_layout(page.sample, known)
        source = _Source(in_chunks(page.rows(), layout), page.height, layout, [f"sheet {page.name}"], None)
    elif given.sheet is not None:
        raise InputError(f"this is text and has no sheets; leave out {Option('sheet')}")
    else:
        source = _text_source(*text_lines(content, given.encoding), separator, decimal, known)
    layout, notes = source.layout, source.notes
    check_size(source.height, layout.width)
    with counting("lines", source.height) as advance:
        body = gather(source.chunks, source.height, layout.width, source.widen, advance)
    names = [" ".join(name.split()) for name in layout.header[1]] if layout.header else [""] * layout.width
    if layout.header is None:
        notes.append("no header")
    sha256 = hashlib.sha256(content).hexdigest()
    whole = Sheet(tuple(names), tuple(body.columns), body.lines, {}, sha256, (), source.separator, decimal)
    summaries = summary_rows(whole)
    columns, lines = body.columns, body.lines
    skipped = sorted([*layout.skipped, *body.skipped, *lines[summaries].tolist()])
    if skipped:
        notes.append(f"{named_lines(skipped, 8)} left out as title, units, comment or total")
    if summaries:
        are_last = min(summaries) == len(lines) - len(summaries)
        kept = slice(min(summaries)) if are_last else np.isin(np.arange(len(lines)), summaries, invert=True)
        columns, lines = [cells[kept] for cells in columns], lines[kept]
    hidden = np.intersect1d(page.hidden_rows, lines).astype(int).tolist() if page else []
    if hidden:
        notes.append(f"hidden {named_lines(hidden, 8)} read like the others")
    used = [index for index, name in enumerate(names) if name or (columns[index] != "").any()]
    faulty = sorted(body.faults.keys() - skipped)
    return replace(
        whole,
        header=tuple(names[index] for index in used) if layout.header else None,
        columns=tuple(columns[index] for index in used),
        lines=lines,
        faults=dict(zip(np.searchsorted(lines, faulty).tolist(), map(body.faults.__getitem__, faulty), strict=True)),
        notes=tuple(notes),
        hides_errors=bool(page and page.hides_errors),
        serial_shift=page.serial_shift if page else 0,
    )


def _text_source(lines: Lines, notes: list[str], given: str | None, decimal: str | None, known: Known) -> _Source:
    lines = splitting.with_row_names_headed(lines)
    separator = splitting.find_separator(lines, decimal) if given is None else given
    rows, sample = splitting.split(lines, separator), splitting.sample(lines, separator)
    if separator == "\t" and sample and splitting.tabs_only_align(sample):
        layout = find_layout([(line, filled(cells)) for line, cells in sample], known)
        rows = ((line, texts) for line, cells in rows if (texts := filled(cells)))
        return _Source(in_chunks(rows, layout), len(lines), layout, notes, separator, lambda row: None)
    layout = find_layout(sample, known)
    if separator not in (GAPS, SPACES, NOTHING) and separator.isascii():
        return _Source(delimited_chunks(lines, separator, layout), len(lines), layout, notes, separator)
    if separator not in (GAPS, SPACES) or layout.header is None:
        return _Source(in_chunks(rows, layout), len(lines), layout, notes, separator)
    header = lines[layout.header[0] - 1]

    def widen(row: Row) -> list[str] | None:
        words = lines[row[0] - 1].split()
        cells = splitting.by_position(lines[row[0] - 1], header, separator)
        # A wide cell can close the gap to its neighbour.
        return words if len(words) == layout.width and not cells else cells

    return _Source(in_chunks(rows, layout), len(lines), layout, notes, separator, widen)


def _mark(option: str, given: str | None, marks: dict[str, str]) -> str | None:
    if given is None or given in marks.values():
        return given
    if given.lower() not in marks:
        raise InputError(f"{option} is {given!r}; {nearest(given, marks)}")
    return marks[given.lower()]
