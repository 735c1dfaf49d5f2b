"""The CSV of a fleet's results."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from optimiser.core.contract.space import Value
from optimiser.core.contract.vectors import gathered
from optimiser.core.messages.text import spreadsheet_text
from optimiser.fleets.results import Asset, AssetResults
from optimiser.output.spreadsheets import csv_text

BEFORE, AFTER = ["asset", "policy"], ["cost", "stderr", "status", "error"]
PREFIX = "params."
"""Of the column of a parameter that has the name of another column."""


def header(params: Sequence[str], figures: Sequence[str]) -> bytes:
    """`figures` are the further fields that this fleet has, such as annual_cost."""
    after = [*figures, *AFTER]
    headings = [PREFIX + name if name in BEFORE + after else name for name in params]
    return (",".join([*BEFORE, *headings, *after]) + "\n").encode()


def is_header(line: bytes) -> bool:
    names = line.decode(errors="replace").rstrip().split(",")
    return names[: len(BEFORE)] == BEFORE and names[-len(AFTER) :] == AFTER


def body(names: Sequence[str], answers: AssetResults, params: Sequence[str], figures: Sequence[str]) -> bytes:
    policy, *after = (answers.fields[name].tolist() for name in ("policy", *figures, *AFTER))
    columns = [answers.params[name].tolist() if name in answers.params else [None] * len(names) for name in params]
    return csv_text([names, policy, *columns, *after], "\n").encode()


def widened(lines: Iterable[str], old: Sequence[str], new: Sequence[str], figures: Sequence[str]) -> Iterator[bytes]:
    """The file again, with an empty column for each further parameter."""
    yield header(new, figures)
    rows, after = csv.reader(lines), len(figures) + len(AFTER)
    next(rows, None)
    for row in rows:
        params = dict(zip(old, row[len(BEFORE) : -after], strict=True))
        cells = [*row[: len(BEFORE)], *(params.get(name, "") for name in new), *row[-after:]]
        yield csv_text(([cell] for cell in cells), "\n", as_they_are=True).encode()


def assets(lines: Iterable[str], figures: Sequence[str]) -> Iterator[Asset]:
    for row in csv.DictReader(lines):
        name, error = _text(row["asset"]), _text(row["error"])
        if error:
            yield Asset(name, error=error)
        else:
            more = {key: float(cell) for key in figures if (cell := row.pop(key))}
            given = {key: cell for key, cell in row.items() if cell and key not in BEFORE + AFTER}
            params = gathered({key.removeprefix(PREFIX): _value(cell) for key, cell in given.items()})
            status: Any = row["status"]
            yield Asset(name, row["policy"], params, float(row["cost"]), float(row["stderr"]), status, None, **more)


def _text(cell: str) -> str:
    return cell[1:] if cell and spreadsheet_text(cell[1:]) == cell else cell


def _value(cell: str) -> Value:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(cell, _text(cell))
