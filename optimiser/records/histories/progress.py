"""Whether an order was carried out, by its status in SAP PM, in Maximo or in plain words."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from optimiser.core.arrays import Mask
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import listed
from optimiser.records.account import Fate
from optimiser.records.headings import plain_words
from optimiser.records.selection import BLANK
from optimiser.records.table import Records
from optimiser.sheets.cells import quoted


class Progress(IntEnum):
    """SAP gives an order several statuses at once, as in REL CNF. The latest stage here decides."""

    UNKNOWN, OPEN, DONE, CANCELLED = range(4)


# In SAP, NCMP is "not completed", DLFL and DLT mark a deletion, and PCNF is only partly confirmed.
CANCELLED = (
    r"can|canc|cancell?ed|void(?:ed)?|rejected|dlfl|dlt|deleted|ncmp|duplicate|aborted|abandoned|in error|storniert"
    r"|not (?:done|completed?|executed|carried out|required)"
)
_WORDS = {
    Progress.CANCELLED: CANCELLED,
    Progress.DONE: r"teco|clsd|cnf|noco|comp|close|closed|histedit|completed?|done|finished|resolved|tabg|abgs"
    r"|invoiced|billed|abgeschlossen|erledigt|terminee?|cloturee?|cerrad[ao]",
    Progress.OPEN: r"crtd|rel|pcnf|osno|nopr|nopo|wappr|appr|wsch|wmatl|wpcond|inprg|open|created|released|approved"
    r"|in progress|in process|started|waiting|awaiting|pending|hold|planned|scheduled|requested|draft|new|assigned"
    r"|backlog|deferred|postponed|incomplete|not started|offen|erof|frei",
}
_GIVEN = {"done": Progress.DONE, "not_done": Progress.CANCELLED}
_HEADING = r"(?:\w+ )*(?:\w*status|stat|state|sttxt|statut|estado)(?: \w+)*"
_OF_SOMETHING_ELSE = r"\b(?:asset|equipment|location|machine|date|time)\b|statusdate"
MAX_STATUSES = 10_000


def progress_of(cell: str, own: Mapping[str, str]) -> Progress:
    """`own` holds the user's meanings, for a whole cell or for one of its words."""
    words = plain_words(cell)
    given = [_GIVEN[own[word]] for word in (cell.casefold(), *words.split()) if own.get(word) in _GIVEN]
    if given:
        return given[0]
    found = (stage for stage, pattern in _WORDS.items() if re.search(rf"\b(?:{pattern})\b", words))
    return next(found, Progress.UNKNOWN)


def status_columns(records: Records) -> list[int]:
    """An order may have a system status and a user status."""
    if "status" in records.settled:
        return [records.roles["status"]] if "status" in records.roles else []
    others = {column for role, column in records.roles.items() if role != "status"}
    headings = {column: plain_words(name) for column, name in enumerate(records.names) if column not in others}
    return [
        column
        for column, heading in headings.items()
        if re.fullmatch(_HEADING, heading)
        and not re.search(_OF_SOMETHING_ELSE, heading)
        and records.kind(column) in ("text", "number")
    ]


def settle_undone(records: Records, own: Mapping[str, str], is_job: Mask) -> Mask:
    """Leaves out the jobs that were not carried out, and returns them all, even those that had a fate already."""
    columns = status_columns(records)
    if not columns:
        return np.zeros(len(records), bool)
    records.roles.setdefault("status", columns[0])
    records.read.update(columns)
    stages = np.zeros((len(columns), len(records)), np.int8)
    for stage, column in zip(stages, columns, strict=True):
        cells, index = records.distinct(column)
        by_cell = np.zeros(len(cells), np.int8)
        by_cell[:MAX_STATUSES] = [progress_of(cell, own) for cell in cells[:MAX_STATUSES]]
        stage[:] = by_cell[index]
    latest, deciding = stages.max(axis=0), np.array(columns)[stages.argmax(axis=0)]
    undone = is_job & np.isin(latest, (Progress.OPEN, Progress.CANCELLED))

    def reason(row: int) -> str:
        return f"its {records.names[deciding[row]]} is {records.sheet.columns[deciding[row]][row]}"

    left_out = records.account.settle(undone, Fate.NOT_DONE, reason)
    for column in np.unique(deciding[left_out]).tolist():
        cells, index = records.distinct(column)
        words = [cells[at] or BLANK for at in np.unique(index[left_out[deciding[left_out] == column]])]
        records.note(f"{listed(words, 8)} as not done")
    _warn_of_unknown(records, columns[0], is_job & (latest == Progress.UNKNOWN) & records.account.pending)
    return np.asarray(undone)


def _warn_of_unknown(records: Records, column: int, unknown: Mask) -> None:
    if unknown.any():
        cells, index = records.distinct(column)
        words = [cells[at] or BLANK for at in np.unique(index[unknown])]
        records.caution(
            "unknown-statuses",
            f"under {quoted(records.names[column])}, these statuses are unknown, and their orders count as done: "
            f"{listed(map(quoted, words), 20)}; say which were not, as with "
            f"{Option('status', {words[0]: 'not_done'})}, or confirm it with {Option('status', {words[0]: 'done'})}",
            unknown,
            "status",
        )
