"""Parts timestamps into their days, which are few and are read one by one, and their times of day, read all at once."""

import re

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.sheets.packed import Bytes, Shapes, Texts, whole_numbers

_TIMESTAMP = re.compile(
    r"(?P<day>\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4})(?:T|,? +)"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,6}))?)?(?: ?(?P<half>[AP]M|[ap]m))?"
    r"(?:Z|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d))?",
    re.ASCII,
)
_FIELDS = ("hour", "minute", "second", "fraction", "zone_hours", "zone_minutes")


def split_clocks(cells: Texts) -> tuple[Texts, Floats] | None:
    """Each cell's day, and the seconds from that day's start in UTC. A cell of another form stays whole, with 0.

    None if a sample of the cells has no time of day.
    """
    if not any(":" in cell for cell in cells[:: len(cells) // 200 + 1].tolist()):
        return None
    shapes = Shapes.of(cells)
    seconds, spans = np.full(len(cells), np.nan), []
    for shape, rows in shapes.groups():
        match = _TIMESTAMP.fullmatch(shape)
        spans.append(match.span("day") if match else (0, 0))
        if match:
            seconds[rows] = _seconds(shapes.rows.take(rows, axis=0), match)
    return shapes.pieces(spans, whole=np.isnan(seconds)), np.nan_to_num(seconds)


def _seconds(rows: Bytes, shape: re.Match[str]) -> Floats:
    """NaN where no clock shows such a time."""
    hour, minute, second, fraction, zone_hours, zone_minutes = (
        whole_numbers(rows[:, slice(*shape.span(field))]) for field in _FIELDS
    )
    is_valid = (hour < 24) & (minute < 60) & (second < 60) & (zone_hours < 24) & (zone_minutes < 60)
    if shape["half"]:
        is_valid &= hour <= 12
        hour = hour % 12 + (12 if shape["half"].upper() == "PM" else 0)
    zone = (60 * zone_hours + zone_minutes) * (-1 if shape["sign"] == "-" else 1)
    seconds = 60 * (60 * hour + minute - zone) + second + fraction / 10 ** len(shape["fraction"] or "")
    return np.where(is_valid, seconds, np.nan)
