"""Reads readings of wear, long or wide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.core.diagnostics import Option, column_option
from optimiser.core.errors import InputError
from optimiser.core.space import Floats
from optimiser.fitting.arrays import Indices
from optimiser.fitting.columns import Records, distinct
from optimiser.fitting.wear_options import WearOptions
from optimiser.sheets.cells import is_value
from optimiser.sheets.summaries import SUMMARY

ROLES = ("unit", "time", "value")


@dataclass(frozen=True)
class Readings:
    """In order of unit and then of time."""

    unit: Indices
    time: Floats
    value: Floats
    line: Indices


def read_readings(records: Records, options: WearOptions) -> Readings:
    layout = options.layout or ("long" if options.columns else _layout(records))
    if layout != "long" and options.columns:
        raise InputError(
            f"only the columns of a long table have roles; leave out {Option('columns')} or {Option('layout')}"
        )
    if layout == "wide":
        unit, time, value, line = _wide(records, bool(options.layout))
    else:
        unit, time, value, line = (_long if layout == "long" else _by_columns)(records)
    order = np.lexsort((time, unit))
    readings = Readings(unit[order], time[order], value[order], line[order])
    twice = np.flatnonzero((np.diff(readings.unit) == 0) & (np.diff(readings.time) == 0))
    if len(twice):
        first = twice[0]
        cure = "keep one" if "unit" in records.roles else f"name the column of units with {column_option('unit')}"
        raise InputError(
            f"lines {readings.line[first]} and {readings.line[first + 1]} give one unit two readings at time "
            f"{readings.time[first]:g}, {readings.value[first]:g} and {readings.value[first + 1]:g}; {cure}"
        )
    units = len(np.unique(unit))
    records.counts = {"units": units, "readings": len(time)}
    records.tally = f"{len(time)} readings of {units} unit{'s' * (units != 1)}"
    return readings


def unit_numbers(records: Records) -> Indices:
    """Each row's unit, numbered from 0."""
    if "unit" not in records.roles:
        return np.zeros(len(records.sheet.lines), np.intp)
    records.refuse(records.cells("unit") == "", lambda row: "the unit is missing; fill it in on every row")
    names, index = distinct(records.cells("unit"))
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name.casefold().removesuffix(".0"), len(numbers)) for name in names])[index]


def _layout(records: Records) -> str:
    if records.sheet.header is not None:
        stems = {re.sub(r"\d+", "0", name) for name in records.names[1:]}
        numbered = len(records.names) > 2 and len(stems) == 1 and "0" in stems.pop()
        return "columns" if numbered and (rule := records.rule(0)) and rule.role == "time" else "long"
    first = [str(cells[0]) for cells in records.sheet.columns]
    times = first if is_value(first[0]) else first[1:]
    return "wide" if len(times) > 1 and all(map(is_value, times)) else "long"


def _by_columns(records: Records) -> tuple[Indices, Floats, Floats, Indices]:
    """The times are in the first column, and each further column is a unit."""
    if len(records.names) < 2:
        raise InputError("there is only one column; the times need a column of readings beside them")
    if records.sheet.header is None and not is_value(str(records.sheet.columns[0][0])):
        raise InputError(
            f"line {records.sheet.lines[0]} names the units by numbers; put a letter before each, as in U1"
        )
    records.roles["time"] = 0
    records.note("a unit in each further column")
    table = _table(records, [c for c, name in enumerate(records.names) if c and not SUMMARY.fullmatch(name)])
    row, unit = np.nonzero(~np.isnan(table))
    return unit, records.numbers("time")[row], table[row, unit], records.sheet.lines[row]


def _table(records: Records, columns: Sequence[int]) -> Floats:
    table = np.stack([records.column_numbers(column, blanks=True) for column in columns], axis=1)
    records.read.update(columns)
    if missing := int(np.isnan(table).sum()):
        records.note(f"{missing} cell{'s' * (missing > 1)} with no reading")
    return table


def _wide(records: Records, certain: bool) -> tuple[Indices, Floats, Floats, Indices]:
    sheet = records.sheet
    if sheet.header is not None:
        raise InputError(
            f"the first row of a wide table should hold the times, as numbers; correct it or {Option('layout')}"
        )
    columns = list(range(len(sheet.columns)))
    if not is_value(str(sheet.columns[0][0])):
        records.roles["unit"] = columns.pop(0)
    table = _table(records, columns)
    times = table[0]
    if not ((np.diff(times) > 0).all() and times[0] >= 0):
        raise InputError(
            f"line {sheet.lines[0]} is neither a header nor a row of rising times; for a wide table correct the times, "
            f"and for a long one add a header or give {column_option('unit', '1')} {column_option('time', '2')} "
            f"{column_option('value', '3')}"
        )
    steps = np.diff(table[1:])
    if not certain and 3 * (steps < 0).sum() > (steps > 0).sum() > 0:
        raise InputError(
            "the readings often fall along their lines, which may not be units; "
            f"say how the table is laid out with {Option('layout', 'wide')}, {Option('layout', 'columns')} or "
            f"{Option('layout', 'long')}"
        )
    records.notes = [f"wide: times on line {sheet.lines[0]}, then a unit on each line"] + [
        note for note in records.notes if note != "no header"
    ]
    unit, place = np.nonzero(~np.isnan(table[1:]))
    return unit, times[place], table[1:][unit, place], sheet.lines[1:][unit]


def _long(records: Records) -> tuple[Indices, Floats, Floats, Indices]:
    named = records.assign(ROLES)
    records.take("unit", named.get("unit", []))
    records.take("value", named.get("value", []))
    records.require("time", named.get("time") or records.nameless("date"))
    spare = records.nameless("number")
    # Of several, one that keeps its value within each unit is a condition of the test, such as a load.
    if len(spare) > 1 and "unit" in records.roles:
        spare = [column for column in spare if _varies_within_units(records, column)] or spare
    if len(spare) > 1 and not ({"unit", "value"} & records.roles.keys() or records.nameless("text")):
        raise InputError(
            f"{records.listed(spare, 'and')} may each be a unit's readings; say so with {Option('layout', 'columns')}, "
            f"or choose one with {column_option('value')}"
        )
    records.require("value", spare)
    if not records.take("unit", records.nameless("text")):
        records.note("no unit column, so all are readings of one unit")
    unit, value = unit_numbers(records), records.numbers("value", blanks=True, negative=True)
    if records.kind(records.roles["time"]) == "date":
        (time,), _ = records.days("time")
        records.refuse(np.isnan(time), lambda row: "the date is missing; fill it in")
        first = np.full(unit.max() + 1, np.inf)
        np.minimum.at(first, unit, time)
        time = time - first[unit]
        records.note("times in days from each unit's first reading")
    else:
        time = records.numbers("time")
    taken = ~np.isnan(value)
    if not taken.all():
        records.cautions.append(
            f"there is no reading on {records.lines(records.sheet.lines[~taken])}, so it is left out"
        )
    return unit[taken], time[taken], value[taken], records.sheet.lines[taken]


def _varies_within_units(records: Records, column: int) -> bool:
    units = unit_numbers(records)
    cells, index = distinct(records.sheet.columns[column])
    return len(np.unique(units * len(cells) + index)) > int(units.max()) + 1
