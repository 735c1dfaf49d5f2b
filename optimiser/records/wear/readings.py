"""Reads readings of wear, long or wide."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted
from optimiser.core.quantities import Wanted
from optimiser.core.units import PER_YEAR, Units
from optimiser.records.dates import read_dates
from optimiser.records.headings import WEAR, HeadingRule, plain_words
from optimiser.records.selection import named_column, select_rows
from optimiser.records.table import Records
from optimiser.records.wear.gauges import level_of_units, take_levels
from optimiser.records.wear.options import WearOptions
from optimiser.sheets.cells import distinct, is_value
from optimiser.sheets.dates import SERIAL, YEAR, middle_of_year
from optimiser.sheets.summaries import SUMMARY

ROLES = ("unit", "time", "value", "installed", "initial", "limit")
HEADINGS = (
    HeadingRule("installed", r"~install\w*|commission\w*|fitted|in service|einbau\w*~", 1, ("date", "year")),
    *WEAR,
    HeadingRule("value", r"~thickness|wall|thk|wanddicke|epaisseur~", 1),
    HeadingRule("unit", r"(?:cml|tml|mml)(?: id| no| number| name)?", 3, ("number", "text")),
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
    row: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """Of the table."""
    day: Floats | None = None
    """The date, as `days_of` counts it."""
    names: Sequence[str] = ()
    """By unit, as are the rest. A unit may have no reading."""
    first_lines: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    initial: Floats | None = None
    limit: Floats | None = None
    faults: Mapping[int, str] = field(default_factory=dict)
    from_new: bool = False
    """Whether each unit is known to have read its `initial` at time 0."""

    def only(self, kept: Mask) -> "Readings":
        arrays = {name: getattr(self, name) for name in ("unit", "time", "value", "line", "row", "day")}
        return replace(self, **{name: each if each is None else each[kept] for name, each in arrays.items()})  # type: ignore[arg-type]


class _Found(NamedTuple):
    """Readings in the table's order; and by unit, the name and the first row."""

    unit: Indices
    time: Floats
    value: Floats
    row: Indices
    day: Floats | None
    names: list[str]
    first_rows: Indices


def read_readings(records: Records, options: WearOptions, units: Units) -> Readings:
    layout = options.layout or ("long" if options.columns else _layout(records))
    if layout != "long" and options.columns:
        raise InputError(
            f"only the columns of a long table have roles; leave out {Option('columns')} or {Option('layout')}"
        )
    if layout != "long" and (options.where or options.contains or options.by):
        raise InputError("only the rows of a long table can be picked or grouped; give a row for each reading")
    if layout == "wide":
        found = _wide(records, bool(options.layout))
    else:
        found = _long(records, options, units) if layout == "long" else _by_columns(records, units)
    order = np.lexsort((found.time, found.unit))
    unit, time, value, row = found.unit[order], found.time[order], found.value[order], found.row[order]
    dated, lines, count = found.day is not None, records.sheet.lines, len(found.names)
    readings = Readings(
        unit,
        time,
        value,
        lines[row],
        aged=not dated or "installed" in records.roles,
        dated=dated,
        row=row,
        day=None if found.day is None else found.day[order],
        names=found.names,
        first_lines=lines[found.first_rows],
        initial=level_of_units(records, "initial", unit, row, count),
        limit=level_of_units(records, "limit", unit, row, count),
    )
    readings = _without_repeats(readings, records, options.skip_bad)
    records.caution("shared-names", _shared_names(records), option="columns")
    count = len(np.unique(unit))
    records.counts = {"units": count, "readings": len(readings.time)}
    records.tally = f"{len(readings.time)} readings of {counted(count, 'unit')}"
    return readings


def _without_repeats(readings: Readings, records: Records, can_skip: bool) -> Readings:
    """Many repeats are no slip, but a sign that several units go by one name."""
    twice = np.flatnonzero((np.diff(readings.unit) == 0) & (np.diff(readings.time) == 0))
    if not len(twice):
        return readings
    first = twice[0]
    fault = (
        f"lines {readings.line[first]} and {readings.line[first + 1]} give one unit two readings at time "
        f"{readings.time[first]:g}, {readings.value[first]:g} and {readings.value[first + 1]:g}"
    )
    if can_skip and len(twice) <= len(readings.unit) / 5 and not _shared_names(records):
        more = f", as it is for {len(twice) - 1:,} more" if len(twice) > 1 else ""
        records.caution("repeated-readings", f"{fault}; the later line is used{more}", readings.row[twice])
        return readings.only(~np.isin(np.arange(len(readings.unit)), twice))
    cure = "keep one" if "unit" in records.roles else f"name the column of units with {column_option('unit')}"
    raise InputError(f"{fault}; {_shared_names(records) or cure}")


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


