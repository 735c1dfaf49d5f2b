"""Names each column of a history that was left unread, but could change what its rows mean."""

import re

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.messages.diagnostics import column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import listed
from optimiser.records import headings
from optimiser.records.headings import is_named, plain_words, rule_for
from optimiser.records.histories.roles import known_share
from optimiser.records.options import LifetimeOptions
from optimiser.records.table import Records
from optimiser.sheets.cells import quoted

MAX_KINDS = 12
MAX_COUNT = 20
_KIND_HEADING = r"typ|kind|class|categ|\bcat\b|\bart\b|activity|\bwork\b|\bjob\b|nature|reason|planned|breakdown"
_COUNT_HEADING = r"count|qty|quantity|anzahl|^(?:n|no|num|number)$|number of"
_NO_COUNT_HEADING = r"prio|hours|hrs|crew|men|shift|level|rank|sever|critical|month|week|day|line|site|plant|area"


def check_unread_columns(records: Records, options: LifetimeOptions, assets: Indices) -> None:
    """`assets` are those of the rows."""
    unread = [column for column in records.unused() if column not in records.read]
    if not records.settled & {"event", "censored"}:
        _doubt_kinds(records, options, unread, assets)
    if "count" not in {*records.roles, *records.settled}:
        for column in unread:
            _doubt_count(records, column, assets)
    if "asset" in records.roles.keys() - records.settled:
        _doubt_asset(records, unread, assets)


def _doubt_kinds(records: Records, options: LifetimeOptions, unread: list[int], assets: Indices) -> None:
    taken = records.roles.get("event", records.roles.get("censored"))
    possible = [column for column in unread if _could_be_kinds(records, column, assets)]
    speaking = [column for column in possible if known_share(records, column, options) > 0]
    if taken is not None:
        for column in speaking:
            records.caution(
                "unread-kinds",
                f"the kind of work is read from {records.listed([taken], 'or')}, and not from "
                f"{_shown(records, column)}; choose with {column_option('event')}",
                option="columns",
            )
        return
    headed = [column for column in possible if re.search(_KIND_HEADING, plain_words(records.names[column]))]
    likely = speaking or headed
    for column in likely or possible:
        doubt = (
            f"{_shown(records, column)} could be the kind of work; take it with "
            f"{column_option('event', records.handle(column))}, or count every row as a failure with "
            f"{column_option('event', 'none')}"
        )
        if likely:
            raise InputError(doubt)
        records.caution("unread-kinds", f"every row is taken as a failure, but {doubt}", option="columns")
    message = "no column gives the kind of work, so every row is a failure"
    rules = (rule_for(name, None, headings.HISTORIES) for name in records.names)
    if any(rule and rule.role == "event" and rule.rank > 2 for rule in rules):
        records.caution("no-kinds", message, option="columns")
    else:
        records.note(message)


def _could_be_kinds(records: Records, column: int, assets: Indices) -> bool:
    rule, name = records.rule(column), records.names[column]
    if records.kind(column) not in ("text", "number") or (rule and rule.role not in ("", "event", "censored", "text")):
        return False
    if len(set(records.sample(column))) > MAX_KINDS or is_named(name, headings.FAILURE_CODES):
        return False
    cells, index = records.distinct(column)
    if records.kind(column) == "number" and not all(len(cell) <= 3 for cell in cells):
        return False
    if is_named(name, headings.PAPERS) and 2 * len(cells) > len(records) and any(map(str.isdigit, "".join(cells))):
        return False
    is_text = rule is not None and rule.role == "text"
    return 1 < len(cells) < len(records) and not is_text and _varies_within_assets(index, assets)


def _doubt_count(records: Records, column: int, assets: Indices) -> None:
    heading, cells = plain_words(records.names[column]), set(records.sample(column))
    if not cells or not all(cell.isdecimal() and len(cell) < 7 for cell in cells) or max(map(int, cells)) < 2:
        return
    is_headed = re.search(_COUNT_HEADING, heading) and not re.search(r"account|country", heading)
    is_unexplained = records.rule(column) is None and not re.search(_NO_COUNT_HEADING, heading)
    looks_it = is_unexplained and "1" in cells and max(map(int, cells)) <= MAX_COUNT
    if is_headed or (looks_it and _varies_within_assets(records.distinct(column)[1], assets)):
        records.caution(
            "unread-count",
            f"{_shown(records, column)} is ignored, but could be how many failures a row stands for; take it with "
            f"{column_option('count', records.handle(column))}, or settle it as it is with "
            f"{column_option('count', 'none')}",
            option="columns",
        )


def _doubt_asset(records: Records, unread: list[int], assets: Indices) -> None:
    """A column that divides the assets further may be the true one, or part of their name."""
    taken = records.roles["asset"]
    for column in records.named_for("asset"):
        cells, index = records.distinct(column)
        if column in unread and len(cells) < len(records) and _varies_within_assets(index, assets):
            both = f"{records.handle(column)}+{records.handle(taken)}"
            records.caution(
                "unread-asset",
                f"the asset is read from {records.listed([taken], 'or')}, but one asset has several values under "
                f"{records.listed([column], 'or')}; choose with {column_option('asset')}, or if it takes both to name "
                f"an asset, give {column_option('asset', both)}",
                option="columns",
            )


def _varies_within_assets(index: Indices, assets: Indices) -> bool:
    one_of_each = np.zeros(assets.max() + 1, np.intp)
    one_of_each[assets] = index
    return bool((one_of_each[assets] != index).any())


def _shown(records: Records, column: int) -> str:
    return f"{quoted(records.names[column])} ({listed(dict.fromkeys(records.sample(column)), MAX_KINDS)})"
