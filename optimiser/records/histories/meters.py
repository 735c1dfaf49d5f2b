"""The dates beside an odometer or an hour meter, which show its slips and each asset's pace."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, run_starts
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.core.units import PER_YEAR
from optimiser.records import headings
from optimiser.records.headings import rule_for
from optimiser.records.table import Records
from optimiser.sheets.dates import date_order, days_of

RISING_SHARE = 0.8
"""Of the steps from one date to the next, for a column to be a meter."""
FAR_STEPS, FAR_PACE = 3, 10
"""A reading is out of line by so many usual steps; the last one, at so many times its asset's pace."""


@dataclass(frozen=True)
class Meter:
    """The rows that have a reading and a date, in order of asset and date."""

    rows: Indices
    asset: Indices
    day: Floats
    reading: Floats

    @classmethod
    def of(cls, records: Records, assets: Indices, readings: Floats) -> "Meter | None":
        """None unless there are dates, with which the readings rise."""
        days = _days(records)
        if days is None:
            return None
        rows = np.flatnonzero(np.isfinite(days + readings))
        rows = rows[np.lexsort((readings[rows], days[rows], assets[rows]))]
        meter = cls(rows, assets[rows], days[rows], readings[rows])
        steps = meter.steps[np.isfinite(meter.steps)]
        return meter if len(steps) > 2 and np.mean(steps >= 0) >= RISING_SHARE else None

    @property
    def steps(self) -> Floats:
        return self.reading - self._neighbour(self.reading, -1)

    def slips(self) -> tuple[Indices, Indices]:
        """The rows that are out of line with their neighbours, and those at which the meter goes back for good."""
        reading, far = self.reading, FAR_STEPS * np.nanmedian(np.abs(self.steps))
        before, after = self._neighbour(reading, -1), self._neighbour(reading, 1)
        drops = reading < before - far
        is_low = drops & (after >= before)
        follows_high = drops & ~is_low & ~(reading < self._neighbour(reading, -2))
        is_low |= drops & ~follows_high & np.isnan(after)
        with np.errstate(all="ignore"):
            pace = self.steps / np.maximum(self.day - self._neighbour(self.day, -1), 1)
        leaps_last = np.isnan(after) & (self.steps > far) & (pace > FAR_PACE * np.nanmedian(pace))
        is_slip = is_low | np.roll(follows_high, -1) | (leaps_last & ~np.roll(is_low, 1))
        return self.rows[is_slip], self.rows[drops & ~is_low & ~follows_high]

    def yearly_use(self, assets: int) -> Floats:
        """By asset, from its first reading to its last, or NaN."""
        firsts = np.flatnonzero(run_starts(self.asset))
        lasts = np.append(firsts[1:], len(self.asset)) - 1
        years, use = (self.day[lasts] - self.day[firsts]) / PER_YEAR["days"], np.full(assets, np.nan)
        use[self.asset[firsts]] = (self.reading[lasts] - self.reading[firsts]) / np.where(years > 0, years, np.nan)
        return use

    def _neighbour(self, values: Floats, offset: int) -> Floats:
        """The value so many readings later on the same asset, or NaN."""
        places = np.arange(len(values)) + offset
        others = np.clip(places, 0, max(len(values) - 1, 0))
        return np.where((places == others) & (self.asset[others] == self.asset), values[others], np.nan)


def without_slips(records: Records, assets: Indices, readings: Floats) -> Floats:
    """A slip on any order would lengthen its asset's observation, so it becomes NaN even on other work."""
    meter = Meter.of(records, assets, readings)
    if meter is None:
        return readings
    slips, resets = meter.slips()
    is_slip = np.isin(np.arange(len(records)), slips)
    others = is_slip & ~records.account.pending
    complaint = "is far out of line with the asset's readings before and after that date"
    records.refuse(is_slip, lambda row: f"the reading {records.cell('time', row)} {complaint}; correct it")
    if others.any():
        records.caution("meter-slips", f"a reading {complaint}, and is passed over: {records.lines(others)}", others)
    if len(resets):
        records.caution(
            "meter-resets",
            f"the meter goes back for good on {records.lines(resets)}, so that asset's jobs are read out of order; "
            "add the old meter's last reading to the later ones",
            resets,
        )
    return np.where(is_slip, np.nan, readings)


def _days(records: Records) -> Floats | None:
    """The dates are only a check, so any that cannot be read are passed over."""
    rules = {
        column: rule_for(records.names[column], records.kind(column), headings.HISTORIES) for column in records.unused()
    }
    ranks = {column: rule.rank for column, rule in rules.items() if rule and rule.role == "date"}
    if not ranks:
        return None
    cells, index = records.distinct(max(ranks, key=ranks.__getitem__))
    try:
        order = records.date_order or date_order(cells)
        return np.array([days_of(cell, order, records.sheet.serial_shift) for cell in cells])[index]
    except InputError:
        return None
