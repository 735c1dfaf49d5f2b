"""The one way from a table of lives, totals or work orders to its samples, whole or by groups."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from optimiser.core.arrays import Indices, places_by_value
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.text import listed
from optimiser.core.units import Units
from optimiser.records import headings
from optimiser.records.headings import plain_words, rule_for
from optimiser.records.histories import roles as history_roles
from optimiser.records.histories.assets import open_register
from optimiser.records.histories.history import History, read_history
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.picking import warn_of_blank_plans
from optimiser.records.life_tables.lives import read_lives, read_totals
from optimiser.records.options import HISTORY_KEYS, LifetimeOptions
from optimiser.records.sample import Sample, Selector
from optimiser.records.selection import Split, check_group_count, criteria, named_column, select_rows
from optimiser.records.table import Records
from optimiser.sheets import TableSource

TOTALS = ("exposure", "failures")


@dataclass(frozen=True)
class LifeTable:
    """A table in which each row stands by itself."""

    records: Records
    sample: Selector
    rows: Indices


def open_records(
    sources: TableSource | Sequence[TableSource],
    options: LifetimeOptions,
    units: Units | None,
    register: TableSource | None,
) -> tuple[Records, Records | None]:
    """The table and its register, with the columns that the options name set aside."""
    records = Records(sources, options, headings.LIFETIMES + headings.HISTORIES, units)
    listing = None if register is None else open_register(register, records, options)

    def columns(names: Sequence[str | None]) -> set[int]:
        own = [name for name in names if name and (records.has(name) or listing is None or not listing.has(name))]
        return {named_column(records, name) for name in own}

    splitting = columns([*(criterion.name for criterion in criteria(options)), *options.group_columns])
    records.reserved = columns([*options.condition_columns, options.modes])
    for column in splitting:
        tables = headings.LIFETIMES, headings.HISTORIES
        rules = (rule_for(records.names[column], records.kind(column), table) for table in tables)
        if not any(rule and rule.role for rule in rules):
            records.reserved.add(column)
    records.read |= splitting | records.reserved
    return records, listing


def read_records(records: Records, options: LifetimeOptions, register: Records | None) -> History | LifeTable:
    """Finds the layout, and reads the rows that `where` and `contains` ask for."""
    are_totals = _are_totals(records, options)
    if not are_totals and history_roles.is_history(records, options):
        records.rules = headings.HISTORIES
        read: History | LifeTable = read_history(records, options, register)
    else:
        select_rows(records, options)
        select = _read_totals(records, options) if are_totals else _read_lives(records, options)
        read = LifeTable(records, select, np.flatnonzero(records.account.pending))
    warn_of_unused_words(records, options)
    if options.register_sheet is not None and register is None:
        records.caution("unused-option", f"{Option('register_sheet')} changes nothing without a register")
    return read


def groups_of(
    read: History | LifeTable, columns: Sequence[str], waits: bool = True
) -> Iterator[tuple[str, Callable[[], Sample]]]:
    """The name of each value, or combination of values, and what gives its sample."""
    if isinstance(read, LifeTable):
        split = reduce(Split.crossed, (Split.of_rows(read.records, name) for name in columns))
        groups = places_by_value(split.index[read.rows])
        check_group_count(split.heading, len(groups))
        for value, places in groups.items():
            yield split.values[value], partial(read.sample, read.rows[places])
        return
    splits = [read.split(name) for name in columns]
    of_row, jobs = read.assets.of_row, read.jobs
    # An asset with no job forms a group only where no column tells of jobs.
    assets = np.flatnonzero(read.windows.picked) if all(split.of_assets for split in splits) else of_row[jobs]
    keys = np.column_stack([split.index[assets] if split.of_assets else split.index[jobs] for split in splits])
    combinations = np.unique(keys, axis=0)
    check_group_count(" / ".join(split.heading for split in splits), len(combinations))
    for split in splits:
        if not split.of_assets:
            warn_of_blank_plans(read.records, split, read.orders.kind == Kind.PREVENTIVE, "by")
    for combination in combinations:
        rows, members = jobs, read.windows.picked
        for split, value in zip(splits, combination, strict=True):
            rows = rows[split.index[of_row[rows] if split.of_assets else rows] == value]
            if split.of_assets:
                members = members & (split.index == value)
        name = " / ".join(split.values[value] for split, value in zip(splits, combination, strict=True))
        yield name, partial(read.sample, rows, members, waits=waits)


def parts_of(history: History, columns: Sequence[str]) -> Indices:
    """By row, a number for each combination of the columns that describe the job."""
    splits = [split for split in map(history.split, columns) if not split.of_assets]
    return reduce(Split.crossed, splits).index if splits else np.zeros(len(history.records), np.intp)


def warn_of_unused_words(records: Records, options: LifetimeOptions) -> None:
    columns = {records.roles[role] for role in ("event", "censored", "status") if role in records.roles}
    if not options.status:
        return
    cells = {cell for column in columns | records.read for cell in records.distinct(column)[0][:10_000]}
    words = {cell.casefold() for cell in cells}
    of_progress = words | {word for cell in cells for word in plain_words(cell).split()}
    unused = [
        word or "(blank)"
        for word, meaning in options.own_words.items()
        if word not in (of_progress if meaning in ("done", "not_done") else words)
    ]
    if unused:
        where = f"under {records.listed(sorted(columns), 'or')}" if columns else "in a column that is read for it"
        records.caution(
            "unused-option",
            f"{Option('status').name} changes nothing for {listed(map(repr, unused), 12)}, which no row has {where}; "
            "check the spelling",
            option="status",
        )


def _read_totals(records: Records, options: LifetimeOptions) -> Selector:
    records.rules = headings.TOTALS
    named = records.assign(TOTALS)
    for role in TOTALS:
        records.require(role, named.get(role, []))
    for key in (*HISTORY_KEYS, "as_of"):
        if getattr(options, key) is not None:
            records.caution("unused-option", f"{Option(key)} changes nothing, because these are totals", option=key)
    return read_totals(records)


def _read_lives(records: Records, options: LifetimeOptions) -> Selector:
    records.rules = headings.LIFETIMES
    select = read_lives(records, options)
    history_roles.warn_of_one_clock(records, options)
    _warn_of_totals(records)
    return select


def _are_totals(records: Records, options: LifetimeOptions) -> bool:
    if options.columns or options.layout or any(getattr(options, key) is not None for key in HISTORY_KEYS):
        return bool({role.lower() for role in options.columns} & set(TOTALS))
    rules = {
        column: rule_for(records.names[column], records.kind(column), headings.TOTALS) for column in records.unused()
    }
    found = {rule.role: column for column, rule in rules.items() if rule}
    if found.keys() != set(TOTALS):
        return False
    # Beside an age, failures of 0 and 1 would be a status.
    is_plain = "exposure" in records.names[found["exposure"]].lower()
    return bool(is_plain or (records.sheet.numbers(found["failures"]).values > 1).any())


def _warn_of_totals(records: Records) -> None:
    roles = records.roles
    if "time" not in roles.keys() - records.settled or "count" not in roles or roles.keys() & {"event", "censored"}:
        return
    if rule_for(records.names[roles["count"]], "number", headings.TOTALS):
        exposure, failures = records.handle(roles["time"]), records.handle(roles["count"])
        records.caution(
            "lives-or-totals",
            f"each row is read as so many failures at one age; if it is a total of running time, give "
            f"{column_option('exposure', exposure)} {column_option('failures', failures)}",
            option="columns",
        )
