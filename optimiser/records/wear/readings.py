"""Reads readings of wear, long or wide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted
from optimiser.core.quantities import Wanted
from optimiser.core.units import PER_YEAR, Units
from optimiser.records.dates import read_dates
from optimiser.records.headings import WEAR, HeadingRule
from optimiser.records.table import Records
from optimiser.records.wear.options import WearOptions
from optimiser.sheets.cells import distinct, is_value
from optimiser.sheets.dates import YEAR
from optimiser.sheets.summaries import SUMMARY

ROLES = ("unit", "time", "value", "installed")
HEADINGS = (
    HeadingRule("installed", r"~install\w*|commission\w*|fitted|in service|einbau\w*~", 1, ("date", "year")),
    *WEAR,
)


@dataclass(frozen=True)
class Readings:
    """In order of unit and then of time."""

    unit: Indices
    time: Floats
    value: Floats
    line: Indices
    aged: bool = True
    """False where time runs from each unit's first reading, at an age that the file does not give."""
    dated: bool = False


def read_readings(records: Records, options: WearOptions, units: Units) -> Readings:
    layout = options.layout or ("long" if options.columns else _layout(records))
    if layout != "long" and options.columns:
        raise InputError(
            f"only the columns of a long table have roles; leave out {Option('columns')} or {Option('layout')}"
        )
    if layout == "wide":
        unit, time, value, line = _wide(records, bool(options.layout))
    else:
        unit, time, value, line = _long(records, units) if layout == "long" else _by_columns(records, units)
    order = np.lexsort((time, unit))
    dated = _dated(records)
    readings = Readings(
        unit[order], time[order], value[order], line[order], not dated or "installed" in records.roles, dated
    )
    twice = np.flatnonzero((np.diff(readings.unit) == 0) & (np.diff(readings.time) == 0))
    if len(twice):
        first = twice[0]
        cure = "keep one" if "unit" in records.roles else f"name the column of units with {column_option('unit')}"
        cure = _shared_names(records) or cure
        raise InputError(
            f"lines {readings.line[first]} and {readings.line[first + 1]} give one unit two readings at time "
            f"{readings.time[first]:g}, {readings.value[first]:g} and {readings.value[first + 1]:g}; {cure}"
        )
    records.caution("shared-names", _shared_names(records), option="columns")
    count = len(np.unique(unit))
    records.counts = {"units": count, "readings": len(time)}
    records.tally = f"{len(time)} readings of {counted(count, 'unit')}"
    return readings


def unit_numbers(records: Records) -> Indices:
    """Each row's unit, numbered from 0."""
    if "unit" not in records.roles:
        return np.zeros(len(records.sheet.lines), np.intp)
    records.refuse(records.cells("unit") == "", lambda row: "the unit is missing; fill it in on every row")
    names, index = distinct(records.cells("unit"))
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name.casefold().removesuffix(".0"), len(numbers)) for name in names])[index]


def _shared_names(records: Records) -> str:
    """Names a column such as the line, under several of whose values one unit's name recurs."""
    if "unit" not in records.roles or "value" not in records.roles:
        return ""
    units = unit_numbers(records)
    for column in records.unused():
        cells, index = records.distinct(column)
        pairs, readings = np.unique(units * len(cells) + index, return_counts=True)
        # Each of the true units would have readings of its own, which a remark or an inspector's name need not.
        is_divided = len(pairs) > units.max() + 1 and (readings > 1).all() and "" not in cells
        if is_divided and records.kind(column) in ("text", "number") and _is_not_of_the_time(records, index):
            both = f"{records.handle(column)}+{records.handle(records.roles['unit'])}"
            return (
                f"a unit's name recurs under several values of {records.listed([column], 'or')}; if those are "
                f"different units, give {column_option('unit', both)}"
            )
    return ""


def _is_not_of_the_time(records: Records, index: Indices) -> bool:
    """False for a column such as the year, which follows from the time alone."""
    times = records.distinct(records.roles["time"])[1]
    follows = len(np.unique(times * (index.max() + 1) + index)) == times.max() + 1
    return not (follows and times.max() + 1 <= len(times) / 2)


def _layout(records: Records) -> str:
    if records.sheet.header is not None:
        stems = {re.sub(r"\d+", "0", name) for name in records.names[1:]}
        numbered = len(records.names) > 2 and len(stems) == 1 and "0" in stems.pop()
        rule = records.rule(0)
        return "columns" if numbered and rule and rule.role == "time" else "long"
    first = [str(cells[0]) for cells in records.sheet.columns]
    times = first if is_value(first[0]) else first[1:]
    return "wide" if len(times) > 1 and all(map(is_value, times)) else "long"


def _by_columns(records: Records, units: Units) -> tuple[Indices, Floats, Floats, Indices]:
    """The times are in the first column, and each further column is a unit."""
    if len(records.names) < 2:
        raise InputError("there is only one column; the times need a column of readings beside them")
    if records.sheet.header is None and not is_value(str(records.sheet.columns[0][0])):
        raise InputError(
            f"line {records.sheet.lines[0]} names the units by numbers; put a letter before each, as in U1"
        )
    records.roles["time"] = 0
    records.note("a unit in each further column")
    table = _table(
        records, [c for c, name in enumerate(records.names) if c and not SUMMARY.fullmatch(name)], Wanted(units.wear)
    )
    row, unit = np.nonzero(~np.isnan(table))
    return unit, _times(records, units, unit, row), table[row, unit], records.sheet.lines[row]


