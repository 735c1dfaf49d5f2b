"""The words for kinds of work, in plain speech and in SAP PM and Maximo."""

import re
from collections.abc import Mapping
from enum import IntEnum
from functools import reduce

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import listed
from optimiser.records import status
from optimiser.records.account import Fate
from optimiser.records.headings import plain_words
from optimiser.records.histories.progress import CANCELLED
from optimiser.records.selection import BLANK
from optimiser.records.table import Records
from optimiser.sheets.cells import error_complaint, quoted


class Kind(IntEnum):
    """Events of one time happen in this order. No row is of the kinds MADE and ENTRY, which windows add."""

    MADE = 0
    """New, but not yet observed."""
    START = 1
    """New, and observed from then."""
    ENTRY = 2
    """Observed from then, as old as it was."""
    FAILED = 3
    FOUND = 4
    PASSED = 5
    PREVENTIVE = 6
    END = 7
    IGNORED = 8
    NOT_DONE = 9
    UNKNOWN = 10


BOUNDS = (Kind.START, Kind.END)
MAX_WORDS = 1000
"""A column of more different cells is no kind of work, and so many are enough to show that."""
MEANINGS = {"censored": Kind.END, **{kind.name.lower(): kind for kind in Kind}}
_JOB = r"(?: (?:maintenance|maint|order|work|job|repair|replacement|removal|report))*"
_WORDS = {
    Kind.START: r"start|started|install|installed|installation|commission(?:ed|ing)?|new|begin",
    Kind.FAILED: rf"(?:corrective|breakdown|emergency|reactive|unplanned|unscheduled|malfunction|failure){_JOB}"
    r"|repair|repaired|cm|em|bd|bm|corr|emer|emerg|pm01|m2|ya01|yba1",
    Kind.FOUND: r"found(?: failed)?|failed (?:the )?test|test failed|fail(?:ed)? to \w+|not ok|nok|unsat(?:isfactory)?",
    Kind.PASSED: r"pass|passed|(?:test )?passed(?: test)?|test ok|sat|satisfactory",
    Kind.PREVENTIVE: rf"(?:preventive|preventative|planned|scheduled|proactive){_JOB}|pm|ppm|prev|overhaul|preventif"
    r"|pm02|pm03|ya02|yba2",
    Kind.END: r"end|ended|end of (?:observation|study|test)|retired|decommissioned|scrapped|sold|stop",
    Kind.IGNORED: r"(?:inspection|inspect|insp|calibration|cal|lubrication|lube|cleaning|predictive|pdm|project"
    rf"|capital project|cp|modification|admin|training|safety){_JOB}",
    Kind.NOT_DONE: CANCELLED,
}
_BY_STATUS = {status.FAILED: Kind.FAILED, status.CENSORED: Kind.END}


def are_of(kinds: Indices, *wanted: Kind) -> Mask:
    return np.asarray(reduce(np.logical_or, (kinds == kind.value for kind in wanted)))


def kind_of(cell: str, own: Mapping[str, str]) -> Kind:
    """`own` holds the user's meanings, by words in lower case. A code may be followed by its description."""
    if own.get(cell.casefold(), "done") != "done":
        return MEANINGS.get(own[cell.casefold()], Kind.UNKNOWN)
    flag = status.flag_of(cell)
    if flag is not None:
        return Kind.FAILED if flag else Kind.END
    words = plain_words(cell)
    code, _, description = words.partition(" ")
    starts_with_code = re.fullmatch(r"[a-z]+\d+|[a-z]{2}", code) and code != "no"
    for text in (words, description, code) if starts_with_code else (words,):
        for kind, pattern in _WORDS.items():
            if re.fullmatch(pattern, text):
                return kind
    return _BY_STATUS.get(status.word_of(cell), Kind.UNKNOWN)


