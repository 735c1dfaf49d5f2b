"""One table of readings as the assets of a plan: each place with its own thickness, limit and speed.

A rule is found for each of a few gauges, and a place follows that of the nearest allowance, its wear in proportion.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, note, warn, worded_as_keys
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import nearest
from optimiser.core.tables import read_table
from optimiser.core.units import Units, units_in
from optimiser.fitting.common import say_cautions
from optimiser.fitting.wear.conditions import conditions
from optimiser.fitting.wear.sources import fit_wear_table
from optimiser.models import MeasuredWear
from optimiser.planning.results import Plan, Trend
from optimiser.planning.schedules.limits import named
from optimiser.planning.states import Calendar, Places, States, days_per_unit, today_of
from optimiser.problems.studyfile import StudyFile
from optimiser.records.wear.readings import Readings
from optimiser.search.line.brent import Index
from optimiser.sheets import table_sources
from optimiser.sheets.dates import date_order, date_text

MAX_GAUGES, DRAWN, MAX_DRAWN = 6, 6, 24
BAND_RUNS, BAND_STEPS = 2000, 40
PRECISION = 0.003
"""Of each gauge's simulated long-run cost. The places only resemble their gauges, so more would be wasted."""
FASTER = 2
"""The last interval's speed is clearly faster if it is so many times the earlier, and beyond chance."""