def _table(records: Records, columns: Sequence[int], wanted: Wanted | None = None) -> Floats:
    table = np.stack([records.column_numbers(column, wanted, blanks=True) for column in columns], axis=1)
    records.read.update(columns)
    missing = int(np.isnan(table).sum())
    if missing:
        records.note(f"{missing} cell{'s' if missing > 1 else ''} with no reading")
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
    if (times == np.round(times)).all() and times.min() > 1950 and times.max() <= date.today().year:
        records.caution(
            "years-or-ages",
            f"the times on line {sheet.lines[0]} are read as ages, but look like calendar years; if they are, give a "
            "row for each reading, under the headings unit, year and value",
        )
    if not ((np.diff(times) > 0).all() and times[0] >= 0):
        raise InputError(
            f"line {sheet.lines[0]} is neither a header nor a row of rising times; for a wide table correct the times, "
            f"and for a long one add a header or give {column_option('unit', '1')} {column_option('time', '2')} "
            f"{column_option('value', '3')}"
        )
    if not certain and not _move_one_way(np.diff(table[1:])):
        raise InputError(
            "the readings go up and down along their lines, which may not be units; "
            f"say how the table is laid out with {Option('layout', 'wide')}, {Option('layout', 'columns')} or "
            f"{Option('layout', 'long')}"
        )
    records.notes = [f"wide: times on line {sheet.lines[0]}, then a unit on each line"] + [
        note for note in records.notes if note != "no header"
    ]
    unit, place = np.nonzero(~np.isnan(table[1:]))
    return unit, times[place], table[1:][unit, place], sheet.lines[1:][unit]


def _move_one_way(steps: Floats) -> bool:
    """Whether three quarters of the steps along the lines do or, noise allowing, clearly more than half."""
    fewer, more = sorted([(steps < 0).sum(), (steps > 0).sum()])
    # Were the first column the times, the first steps would agree for that reason alone.
    later = np.nan_to_num(np.sign(steps[:, 1:]))
    return bool(3 * fewer <= more or later.sum() ** 2 > 9 * np.abs(later).sum())


def _long(records: Records, units: Units) -> tuple[Indices, Floats, Floats, Indices]:
    named = records.assign(ROLES)
    records.take("unit", named.get("unit", []))
    records.take("value", named.get("value", []))
    records.require("time", named.get("time") or records.nameless("date"))
    if _dated(records):
        records.take("installed", named.get("installed", []))
    elif "installed" in records.roles:
        raise InputError(f"the times are not dates, so they are ages already; leave out {column_option('installed')}")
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
    unit, value = unit_numbers(records), records.numbers("value", Wanted(units.wear), blanks=True, negative=True)
    taken = ~np.isnan(value)
    if not taken.all():
        records.caution("no-reading", f"there is no reading on {records.lines(~taken)}, so it is left out", ~taken)
    return (
        unit[taken],
        _times(records, units, unit[taken], np.flatnonzero(taken)),
        value[taken],
        records.sheet.lines[taken],
    )


def _dated(records: Records) -> bool:
    return "time" in records.roles and _is_calendar(records, records.roles["time"])


def _is_calendar(records: Records, column: int) -> bool:
    """In a study in years, nothing is 2,000 of them old."""
    cells = records.sample(column)
    are_years = records.units.times == "years" and bool(cells) and all(map(YEAR.fullmatch, cells))
    return are_years or records.kind(column) in ("date", "year")


def _times(records: Records, units: Units, unit: Indices, row: Indices) -> Floats:
    """Those of the readings in these rows, which are of these units."""
    if not _dated(records):
        return records.times("time")[row]
    roles = [role for role in ("time", "installed") if role in records.roles]
    days, *installed = (dates.moment for dates in read_dates(records, *roles))
    used = np.isin(np.arange(len(days)), row)
    records.refuse(np.isnan(days) & used, lambda _: "the date is missing; fill it in")
    began = np.full(unit.max(initial=0) + 1, np.nan)
    np.fmin.at(began, unit, (installed[0] if installed else days)[row])
    if installed:
        own = np.full(len(days), np.nan)
        own[row] = began[unit]
        records.refuse(np.isnan(own) & used, lambda _: "the unit has no date of installation; fill it in")
        records.refuse(
            installed[0] > own,
            lambda _: "the unit has two dates of installation; if it was replaced, give the new one a name of its own",
        )
        records.refuse(days < own, lambda _: "the reading is dated before the installation; correct one")
    if units.time and not units.in_a_year:
        raise InputError(f"the readings have dates, but time is in {units.times}; give units.per_year")
    since = "installation" if installed else "each unit's first reading"
    records.note(f"times in {units.times if units.time else 'days'} from {since}")
    per_day = units.in_a_year / PER_YEAR["days"] if units.time and units.in_a_year else 1.0
    return np.asarray((days[row] - began[unit]) * per_day)


def _varies_within_units(records: Records, column: int) -> bool:
    units = unit_numbers(records)
    cells, index = distinct(records.sheet.columns[column])
    return len(np.unique(units * len(cells) + index)) > int(units.max()) + 1
