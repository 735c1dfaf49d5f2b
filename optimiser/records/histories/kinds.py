"""The words for kinds of work, in plain speech and in SAP PM and Maximo."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.diagnostics import Option
from optimiser.records import status
from optimiser.records.headings import HISTORIES, plain_words, rule_for
from optimiser.records.table import Records, distinct
from optimiser.sheets.cells import error_complaint


class Kind(IntEnum):
    """Events of one time happen in this order."""

    START, FAILED, PREVENTIVE, END, IGNORED, UNKNOWN = range(6)


MEANINGS = {"censored": Kind.END, **{kind.name.lower(): kind for kind in Kind if kind is not Kind.UNKNOWN}}
_JOB = r"(?: (?:maintenance|maint|order|work|job|repair|replacement|removal|report))*"
_WORDS = {
    Kind.START: r"start|started|install|installed|installation|commission(?:ed|ing)?|new|begin",
    Kind.FAILED: rf"(?:corrective|breakdown|emergency|reactive|unplanned|unscheduled|malfunction|failure){_JOB}"
    r"|repair|repaired|cm|em|bd|bm|corr|emer|emerg|pm01|m2|ya01|yba1",
    Kind.PREVENTIVE: rf"(?:preventive|preventative|planned|scheduled|proactive){_JOB}|pm|ppm|prev|overhaul|preventif"
    r"|pm02|pm03|ya02|yba2",
    Kind.END: r"end|ended|end of (?:observation|study|test)|retired|decommissioned|scrapped|sold|stop",
    Kind.IGNORED: r"(?:inspection|inspect|insp|calibration|cal|lubrication|lube|cleaning|predictive|pdm|project"
    rf"|capital project|cp|modification|admin|training|safety){_JOB}",
}
_BY_STATUS = {status.FAILED: Kind.FAILED, status.CENSORED: Kind.END}
_NOT_DONE = r"can|cancell?ed|canceled|void|rejected|dlfl|dlt|ncmp|wappr|wsch"


def kind_of(cell: str, own: Mapping[str, str]) -> Kind:
    """`own` holds the user's meanings, by words in lower case. A code may be followed by its description."""
    words = plain_words(cell)
    if (meaning := own.get(cell.casefold())) is not None:
        return MEANINGS.get(meaning, Kind.UNKNOWN)
    if (flag := status.flag_of(cell)) is not None:
        return Kind.FAILED if flag else Kind.END
    code, _, description = words.partition(" ")
    for text in (words, description, code) if re.fullmatch(r"[a-z]+\d+|[a-z]{2}", code) and code != "no" else (words,):
        if kinds := [kind for kind, pattern in _WORDS.items() if re.fullmatch(pattern, text)]:
            return kinds[0]
    return _BY_STATUS.get(status.word_of(cell), Kind.UNKNOWN)


def own_words(given: Mapping[str, str]) -> dict[str, str]:
    return {word.strip().casefold(): meaning for word, meaning in given.items()}


def kinds_in(records: Records, own: Mapping[str, str]) -> Indices:
    if "event" not in records.roles:
        return np.full(len(records.sheet.lines), Kind.FAILED.value)
    cells, index = distinct(records.cells("event"))
    # A column of many different cells is no kind of work, and its first rows are enough to show that.
    kinds = np.full(len(cells), Kind.UNKNOWN.value)
    kinds[:1000] = [kind_of(cell, own) for cell in cells[:1000]]
    return kinds[index]


def read_kinds(records: Records, own: Mapping[str, str]) -> Indices:
    """Each row's kind. Orders that were never carried out are ignored."""
    kinds = kinds_in(records, own)
    for column in records.unused():
        if re.search(r"\bstatus\b", plain_words(records.names[column])):
            words, index = distinct(records.sheet.columns[column])
            undone = np.array([bool(re.search(rf"\b(?:{_NOT_DONE})\b", plain_words(word))) for word in words])[index]
            if undone.any():
                records.note(f"{undone.sum():,} left out by their {records.names[column]}, as not carried out")
                records.read.add(column)
                kinds = np.where(undone, -1, kinds)
    if "event" not in records.roles:
        (records.caution if _has_kind_heading(records) else records.note)(
            "no column gives the kind of work, so every row is a failure"
        )
        return np.where(kinds < 0, Kind.IGNORED, kinds)
    cells, name = records.cells("event"), records.names[records.roles["event"]]
    cure = Option("status", {"WORD": "failed"})
    records.refuse(
        kinds == Kind.UNKNOWN,
        lambda row: (
            f"under {name!r}, "
            + (
                error_complaint(cells[row])
                or f"the kind of work {records.cell('event', row)} is unknown; explain it with {cure}, "
                "or as preventive, start, end or ignored"
            )
        ),
    )
    if (other := kinds == Kind.IGNORED).any():
        records.note(f"{other.sum():,} left out as other work: {', '.join(distinct(cells[other])[0][:8])}")
    codes = [
        cell for cell in distinct(cells)[0] if re.fullmatch(r"pm0\d", cell.casefold()) and cell.casefold() not in own
    ]
    if codes:
        read = ", ".join(f"{code} as {kind_of(code, own).name.lower()}" for code in sorted(codes))
        records.caution(
            f"plants differ in their order types, and these were read: {read}; confirm or correct each, as with "
            f"{Option('status', {codes[0]: kind_of(codes[0], own).name.lower()})}"
        )
    return np.where(kinds < 0, Kind.IGNORED, kinds)


def _has_kind_heading(records: Records) -> bool:
    return any(
        (rule := rule_for(name, None, HISTORIES)) and rule.role == "event" and rule.rank > 2 for name in records.names
    )
