"""From each asset's events to its lives."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask, latest
from optimiser.core.contract.space import Floats
from optimiser.records.histories.events import RENEWALS, Events
from optimiser.records.histories.kinds import Kind


@dataclass(frozen=True)
class Stretches:
    """The times for which a unit ran from one event to another, as ages since it was installed or replaced."""

    begins: Indices
    ends: Indices
    """The places of those two events."""
    entry: Floats
    lower: Floats
    upper: Floats
    """As for `Lives`."""

    def __getitem__(self, chosen: Mask | Indices) -> "Stretches":
        if chosen.dtype == bool and chosen.all():
            return self
        return Stretches(*(values[chosen] for values in vars(self).values()))

    @property
    def failed(self) -> Mask:
        return np.isfinite(self.upper)


def between_events(events: Events) -> Stretches:
    """The clock stands still while a unit is under repair."""
    ends = np.flatnonzero(~events.first & ~events.follow(Kind.END, Kind.MADE) & ~events.are(Kind.MADE))
    begins = ends - 1
    renewed = latest(events.first | events.are(*RENEWALS))[begins]
    next_time = np.where(events.last, np.inf, np.roll(events.time, -1))
    resumed = np.minimum(np.fmax(events.time, events.restored), next_time)
    in_repair = np.cumsum(np.subtract(resumed, events.time, np.zeros(len(events)), where=resumed > events.time))
    origin = resumed[renewed] + (in_repair[begins] - in_repair[renewed])
    entry, age = np.maximum(resumed[begins] - origin, 0), np.maximum(events.time[ends] - origin, 0)
    return Stretches(begins, ends, entry, age, np.where(events.kind[ends] == Kind.FAILED, age, np.inf))


def between_tests(events: Events) -> Stretches:
    """A failure that a test finds happened since the test before. Nothing is known after the last test."""
    renews = events.first | events.are(*RENEWALS, Kind.FOUND, Kind.FAILED) | events.follow(Kind.END)
    is_evidence = events.are(Kind.PASSED, Kind.FOUND, Kind.FAILED) & ~events.first & ~events.follow(Kind.END)
    is_superseded = events.are(Kind.PASSED) & np.roll(is_evidence, -1)
    ends = np.flatnonzero(is_evidence & ~is_superseded)
    begins = latest(renews)[ends - 1]
    age, last_good = (events.time[places] - events.time[begins] for places in (ends, ends - 1))
    lower = np.where(events.kind[ends] == Kind.FOUND, last_good, age)
    return Stretches(begins, ends, np.zeros(len(ends)), lower, np.where(events.kind[ends] == Kind.PASSED, np.inf, age))
