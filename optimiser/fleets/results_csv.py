"""The CSV of a fleet's results."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from optimiser.fleets.answers import Answers, Asset
from optimiser.space import Value
from optimiser.text import spreadsheet_text

BEFORE, AFTER = ["asset", "policy"], ["cost", "stderr", "status", "error"]
PREFIX = "params."
"""Of the column of a parameter that has the name of another column."""


def header(params: Sequence[str]) -> bytes:
    return _lines([[*BEFORE, *(PREFIX * (name in BEFORE + AFTER) + name for name in params), *AFTER]])


def is_header(line: bytes) -> bool:
    names = line.decode(errors="replace").rstrip().split(",")
    return names[: len(BEFORE)] == BEFORE and names[-len(AFTER) :] == AFTER


def body(names: Sequence[str], answers: Answers, params: Sequence[str]) -> bytes:
    fields = {name: cells.tolist() for name, cells in answers.fields.items()}
    nothing = [None] * len(names)
    columns = [
        map(spreadsheet_text, names),
        fields["policy"],
        *(_cells(answers.params[name].tolist()) if name in answers.params else nothing for name in params),
        *(fields[name] for name in AFTER[:-1]),
        _cells(fields["error"]),
    ]
    return _lines(zip(*columns, strict=True))


def widened(lines: Iterable[str], old: Sequence[str], new: Sequence[str]) -> Iterator[bytes]:
    """The file again, with an empty column for each further parameter."""
    yield header(new)
    rows = csv.reader(lines)
    next(rows, None)
    for row in rows:
        params = dict(zip(old, row[len(BEFORE) : -len(AFTER)], strict=True))
        yield _lines([[*row[: len(BEFORE)], *map(params.get, new), *row[-len(AFTER) :]]])


def assets(lines: Iterable[str]) -> Iterator[Asset]:
    for row in csv.DictReader(lines):
        name, error = _text(row["asset"]), _text(row["error"])
        if error:
            yield Asset(name, error=error)
        else:
            given = {key: cell for key, cell in row.items() if cell and key not in BEFORE + AFTER}
            params = {key.removeprefix(PREFIX): _value(cell) for key, cell in given.items()}
            status: Any = row["status"]
            yield Asset(name, row["policy"], params, float(row["cost"]), float(row["stderr"]), status)


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _cells(values: list[Any]) -> list[Any]:
    if not {str, bool} & set(map(type, values)):
        return values
    return [spreadsheet_text(v) if isinstance(v, str) else str(v).lower() if isinstance(v, bool) else v for v in values]


def _text(cell: str) -> str:
    return cell[1:] if cell and spreadsheet_text(cell[1:]) == cell else cell


def _value(cell: str) -> Value:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(cell, _text(cell))
