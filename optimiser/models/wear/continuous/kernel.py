"""Simulates cycles of wear in continuous time, with no time step. Wear is in units of 1 / rate.

Given the environment's path, wear is a gamma process on a clock that runs faster under stress. A gamma bridge finds
the clock's reading at a failure, and the path is then retraced to turn that reading into a time.
"""

import math
from typing import NamedTuple

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.models.wear.streams import (
    Seeds,
    Stream,
    bits,
    compiled,
    exponential,
    gamma,
    inlined,
    normal,
    symmetric_beta,
    uniform,
)

MEASURES = ("cycle_length", "inspections", "failures", "downtime", "rule_changes")
SURPRISES = 3
"""Further rows with a mean of 0: of the failure, the wear and the stress, over what was expected in each interval."""
MAX_SERIES_CLOCK = 200


class ContinuousUnit(NamedTuple):
    calm_speed: float
    stressed_speed: float
    to_stressed: float
    to_calm: float
    stressed_share: float
    level: float
    certain_failure: float
    evident: bool
    exponent: float
    """Other than 1 only if there is no environment."""
    noise: float


class Path(NamedTuple):
    """The environment, so far."""

    stream: Stream
    stressed: bool
    switch_at: float
    time: float
    time_stressed: float
    time_calm: float
    crossings: int


@compiled
def simulate(
    seeds: Seeds, usual: ContinuousUnit, rates: Floats, taus: Floats, xis: Floats, bands: int, surprises: bool
) -> Floats:
    """A row for each of MEASURES and SURPRISES, and a column for each seed.

    `rates` are the units' own, over the usual one.

    Without bands, the rules are for the calm and the stressed state, as seen at an inspection. With them, they are
    for a share of life spent stressed of exactly 0, within each band, and of exactly 1.
    """
    measures = np.zeros((len(MEASURES) + SURPRISES, len(seeds)))
    shortest = taus.min()
    for index in range(len(seeds)):
        unit = _at_own_rate(usual, rates[index])
        stream, path = _new_unit(seeds[index], unit)
        wear, inspections = 0.0, 0
        while True:
            before = path
            due = math.inf if bands else before.time + taus[int(before.stressed)]
            # Only a hidden failure under a rule that follows the share needs the path beyond a certain failure.
            most = math.inf if bands and not unit.evident else unit.certain_failure
            path, clock, rule = _advance(before, unit, taus, bands, shortest, due, most)
            stream, gain = gamma(stream, clock)
            if surprises:
                measures[5, index] += _failure_surprise(stream, clock, gain, unit.level - wear) * (clock < most)
                measures[6, index] += gain - clock
                measures[7, index] += _stress_surprise(before, path, unit)
            if wear + gain >= unit.level or clock >= most:
                stream, crossed = crossing(stream, clock, gain, unit.level - wear)
                failure = _advance(before, unit, taus, bands, shortest, due, crossed)[0]
                if unit.evident:
                    path = failure
                end = path.time if bands or unit.evident else due
                inspections += not unit.evident and end < math.inf
                measures[2, index], measures[3, index] = 1, end - failure.time
                break
            wear, inspections, end = wear + gain, inspections + 1, path.time
            reading = wear
            if unit.noise:
                stream, error = normal(stream)
                reading += unit.noise * error
            if reading >= xis[rule] * rates[index]:
                break
        measures[0, index], measures[1, index], measures[4, index] = end, inspections, path.crossings
    return measures


@compiled
def wear_on(seeds: Seeds, clocks: Floats, margins: Floats) -> tuple[Floats, Floats]:
    """Each unit's gain over its clock, and the clock's reading when the gain passed its margin, if it did."""
    gains, worked = np.zeros(len(seeds)), clocks.copy()
    for index in np.flatnonzero(clocks):
        stream, gains[index] = gamma(seeds[index], clocks[index])
        if gains[index] >= margins[index]:
            worked[index] = crossing(stream, clocks[index], gains[index], margins[index])[1]
    return gains, worked


@inlined
def crossing(stream: Stream, clock: float, gain: float, margin: float) -> tuple[Stream, float]:
    """When a gamma process that gains `gain` over `clock` passes `margin`."""
    start, enough = 0.0, min(clock / 8, 1 / 32)
    while clock > enough:
        clock /= 2
        stream, share = symmetric_beta(stream, clock)
        if share * gain >= margin:
            gain *= share
        else:
            start, margin, gain = start + clock, margin - share * gain, (1 - share) * gain
    # So short a stretch holds one jump that matters, which is as likely at any instant.
    stream, place = uniform(stream)
    return stream, start + place * clock


