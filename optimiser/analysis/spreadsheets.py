"""Writes tables as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from optimiser.outputs import Target, write_output
from optimiser.results import Evaluation, Study
from optimiser.text import spreadsheet_text

Row: TypeAlias = Mapping[str, Any]


def write_csv(target: Target, rows: Sequence[Row]) -> None:
    """A mapping within a row gives a column for each key, as in params.s."""
    columns: dict[str, dict[str, None]] = {}
    cells = []
    for row in rows:
        flat = {}
        for name, value in row.items():
            part = {f"{name}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {name: value}
            columns.setdefault(name, {}).update(dict.fromkeys(part))
            flat.update(part)
        cells.append(flat)
    headers = [header for group in columns.values() for header in group]
    text = io.StringIO()
    if headers:
        csv.writer(text).writerows([map(_cell, headers), *(map(_cell, map(row.get, headers)) for row in cells)])
    # Without the mark, Excel reads other letters than ASCII in a legacy code page.
    write_output(target, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


def result_row(result: Evaluation) -> dict[str, Any]:
    return {
        "policy": result.policy,
        "params": dict(result.params),
        "cost": result.cost,
        "stderr": result.stderr,
        "criterion": result.criterion,
    }


def study_row(study: Study, **more: Any) -> dict[str, Any]:
    return {
        "name": study.name,
        **result_row(study),
        "status": study.status,
        **more,
        "breakdown": dict(study.breakdown),
        "measures": dict(study.measures),
        "near_optimal": _ends(study.near_optimal),
        "intervals": _ends(study.intervals),
        "tags": study.tags,
        "cautions": study.cautions,
        "created": study.created,
    }


def _ends(ranges: Mapping[str, Sequence[float]]) -> dict[str, float]:
    return {f"{name}.{end}": ends[at] for name, ends in ranges.items() for at, end in enumerate(("low", "high"))}


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    # Not joined by semicolons, at which some spreadsheets would start a new cell.
    return spreadsheet_text(" | ".join(map(str, value)) if isinstance(value, tuple) else str(value))
