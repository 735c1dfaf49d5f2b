"""Writes a plan's assets as CSV or as a workbook."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from optimiser.core.errors import InputError
from optimiser.output.guard import Target, check_output
from optimiser.output.spreadsheets import write_csv, write_workbook
from optimiser.planning.results import Plan, PlannedAsset

WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
COLUMNS = [field.name for field in fields(PlannedAsset) if field.name != "params"]


def check_work_list(out: Target, inputs: Iterable[Path]) -> None:
    if Path(out).suffix.lower() not in WRITERS:
        raise InputError(f"{out}: a work list is CSV or a workbook; end its name in .csv or .xlsx")
    check_output(out, inputs)


def write_work_list(plan: Plan, out: Target) -> None:
    """In the order of the work, and last the rows that have an error."""
    assets = [
        *sorted(plan.by_urgency(), key=lambda each: each.scheduled or 0),
        *(each for each in plan.assets if each.error),
    ]
    WRITERS[Path(out).suffix.lower()](out, [{name: getattr(each, name) for name in COLUMNS} for each in assets])
