"""Holds the roles found for lifetime records against the data, and names each other reading that the data allow."""

from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.records.headings import plain_words, rule_for
from optimiser.records.status import is_a_side
from optimiser.records.table import Records
from optimiser.sheets.cells import distinct

MAX_DOUBTED_COLUMNS = 8
SAMPLE_ROWS = 5000
NARROWEST_LIVES = 0.02
"""The least range of lives, as a share of the shortest. Serial numbers and years lie closer together."""
STEADY_SHARE = 0.85
"""Of the steps from one reading of wear to the next, at least so many go one way."""


def check_time(records: Records) -> None:
    """A time that the user did not name needs a heading that says so, or at least values that could be lives."""
    if "time" not in records.roles or "time" in records.settled:
        return
    column = records.roles["time"]
    name, confirm = records.listed([column], "or"), column_option("time", records.handle(column))
    is_named, is_alone = rule_for(records.names[column], None, records.rules) is not None, len(records.names) == 1
    has_dates = any(records.kind(other) == "date" for other in records.unused())
    if records.kind(column) in ("year", "date"):
        raise InputError(
            f"{name} holds {'calendar years' if records.kind(column) == 'year' else 'dates'}, and not ages; name the "
            f"dates with {column_option('installed')} {column_option('removed')}, or if each row is a job on an asset, "
            f"give {column_option('date', records.handle(column))}"
        )
    if records.is_time_of_day(column):
        doubt, refused = f"{name} may hold times of day, and not durations", has_dates
    elif _is_serial(
        _sampled(records, column), counting=records.sheet.header is not None and not (is_named or is_alone)
    ):
        doubt, refused = (
            f"{name} holds numbers that look like serial numbers, and not lives",
            not (is_named or is_alone),
        )
    elif records.sheet.header and not is_named and not is_alone:
        doubt, refused = f"{name} is taken as the time only because no other column could be", False
    else:
        return
    message = f"{doubt}; if each is a unit's age at failure or removal, confirm that with {confirm}"
    if refused and has_dates:
        message += f"; if each row is a dated job, name the column of assets with {column_option('asset')}"
    if refused:
        raise InputError(message)
    records.caution("doubtful-time", message, option="columns")


def warn_of_other_readings(records: Records, ages: Floats) -> None:
    """Say which ignored columns could hold a role that the user has not settled. `ages` are the rows' greatest."""
    columns = [
        column for column in records.unused() if records.kind(column) == "number" and _may_have_a_role(records, column)
    ]
    numbers = {column: _sampled(records, column) for column in columns[:MAX_DOUBTED_COLUMNS]}
    numbers = {column: values for column, values in numbers.items() if not _is_serial(values, counting=True)}
    if _are_readings(records, numbers):
        records.caution(
            "lives-or-readings",
            f"a column moves steadily with the time, as in readings of wear; add {Option('wear')}, or if each row is "
            f"a failure, "
            f"confirm that with {column_option('time', records.handle(records.roles['time']))}",
        )
        return
    for column, values in numbers.items():
        roles = list(_possible_roles(records, column, values, ages[:SAMPLE_ROWS]))
        if roles:
            _offer(records, [column], roles)
    if not records.settled & {"time", "lower", "upper", "installed", "removed"}:
        for (first, lower), (second, upper) in pairwise(numbers.items()):
            if "lower" not in records.roles and not (lower > upper).any() and _are_bounds(records, first, second):
                _offer_pair(records, first, second, "lower", "upper")
        dates = {rule.role: c for c in records.unused() if records.kind(c) == "date" and (rule := records.rule(c))}
        if "installed" not in records.roles and dates.keys() >= {"installed", "removed"}:
            _offer_pair(records, dates["installed"], dates["removed"], "installed", "removed")
    if not records.settled & {"event", "censored"}:
        for column in records.unused():
            rule, cells = records.rule(column), records.sample(column)
            if rule and rule.role in ("event", "censored") and cells:
                _offer(records, [column], [rule.role])
            elif cells and all(map(is_a_side, cells)) and not records.roles.keys() & {"event", "censored"}:
                _offer(records, [column], ["event"])


