"""Finds the assets of a register that are no longer in service."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.messages.diagnostics import column_option, warn
from optimiser.core.messages.text import listed
from optimiser.fleets.rows import AssetTable
from optimiser.records.headings import plain_words
from optimiser.records.status import CENSORED, FAILED, flag_of, word_of
from optimiser.records.table import NO_VALUE
from optimiser.sheets.cells import distinct, quoted
from optimiser.sheets.dates import days_of, is_no_date, middle_of_year

OUT = re.compile(
    r"(?:.* )?(?:scrap(?:ped)?|retired|removed|replaced|decommissioned|disposed|dismantled|demolished|sold|abandoned"
    r"|written off|withdrawn|inactive|mothballed|out of (?:service|use)|not in (?:service|use)|failed)(?: .*)?"
    r"|spare|in stock|in storage|stored|verschrottet|stillgelegt|ausser betrieb|hors service|reforme"
)
IN = re.compile(r"(?:.* )?(?:not (?:failed|retired|removed)|to be \w+)(?: .*)?|installed|live|standby|on ?line|good|a")


def out_of_service(table: AssetTable, today: float | None, order: str | None) -> NDArray[Any]:
    """Why each asset that is not to be planned is not. A status that says "in service" outweighs a past failure."""
    reasons, is_in = np.full(len(table), None), np.zeros(len(table), bool)
    for state in ("status", "failed", "retired"):
        if state not in table.states:
            continue
        heading = (table.sheet.header or ())[table.states[state]]
        cells, index = distinct(table.sheet.columns[table.states[state]])
        meanings = [_by_status(cell, heading) if state == "status" else _by_event(cell, today, order) for cell in cells]
        unknown = [
            quoted(cell) for cell, out in zip(cells, meanings, strict=True) if out is None and cell not in NO_VALUE
        ]
        if unknown:
            warn(
                "unknown-status",
                f"under {quoted(heading)}, {listed(unknown)} is taken to mean in service; if not, write retired, or "
                f"leave the column out with {column_option(state, 'none')}",
                file=table.label,
            )
        is_out = np.array([out is True for out in meanings])[index] & ~(is_in & (state == "failed"))
        for row in np.flatnonzero(is_out).tolist():
            reasons[row] = reasons[row] or f"not planned, since its {heading} is {quoted(cells[index[row]])}"
        if state == "status":
            is_in = np.array([out is False for out in meanings])[index]
    return reasons


def _by_status(cell: str, heading: str) -> bool | None:
    """Whether it is out of service, if the cell says."""
    words = plain_words(cell)
    if IN.fullmatch(words):
        return False
    if OUT.fullmatch(words):
        return True
    if flag_of(cell) is not None:
        return None if "stat" in heading.lower() else not flag_of(cell)
    return {FAILED: True, CENSORED: False}.get(word_of(cell))


def _by_event(cell: str, today: float | None, order: str | None) -> bool | None:
    """The same, from the date of a failure or a retirement, or a yes or no."""
    if cell in NO_VALUE or (flag_of(cell) is None and is_no_date(cell)):
        return False
    if flag_of(cell) is not None:
        return flag_of(cell)
    day = days_of(cell, order) if len(cell) > 6 else middle_of_year(cell)
    return _by_status(cell, "") if np.isnan(day) else bool(today is None or day <= today)
