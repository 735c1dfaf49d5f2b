"""A review's workbook: the items, the assets, the work list and the account."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Any

from optimiser.core.display import Row, flat_columns, row_of
from optimiser.core.messages.diagnostics import Option, warn
from optimiser.output.guard import Target
from optimiser.output.spreadsheets import MAX_SHEET_ROWS, Columns, write_columns
from optimiser.reporting.fits.account import account_columns
from optimiser.reviews.plant import Plant
from optimiser.reviews.running import Reviewed

WORK_HEADINGS = ("asset", "part", "month", "scheduled_date", "due_date", "replace_at_age", "penalty", "risk")


def write_account(target: Target, plant: Plant) -> None:
    write_columns(target, {"account": _account(plant)})


def write_workbook(target: Target, reviewed: Reviewed, most: int | None) -> None:
    review = reviewed.review
    sheets = {
        "items": _columns(review._rows()),
        "assets": _columns(map(row_of, review.assets)),
        "work list": _work_list(reviewed, most),
    }
    if len(reviewed.plant.records) < MAX_SHEET_ROWS:
        sheets["account"] = _account(reviewed.plant)
    else:
        warn(
            "account-too-long", f"the account is too long for a workbook; write it with {Option('account', 'FILE.csv')}"
        )
    write_columns(target, sheets)


def _columns(rows: Iterable[Row]) -> Columns:
    def cell(value: Any) -> Any:
        return "never" if value == math.inf else value

    return [(heading, list(map(cell, cells))) for heading, cells in flat_columns(rows).items()]


def _account(plant: Plant) -> Columns:
    parts = [*plant.named.parts, ""]
    words = [plant.deciding_words(row) for row in range(len(plant.records))]
    return account_columns(plant.records, part=[parts[at] for at in plant.named.part.tolist()], words=words)


def _work_list(reviewed: Reviewed, most: int | None) -> Columns:
    """What is due within the year, in the order of the schedule. What finds no room comes last, with no month."""
    from optimiser.reviews.work_list import SEPARATOR, has_planned_work, plan_review

    rows = []
    for job in plan_review(reviewed, most=most).assets if has_planned_work(reviewed) else ():
        if job.period is not None or (job.due is not None and job.due < 1):
            part = job.asset.removeprefix(f"{job.site}{SEPARATOR}")
            scheduled = date.fromisoformat(job.scheduled_date) if job.period and job.scheduled_date else None
            due = date.fromisoformat(job.due_date) if job.due_date else None
            rows.append((job.site, part, job.period, scheduled, due, job.params["s"], job.penalty, job.risk))
    rows.sort(key=lambda row: (row[3] or date.max, row[4] or date.max))
    return [(heading, [row[at] for row in rows]) for at, heading in enumerate(WORK_HEADINGS)]
