"""Readings as paths of rising wear, whichever way the gauge moves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.records.wear.readings import Readings

GROSS = 5.0
"""How many standard deviations a step must go backwards to be no error of the gauge."""


@dataclass(frozen=True)
class Steps:
    """From each reading to its unit's next."""

    unit: Indices
    start: Floats
    end: Floats
    gain: Floats

    def spans(self, exponent: float) -> Floats:
        """On the clock by which the wear is steady."""
        return np.asarray(self.end**exponent - self.start**exponent)

    def only(self, kept: Mask) -> "Steps":
        return Steps(self.unit[kept], self.start[kept], self.end[kept], self.gain[kept])

    def rough_exponent(self) -> float:
        """Poisson's quasi-likelihood is linear in the gains, so neither noise nor their law biases its maximum."""
        some = self.only(self.unit % (len(self.unit) // 20_000 + 1) == 0)
        oldest = some.end.max()
        scaled, exponents = replace(some, start=some.start / oldest, end=some.end / oldest), np.geomspace(0.1, 10, 185)
        spans = (np.maximum(scaled.spans(exponent), 1e-300) for exponent in exponents)
        return float(exponents[np.argmax([some.gain @ np.log(span / span.sum()) for span in spans])])


@dataclass(frozen=True)
class Paths:
    """In order of unit and then of time."""

    unit: Indices
    time: Floats
    wear: Floats
    line: Indices
    direction: int
    """1 if the readings rise with wear, and -1 if they fall."""
    initial: float | None
    """Where it is given, every path begins with no wear at time 0."""
    errors_when_new: Floats
    """The readings at time 0 that those beginnings stand in for, as wear."""

    @classmethod
    def of(cls, readings: Readings, initial: float | None = None) -> "Paths":
        unit, time, value, line, new = readings.unit, readings.time, readings.value, readings.line, np.zeros(0)
        if initial is not None:
            value = value - initial
            new, value = value[time == 0], np.where(time == 0, 0.0, value)
            # If every one is exactly `initial`, they were written down and not measured.
            new = new if new.any() else new[:0]
            late = np.flatnonzero((np.diff(unit, prepend=-1) != 0) & (time > 0))
            unit, line = np.insert(unit, late, unit[late]), np.insert(line, late, line[late])
            time, value = np.insert(time, late, 0), np.insert(value, late, 0)
        changes = np.diff(value)[np.diff(unit) == 0]
        if not len(changes):
            raise InputError("no unit has two readings, so there is no increment; add each unit's wear at time 0")
        # The readings' own changes decide if they can, since `initial` may be mistaken.
        own = np.diff(readings.value)[np.diff(readings.unit) == 0]
        direction = _direction(own if 2 * len(own) >= len(changes) else changes)
        return cls(unit, time, direction * value, line, direction, initial, direction * new)

    @cached_property
    def first(self) -> Mask:
        return np.asarray(np.diff(self.unit, prepend=-1) != 0)

    @cached_property
    def steps(self) -> Steps:
        ends = np.flatnonzero(~self.first)
        return Steps(self.unit[ends], self.time[ends - 1], self.time[ends], self.wear[ends] - self.wear[ends - 1])

    @cached_property
    def resolution(self) -> float:
        """The least difference between two readings: for rounded ones, the gauge's last digit."""
        gaps = np.diff(np.unique(self.wear))
        return float(min(gaps[gaps > 1e-9 * np.abs(self.wear).max()], default=0.0))

    @cached_property
    def breaks(self) -> Indices:
        """The readings that go back by far more than the others scatter, as at a replacement or a slip of the pen."""
        gain = self.steps.gain
        middle = np.median(gain)
        scatter = max(1.48 * np.median(np.abs(gain - middle)), 0.3 * abs(middle), self.resolution * (middle == 0))
        # A few steps may happen to be alike.
        return np.flatnonzero(~self.first)[gain < -GROSS * scatter] if len(gain) > 3 else np.zeros(0, np.intp)

    @property
    def backward_share(self) -> float:
        """Of the steps, leaving out the breaks."""
        return float(((self.steps.gain < 0).sum() - len(self.breaks)) / len(self.steps.gain))

    def reading(self, wear: float) -> float:
        return (self.initial or 0.0) + self.direction * wear

    def thinned(self, most: int) -> "Paths":
        """About so many readings: those of evenly spread units, and of long paths every so many."""
        number = np.cumsum(self.first) - 1
        excess = len(number) / most
        units = max(min(int(np.ceil(excess)), int(number[-1] + 1) // 100), 1)
        place = np.arange(len(number)) - np.flatnonzero(self.first)[number]
        kept = (number % units == 0) & (place % int(np.ceil(excess / units)) == 0)
        return replace(
            self,
            unit=self.unit[kept],
            time=self.time[kept],
            wear=self.wear[kept],
            line=self.line[kept],
            errors_when_new=self.errors_when_new[::units],
        )


def _direction(changes: Floats) -> int:
    """That of the total change, unless most steps go the other way, as they do between replacements."""
    up, down = (changes > 0).sum(), (changes < 0).sum()
    if max(up, down) >= 3 * min(up, down):
        return 1 if up >= down else -1
    return 1 if changes.sum() >= 0 else -1
