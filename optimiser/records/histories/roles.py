"""Tells a history from a list of lives, and finds the roles of its columns."""

import re

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.records import headings, status
from optimiser.records.dates import read_dates
from optimiser.records.headings import plain_words, rule_for
from optimiser.records.histories.kinds import BOUNDS, Kind, kind_of
from optimiser.records.histories.meters import Meter
from optimiser.records.options import HISTORY_KEYS, LifetimeOptions
from optimiser.records.table import NO_VALUE, Records
from optimiser.sheets.cells import distinct

OWN_ROLES = ("asset", "date", "cost", "downtime", "restored", "status", "text", "retired")
ROLES = (*OWN_ROLES, "time", "event", "censored", "count", "entry", "installed")
KIND_OF_WORK = 4
"""The rank of a heading that only a history would have."""


def is_history(records: Records, options: LifetimeOptions) -> bool:
    asked = [key for key in HISTORY_KEYS if getattr(options, key) is not None]
    given = {role.lower(): str(name) for role, name in options.columns.items()}
    if options.layout == "lives" or (given.keys() - ROLES and not options.layout):
        if asked:
            raise InputError(
                f"{Option(asked[0])} is for a history; leave it out, or give {Option('layout', 'history')}"
            )
        return False
    if options.layout or asked or given.keys() & OWN_ROLES:
        return True
    time = records.find(given.get("time", "none"))
    if time is not None and records.kind(time) == "date":
        return True
    history, lives = _best_named(records, headings.HISTORIES), _best_named(records, headings.LIFETIMES)
    is_dated = "date" in history and "time" not in given
    has_both_dates = lives.keys() >= {"installed", "removed"}
    gives_lives = bool(has_both_dates or lives.keys() & {"time", "lower", "upper"} or given.keys() & {"installed"})
    if "asset" not in history or not repeats(records, history["asset"][0]):
        could_be_lives = gives_lives or "installed" in lives or records.nameless("number")
        return is_dated and history["date"][1] > 0 and not could_be_lives
    if has_both_dates and _are_of_one_life(records, lives["installed"][0], lives["removed"][0]):
        return False
    if _has_own_words(records, options):
        return is_dated or "time" in history or "time" in given
    has_kinds_of_work = "event" in history and history["event"][1] == KIND_OF_WORK
    if has_kinds_of_work and (is_dated or _is_a_meter(records, history["asset"][0], time)):
        return True
    is_repair_time = "restored" in history and not lives.keys() & {"time", "lower", "upper"}
    return is_dated and (is_repair_time or not gives_lives)


def find_roles(records: Records, options: LifetimeOptions) -> None:
    named = records.assign(ROLES)
    if "time" in records.roles and "date" not in records.roles and records.kind(records.roles["time"]) == "date":
        records.roles["date"] = records.roles.pop("time")
    if records.roles.keys() >= {"date", "time"}:
        raise InputError("a history goes by a date or by a time; name one of them")
    if "time" not in records.roles and "date" not in records.settled:
        _take_date(records, has_time="time" in named)
    if "date" not in records.roles:
        records.require("time", named.get("time") or records.nameless("number"), f" or {column_option('date')}")
    if "censored" not in records.roles:
        _take_event(records, named, options)
    if "asset" not in records.settled:
        _take_asset(records, named.get("asset", []))
    for role in "cost", "downtime", "count", "entry":
        records.take(role, named.get(role, [])[:1])
    if "date" in records.roles:
        for role in "restored", "installed":
            records.take(role, named.get(role, [])[:1])


def warn_of_one_clock(records: Records, options: LifetimeOptions) -> None:
    """For lives whose assets repeat: with times that only rise, one date of installation, or spans like repairs."""
    asset = _best_named(records, headings.HISTORIES).get("asset")
    if options.layout or not asset or records.roles.keys() & {"entry", "count"}:
        return
    cells, index = records.distinct(asset[0])
    rows = np.flatnonzero(records.account.pending & ~np.isin(cells, NO_VALUE)[index])
    rows = rows[np.argsort(index[rows], kind="stable")]
    within = np.diff(index[rows]) == 0
    if "time" in records.roles:
        steps = np.diff(records.times("time")[rows])[within]
        is_ordered = (steps >= 0).all() or (len(steps) > 3 and (steps <= 0).all())
        is_doubtful, sign = len(steps) > 1 and steps.any() and is_ordered, "times in order"
    elif "installed" in records.roles:
        steps = np.diff(records.distinct(records.roles["installed"])[1][rows])[within]
        is_doubtful, sign = len(steps) > 0 and not steps.any(), "one date of installation"
        if not is_doubtful and _are_like_repairs(records, rows, index[rows]):
            is_doubtful, sign = True, "spans that are shorter than the gaps between them, as repairs are"
    else:
        return
    if is_doubtful:
        records.caution(
            "lives-or-history",
            f"each of {records.listed([asset[0]], 'or')} recurs with {sign}, which are read as separate lives; "
            f"if they are on one running clock, give {Option('layout', 'history')}, and if not, "
            f"{Option('layout', 'lives')}",
            option="layout",
        )


def _are_like_repairs(records: Records, rows: Indices, assets: Indices) -> bool:
    """One life begins about when the last one ended, but one repair long after."""
    if "removed" not in records.roles:
        return False
    starts, ends = (dates.moment[rows] for dates in read_dates(records, "installed", "removed"))
    order = np.lexsort((starts, assets))
    starts, ends, is_same_asset = starts[order], ends[order], np.diff(assets[order]) == 0
    spans, gaps = (ends - starts)[:-1][is_same_asset], (starts[1:] - ends[:-1])[is_same_asset]
    return len(gaps) > 1 and bool(np.mean(gaps > spans) > 0.5)


