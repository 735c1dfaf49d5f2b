"""What became of each row: one fate, and the reason for it."""

from collections.abc import Callable
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from optimiser.core.arrays import Indices, Mask

Reason: TypeAlias = str | Callable[[int], str]
"""In words; or, since few accounts are ever written, what words it for a row."""


class Fate(IntEnum):
    PENDING, FAILED, PREVENTIVE, MERGED, NOT_DONE, OTHER_WORK, UNSELECTED, BAD, BOUNDS, CENSORED, UNASSIGNED = range(11)

    @property
    def key(self) -> str:
        return self.name.lower()


WORDS = {
    Fate.FAILED: "failed",
    Fate.PREVENTIVE: "planned",
    Fate.CENSORED: "censored",
    Fate.MERGED: "merged with another",
    Fate.NOT_DONE: "not done",
    Fate.OTHER_WORK: "other work",
    Fate.UNSELECTED: "not selected",
    Fate.UNASSIGNED: "with no part",
    Fate.BAD: "bad",
    Fate.BOUNDS: "starts and ends",
}
OPTIONAL = (Fate.CENSORED, Fate.UNASSIGNED)
"""Only a table of lives has the first, and only a review the second."""


class Account:
    """A row's first fate stands, so the order of the steps that read a file decides which reason it gets."""

    def __init__(self, rows: int) -> None:
        self.fates = np.zeros(rows, np.int8)
        self.lives = np.full(rows, np.nan)
        """The length of the life that each row ended."""
        self._reason_of_row = np.zeros(rows, np.int32)
        self._reasons: list[Reason] = [""]

    @property
    def pending(self) -> Mask:
        return np.asarray(self.fates == Fate.PENDING)

    def settle(self, rows: Mask | Indices, fate: Fate, reason: Reason) -> Indices:
        """Returns those of the rows that had no fate yet."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, np.intp)
        rows = rows[self.fates[rows] == Fate.PENDING]
        if len(rows):
            self.fates[rows] = fate
            self._reason_of_row[rows] = len(self._reasons)
            self._reasons.append(reason)
        return np.asarray(rows, np.intp)

    def reason(self, row: int) -> str:
        reason = self._reasons[self._reason_of_row[row]]
        return reason if isinstance(reason, str) else reason(row)

    def counts(self) -> dict[str, int]:
        """The rows `read`, and those of each fate, which add up to them."""
        rows = np.bincount(self.fates, minlength=len(Fate))
        fates = [fate for fate in WORDS if rows[fate] or fate not in OPTIONAL]
        return {"read": len(self.fates), **{fate.key: int(rows[fate]) for fate in fates}}


def in_words(counts: dict[str, int]) -> str:
    fates = ", ".join(f"{counts[fate.key]:,} {words}" for fate, words in WORDS.items() if counts.get(fate.key))
    return f"{counts['read']:,} rows: {fates}"
