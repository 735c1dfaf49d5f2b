"""Picks rows and groups by the values in a column."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.errors import InputError
from optimiser.core.text import nearest
from optimiser.records.table import NO_VALUE, Records, distinct
from optimiser.sheets.cells import quoted

BLANK = "(blank)"
MAX_GROUPS = 200


def named_column(records: Records, name: str) -> int:
    if (column := records.find(name)) is None:
        raise InputError(f"there is no column {name!r}; {nearest(name, records.names)}")
    return column


def value_key(value: object) -> str:
    """The same for a value in any letter case, and for a number however it is written."""
    text = " ".join(str(value).split())
    if text in NO_VALUE or text == BLANK:
        return ""
    try:
        # A float would not tell long serial numbers apart.
        return str(int(text)) if text.isdecimal() else f"{float(text.replace(',', '.')):.15g}"
    except ValueError:
        return text.casefold()


def values_of(records: Records, column: int, rows: Indices | Mask | slice = slice(None)) -> tuple[list[str], Indices]:
    """A column's values as they first appear, and which of them each of these rows has."""
    cells, index = distinct(records.sheet.columns[column][rows])
    firsts: dict[str, int] = {}
    places = [firsts.setdefault(value_key(cell), place) for place, cell in enumerate(cells)]
    kept, renumbered = np.unique(np.array(places, np.intp), return_inverse=True)
    return [cells[place] if value_key(cells[place]) else BLANK for place in kept], renumbered[index]


def matching(records: Records, where: Mapping[str, Any]) -> Mask:
    rows = np.ones(len(records.sheet.lines), bool)
    for name, wanted in where.items():
        values, index = values_of(records, column := named_column(records, name))
        places = {value_key(value): place for place, value in enumerate(values)}
        listed: Sequence[Any] = wanted if isinstance(wanted, list) else [wanted]
        for value in (value for value in listed if value_key(value) not in places):
            heading = quoted(records.names[column])
            raise InputError(f"no row has {str(value)!r} under {heading}; {nearest(str(value), values[:1000])}")
        rows &= np.isin(index, [places[value_key(value)] for value in listed])
        records.note(f"only {records.names[column]} = {' or '.join(map(str, listed))}")
    if not rows.any():
        raise InputError(f"no row has the wanted values under all of {' and '.join(where)}; ask for less")
    return rows


def check_group_count(records: Records, column: int, count: int) -> None:
    if count > MAX_GROUPS:
        raise InputError(
            f"{quoted(records.names[column])} has {count:,} values, and at most {MAX_GROUPS} are fitted apart; "
            "name a column of a few kinds"
        )


def describes_assets(records: Records, column: int, bounds: Mask) -> bool:
    """Whether a history's column tells of the asset, as a maker does, and not of the event, as a failure code does.

    `bounds` are the rows of starts and ends. A code leaves them for every group, since each asset ran under that risk.
    """
    if "asset" not in records.roles or not bounds.any():
        return False
    assets, (values, index) = values_of(records, records.roles["asset"])[1], values_of(records, column)
    filled = np.not_equal(values, BLANK)[index]
    count = len(np.unique(assets[filled]))
    if len(np.unique(assets[filled] * len(values) + index[filled])) > count:
        return False
    if not filled[bounds].all() and len(values) > 2 and filled.sum() > 2 * count:
        records.caution(
            f"each asset keeps one value under {quoted(records.names[column])}, but starts or ends have none, so those "
            "count for every value; if it tells of the asset, fill it in on all the rows"
        )
    return bool(filled[bounds].all())