def kinds_in(records: Records, own: Mapping[str, str], assets: Indices) -> Indices:
    """Each row's kind, as far as it is known. `assets` are those of the rows."""
    role = next((role for role in ("event", "censored") if role in records.roles), None)
    if role is None:
        return np.full(len(records), Kind.FAILED.value)
    cells, index = records.distinct(records.roles[role])
    kinds = np.full(len(cells), Kind.UNKNOWN.value)
    kinds[:MAX_WORDS] = [kind_of(cell, own) for cell in cells[:MAX_WORDS]]
    is_ours = np.array([cell.casefold() not in own for cell in cells])
    for place in np.flatnonzero(is_ours[:MAX_WORDS]).tolist():
        flag = status.flag_of(cells[place])
        if role == "censored" and flag is not None:
            kinds[place] = Kind.END if flag else Kind.FAILED
        # An asset is still running only once, but may pass many tests.
        if plain_words(cells[place]) == "ok" and np.bincount(assets[index == place]).max() > 1:
            kinds[place] = Kind.PASSED
    if (kinds == Kind.PASSED).any():
        kinds[(kinds == Kind.FAILED) & is_ours] = Kind.FOUND
    return kinds[index]


def settle_kinds(records: Records, kinds: Indices, own: Mapping[str, str], *, lenient: bool = False) -> None:
    """Leaves out other work, and says how the kinds were read. If `lenient`, an unknown kind is other work."""
    column = records.roles.get("event", records.roles.get("censored"))
    if column is None:
        return
    cells, index = records.distinct(column)
    name = records.names[column]
    in_use = records.account.pending

    def reason(row: int) -> str:
        return f"its {name} is {cells[index[row]] or 'blank'}"

    records.account.settle(kinds == Kind.NOT_DONE, Fate.NOT_DONE, reason)
    records.account.settle(kinds == Kind.IGNORED, Fate.OTHER_WORK, reason)
    unknown = (kinds == Kind.UNKNOWN) & records.account.pending
    if unknown.any():
        _settle_unknown(records, column, unknown, lenient)
        records.account.settle(unknown, Fate.OTHER_WORK, lambda row: f"{reason(row)}, which is unknown")
    kind_of_cell = np.zeros(len(cells), np.intp)
    kind_of_cell[index] = kinds
    places = np.flatnonzero(np.bincount(index[in_use & ~unknown]))
    read = {cells[at]: Kind(kind_of_cell[at]).name.lower() for at in places}
    renamed = [f"{cell or BLANK} as {meaning}" for cell, meaning in read.items() if cell.casefold() != meaning]
    records.note(listed(renamed, 12))
    codes = sorted(cell for cell in read if re.fullmatch(r"pm0\d", cell.casefold()) and cell.casefold() not in own)
    if codes:
        records.caution(
            "order-types",
            f"plants differ in their order types, and these were read: "
            f"{', '.join(f'{code} as {read[code]}' for code in codes)}; confirm or correct each, as with "
            f"{Option('status', {codes[-1]: read[codes[-1]]})}",
            option="status",
        )


def _settle_unknown(records: Records, column: int, unknown: Mask, lenient: bool) -> None:
    cells, index = records.distinct(column)
    name = quoted(records.names[column])
    rows_by_cell = np.bincount(index[unknown])
    commonest = np.argsort(-rows_by_cell, kind="stable")[: np.count_nonzero(rows_by_cell)]
    words = listed((f"{quoted(cells[at] or BLANK)} ({rows_by_cell[at]:,})" for at in commonest), 40)
    example = Option("status", {cells[commonest[0]] or BLANK: "MEANING"})
    cure = f"explain each, as with {example}, where MEANING is failed, preventive, start, end, ignored, passed or found"
    fault = f"under {name}, these kinds of work are unknown (with their rows): {words}"
    if lenient:
        records.caution("unknown-kinds", f"{fault}, and count as other work; {cure}", unknown, "status")
        return
    is_error = np.array([bool(error_complaint(cell)) for cell in cells])[index]
    records.refuse(unknown & is_error, lambda row: f"under {name}, {error_complaint(cells[index[row]])}")
    records.refuse(unknown, lambda row: f"{fault}; {cure}")