def _by_columns(records: Records, units: Units) -> _Found:
    """The times are in the first column, and each further column is a unit."""
    if len(records.names) < 2:
        raise InputError("there is only one column; the times need a column of readings beside them")
    if records.sheet.header is None and not is_value(str(records.sheet.columns[0][0])):
        raise InputError(
            f"line {records.sheet.lines[0]} names the units by numbers; put a letter before each, as in U1"
        )
    records.roles["time"] = 0
    records.note("a unit in each further column")
    columns = [c for c, name in enumerate(records.names) if c and not SUMMARY.fullmatch(name)]
    table = _table(records, columns, Wanted(units.wear))
    row, unit = np.nonzero(~np.isnan(table))
    time, day = _times(records, units, unit, row)
    names, kept = [records.names[column] for column in columns], records.account.pending[row]
    unit, row, day = unit[kept], row[kept], None if day is None else day[kept]
    return _Found(unit, time[kept], table[row, unit], row, day, names, np.zeros(len(names), np.intp))


def _table(records: Records, columns: Sequence[int], wanted: Wanted | None = None) -> Floats:
    table = np.stack([records.column_numbers(column, wanted, blanks=True) for column in columns], axis=1)
    records.read.update(columns)
    missing = int(np.isnan(table).sum())
    if missing:
        records.note(f"{missing} cell{'s' if missing > 1 else ''} with no reading")
    return table


def _wide(records: Records, certain: bool) -> _Found:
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
    are_years = (times == np.round(times)).all() and times.min() > 1950 and times.max() <= date.today().year
    is_dated = are_years and records.units.times == "years"
    if are_years and not is_dated:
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
    names = records.cells("unit")[1:].tolist() if "unit" in records.roles else [f"line {n}" for n in sheet.lines[1:]]
    time, day = times[place], None
    if is_dated:
        records.note("years as dates, each the middle of its year")
        time = time - time[np.searchsorted(unit, unit)]
        day = np.array([middle_of_year(f"{year:.0f}") for year in times])[place]
    return _Found(unit, time, table[1:][unit, place], unit + 1, day, names, np.arange(1, len(table)))


def _move_one_way(steps: Floats) -> bool:
    """Whether three quarters of the steps along the lines do or, noise allowing, clearly more than half."""
    fewer, more = sorted([(steps < 0).sum(), (steps > 0).sum()])
    # Were the first column the times, the first steps would agree for that reason alone.
    later = np.nan_to_num(np.sign(steps[:, 1:]))
    return bool(3 * fewer <= more or later.sum() ** 2 > 9 * np.abs(later).sum())


def _long(records: Records, options: WearOptions, units: Units) -> _Found:
    named = records.assign(ROLES)
    records.take("unit", named.get("unit", []))
    _select(records, options)
    if len(records.nameless("text")) == 1 and len(records.nameless("number")) + len(named.get("value", [])) > 1:
        records.take("unit", records.nameless("text"))
    take_levels(records, unit_numbers(records))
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
    unit, selected = unit_numbers(records), np.flatnonzero(records.account.pending)
    value = records.numbers("value", Wanted(units.wear), blanks=True, negative=True)
    blank = np.isnan(value) & records.account.pending
    if blank.any():
        records.caution("no-reading", f"there is no reading on {records.lines(blank)}, so it is left out", blank)
    rows = np.flatnonzero(~blank & records.account.pending)
    time, day = _times(records, units, unit[rows], rows)
    kept = records.account.pending[rows]
    if not kept.any():
        raise InputError("no row has a reading that can be used; check the columns")
    numbers, firsts = np.unique(unit[selected], return_index=True)
    names = records.cells("unit")[selected[firsts]].tolist() if "unit" in records.roles else ["unit"]
    rows, names = rows[kept], [re.sub(r"^(\d+)\.0+$", r"\1", name) for name in names]
    own = np.searchsorted(numbers, unit[rows])
    return _Found(own, time[kept], value[rows], rows, None if day is None else day[kept], names, selected[firsts])


def _select(records: Records, options: WearOptions) -> None:
    select_rows(records, options)
    for name in (*options.where, *options.contains, *options.group_columns):
        column = named_column(records, name)
        records.read.add(column)
        # A column by which some are picked may still be that of their names, if no other can be.
        if records.kind(column) != "text" or "unit" in records.roles or len(records.nameless("text")) > 1:
            records.reserved.add(column)


def _dated(records: Records) -> bool:
    return "time" in records.roles and _is_calendar(records, records.roles["time"])


def _is_calendar(records: Records, column: int) -> bool:
    """In a study in years, nothing is 2,000 of them old."""
    cells = records.sample(column)
    are_years = records.units.times == "years" and bool(cells) and all(map(YEAR.fullmatch, cells))
    is_headed_date = bool({"date", "datum"} & set(plain_words(records.names[column]).split()))
    are_serials = is_headed_date and bool(cells) and all(map(SERIAL.fullmatch, cells))
    return are_years or are_serials or records.kind(column) in ("date", "year")


def _times(records: Records, units: Units, unit: Indices, row: Indices) -> tuple[Floats, Floats | None]:
    """Those of the readings in these rows, which are of these units; and any dates."""
    if not _dated(records):
        return records.times("time")[row], None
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
    return np.asarray((days[row] - began[unit]) * per_day), days[row]


def _varies_within_units(records: Records, column: int) -> bool:
    units = unit_numbers(records)
    cells, index = distinct(records.sheet.columns[column])
    return len(np.unique(units * len(cells) + index)) > int(units.max()) + 1
