"""Tells a history from a list of lives, and finds the roles of its columns."""

import re

import numpy as np

from optimiser.core.diagnostics import Option, column_option
from optimiser.core.errors import InputError
from optimiser.records import headings, status
from optimiser.records.headings import plain_words, rule_for
from optimiser.records.histories.kinds import Kind, kind_of, own_words
from optimiser.records.options import LifetimeOptions
from optimiser.records.table import NO_VALUE, Records, distinct

ROLES = ("asset", "date", "time", "event", "cost")
KIND_OF_WORK = 4
"""The rank of a heading that only a history would have."""


def is_history(records: Records, options: LifetimeOptions) -> bool:
    if options.layout == "lives" and options.repair:
        raise InputError(f"{Option('repair')} is for a history; leave it out, or give {Option('layout', 'history')}")
    given = {role.lower() for role in options.columns}
    if options.layout or options.repair or given & {"asset", "date", "cost"} or given - set(ROLES):
        return options.layout == "history" or not (options.layout or given - set(ROLES))
    history, lives = _best_named(records, headings.HISTORIES), _best_named(records, headings.LIFETIMES)
    if "asset" not in history or not _repeats(records, history["asset"][0]):
        return False
    cells = set(records.sample(history["event"][0])) if "event" in history else set()
    kinds = {cell: kind_of(cell, own_words(options.status)) for cell in cells}
    is_dated = "date" in history and "time" not in given
    if lives.keys() >= {"installed", "removed"} and re.search(
        r"install|commission|fitted|pose|einbau", plain_words(records.names[lives["installed"][0]])
    ):
        return False
    if any(kind in (Kind.START, Kind.END) and not _is_a_status(cell, options) for cell, kind in kinds.items()):
        return is_dated or "time" in history
    if is_dated and "event" in history and history["event"][1] == KIND_OF_WORK:
        return True
    return is_dated and not (lives.keys() & {"time", "lower", "upper"} or lives.keys() >= {"installed", "removed"})


def find_roles(records: Records, options: LifetimeOptions) -> None:
    named, own = records.assign(ROLES), own_words(options.status)
    if records.roles.keys() >= {"date", "time"}:
        raise InputError("a history goes by a date or by a time; name one of them")
    if "time" not in records.roles and "date" not in records.settled:
        _take_date(records)
    if "date" not in records.roles:
        records.require("time", named.get("time") or records.nameless("number"), f" or {column_option('date')}")

    def speaks(column: int) -> bool:
        kinds = [kind_of(cell, own) for cell in records.sample(column) if len(cell) > 1 or records.rule(column)]
        return 2 * sum(kind is not Kind.UNKNOWN for kind in kinds) > len(records.sample(column))

    by_heading = [column for column in named.get("event", []) if getattr(records.rule(column), "rank", 0) > 2]
    texts = [column for column in records.unused() if records.kind(column) == "text"]
    records.take("event", list(filter(speaks, named.get("event", []))) or list(filter(speaks, texts)) or by_heading)
    if "asset" not in records.settled:
        repeating = [column for column in records.nameless("text") if _repeats(records, column)]
        if "asset" not in named and not repeating:
            records.caution(
                f"no column names the asset, so all the rows are of one; else give {column_option('asset')}"
            )
        else:
            records.require(
                "asset", named.get("asset", []), f", or with {column_option('asset', 'none')} for one asset"
            )
    records.take("cost", named.get("cost", [])[:1])


def warn_of_one_clock(records: Records, options: LifetimeOptions) -> None:
    """For lives whose assets repeat, with times that only rise."""
    asset = _best_named(records, headings.HISTORIES).get("asset")
    if options.layout or not asset or "time" not in records.roles or records.roles.keys() & {"entry", "count"}:
        return
    cells, index = distinct(records.sheet.columns[asset[0]])
    order = np.argsort(index, kind="stable")
    within = (np.diff(index[order]) == 0) & ~np.isin(cells, NO_VALUE)[index[order][1:]]
    steps = np.diff(records.numbers("time")[order])[within]
    if len(steps) > 1 and steps.any() and ((steps >= 0).all() or (len(steps) > 3 and (steps <= 0).all())):
        records.caution(
            f"each of {records.listed([asset[0]], 'or')} recurs with times in order, which are read as separate lives; "
            f"if they are on one running clock, give {Option('layout', 'history')}, and if not, "
            f"{Option('layout', 'lives')}"
        )


def _take_date(records: Records) -> None:
    """Of the columns that are filled in, the one whose name is nearest to when the unit stopped."""
    ranks = {c: rule.rank for c in records.unused() if (rule := records.rule(c)) and rule.role == "date"}
    filled = {column: np.mean(records.sheet.columns[column] != "") for column in ranks}
    ranks = {column: rank for column, rank in ranks.items() if filled[column] > 0.9 * max(filled.values())}
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    if records.take("date", best) and (others := [column for column in filled if column not in best]):
        records.caution(
            f"the events are dated by {records.listed(best, 'or')}, and not by {records.listed(others, 'or')}; "
            f"choose with {column_option('date')}"
        )


def _best_named(records: Records, rules: tuple[headings.HeadingRule, ...]) -> dict[str, tuple[int, int]]:
    """For each role, the best-named column and its rank."""
    best: dict[str, tuple[int, int]] = {}
    for column in records.unused() if records.sheet.header else ():
        rule = rule_for(records.names[column], records.kind(column), rules)
        if rule and rule.role and rule.rank > best.get(rule.role, (0, -1))[1]:
            best[rule.role] = column, rule.rank
    return best


def _repeats(records: Records, column: int) -> bool:
    cells = records.sheet.columns[column]
    cells = cells[cells != ""][:100_000].tolist()
    return len(set(cells)) < len(cells)


def _is_a_status(cell: str, options: LifetimeOptions) -> bool:
    """Whether a list of lives could hold this word."""
    meaning = own_words(options.status).get(cell.casefold())
    return (
        meaning not in ("start", "end") if meaning else bool(status.word_of(cell)) or status.flag_of(cell) is not None
    )
