"""Writes tables as CSV, and guards the files that analyses write."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from optimiser.errors import InputError
from optimiser.results import Evaluation, Study
from optimiser.text import spreadsheet_text

Target: TypeAlias = str | os.PathLike[str]
Row: TypeAlias = Mapping[str, Any]
SQLITE_MARK = b"SQLite format 3\0"


def check_target(target: Target | None, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any long work, a file that could not be written or that holds what the results came from."""
    if target is None:
        return
    path = Path(target)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}; create it, or name another")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written: permission denied; name another file")
        if not path.is_file():
            return
        with path.open("rb") as file:
            is_store = file.read(len(SQLITE_MARK)) == SQLITE_MARK
        if is_store or path.suffix == ".toml" or any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"{path} holds studies or their inputs, which would be lost; name another file")
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(target: Target, text: str) -> None:
    try:
        Path(target).write_bytes(text.encode(errors="backslashreplace"))
    except OSError as error:
        raise _unwritable(target, error) from None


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
    write_text(target, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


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


def _unwritable(target: Target, error: OSError) -> InputError:
    return InputError(f"{target} cannot be written: {error.strerror}; close it if it is open, or name another file")
