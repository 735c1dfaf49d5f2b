"""Finds the roles of the columns in lifetime records."""

import numpy as np

from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.records.headings import WEAR, plain_words, rule_for
from optimiser.records.life_tables.evidence import check_time
from optimiser.records.options import LifetimeOptions
from optimiser.records.status import flag_of, is_a_side, is_surpyval, word_of
from optimiser.records.table import Records
from optimiser.sheets.cells import distinct

ROLES = ("time", "lower", "upper", "installed", "removed", "event", "censored", "count", "entry")
FORMS = ("lower", "upper"), ("time",), ("installed", "removed")
"""The ways to give an age, in order of preference."""


def find_roles(records: Records, options: LifetimeOptions) -> None:
    named = records.assign(ROLES)
    if is_surpyval(records):
        _follow_surpyval(records)
    elif not {"event", "censored"} & records.settled:
        _find_status(records, named, options)
    records.take("count", [column for column in named.get("count", []) if not _numbers_the_rows(records, column)])
    records.take("entry", named.get("entry", []))
    _refuse_identifiers(records)
    if "time" in named or "time" in records.roles:
        # Beside a time, tl and tr are the ends of a window of observation, and not of an interval.
        named = {role: columns for role, columns in named.items() if (rule := records.rule(columns[0])) and rule.rank}
    _find_ages(records, named)
    check_time(records)
    if records.roles.keys() == {"time"} and not options.columns and _is_a_schedule(records):
        raise InputError(
            f"the same units recur at the same times, as in readings of wear; add {Option('wear')}, or if each row "
            f"is a "
            f"failure, confirm that with {column_option('time', records.handle(records.roles['time']))}"
        )
    doubtful = [column for column in named.get("start", []) if column in records.unused()]
    if doubtful and "time" in records.roles and "entry" not in {*records.roles, *records.settled}:
        name = records.handle(doubtful[0])
        raise InputError(
            f"the column {records.listed(doubtful, 'or')} may be the age at entry, or the lower end of an interval; "
            f"say which with {column_option('entry', name)} or {column_option('lower', name)}, or ignore it with "
            f"{column_option('entry', 'none')}"
        )
    spare = records.nameless("number")
    if records.sheet.header is None and not options.columns and spare:
        raise InputError(
            f"there is no header to say what {records.listed(spare, 'and')} may be; add one, or give the roles "
            f"by number, as in {column_option('time', '1')} {column_option('event', '2')} {column_option('count', '3')}"
        )


def _follow_surpyval(records: Records) -> None:
    names = [name.lower() for name in records.names]
    if not {"event", "censored"} & records.settled and records.take("censored", [names.index("c")]):
        records.note("surpyval's convention")
    records.take("count", [names.index("n")])


def _refuse_identifiers(records: Records) -> None:
    """A column called Number or Entry may only tell the rows apart."""
    for role in {"count", "entry"} & records.roles.keys() - records.settled:
        column = records.roles[role]
        if plain_words(records.names[column]) not in ("n", "number", "units", "entry"):
            continue
        values = records.sheet.numbers(column).values
        distinct_numbers = len(np.unique(values)) == len(values) > 3 and (values == np.round(values)).all()
        if distinct_numbers and (values.min() > len(values) if role == "count" else np.ptp(values) == len(values) - 1):
            name = records.handle(column)
            raise InputError(
                f"the column {records.listed([column], 'or')} may be the {role}, or may only number the rows; "
                f"take it with {column_option(role, name)}, or ignore it with {column_option(role, 'none')}"
            )


