"""The units that are in place at the end of a history, as a table of assets for a plan."""

from typing import Any

import numpy as np

from optimiser.core.arrays import Indices, latest
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.quantities import CALENDAR_UNITS
from optimiser.records.histories.assets import NO_ROW
from optimiser.records.histories.events import RENEWALS, Events
from optimiser.records.histories.history import History
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.meters import Meter
from optimiser.sheets.dates import date_text


def units_in_place(history: History, events: Events) -> dict[str, list[Any]]:
    """`events` are those of its whole sample."""
    renewing = [*RENEWALS, Kind.FOUND, *([Kind.FAILED] if history.repair == "new" else [])]
    is_renewal = events.are(*renewing)
    # An asset that entered the records part-way has had its unit at least since then.
    is_entry = events.are(Kind.ENTRY) & (history.repair == "new")
    ends = _still_running(history, events)
    born = latest(events.first | is_renewal | is_entry)[ends]
    assets = events.asset[ends]
    table: dict[str, list[Any]] = {"asset": [history.assets.names[asset] or "unit" for asset in assets.tolist()]}
    if history.is_dated:
        table["installed"] = list(map(date_text, events.day[born].tolist()))
    else:
        table["age"] = (events.time[ends] - events.time[born]).tolist()
        meter = Meter.of(history.records, history.orders.asset, history.orders.time)
        is_by_use = history.records.units.times not in CALENDAR_UNITS
        if meter and is_by_use:
            use = meter.yearly_use(len(history.assets))[assets]
            table["units.per_year"] = np.where(use > 0, use, np.nanmedian(use)).tolist()
    if history.has_tests and history.is_dated:
        tested = latest(events.first | is_renewal | events.are(Kind.PASSED))[ends]
        table["last"] = list(map(date_text, events.day[tested].tolist()))
    unknown = assets[~is_renewal[born]]
    if len(unknown) and not history.has_tests:
        warn(
            "ages-at-least",
            f"no job renews the unit on {history.assets.listed(unknown)}, so it is taken to be as old as its asset's "
            "records, and may be due sooner",
        )
    return table


def _still_running(history: History, events: Events) -> Indices:
    """The place of each such asset's last event."""
    is_running = events.last
    if history.has_tests:
        is_running &= ~events.are(Kind.END) | (events.row == NO_ROW)
    elif history.is_dated:
        is_running &= events.time >= (history.orders.as_of or events.time.max())
    if not is_running.any():
        raise InputError("no asset in the records is still in service; give a table of assets")
    return np.flatnonzero(is_running)
