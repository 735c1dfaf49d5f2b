"""Reads lifetime records from a CSV file with a header."""

import csv
import io
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimiser.errors import InputError
from optimiser.files import decode_unicode
from optimiser.space import Floats

ROLES = {
    "time": ("time", "age", "life", "hours", "days", "weeks", "months", "years", "cycles", "miles", "km"),
    "event": ("event", "status", "failed"),
    "censored": ("censored",),
    "count": ("count", "quantity"),
    "entry": ("entry",),
}
FLAGS = {"1": True, "1.0": True, "true": True, "yes": True, "0": False, "0.0": False, "false": False, "no": False}
FAILED = {"f": True, "failed": True, "failure": True, "s": False, "censored": False, "running": False}


@dataclass(frozen=True)
class Records:
    time: Floats
    failed: NDArray[np.bool_]
    count: Floats
    entry: Floats
    columns: dict[str, str]

    def summary(self) -> str:
        columns = ", ".join(f"{role} = {name}" for role, name in self.columns.items())
        return f"{self.count[self.failed].sum():.0f} failed, {self.count[~self.failed].sum():.0f} censored ({columns})"


def read_records(content: bytes) -> Records:
    text = decode_unicode(content)
    if text is None:
        raise InputError("the encoding is unknown; save the file as UTF-8")
    reader = csv.reader(io.StringIO(text, newline=""))
    try:
        rows = [(reader.line_num, cells) for row in reader if any(cells := [cell.strip() for cell in row])]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}") from None
    header = rows.pop(0)[1] if rows else []
    roles = {}
    for index, name in enumerate(header):
        role = next((role for role, names in ROLES.items() if name.lower() in names), None)
        if role is None or role in roles:
            raise InputError(f"the column {name!r} is unknown or repeated; name the columns time, event, count, entry")
        roles[role] = index
    if "time" not in roles or not rows:
        raise InputError("there are no records; the file needs a header with a time column, and rows")
    parsed = []
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"line {line} has {len(cells)} values, but the header has {len(header)}")
        parsed.append(_parse(line, {role: cells[index] for role, index in roles.items()}))
    table = np.array(parsed, float)
    time, failed, count, entry = table[table[:, 2] > 0].T
    return Records(time, failed > 0, count, entry, {role: header[index] for role, index in roles.items()})


def _parse(line: int, cells: dict[str, str]) -> tuple[float, bool, float, float]:
    time, count, entry = (_number(line, cells.get(role, default)) for role, default in DEFAULTS)
    if entry > time:
        raise InputError(f"line {line}: the entry age {entry:g} is after the time {time:g}; correct it")
    status = cells.get("event", cells.get("censored", "failed"))
    if status.lower() not in FLAGS | FAILED:
        raise InputError(f"line {line}: the status {status!r} is unknown; write failed or censored")
    failed = FAILED[status.lower()] if status.lower() in FAILED else FLAGS[status.lower()] == ("event" in cells)
    return time, failed, count, entry


DEFAULTS = (("time", ""), ("count", "1"), ("entry", "0"))


def _number(line: int, cell: str) -> float:
    try:
        if 0 <= (number := float(cell)) < math.inf:
            return number
    except ValueError:
        pass
    raise InputError(f"line {line}: {cell!r} should be a number, 0 or more")