@inlined
def _failure_surprise(stream: Stream, clock: float, gain: float, margin: float) -> float:
    """Whether the gain passed the margin, less its chance of doing so; or 0 where that is next to nothing.

    A chance takes long to work out, so a small one is counted only now and then, and for that much more.
    """
    deviations = (margin - clock) / math.sqrt(clock + 1)
    if not (0 < clock < MAX_SERIES_CLOCK and deviations < 10):
        return 0.0
    weight = 1 << int(min(max(2 * deviations - 2, 0), 4))
    if uniform(~stream)[1] * weight > 1:
        return 1.0 * (gain >= margin)
    term, series, order = 1.0, 1.0, clock
    while term > (1e-8 if deviations < 2 else 1e-14) * series:
        order += 1
        term *= margin / order
        series += term
    passes = 1 - series * math.exp(clock * math.log(margin) - margin - math.lgamma(clock + 1))
    return (gain >= margin) - weight * max(passes, 0.0)


@inlined
def _stress_surprise(before: Path, after: Path, unit: ContinuousUnit) -> float:
    """Dynkin's martingale: the change of state, less what the rates of switching made likely."""
    stressed, calm = after.time_stressed - before.time_stressed, after.time_calm - before.time_calm
    return 1.0 * after.stressed - 1.0 * before.stressed - unit.to_stressed * calm + unit.to_calm * stressed


@inlined
def _at_own_rate(unit: ContinuousUnit, rate: float) -> ContinuousUnit:
    speeds, switching = (unit.calm_speed, unit.stressed_speed), (unit.to_stressed, unit.to_calm, unit.stressed_share)
    levels = unit.level * rate, unit.certain_failure * max(rate, 1.0)
    return ContinuousUnit(*speeds, *switching, *levels, unit.evident, unit.exponent, unit.noise * rate)


@inlined
def _new_unit(seed: Stream, unit: ContinuousUnit) -> tuple[Stream, Path]:
    """A stream for the wear, and the start of a path with a stream of its own."""
    if not unit.to_stressed + unit.to_calm:
        return seed, Path(seed, False, math.inf, 0.0, 0.0, 0.0, 0)
    stream, other = bits(seed)
    other, drawn = uniform(other)
    stressed = drawn < unit.stressed_share
    other, spell = exponential(other)
    return stream, Path(other, stressed, spell / (unit.to_calm if stressed else unit.to_stressed), 0.0, 0.0, 0.0, 0)


@inlined
def _advance(
    path: Path, unit: ContinuousUnit, taus: Floats, bands: int, shortest: float, due: float, most: float
) -> tuple[Path, float, int]:
    """The path at the next inspection, or once its clock has gained `most`; that gain; and the rule in force."""
    stream, stressed, switch_at, time, time_stressed, time_calm, crossings = path
    if unit.exponent != 1:
        aged = time**unit.exponent
        clock = min(unit.calm_speed * (due**unit.exponent - aged), most)
        time = due if clock < most else (aged + most / unit.calm_speed) ** (1 / unit.exponent)
        return Path(stream, stressed, switch_at, time, time_stressed, time, crossings), clock, 0
    clock, rule = 0.0, 0
    while True:
        if bands:
            now = Path(stream, stressed, switch_at, time, time_stressed, time_calm, crossings)
            due, rule = _due_in_spell(now, path.time, taus, bands, shortest)
        speed = unit.stressed_speed if stressed else unit.calm_speed
        full_at = time + (most - clock) / speed
        end = min(due, switch_at, full_at)
        clock = most if end == full_at else clock + speed * (end - time)
        share = time_stressed / time if time else 1.0 * stressed
        if stressed:
            time_stressed += end - time
        else:
            time_calm += end - time
        time = end
        if bands and time:
            crossings += abs(_band(time_stressed / time, bands) - _band(share, bands))
        if end < switch_at:
            path = Path(stream, stressed, switch_at, time, time_stressed, time_calm, crossings)
            return path, clock, rule if bands else int(stressed)
        stressed = not stressed
        stream, spell = exponential(stream)
        switch_at = time + spell / (unit.to_calm if stressed else unit.to_stressed)


@inlined
def _due_in_spell(path: Path, inspected_at: float, taus: Floats, bands: int, shortest: float) -> tuple[float, int]:
    """When an inspection falls due, and by which rule, if the present spell lasts. The share moves one way in it."""
    if not (path.time_calm if path.stressed else path.time_stressed):
        rule = bands + 1 if path.stressed else 0
        return max(path.time, inspected_at + taus[rule]), rule
    time = max(path.time, inspected_at + shortest)
    if time >= path.switch_at:
        return math.inf, 0
    band = _band(1 - path.time_calm / time if path.stressed else path.time_stressed / time, bands)
    # With `ahead` more bands to go, the share leaves its band at the time reach / ahead.
    reach = bands * (path.time_calm if path.stressed else path.time_stressed)
    first, way = (bands - 1 - band, 1) if path.stressed else (band, -1)
    ahead = first
    while ahead and min(inspected_at + taus[band + 1], path.switch_at) * ahead > reach:
        ahead, band = ahead - 1, band + way
    entered_at = time if ahead == first else reach / (ahead + 1)
    return max(entered_at, inspected_at + taus[band + 1]), band + 1


@inlined
def _band(share: float, bands: int) -> int:
    return min(int(share * bands), bands - 1)
