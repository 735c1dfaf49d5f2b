"""Tells how an export was read, for a reader to check and for a review file to repeat."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.records.account import Fate, in_words
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.progress import Progress, progress_of, status_columns
from optimiser.records.selection import BLANK
from optimiser.records.table import Records
from optimiser.reviews.items import YEAR
from optimiser.reviews.parts import NO_PART
from optimiser.reviews.plant import Plant
from optimiser.reviews.results import HowRead, ItemOrder, OrderKind, PartWords
from optimiser.sheets.dates import date_text

ROLES = ("asset", "date", "event", "status", "text", "cost", "downtime", "restored", "installed")
MOST_WORDS, MOST_UNKNOWN = 100, 20
MOST_ORDERS, FEWEST_ORDERS = 20_000, 10
"""The orders that a result lists in all, and at least for each item."""
_FATES = [fate.key for fate in Fate]


def how_read(plant: Plant) -> HowRead:
    records, history, named = plant.records, plant.history, plant.named
    register = history.assets.register
    records.tally = in_words(records.account.counts())
    return HowRead(
        files=tuple(map(str, records.sources)),
        headings=tuple(records.names[: records.width]),
        register_headings=tuple(register.names) if register else (),
        columns=records.columns,
        roles=ROLES,
        kinds=_kinds(plant),
        statuses=_statuses(plant),
        group=plant.options.group,
        part=None if named.code_column is None else records.names[named.code_column],
        parts=_parts(plant),
        are_parts_proposed=named.are_proposed,
        unassigned_words=_unassigned_words(plant),
        since=None if history.since is None else date_text(history.since),
        as_of=date_text(plant.as_of),
        first_date=date_text(history.orders.day[plant.is_done].min()),
        merge_within=history.merge_within or 0,
        downtime=plant.options.downtime,
        summary=records.summary,
    )


def choices_of(plant: Plant, reading: HowRead) -> dict[str, Any]:
    """The options that give this review again, with nothing left to guess."""
    records, options = plant.records, plant.options
    columns: dict[str, str | int] = {role: _handle(records, column) for role, column in records.roles.items()}
    if len(status_columns(records)) > 1:
        del columns["status"]  # to name one would leave the others unread
    status = {kind.word: kind.meaning for kind in (*reading.kinds, *reading.statuses) if kind.is_known}
    if len(status_columns(records)) > 1:
        status = {kind.word: kind.meaning for kind in reading.kinds if kind.is_known}
    made = {
        "as_of": reading.as_of,
        "since": reading.since,
        "part": "none" if plant.named.code_column is None else str(_handle(records, plant.named.code_column)),
        "merge_within": reading.merge_within,
        "date_order": records.date_order,
        "columns": {**columns, **options.columns},
        "status": {**status, **options.status},
        "parts": {each.part: list(plant.named.words[each.part]) for each in reading.parts},
    }
    given = {key: value for key, value in options if key in options.model_fields_set}
    return {key: value for key, value in {**given, **made}.items() if value not in (None, {})}


def _handle(records: Records, column: int) -> str | int:
    name = records.names[column]
    is_clear = records.sheet.header and [each.strip() for each in records.names].count(name.strip()) == 1
    return name if is_clear and name.lower() != "none" else column + 1


def _words_in(records: Records, column: int) -> list[tuple[str, int, int]]:
    """The commonest cells, each with its count and one of its rows."""
    cells, index = records.distinct(column)
    counts, rows = np.bincount(index), np.zeros(len(cells), np.intp)
    rows[index] = np.arange(len(index))
    return [(cells[at], int(counts[at]), int(rows[at])) for at in np.argsort(-counts, kind="stable")[:MOST_WORDS]]


def _kinds(plant: Plant) -> tuple[OrderKind, ...]:
    records, kinds = plant.records, []
    column = records.roles.get("event", records.roles.get("censored"))
    if column is None:
        return ()
    for word, count, row in _words_in(records, column):
        kind = Kind(plant.history.orders.kind[row])
        meaning = "ignored" if kind == Kind.UNKNOWN else kind.name.lower()
        kinds.append(OrderKind(records.names[column], word or BLANK, meaning, count, kind != Kind.UNKNOWN))
    return tuple(kinds)


def _statuses(plant: Plant) -> tuple[OrderKind, ...]:
    records, own, statuses = plant.records, plant.options.reading.own_words, []
    for column in status_columns(records):
        for word, count, _ in _words_in(records, column):
            stage = progress_of(word, own)
            meaning = "not_done" if stage in (Progress.OPEN, Progress.CANCELLED) else "done"
            statuses.append(OrderKind(records.names[column], word or BLANK, meaning, count, stage != Progress.UNKNOWN))
    return tuple(statuses)


def _parts(plant: Plant) -> tuple[PartWords, ...]:
    """Each with the user's words for it, and then those that the texts were found to use."""
    named, rows = plant.named, np.flatnonzero(plant.is_done & (plant.named.part != NO_PART))
    counts = np.bincount(named.part[rows], minlength=len(named.parts))
    spend = np.bincount(named.part[rows], plant.spend[rows], len(named.parts))
    used = {part: Counter[str]() for part in named.parts}
    for meaning, count in zip(named.meanings, np.bincount(named.text[rows]).tolist(), strict=False):
        if count and meaning.part:
            used[meaning.part][meaning.part_words] += count
    parts = []
    for at in np.lexsort((-counts, -spend)).tolist():
        name = named.parts[at]
        words = dict.fromkeys([*named.words[name], *(word for word, _ in used[name].most_common(MOST_UNKNOWN))])
        parts.append(PartWords(name, tuple(words), int(counts[at]), float(spend[at])))
    return tuple(parts)


def _unassigned_words(plant: Plant) -> dict[str, int]:
    named, words = plant.named, Counter[str]()
    counts = np.bincount(named.text[plant.records.account.fates == Fate.UNASSIGNED])
    for at in np.flatnonzero(counts).tolist():
        meaning = named.meanings[at]
        for word in {*meaning.unknown, meaning.part_words} - {""}:
            words[word] += int(counts[at])
    return dict(sorted(words.items(), key=lambda pair: (-pair[1], pair[0]))[:MOST_UNKNOWN])


def listed_orders(plant: Plant, rows_by_item: Sequence[Indices]) -> list[tuple[ItemOrder, ...]]:
    is_small = sum(map(len, rows_by_item)) <= MOST_ORDERS
    most = MOST_ORDERS if is_small else max(MOST_ORDERS // len(rows_by_item), FEWEST_ORDERS)
    is_other = plant.records.account.fates == Fate.OTHER_WORK
    time = plant.history.orders.time
    chosen = (rows[np.lexsort((-time[rows], is_other[rows]))[:most]] for rows in rows_by_item)
    return [tuple(_order(plant, row) for row in rows.tolist()) for rows in chosen]


def _order(plant: Plant, row: int) -> ItemOrder:
    records, orders = plant.records, plant.history.orders
    figures = plant.price[row], plant.hours[row], records.account.lives[row] / YEAR
    cost, hours, life = (float(figure) if math.isfinite(figure) else None for figure in figures)
    return ItemOrder(
        line=int(records.sheet.lines[row]),
        asset=plant.history.assets.names[orders.asset[row]],
        date=date_text(orders.day[row]),
        text=str(records.cells("text")[row]) if "text" in records.roles else "",
        fate=_FATES[records.account.fates[row]],
        words=plant.deciding_words(row),
        cost=cost,
        hours=hours,
        life=life,
    )
