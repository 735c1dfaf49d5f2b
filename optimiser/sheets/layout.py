"""Finds the header and the first row of data among titles and other lines."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from statistics import mode
from typing import TypeAlias

from optimiser.core.messages.errors import InputError
from optimiser.sheets.cells import Row, filled, is_unit_label, is_value

Known: TypeAlias = Callable[[str], bool]
RULE = re.compile(r"```\w*|[-=_+:| ]{3,}|\"?sep=.?\"?", re.IGNORECASE)
_MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|nan|null|\?+", re.IGNORECASE)
_NO_NAME = re.compile(rf"[-+]?\d\S*|{_MISSING.pattern}", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    header: Row | None
    start: int
    """The first line that may hold data."""
    width: int
    skipped: tuple[int, ...]
    """The lines before it that are not the header, and hold more than a rule."""


def find_layout(sample: Sequence[Row], known: Known) -> Layout:
    rows = [(line, cells) for line, cells in sample if not is_rule(cells)]
    if not rows:
        raise InputError("the file is empty; it should hold a table")
    texts = [filled(cells) for _, cells in rows]
    valued = [any(map(is_value, cells)) for cells in texts]
    counts = [len(cells) for cells, has_value in zip(texts, valued, strict=True) if has_value]
    usual = mode(reversed(counts or [len(cells) for cells in texts]))
    # Details of an export, such as "Printed, 2024-05-01", also hold values, but not in the places that data does.
    pattern = mode(reversed([_kinds(cells) for cells, has in zip(texts, valued, strict=True) if has] or [()]))
    data = next((index for index, cells in enumerate(texts) if valued[index] and _kinds(cells) == pattern), len(rows))
    named = any(not valued[index] and any(map(known, texts[index])) for index in range(data))
    if not named and not (pattern and pattern[0]):
        # Where details have values in the same places, only a known name over a column of values shows the start.
        # A detail starts with its label, so a line that starts with a value is never passed over.
        later = (
            i for i in range(data, len(rows) - 1) if not valued[i] and any(map(known, compress(texts[i], pattern)))
        )
        data = next(later, data - 1) + 1
    names = [
        index
        for index, cells in enumerate(texts[:data])
        if not valued[index] and not _NO_NAME.fullmatch(cells[0]) and len(cells) >= min(usual, 2)
    ]
    names = [i for i in names if not any(map(_MISSING.fullmatch, compress(texts[i], pattern)))]
    # A first column of row numbers often has no name.
    names = [i for i in names if len(texts[i]) + (not rows[i][1][0].strip()) >= usual or any(map(known, texts[i]))]
    if not names:
        first = next(i for i, (_, cells) in enumerate(rows) if i == data or _may_be_data(cells, usual, pattern))
        width = max(len(cells) for _, cells in rows[first:]) if usual > 2 else mode(len(c) for _, c in rows[first:])
        return Layout(None, rows[first][0], width, tuple(line for line, _ in rows[:first]))

    def merit(index: int) -> tuple[bool, int, bool, int]:
        cells = texts[index]
        return (
            len(cells) >= usual,
            sum(map(known, cells)),
            not all(map(is_unit_label, cells)),
            index if counts else -index,
        )

    header = max(names, key=merit)
    last = header + (header + 1 < len(rows) and bool(counts) and all(map(is_unit_label, texts[header + 1])))
    skipped = tuple(line for index, (line, _) in enumerate(rows[: last + 1]) if index != header)
    line, cells = rows[header]
    if cells[0].strip() == "#" and len(texts[header]) == usual + 1 and len(cells) > len(rows[-1][1]):
        cells = cells[1:]
    return Layout((line, cells), rows[last][0] + 1, len(cells), skipped)


def is_rule(cells: list[str]) -> bool:
    return all(RULE.fullmatch(cell) for cell in filled(cells))


def _kinds(cells: list[str]) -> tuple[bool, ...]:
    return tuple(map(is_value, cells))


def _may_be_data(cells: list[str], usual: int, pattern: tuple[bool, ...]) -> bool:
    """With no header, a doubtful line is kept, so that it is refused by name and not left out."""
    first = filled(cells)[0]
    if first.endswith(":") or first.startswith("# "):
        return False
    return len(filled(cells)) >= usual or bool(filled(cells[usual - 1 :])) or is_value(first) or not pattern
