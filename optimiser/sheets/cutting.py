"""Cuts many delimited lines into columns at once. A line with anything odd about it is left to `splitting`."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from optimiser.core.arrays import Indices, Mask
from optimiser.sheets import splitting
from optimiser.sheets.encoding import Lines
from optimiser.sheets.layout import Layout
from optimiser.sheets.packed import WIDEST, Bytes, cut
from optimiser.sheets.sheet import Chunk

CHUNK_CELLS = 2**17
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_IS_ODD_START = np.isin(np.arange(256), list(splitting.ODD_STARTS.encode()))
_MAY_BE_SPACE = (np.arange(256) <= _SPACE) | (np.arange(256) >= 128)


def delimited_chunks(lines: Lines, separator: str, layout: Layout) -> Iterator[Chunk]:
    """The separator is one ASCII character."""
    # The header's own cells may run over several lines.
    below = (line for line, _ in splitting.split(lines, separator) if line >= layout.start)
    start = next(below, len(lines) + 1) - 1
    end = len(lines) - (not lines[len(lines) - 1])
    while start < end:
        stop = min(start + max(CHUNK_CELLS // layout.width, 256), end)
        columns, is_plain = _plain_cells(lines.encoded(start, stop), ord(separator), layout.width)
        odd_rows, resume = [], start
        for index in (start + np.flatnonzero(~is_plain)).tolist():
            if index >= resume and lines[index]:
                cells, taken = splitting.delimited_row(lines, index, separator)
                odd_rows.append((index + 1, cells))
                resume = index + taken
                is_plain[index - start : resume - start] = False
        yield Chunk(np.arange(start + 1, stop + 1, dtype=np.int64), columns, is_plain, odd_rows)
        start = max(stop, resume)


def _plain_cells(content: bytes, separator: int, width: int) -> tuple[list[NDArray[np.bytes_]], Mask]:
    """A cell for each line in each column, and the lines that are plain enough for theirs to be right."""
    text = np.frombuffer(content + bytes(WIDEST), np.uint8)
    has_quotes = b'"' in content
    is_mark = (text == separator) | (text == _NEWLINE)
    marks = np.flatnonzero(is_mark | (text == _QUOTE) if has_quotes else is_mark)
    misquoted = np.zeros(0, np.intp)
    if has_quotes:
        marks, misquoted = _outside_quotes(text, marks, is_mark)
    line_ends = np.flatnonzero(text[marks] == _NEWLINE)
    is_plain = np.diff(line_ends, prepend=-1) == width
    starts = np.append(0, marks[:-1] + 1)
    if not is_plain.all():
        cells = np.maximum(line_ends[:, np.newaxis] + np.arange(1 - width, 1), 0).ravel()
        starts, marks = starts[cells], marks[cells]
    is_plain[misquoted] = False
    lengths = marks - starts
    if has_quotes:
        is_plain &= text[starts[::width]] != _SPACE
        is_quoted = (text[starts] == _QUOTE) & (lengths > 1)
        starts, lengths = starts + is_quoted, lengths - 2 * is_quoted
    is_plain[np.flatnonzero(lengths > WIDEST) // width] = False
    is_plain &= (lengths[::width] > 0) & ~_IS_ODD_START[text[starts[::width]]]
    columns = [_stripped(text, starts[column::width], lengths[column::width] * is_plain) for column in range(width)]
    return columns, is_plain


def _outside_quotes(text: Bytes, marks: Indices, is_boundary: Mask) -> tuple[Indices, Indices]:
    """The marks that end cells, and the lines in which a quote does anything but enclose a whole cell."""
    kinds = text[marks]
    is_quote, is_newline = kinds == _QUOTE, kinds == _NEWLINE
    line_ends = np.flatnonzero(is_newline)
    is_open = np.logical_xor.accumulate(is_quote)
    open_before_line = np.append(False, is_open[line_ends[:-1]])
    is_open ^= np.repeat(open_before_line, np.diff(line_ends, prepend=-1))
    quotes = np.flatnonzero(is_quote)
    neighbours = marks[quotes] + np.where(is_open[quotes], -1, 1)
    strays = quotes[~is_boundary[neighbours] & (neighbours >= 0)]
    misquoted = np.append(np.searchsorted(line_ends, strays), np.flatnonzero(is_open[line_ends]))
    return marks[is_newline | ~(is_quote | is_open)], misquoted


def _stripped(text: Bytes, starts: Indices, lengths: Indices) -> NDArray[np.bytes_]:
    cells = cut(text, starts, lengths)
    is_padded = (_MAY_BE_SPACE.take(text[starts]) | _MAY_BE_SPACE.take(text[starts + lengths - 1])) & (lengths > 0)
    if is_padded.any():
        cells[is_padded] = [cell.decode().strip().encode() for cell in cells[is_padded].tolist()]
    return cells