@dataclass(frozen=True)
class Survey:
    """The `readings` are those of the places that can be planned, which are the `rows` among all the names."""

    file: StudyFile
    """With the fitted values in place of the data."""
    gauge: MeasuredWear
    label: str
    files: Sequence[Path]
    readings: Readings
    errors: NDArray[Any]
    lines: Index
    calendar: Calendar

    @classmethod
    def read(cls, file: StudyFile, options: Mapping[str, Any], as_of: str | date | None, strict: bool) -> "Survey":
        """`options` say how to read the table, beyond what the study says."""
        if "stress" in file.tables or "environment" in file.tables:
            raise InputError("a plan from readings takes no [stress] or [environment]; give a table of assets")
        values = {"skip_bad": not strict, **file.tables["wear"]}
        for key, value in options.items():
            if value:
                values[key] = {**values.get(key, {}), **value} if isinstance(value, Mapping) else value
        data = values.pop("data")
        sources = table_sources(data, "wear.data", file.folder)
        with worded_as_keys(), naming(file.label):
            outcome, values = fit_wear_table(values, sources, file.tables, planning=True)
            (part,), label = outcome.parts, data if isinstance(data, str) else outcome.records.label
            wear = {**part.ranked[0].params, **values}
            say_cautions(outcome.records, label)
            note("how-read", outcome.summary, file=label)
            gauge = read_table(MeasuredWear, "wear", {k: v for k, v in wear.items() if k in MeasuredWear.model_fields})
        readings: Readings = part.data
        calendar = _calendar(readings, units_in(file.tables), as_of, outcome.records.date_order)
        readings, errors = _usable(readings, gauge, calendar, "failure_level" in file.tables["wear"])
        # A policy on a plain Wear does not fit a table that has the key, even if it is 0.
        wear = {key: value for key, value in wear.items() if value or key != "spread"}
        search = file.search
        if "precision" not in search.model_fields_set:
            search = search.model_copy(update={"precision": PRECISION})
        fitted = replace(file, tables={**file.tables, "wear": wear}, search=search)
        files = [source for source in sources if isinstance(source, Path)]
        return cls(fitted, gauge, label, files, readings, errors, readings.first_lines, calendar)

    def table(self) -> dict[str, Any]:
        """As a table of assets, for finding their rules."""
        allowances = self._in_all(self._gauges, self._gauges[0]) if len(self.rows) else np.zeros(0)
        table: dict[str, Any] = {"asset": list(self.readings.names), "age": np.zeros(len(self.errors))}
        if len(self.rows) and not np.allclose(allowances, self.gauge.allowance, rtol=1e-9):
            table["wear.failure_level"] = self.gauge.reading_at(allowances)
        return table

    def states(self) -> States:
        count, places = len(self.errors), self._places
        self._warn()
        worn = np.maximum(self._wear[self._ends], 0 if not self.gauge.noise else -math.inf)
        reading = self.gauge.reading_at(worn * places.scale)
        age, wear, last = map(self._in_all, (self._ages + self._elapsed, reading, self._elapsed))
        # A place that cannot be planned borrows the first one's condition, which is never used.
        every = places.part(self._in_all(np.arange(len(self.rows)), 0).astype(np.intp))
        return States(
            age, wear, last, np.ones(count), [""] * count, self.errors, np.zeros(count, bool), self.calendar, every
        )

    def rows_of(self, names: Sequence[str]) -> list[int]:
        names, known = [names] if isinstance(names, str) else names, [name.casefold() for name in self.readings.names]
        if len(names) > MAX_DRAWN:
            raise InputError(f"at most {MAX_DRAWN} places can be drawn at once; name fewer")
        for name in names:
            if name.casefold() not in known:
                raise InputError(
                    f"{self.label}: there is no place {name!r}; {nearest(name, self.readings.names[:2000])}"
                )
        return [known.index(name.casefold()) for name in names]

    def trends(self, plan: Plan, wanted: Sequence[int]) -> tuple[Trend, ...]:
        """Of the places that are wanted, or else of those with the least life left."""
        planned = [row for row in wanted or self.rows.tolist() if not plan.assets[row].error]
        rows = planned if wanted else sorted(planned, key=lambda row: plan.assets[row].remaining_life or 0)[:DRAWN]
        return tuple(self._trend(plan, row) for row in rows)

    def _trend(self, plan: Plan, row: int) -> Trend:
        place, gauge, rng = int(np.searchsorted(self.rows, row)), self.gauge, np.random.default_rng(0)
        own, asset = slice(self._starts[place], self._ends[place] + 1), plan.assets[row]
        times = self.readings.time[own] - self.readings.time[own][-1] - self._elapsed[place]
        condition, limit = self._places.condition.of_units(slice(place, place + 1)), self._limits[place]
        reach = min(
            1.1 * (asset.remaining_range or (0, 0))[1], max(4 * -times[0], 2 * len(plan.periods) * plan.period_length)
        )
        ahead = np.linspace(times[-1], max(reach, -times[0] / 5, plan.period_length), BAND_STEPS)
        margins, rates = replace(condition, elapsed=0 * condition.elapsed).sample(rng, BAND_RUNS)
        if self._places.is_past_limit[place]:
            margins = margins * 0 + self._direction * (limit - self.readings.value[own][-1])
        clocks = gauge.shape * (condition.age[0] + ahead - ahead[0]) ** gauge.exponent
        gained = rng.standard_gamma(np.diff(clocks, prepend=clocks[0]), (BAND_RUNS, BAND_STEPS)).cumsum(axis=1) / rates
        band = np.quantile(limit - self._direction * (margins - gained), [0.05, 0.5, 0.95], axis=0)
        low, middle, high = (tuple(each) for each in band.tolist())
        return Trend(
            asset=asset.asset,
            times=tuple(times.tolist()),
            readings=tuple(self.readings.value[own].tolist()),
            limit=float(limit),
            ahead=tuple(ahead.tolist()),
            low=low,
            middle=middle,
            high=high,
        )

    @cached_property
    def rows(self) -> Index:
        return self.readings.unit[self._starts]

    @cached_property
    def _starts(self) -> Index:
        return np.flatnonzero(np.diff(self.readings.unit, prepend=-1))

    @cached_property
    def _ends(self) -> Index:
        return np.flatnonzero(np.diff(self.readings.unit, append=-1))

    @property
    def _direction(self) -> int:
        return -1 if self.gauge.falls else 1

    def _in_all(self, values: Any, other: float = math.nan) -> Floats:
        every = np.full(len(self.errors), float(other))
        every[self.rows] = values
        return every

    def _own(self, levels: Floats | None, shared: float) -> Floats:
        return np.full(len(self.rows), shared) if levels is None else np.nan_to_num(levels[self.rows], nan=shared)

    @cached_property
    def _limits(self) -> Floats:
        return self._own(self.readings.limit, self.gauge.failure_level)

    @cached_property
    def _nominals(self) -> Floats:
        """Where the reading when new was only estimated, a place's own first reading says more."""
        first = self.readings.value[self._starts]
        if self.readings.initial is None and self.readings.limit is not None and self.gauge.falls:
            return np.where(
                first > self._limits, first, np.maximum(self.gauge.initial, self._limits + self.gauge.allowance)
            )
        return self._own(self.readings.initial, self.gauge.initial)

    @cached_property
    def _origins(self) -> Floats:
        """The reading from which wear counts. Pipe is often thicker than nominal, and still wears."""
        if self.readings.from_new:
            return self._nominals
        return self._direction * np.minimum(
            self._direction * self._nominals, self._direction * self.readings.value[self._starts]
        )

    @cached_property
    def _wear(self) -> Floats:
        return self._direction * (self.readings.value - np.repeat(self._origins, self._ends - self._starts + 1))

    @cached_property
    def _gauges(self) -> Floats:
        """For each place, the allowance for which its rule is found."""
        allowances = np.abs(self._limits - self._nominals).round(9)
        if len(np.unique(allowances)) <= MAX_GAUGES:
            return allowances
        logs = np.log(allowances)
        low, high = np.quantile(logs, [0.02, 0.98])
        middles = low + (high - low) * (np.arange(MAX_GAUGES) + 0.5) / MAX_GAUGES
        return np.asarray(np.exp(middles[np.abs(logs[:, np.newaxis] - middles).argmin(axis=1)]))

    @cached_property
    def _elapsed(self) -> Floats:
        days, calendar = self.readings.day, self.calendar
        if days is None or calendar.today is None or calendar.days_per_unit is None:
            return np.zeros(len(self.rows))
        return np.asarray(np.maximum(calendar.today - days[self._ends], 0) / calendar.days_per_unit)

    @cached_property
    def _measured_rates(self) -> Floats:
        with np.errstate(invalid="ignore"):
            gained, time = (each[self._ends] - each[self._starts] for each in (self._wear, self.readings.time))
            return np.asarray(gained / time)

    @cached_property
    def _ages(self) -> Floats:
        """At the last reading. Where it is not known, that at which the measured speed gives the wear."""
        times = self.readings.time[self._ends]
        if self.readings.aged:
            return times
        usual = self.gauge.shape / self.gauge.rate
        speeds = np.maximum(np.nan_to_num(self._measured_rates, nan=usual), 1e-3 * usual)
        return np.asarray(np.maximum(self._wear[self._ends] / speeds, times))

    @cached_property
    def _places(self) -> Places:
        wear, times, starts, gauge = self._wear, self.readings.time, self._starts, self.gauge
        if self.readings.from_new:
            late = times[starts] > 0
            wear, times = np.insert(np.where(times > 0, wear, 0), starts[late], 0), np.insert(times, starts[late], 0)
            starts = starts + np.cumsum(late) - late
        allowances = self._direction * (self._limits - self._origins)
        condition = conditions(gauge, wear, times, starts, allowances, self._elapsed, self.readings.from_new)
        rates, age = condition.rates, condition.age + condition.elapsed
        slowness = 1 / rates.mean if rates.evidence is None else rates.evidence / (rates.evidence - 1) / rates.mean
        speeds = gauge.shape * gauge.exponent * np.maximum(age, 1e-9) ** (gauge.exponent - 1) * slowness
        is_past = self._wear[self._ends] >= allowances - 1e-12 * gauge.allowance
        speed = (condition.weights * speeds).sum(axis=0)
        return Places(condition, self._gauges, self._gauges / allowances, is_past, speed, self._measured_rates)

    def _warn(self) -> None:
        def names(which: NDArray[np.bool_]) -> str:
            return named([self.readings.names[row] for row in self.rows[which].tolist()])

        is_past, is_lone = self._places.is_past_limit, (self._starts == self._ends) & (not self.readings.aged)
        if is_past.any():
            warn("past-limit", f"the last reading is at or past the limit for {names(is_past)}")
        is_faster, is_reversed = (odd & ~is_past for odd in self._odd_last_steps())
        if is_reversed.any():
            warn(
                "last-reading-recovers",
                f"the last reading of {names(is_reversed)} goes back by more than the gauge's error explains, so its "
                "date and its remaining life may be far too late; measure again, or delete that reading",
            )
        if is_faster.any():
            warn(
                "wearing-faster",
                f"the last interval's rate is clearly faster than the earlier for {names(is_faster)}; the plan goes "
                "by the long-term rate, so check the reading and inspect sooner",
            )
        if is_lone.any():
            warn("one-reading", f"with one reading and no age, the usual speed is assumed for {names(is_lone)}")
        is_shared = ~np.isclose(self._gauges, np.abs(self._limits - self._nominals))
        if is_shared.any():
            warn(
                "shared-rules",
                f"the rule and the long-run costs are found for {MAX_GAUGES} typical allowances; the nearest is "
                f"followed, with any threshold in proportion, for {names(is_shared)}",
                technical=True,
            )

    def _odd_last_steps(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each place's last step is clearly faster than its earlier ones, and whether it clearly goes back."""
        gauge, starts, ends = self.gauge, self._starts, self._ends
        clock, before = self.readings.time**gauge.exponent, np.maximum(ends - 1, starts)
        earlier, latest = clock[before] - clock[starts], clock[ends] - clock[before]
        with np.errstate(all="ignore"):
            speed = np.maximum(self._wear[before] - self._wear[starts], 0) / earlier
            gained, ratio = self._wear[ends] - self._wear[before], latest / earlier
            variance = 2 * gauge.noise**2 * (1 + ratio + ratio**2) + speed**2 * latest * (1 + ratio) / gauge.shape
            surprise = (gained - speed * latest) / np.sqrt(variance)
            is_beyond_noise = gained < -3 * math.sqrt(2) * gauge.noise
            return (gained > FASTER * speed * latest) & (surprise > 3), is_beyond_noise | (
                (gained < 0) & (surprise < -3)
            )


def _calendar(readings: Readings, units: Units, as_of: str | date | None, order: str | None) -> Calendar:
    today = today_of(as_of, order or date_order([str(as_of)]))
    if readings.day is None:
        if today is not None:
            warn("readings-undated", "the readings have ages and no dates, so each place's last counts as today's")
        return Calendar(today, days_per_unit(units))
    if today is None:
        today = float(readings.day.max())
        warn(
            "as-of-assumed",
            f"the plan starts at the latest reading, on {date_text(today)}; give today's date with {Option('as_of')}",
            option="as_of",
        )
    return Calendar(today, days_per_unit(units) if units.time else 1.0)


def _usable(
    readings: Readings, gauge: MeasuredWear, calendar: Calendar, has_limit: bool
) -> tuple[Readings, NDArray[Any]]:
    """The readings of the places that can be planned, and the error of each other."""
    errors = np.full(len(readings.names), None)
    for unit, fault in readings.faults.items():
        errors[unit] = fault
    if readings.day is not None and calendar.today is not None and (readings.day >= calendar.today + 1).any():
        later = readings.day >= calendar.today + 1
        warn("later-readings", f"{later.sum():,} readings after the as-of date are in the fit, but in no place's state")
        readings = readings.only(~later)
    nominal = gauge.initial if readings.initial is None else np.nan_to_num(readings.initial, nan=gauge.initial)
    limit = gauge.failure_level if readings.limit is None else np.nan_to_num(readings.limit, nan=gauge.failure_level)
    faults = {"it has no reading that can be used; correct its rows": ~np.isin(np.arange(len(errors)), readings.unit)}
    if readings.limit is not None and not has_limit:
        faults["it has no limit; fill one in"] = np.isnan(readings.limit)
    if readings.initial is not None or not gauge.falls:
        is_reversed = np.sign(limit - nominal) != (-1 if gauge.falls else 1)
        faults["its limit leaves a new unit no room to wear; correct it"] = np.broadcast_to(is_reversed, len(errors))
    for fault, has_it in faults.items():
        errors[has_it & ~errors.astype(bool)] = fault
    if errors.astype(bool).all():
        raise InputError(f"no place can be planned; for {readings.names[0]}, {errors[0]}")
    return readings.only(~errors.astype(bool)[readings.unit]), errors