def _find_status(records: Records, named: dict[str, list[int]], options: LifetimeOptions) -> None:
    own = options.own_words

    def speaks(column: int, *, sides: bool = True) -> bool:
        cells = records.sample(column)
        known = {
            cell for cell in set(cells) if (word_of(cell) and (sides or not is_a_side(cell))) or cell.casefold() in own
        }
        flagged = {cell for cell in set(cells) if known and flag_of(cell) is not None}
        return 2 * sum(cell in known or cell in flagged for cell in cells) > len(cells)

    def flags(column: int) -> bool:
        shown = {flag_of(cell) for cell in set(records.sample(column))}
        return True in shown and None not in shown

    for role in "event", "censored":
        candidates = named.get(role, [])
        records.take(role, [column for column in candidates if speaks(column) or flags(column)] or candidates)
    if "event" in records.roles:
        return
    if "censored" in records.roles:
        column = records.roles["censored"]
        name = records.names[column]
        if flags(column) and plain_words(name).split()[0] in ("cens", "censor", "censoring"):
            _warn_of_sense(records, "censored", "censored", "event")
        return
    if records.take("event", [column for column in records.unused() if speaks(column, sides=False)]):
        column = records.roles["event"]
        # A lone letter may as well be a size or a phase.
        if (
            records.sheet.header
            and not own
            and any(len(cell) == 1 or is_a_side(cell) for cell in records.sample(column))
        ):
            records.caution(
                "doubtful-status",
                f"{records.listed([column], 'or')} is taken as the status, by its cells alone; confirm that with "
                f"{column_option('event', records.handle(column))}, or ignore it with {column_option('event', 'none')}",
                option="columns",
            )
        return
    unexplained = records.nameless("number", "text")
    unclear = [
        c
        for c in unexplained
        if any(len(cell) > 1 and word_of(cell) and not is_a_side(cell) for cell in set(records.sample(c)))
    ]
    if len(records.names) > 1 and records.take("event", [column for column in unexplained if flags(column)]):
        _warn_of_sense(records, "event", "failed", "censored")
    elif unclear:
        name = records.handle(unclear[0])
        raise InputError(
            f"{records.listed(unclear, 'or')} may be the status, but most of its words are unknown; take it with "
            f"{column_option('event', name)} and {Option('status', {'WORD': 'failed'})}, or count every row as a "
            f"failure with {column_option('event', 'none')}"
        )


def _warn_of_sense(records: Records, role: str, meaning: str, other_role: str) -> None:
    column = records.roles[role]
    records.caution(
        "doubtful-status",
        f"1 or yes under {records.names[column]!r} is taken to mean {meaning}; "
        f"confirm that with {column_option(role, records.handle(column))}, "
        f"or reverse it with {column_option(other_role, records.handle(column))}",
        option="columns",
    )


def _find_ages(records: Records, named: dict[str, list[int]]) -> None:
    roles = records.roles
    if {"time", "lower"} <= roles.keys() or (
        {"installed", "removed"} & roles.keys() and {"time", "lower", "upper"} & roles.keys()
    ):
        raise InputError("the ages are given in two ways; name time, or lower and upper, or installed and removed")
    chosen = [form for form in FORMS if roles.keys() & set(form)]
    found = [form for form in FORMS if all(role in named for role in form)]
    form = (chosen or found or [("time",)])[0]
    if form == ("time",) and not chosen and "upper" in named and "time" in named:
        form = FORMS[0]
    if form == ("time",):
        hint = "" if records.sheet.header else f"; for readings of wear, add {Option('wear')}"
        if "installed" in named or "removed" in named or len(records.nameless("date")) > 1:
            hint = f", or name the dates with {column_option('installed')} {column_option('removed')}"
        if not named.get("time") and ("lower" in named or "upper" in named):
            form = FORMS[0]
        else:
            spare = [column for column in records.nameless("number") if not _numbers_the_rows(records, column)]
            if len(spare) > 3 and not records.sheet.header and "time" not in roles:
                raise InputError(
                    f"there is no header to say which column is the time; give {column_option('time', 'NUMBER')}{hint}"
                )
            records.require("time", named.get("time") or spare or records.nameless("number"), hint)
            return
    if "time" in roles:
        roles["lower"] = roles.pop("time")
    for role in form:
        records.require(role, named.get(role) or (named.get("time", []) if role in FORMS[0] else []))


def _is_a_schedule(records: Records) -> bool:
    """Whether the rows all but fill a grid of units by times, with a further number in each."""
    named = {rule.role: c for c in records.unused() if (rule := rule_for(records.names[c], records.kind(c), WEAR))}
    if "unit" not in named or not ("value" in named or records.nameless("number")):
        return False
    (units, unit), (times, time) = distinct(records.sheet.columns[named["unit"]]), distinct(records.cells("time"))
    unrepeated = len(np.unique(unit * len(times) + time)) == len(unit)
    return unrepeated and min(len(units), len(times)) > 1 and len(unit) > 0.6 * len(units) * len(times)


def _numbers_the_rows(records: Records, column: int) -> bool:
    """Whether it runs 1, 2, 3, ..., under a name that does not rule that out."""
    rule, values = records.rule(column), records.sheet.numbers(column).values
    vague = rule is None or rule.rank == 1
    return vague and len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