def repeats(records: Records, column: int) -> bool:
    cells = records.sheet.columns[column]
    rows = np.flatnonzero(cells.astype(bool))[:100_000]
    different = distinct(cells[: rows.max(initial=0) + 1])[0]
    return len(different) - ("" in different) < len(rows)


def known_share(records: Records, column: int, options: LifetimeOptions) -> float:
    """Of a column's cells, the share that are words for kinds of work."""
    cells, own = records.sample(column), options.own_words
    # A lone letter or digit may be anything, unless the heading says what it is.
    telling = {cell for cell in cells if len(cell) > 1 or records.rule(column) or cell.casefold() in own}
    known = {cell for cell in telling if kind_of(cell, own) not in (Kind.UNKNOWN, Kind.NOT_DONE)}
    return sum(cell in known for cell in cells) / max(len(cells), 1)


def _take_event(records: Records, named: dict[str, list[int]], options: LifetimeOptions) -> None:
    def speaking(columns: list[int]) -> list[int]:
        return [column for column in columns if known_share(records, column, options) > 0.5]

    headed = named.get("event", [])
    well_headed = [column for column in headed if getattr(records.rule(column), "rank", 0) > 2]
    texts = [column for column in records.unused() if records.kind(column) == "text"]
    with_ends = [column for column in texts if _own_words_in(records, column, options)]
    is_taken = records.take("event", speaking(headed) or speaking(texts) or well_headed or with_ends)
    if not is_taken:
        records.take("censored", named.get("censored", []))


def _take_asset(records: Records, named: list[int]) -> None:
    repeating = [column for column in records.nameless("text", "number") if repeats(records, column)]
    if named or any(records.kind(column) == "text" for column in repeating):
        candidates = f" (it could be {records.listed(repeating, 'or')})" if repeating else ""
        records.require("asset", named, f"{candidates}, or with {column_option('asset', 'none')} for one asset")
        return
    others = [column for column in records.unused() if records.kind(column) != "date" and repeats(records, column)]
    could_be = f", as {records.listed(others, 'or')} could" if others else ""
    records.caution(
        "no-asset-column",
        f"no column is known to name the asset{could_be}, so all the rows are of one; else give "
        f"{column_option('asset')}",
        option="columns",
    )


def _take_date(records: Records, has_time: bool) -> None:
    """Of the columns that are filled in, the one whose name is nearest to when the unit stopped."""
    ranks = {column: getattr(records.rule(column), "rank", 0) for column in records.named_for("date")}
    # A bare year is the last resort, after a clock.
    ranks = {column: rank for column, rank in ranks.items() if rank or not has_time}
    filled = {column: records.sheet.columns[column].astype(bool).mean() for column in ranks}
    ranks = {column: rank for column, rank in ranks.items() if filled[column] > 0.9 * max(filled.values())}
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    others = [column for column in filled if column not in best]
    if records.take("date", best) and others:
        records.caution(
            "several-dates",
            f"the events are dated by {records.listed(best, 'or')}, and not by {records.listed(others, 'or')}; "
            f"choose with {column_option('date')}",
            option="columns",
        )


def _best_named(records: Records, rules: tuple[headings.HeadingRule, ...]) -> dict[str, tuple[int, int]]:
    """For each role, the best-named column and its rank."""
    best: dict[str, tuple[int, int]] = {}
    for column in records.unused() if records.sheet.header else ():
        rule = rule_for(records.names[column], records.kind(column), rules)
        if rule and rule.role and rule.rank > best.get(rule.role, (0, -1))[1]:
            best[rule.role] = column, rule.rank
    return best


def _is_a_meter(records: Records, asset: int, time: int | None) -> bool:
    if time is None or records.kind(time) != "number":
        return False
    return Meter.of(records, records.distinct(asset)[1], records.sheet.numbers(time).values) is not None


def _are_of_one_life(records: Records, installed: int, removed: int) -> bool:
    is_fitting = re.search(r"install|commission|fitted|pose|einbau", plain_words(records.names[installed]))
    return bool(is_fitting or plain_words(records.names[removed]).startswith("remov"))


def _has_own_words(records: Records, options: LifetimeOptions) -> bool:
    texts = (column for column in records.unused() if records.kind(column) == "text")
    return any(_own_words_in(records, column, options) for column in texts)


def _own_words_in(records: Records, column: int, options: LifetimeOptions) -> bool:
    """Whether a column of a few words has one that only a history would hold: a start, an end or a test passed."""
    cells, own = set(records.sample(column)), options.own_words
    rule = rule_for(records.names[column], "text", headings.HISTORIES)
    is_headed = rule is not None and rule.role == "event"
    for cell in cells if is_headed or len(cells) <= 12 else ():
        meaning = own.get(cell.casefold())
        is_status = meaning is None and (bool(status.word_of(cell)) or status.flag_of(cell) is not None)
        # Under another heading, New or Sold may as well describe a part.
        is_sure = is_headed or meaning is not None or plain_words(cell) == "end"
        if is_sure and kind_of(cell, own) in (*BOUNDS, Kind.PASSED) and not is_status and meaning != "censored":
            return True
    return False
