"""Picks rows and groups by the values in a column."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import listed, nearest
from optimiser.records.account import Fate
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets.cells import distinct, quoted

BLANK = "(blank)"
MAX_GROUPS = 200
_BLANKS = frozenset([*NO_VALUE, BLANK])
_MAY_BE_A_NUMBER = re.compile(r"[-+]?(?:[\d.,]|inf|nan)", re.IGNORECASE)
_LETTER = r"[^\W\d_]"


class Picking(Protocol):
    """The options that pick rows, of lives or of readings."""

    @property
    def where(self) -> Mapping[str, Any]: ...

    @property
    def contains(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Split:
    """How a column divides the rows, or in a history perhaps the assets."""

    heading: str
    values: list[str]
    index: Indices
    """Which of the values each has."""
    of_assets: bool = False

    @classmethod
    def of_rows(cls, records: Records, name: str) -> "Split":
        column = named_column(records, name)
        return cls(records.names[column], *values_of(records, column))

    def crossed(self, other: "Split") -> "Split":
        """By the combinations of two columns' values, in order of appearance."""
        pairs, firsts, index = np.unique(self.index * len(other.values) + other.index, True, True)
        order = np.argsort(firsts)
        own, others = np.divmod(pairs[order], len(other.values))
        values = [f"{self.values[one]} / {other.values[two]}" for one, two in zip(own, others, strict=True)]
        return Split(f"{self.heading} / {other.heading}", values, np.argsort(order)[index], self.of_assets)


@dataclass(frozen=True)
class Criterion:
    """One column's part of `where` or `contains`."""

    key: str
    name: str
    wanted: Sequence[Any]

    def met(self, records: Records, split: Split) -> Mask:
        """By each of the split's rows or assets."""
        values = _holding(records, split, self.wanted) if self.key == "contains" else _equal(split, self.wanted)
        records.note(f"only {split.heading} {'with' if self.key == 'contains' else '='} {self._wanted}")
        return values[split.index]

    def unmet(self, split: Split) -> str:
        return f"its {split.heading} {'does not hold' if self.key == 'contains' else 'is not'} {self._wanted}"

    @property
    def _wanted(self) -> str:
        return " or ".join(map(str, self.wanted))


def criteria(options: Picking) -> list[Criterion]:
    given = {"where": options.where, "contains": options.contains}
    return [
        Criterion(key, name, wanted if isinstance(wanted, list) else [wanted])
        for key, columns in given.items()
        for name, wanted in columns.items()
    ]


def select_rows(records: Records, options: Picking) -> None:
    """In a table where each row stands by itself."""
    for criterion in criteria(options):
        split = Split.of_rows(records, criterion.name)
        records.account.settle(~criterion.met(records, split), Fate.UNSELECTED, criterion.unmet(split))
    check_some_left(records, options)


def check_some_left(records: Records, options: Picking) -> None:
    columns = [criterion.name for criterion in criteria(options)]
    if columns and not records.account.pending.any():
        raise InputError(f"no row has the wanted values under all of {' and '.join(columns)}; ask for less")


def named_column(records: Records, name: str) -> int:
    column = records.find(name)
    if column is None:
        raise InputError(f"there is no column {name!r}; {nearest(name, records.names)}")
    return column


def value_key(value: object) -> str:
    """The same for a value in any letter case, and for a number however it is written."""
    text = " ".join(str(value).split())
    if text in _BLANKS:
        return ""
    if not _MAY_BE_A_NUMBER.match(text):
        return text.casefold()
    try:
        # A float would not tell long serial numbers apart.
        return str(int(text)) if text.isdecimal() else f"{float(text.replace(',', '.')):.15g}"
    except ValueError:
        return text.casefold()


def values_of(records: Records, column: int, rows: Indices | Mask | None = None) -> tuple[list[str], Indices]:
    """A column's values as they first appear, and which of them each of these rows has."""
    cells, index = records.distinct(column) if rows is None else distinct(records.sheet.columns[column][rows])
    keys = list(map(value_key, cells))
    firsts: dict[str, int] = {}
    places = [firsts.setdefault(key, place) for place, key in enumerate(keys)]
    kept, renumbered = np.unique(np.array(places, np.intp), return_inverse=True)
    return [cells[place] if keys[place] else BLANK for place in kept], renumbered[index]


def check_group_count(heading: str, count: int) -> None:
    if count > MAX_GROUPS:
        raise InputError(
            f"{quoted(heading)} has {count:,} values, and at most {MAX_GROUPS} are fitted apart; "
            "name a column of a few kinds"
        )


def _equal(split: Split, wanted: Sequence[Any]) -> Mask:
    places = {value_key(value): place for place, value in enumerate(split.values)}
    for value in wanted:
        if value_key(value) not in places:
            cure = nearest(str(value), split.values[:1000])
            if any(str(value).casefold() in cell.casefold().split() for cell in split.values[:1000]):
                cure = f"for the rows that hold that word, give {Option('contains', {split.heading: value})}"
            raise InputError(f"no row has {str(value)!r} under {quoted(split.heading)}; {cure}")
    return np.isin(np.arange(len(split.values)), [places[value_key(value)] for value in wanted])


def _holding(records: Records, split: Split, words: Sequence[str]) -> Mask:
    """A word matches whole, or in the plural. A * stands for any further letters."""
    texts = [_folded(value) for value in split.values]
    held = np.zeros(len(texts), bool)
    for word in words:
        pieces = [r"[\W_]+".join(map(re.escape, piece.split())) for piece in _folded(word).split("*")]
        if not any(pieces):
            raise InputError(f"{Option('contains')} needs a word for {quoted(split.heading)}; give one")
        stem = f"{_LETTER}*".join(pieces)
        whole = re.compile(rf"(?<!{_LETTER}){stem}(?:e?s)?(?!{_LETTER})")
        found = np.array([bool(whole.search(text)) for text in texts])
        longer = _longer_words(stem, [text for text, is_found in zip(texts, found, strict=True) if not is_found])
        cure = f"to take {listed(longer)} too, give {Option('contains', {split.heading: f'*{word}*'})}"
        if not found.any():
            cure = cure.replace(" too,", ",") if longer else "check its spelling"
            raise InputError(f"no row holds the word {word!r} under {quoted(split.heading)}; {cure}")
        if longer:
            records.caution("longer-words", f"only the whole word {word!r} is looked for; {cure}", option="contains")
        held |= found
    return held


def _longer_words(stem: str, texts: Sequence[str]) -> list[str]:
    words = dict.fromkeys(word for text in texts[:100_000] for word in re.findall(f"{_LETTER}+", text))
    return [word for word in words if re.search(stem, word)]


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark)).casefold()