def _possible_roles(records: Records, column: int, values: Floats, ages: Floats) -> Iterator[str]:
    known, rule = values[~np.isnan(values)], records.rule(column)
    free = {"count", "entry"} - records.settled - records.roles.keys()
    if not known.size or known.min() < 0 or not known.any():
        return
    complete, is_timed = len(known) == len(values) and np.isfinite(known).all(), bool(rule and rule.role == "time")
    if complete and known.min() < known.max() and not np.isin(known, (0, 1)).all():
        contested = is_timed or (rule is None and not _is_plainly_the_time(records))
        if contested and not records.settled & {"time", "lower", "upper", "installed", "removed"}:
            yield "time"
    if "count" in free and complete and not is_timed and (known == np.round(known)).all() and known.max() > 1:
        yield "count"
    if "entry" in free and not (values > ages).any():
        yield "entry"
    if (
        rule
        and rule.role == "upper"
        and "upper" not in {*records.roles, *records.settled}
        and "time" not in records.settled
    ):
        yield "upper"


def _offer(records: Records, columns: list[int], roles: list[str]) -> None:
    words = {"time": "the time", "count": "a count", "entry": "an entry age", "upper": "an interval's end"}
    handle = records.handle(columns[0])
    kept = {role: records.handle(records.roles[role]) if role in records.roles else "none" for role in roles}
    if kept.get("time") == "none":
        role = "lower" if "lower" in records.roles else "installed"
        kept = {
            **{key: value for key, value in kept.items() if key != "time"},
            role: records.handle(records.roles[role]),
        }
    records.caution(
        "unread-column",
        f"{records.listed(columns, 'and')} is ignored, but could be "
        f"{' or '.join(words.get(role, 'the status') for role in roles)}; "
        f"take it with {' or '.join(str(column_option(role, handle)) for role in roles)}, "
        f"or settle it as it is with {Option('columns', kept)}",
        option="columns",
    )


def _offer_pair(records: Records, first: int, second: int, *roles: str) -> None:
    options = Option("columns", dict(zip(roles, map(records.handle, (first, second)), strict=True)))
    records.caution(
        "unread-column",
        f"{records.listed([first, second], 'and')} are ignored, but could give the ages; take them with {options}",
        option="columns",
    )


def _may_have_a_role(records: Records, column: int) -> bool:
    """False for a price, a year or an identifier by its name, and for the row names that R writes with none."""
    rule, header = records.rule(column), records.sheet.header
    if header and not header[column] and not column:
        return False
    return rule is None or bool(rule.role) or plain_words(records.names[column]) in ("num", "no", "nr")


def _is_plainly_the_time(records: Records) -> bool:
    """An age may be that of something else, and a unit such as hours may count something else."""
    if "time" not in records.roles:
        return True
    column = records.roles["time"]
    rule, words = records.rule(column), plain_words(records.names[column]).split()
    return bool(rule and rule.rank == 3 and "age" not in words)


def _are_bounds(records: Records, first: int, second: int) -> bool:
    names = [plain_words(records.names[column]) for column in (first, second)]
    return not _is_plainly_the_time(records) or (names[0][:1] == "l" and names[1][:1] in ("u", "r"))


def _are_readings(records: Records, numbers: dict[int, Floats]) -> bool:
    """Whether some column rises or falls with the time, within each unit that another column names."""
    if records.roles.keys() != {"time"} or records.settled:
        return False
    time = _sampled(records, records.roles["time"])
    others = [None, *records.unused()[: 2 * MAX_DOUBTED_COLUMNS]]
    for units, column in permutations(others, 2):
        if column is None or column not in numbers:
            continue
        unit = np.zeros(len(time), int) if units is None else distinct(records.sheet.columns[units][:SAMPLE_ROWS])[1]
        order = np.lexsort((time, unit))
        within = np.diff(unit[order]) == 0
        with np.errstate(invalid="ignore"):  # a column of upper bounds holds inf
            steps = np.sign(np.diff(numbers[column][order])[within])
        repeated = (np.diff(time[order])[within] == 0).any()
        one_way = max((steps > 0).sum(), (steps < 0).sum()) >= STEADY_SHARE * len(steps)
        if len(steps) >= max(4, len(time) / 2) and one_way and not repeated:
            return True
    return False


def _is_serial(values: Floats, *, counting: bool) -> bool:
    """Whole numbers that are large and close together; or, with `counting`, that run 1, 2, 3 in some order."""
    values = values[np.isfinite(values)]
    spread = np.ptp(values) if len(values) else 0
    if len(values) < 3 or (values != np.round(values)).any() or not spread:
        return False
    runs_on = counting and len(np.unique(values)) == len(values) == spread + 1
    return bool(runs_on or (values.min() >= 1000 and spread < NARROWEST_LIVES * values.min()))


def _sampled(records: Records, column: int) -> Floats:
    return records.sheet.numbers(column, SAMPLE_ROWS).values
