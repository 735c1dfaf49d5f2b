"""The columns that give each unit its own reading when new, and its own limit."""

import re

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.core.quantities import Wanted
from optimiser.records.headings import plain_words
from optimiser.records.table import NO_VALUE, Records

HEADINGS = {
    "initial": r"t ?nom|nom|nominal|initial|original|as built|when new|t0",
    "limit": r"t ?min|min|minimum|limit|retirement|required|allowable|failure level|t ?req",
}
OTHER_QUANTITIES = r"size|diameter|dia|bore|od|nps|dn|pressure|temp|temperature|load|flow|speed|life|age|time|rate"
STEADY_SHARE = 0.7
"""Of the units. A column such as "minimum thickness" that changes within more of them holds the readings."""


def take_levels(records: Records, units: Indices) -> None:
    for role, pattern in HEADINGS.items():
        names = {column: plain_words(records.names[column]) for column in records.unused()}
        named = [
            column
            for column, name in names.items()
            if re.search(rf"\b(?:{pattern})\b", name) and not re.search(rf"\b(?:{OTHER_QUANTITIES})\b", name)
        ]
        records.take(role, [c for c in named if records.kind(c) == "number" and _is_steady(records, c, units)])


def _is_steady(records: Records, column: int, units: Indices) -> bool:
    cells, index = records.distinct(column)
    is_given = ~np.isin(cells, NO_VALUE)[index]
    pairs = np.unique(units[is_given] * len(cells) + index[is_given])
    counts = np.bincount(pairs // len(cells))
    return bool((counts == 1).sum() >= STEADY_SHARE * (counts > 0).sum())


def level_of_units(records: Records, role: str, unit: Indices, rows: Indices, count: int) -> Floats | None:
    """The latest that each unit is given, or NaN. `rows` are those of its readings, in order of time."""
    if role not in records.roles:
        return None
    values = records.numbers(role, Wanted(records.units.wear), blanks=True, negative=True)[rows]
    given, levels = ~np.isnan(values), np.full(count, np.nan)
    last = np.flatnonzero(np.diff(unit[given], append=-1) != 0)
    levels[unit[given][last]] = values[given][last]
    changed = rows[given & (values != levels[unit])]
    if len(changed):
        differs = f"the {role} on {records.lines(changed)} is not that of the unit's latest reading, which is used"
        records.caution("level-changes", differs, changed)
    return levels
