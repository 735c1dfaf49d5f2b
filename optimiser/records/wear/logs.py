"""Reads a monitoring log: a row for each unit and period."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.records.status import FAILED, flag_of, read_status
from optimiser.records.table import Records
from optimiser.records.wear.readings import unit_numbers
from optimiser.sheets.cells import distinct

ROLES = ("unit", "period", "wear", "reading", "failed", "serviced")


@dataclass(frozen=True)
class Log:
    """In order of life and then of period."""

    life: Indices
    period: Floats
    """Counted from 1 in each life."""
    wear: Floats
    reading: Floats
    since_service: Floats
    failed_for: Indices
    """0 while the unit works, 1 in the period of its failure, and so on."""
    line: Indices


def read_log(records: Records) -> Log:
    named = records.assign(ROLES)
    for role in "period", "serviced":
        records.take(role, named.get(role, []))
    if not records.take("unit", named.get("unit", [])) and "period" not in records.roles:
        records.require("unit", records.nameless("text"))
    for role in "failed", "wear", "reading":
        records.require(role, named.get(role) or (records.nameless("number") if role == "reading" else []))
    failed = read_status(records, "failed") == FAILED
    unit, wear = unit_numbers(records), records.numbers("wear", blanks=True)
    reading, serviced = records.numbers("reading", negative=True), _serviced(records)
    rows = np.arange(len(unit))
    period = records.numbers("period") if "period" in records.roles else None
    order = np.argsort(unit, kind="stable")
    if period is not None:
        by_period = np.lexsort((period, unit))
        # Where a unit's periods repeat, it names a position, and only the file's order tells the lives apart.
        if not ((np.diff(unit[by_period]) == 0) & (np.diff(period[by_period]) == 0)).any():
            order = by_period
    failed, wear, new_unit = failed[order], wear[order], np.diff(unit[order], prepend=-1) != 0

    def refuse(bad: Mask, role: str, complaint: str) -> None:
        records.refuse(bad[np.argsort(order)], lambda row: f"the {role} {records.cell(role, row)} {complaint}")

    # Under one name, a unit that works again or has lost most of its wear is a new one.
    before = np.roll(wear, 1)
    renewed = (wear < before / 2) & (before > np.nanmedian(np.append(wear, 0)))
    new = new_unit | np.where(np.roll(failed, 1), ~failed, renewed)
    first_period = np.ones(len(rows))
    if period is not None:
        period = period[order]
        step = np.diff(period, prepend=0)
        restarts = ~new_unit & (step <= 0) & (period <= 1)
        new = new_unit | restarts if restarts.any() else new
        refuse(
            (period != np.round(period)) | ~new_unit & ~restarts & (step != 1),
            "period",
            "does not follow its unit's last; the log needs one row for each unit and period, numbered 1, 2, 3, ...",
        )
        refuse(~new & np.roll(failed, 1) & ~failed, "failed", "follows a failure, with no new unit; correct it")
        first_period = np.where(new_unit, np.maximum(period, 1), 1)
    start = np.maximum.accumulate(np.where(new, rows, 0))
    age = first_period[start] + rows - start
    failed_for = np.cumsum(failed) - (np.cumsum(failed) - failed)[start]
    refuse(np.isnan(wear) & (failed_for <= 1), "wear", "is missing; it is needed up to the period of failure")
    service = np.maximum.accumulate(np.where(serviced[order], rows, -1))
    lives, failures = int(new.sum()), int((failed_for == 1).sum())
    records.counts = {"units": lives, "periods": len(rows), "failed": failures, "serviced": int(serviced.sum())}
    records.tally = f"{len(rows)} periods of {lives} units, of which {failures} failed; {serviced.sum()} services"
    since_service = np.where(service >= start, rows - service, age)
    return Log(np.cumsum(new), age, wear, reading[order], since_service, failed_for, records.sheet.lines[order])


def _serviced(records: Records) -> Mask:
    if "serviced" not in records.roles:
        records.note("no serviced column, so no unit was serviced")
        return np.zeros(len(records.sheet.lines), bool)
    cells, index = distinct(records.cells("serviced"))
    words = {"": False, "f": False, "serviced": True, "x": True}
    flags = [words.get(cell.casefold(), flag_of(cell)) for cell in cells]
    records.refuse(
        np.array([flag is None for flag in flags])[index],
        lambda row: f"serviced is {records.cell('serviced', row)}; write 1 or 0",
    )
    return np.array(flags, bool)[index]
