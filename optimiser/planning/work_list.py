"""Writes a plan's assets as CSV or as a workbook."""

import re
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from optimiser.core.messages.errors import InputError
from optimiser.output.guard import Target, check_output, check_unedited
from optimiser.output.spreadsheets import write_csv, write_workbook
from optimiser.planning.results import Plan, PlannedAsset

WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
LATER = ("params", "remaining_range", "wear_rate", "measured_rate")
COLUMNS = [field.name for field in fields(PlannedAsset) if field.name not in LATER]
COLUMNS += ["remaining_low", "remaining_high", "wear_rate", "measured_rate"]
WORDS = ("asset", "site", "policy", "action", "due_date", "scheduled_date", "error")


def check_work_list(out: Target, inputs: Iterable[Path]) -> None:
    if Path(out).suffix.lower() not in WRITERS:
        raise InputError(f"{out}: a work list is CSV or a workbook; end its name in .csv or .xlsx")
    check_output(out, inputs)
    check_unedited(out, _is_as_written)


def _is_as_written(row: dict[str, str]) -> bool:
    figures = (row.get(name) or "0" for name in COLUMNS if name not in WORDS)
    are_numbers = all(re.fullmatch(r"[-+.\de]+|inf", figure) for figure in figures)
    return row.keys() <= set(COLUMNS) and bool(row.get("action")) != bool(row.get("error")) and are_numbers


def write_work_list(plan: Plan, out: Target) -> None:
    """In the order of the work, and last the rows that have an error."""
    assets = [
        *sorted(plan.by_urgency(), key=lambda each: (each.scheduled_date or "~", each.scheduled or 0)),
        *(each for each in plan.assets if each.error),
    ]
    WRITERS[Path(out).suffix.lower()](out, list(map(_row, assets)))


def _row(asset: PlannedAsset) -> dict[str, object]:
    low, high = asset.remaining_range or (None, None)
    values = {**vars(asset), "remaining_low": low, "remaining_high": high}
    return {name: values[name] for name in COLUMNS}
