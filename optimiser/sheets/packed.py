"""Cells as rows of bytes, so that a million are compared, cut and read with no Python for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats

Texts: TypeAlias = NDArray[Any]
"""Of NumPy's StringDType, which holds a short cell in 16 bytes."""
Bytes: TypeAlias = NDArray[np.uint8]

WORD = 8
WIDEST = 128
"""In bytes. A longer cell is left to Python."""
BLOCK = 2**14
"""So many rows fit in the processor's cache."""
_ZERO = ord("0")
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def pack(cells: Texts) -> tuple[Bytes, Mask]:
    """A row of UTF-8 for each cell, padded with NUL to whole words, and which cells were too long for it."""
    sampled = max((len(cell.encode()) for cell in cells[:: len(cells) // 50 + 1].tolist()), default=0)
    width = min(_whole_words(sampled + 1), WIDEST)
    while True:
        rows = cells.astype(f"V{width}").view(np.uint8).reshape(len(cells), width)
        is_cut_short = rows[:, -1] != 0
        if width == WIDEST or not is_cut_short.any():
            return rows, is_cut_short
        width = min(2 * width, WIDEST)


def cut(padded: Bytes, starts: Indices, lengths: Indices) -> NDArray[np.bytes_]:
    """Pieces of at most WIDEST bytes, out of UTF-8 that goes on for that many past the last start."""
    width = _whole_words(int(lengths.max(initial=1)))
    windows = np.ndarray(len(padded) - width + 1, f"V{width}", padded, strides=(1,))
    masks = (255 * np.tri(width + 1, width, -1, np.uint8)).view(f"V{width}").ravel()
    words = windows[starts].view(np.uint64) & masks.take(lengths).view(np.uint64)
    return np.asarray(words.view(f"S{width}"))


def distinct_rows(rows: Bytes) -> tuple[Indices, Indices]:
    """Where each different row first appears, in that order, and which of those each row is."""
    words = list(rows.view(np.uint64).T)
    count, bits = len(rows), len(rows).bit_length() + 1
    keys = words[0] * _ODD_MULTIPLIER
    for word in words[1:]:
        keys = ((keys >> np.uint64(32)) ^ keys ^ word) * _ODD_MULTIPLIER
    # The first row to claim a slot of the hash table keeps it. Those that differ from it try another slot.
    first_equal = _first_in_slot(keys, bits)
    unsettled = np.flatnonzero(np.logical_or.reduce([word[first_equal] != word for word in words]))
    while len(unsettled):
        left = [word[unsettled] for word in words]
        rehashed = keys[unsettled]
        for word in left:
            rehashed = ((rehashed >> np.uint64(29)) ^ rehashed ^ word) * _ODD_MULTIPLIER
        keys[unsettled] = rehashed
        claimed = _first_in_slot(rehashed, bits)
        first_equal[unsettled] = unsettled[claimed]
        unsettled = unsettled[np.logical_or.reduce([word[claimed] != word for word in left])]
    firsts = np.flatnonzero(first_equal == np.arange(count))
    numbers = np.empty(count, np.intp)
    numbers[firsts] = np.arange(len(firsts))
    return firsts, numbers.take(first_equal)


def whole_numbers(rows: Bytes) -> Floats:
    """Each row's digits as one number, whatever stands between them. It is exact for up to 15."""
    totals = np.zeros(len(rows))
    for start in range(0, len(rows), BLOCK):
        total = totals[start : start + BLOCK]
        for digits in np.ascontiguousarray(rows[start : start + BLOCK].T) - _ZERO:
            is_digit = (digits < 10).view(np.uint8)
            total *= 1 + 9 * is_digit
            total += digits * is_digit
    return totals


@dataclass(frozen=True)
class Shapes:
    """A column's cells by how they are written: 3.256,00 EUR and 4.870,05 EUR both have the shape 1.111,01 EUR.

    Every digit becomes 1, but for a 0 that leads its run of digits. What holds for a shape holds for all its cells.
    """

    cells: Texts
    rows: Bytes
    texts: list[str]
    """The different shapes. A cell that is too long has the shape ?."""
    index: NDArray[np.unsignedinteger]

    @classmethod
    def of(cls, cells: Texts) -> "Shapes":
        rows, is_cut_short = pack(cells)
        rows[is_cut_short] = 0
        rows[is_cut_short, 0] = ord("?")
        shapes = rows.copy()
        for start in range(0, len(rows), BLOCK):
            _level_digits(shapes[start : start + BLOCK].ravel())
        firsts, index = distinct_rows(shapes)
        texts = shapes[firsts].view(f"S{rows.shape[1]}").ravel().astype(np.dtypes.StringDType())
        return cls(cells, rows, texts.tolist(), index.astype(np.min_scalar_type(len(texts))))

    def pieces(self, spans: list[tuple[int, int]], whole: Mask) -> Texts:
        """Each cell's characters within its shape's span, or all of them in the rows that are to stay `whole`."""
        in_bytes = [
            (len(text[:start].encode()), len(text[start:stop].encode()))
            for text, (start, stop) in zip(self.texts, spans, strict=True)
        ]
        offsets, lengths = np.array(in_bytes, np.intp).reshape(-1, 2).T
        starts = self.rows.shape[1] * np.arange(len(self.rows)) + offsets[self.index]
        padded = np.append(self.rows, np.zeros(WIDEST, np.uint8))
        pieces: Texts = cut(padded, starts, lengths[self.index]).astype(np.dtypes.StringDType())
        pieces[whole] = self.cells[whole]
        return pieces

    def groups(self) -> Iterator[tuple[str, Indices]]:
        """Each shape, with its rows."""
        order = np.argsort(self.index, kind="stable")
        return zip(self.texts, np.split(order, np.cumsum(np.bincount(self.index))[:-1]), strict=False)


def _level_digits(text: Bytes) -> None:
    is_digit = text - _ZERO < 10
    changes = is_digit & (text != _ZERO)
    changes[1:] |= is_digit[1:] & is_digit[:-1]
    text -= changes.view(np.uint8) * (text - ord("1"))


def _first_in_slot(keys: NDArray[np.uint64], bits: int) -> Indices:
    slots = (keys >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(2**bits, np.int32)
    table[slots[::-1]] = np.arange(len(keys) - 1, -1, -1, dtype=np.int32)
    return table.take(slots).astype(np.intp)


def _whole_words(size: int) -> int:
    return WORD * max(-(-size // WORD), 1)
