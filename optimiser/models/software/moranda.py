"""Moranda's model of the faults that a program shows: each one mended slows the next by a fixed ratio."""

import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.core.tables import Positive, Table, key_error

NEGLIGIBLE = 1e-40
MAX_FAULTS = 100_000
"""The law of the count is followed fault by fault, and only this far. Its mean has no such limit."""
COARSE_STEP = 0.2


class Software(Table):
    """A program whose faults come ever more slowly as they are mended. Give service_time or end_of_life."""

    rate: Positive
    """faults per unit of time when testing starts"""
    ratio: Annotated[float, Field(gt=0, le=1, strict=True)]
    """each fault mended multiplies the rate by this"""
    service_time: Positive | None = None
    """how long the program is in use after its release"""
    end_of_life: Positive | None = None
    """or when its use ends, counted from the start of testing"""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.service_time is None and self.end_of_life is None:
            raise key_error("service_time", "is missing; add it, or end_of_life")
        if self.service_time and self.end_of_life:
            raise key_error("end_of_life", "is given beside service_time; keep one of them")
        if not 1e-100 < self.rate * float(self.time_in_use(0)) < 1e100:
            raise key_error("rate", "times the time in use is outside 1e-100 to 1e100; check them and their units")
        return self

    def time_in_use(self, release: ArrayLike) -> Floats:
        """How long the program is in the field if it is released at that time."""
        if self.end_of_life is None:
            return np.full(np.shape(release), self.service_time)
        return np.asarray(np.maximum(self.end_of_life - np.asarray(release, float), 0))

    def faults(self, start: ArrayLike, duration: ArrayLike) -> Floats:
        """The expected faults in the finite `duration` that follows `start`."""
        before, during = np.broadcast_arrays(self.rate * np.asarray(start), self.rate * np.asarray(duration))
        if self.ratio == 1:
            return np.asarray(during, float)
        rates, weights = _exponentials(self.ratio, float(np.max(before + during, initial=1)))
        terms = np.exp(-before[..., np.newaxis] * rates) * -np.expm1(-during[..., np.newaxis] * rates)
        return np.asarray(terms @ weights)

    def fault_free(self, start: ArrayLike, duration: ArrayLike) -> Floats:
        """The chance of no fault in the `duration` that follows `start`."""
        starts, durations = np.broadcast_arrays(self.rate * np.asarray(start), self.rate * np.asarray(duration))
        if self.ratio == 1:
            return np.asarray(np.exp(-durations))
        if self.faults(0, np.max(start)) > MAX_FAULTS:
            raise Declined(f"testing would find more than {MAX_FAULTS:,} faults; check software.rate and its unit")
        free, now = np.empty(starts.shape), 0.0
        fewest, chances = 0, np.ones(1)
        for index in np.argsort(starts, axis=None):
            fewest, chances = _advance(self.ratio, fewest, chances, starts.flat[index] - now)
            now, rates = starts.flat[index], self.ratio ** (fewest + np.arange(len(chances)))
            free.flat[index] = chances @ np.exp(-rates * durations.flat[index]) / chances.sum()
        return free


def _exponentials(ratio: float, horizon: float) -> tuple[Floats, Floats]:
    """Rates r and weights w such that M(t) = sum of w (1 - exp(-r t)) up to the horizon, for a first rate of 1.

    By Euler's q-exponential, r = ratio^m and w is the product of 1 - ratio^j over j > m. Unlike the usual
    alternating series, this has nothing to cancel.
    """
    decay = -math.log(ratio)
    depth = 42 + math.log(horizon) - math.log(min(decay, 1))
    if decay > COARSE_STEP / 10:
        rates = ratio ** np.arange(math.ceil(depth / decay) + 2.0)
        return rates[:-1], np.exp(np.cumsum(np.log1p(-rates[:0:-1]))[::-1])
    # The terms are then so many and so smooth in m that a sample of them has the same sum, to rounding.
    rates = np.exp(-np.arange(-math.log(min(0.7, 60 * decay)), depth, COARSE_STEP))
    powers = np.arange(1, 120)
    logs = (ratio * rates[:, np.newaxis]) ** powers @ (1 / (powers * np.expm1(-decay * powers)))
    return rates, np.exp(logs) * COARSE_STEP / decay


def _advance(ratio: float, fewest: int, chances: Floats, time: float) -> tuple[int, Floats]:
    """The chances of `fewest` faults and more, `time` later, by uniformisation at the fastest rate that is left."""
    while time > 0 and (fastest := ratio**fewest):
        ticks = min(fastest * time, 256)
        time = time - ticks / fastest if ticks == 256 else 0
        counts = np.arange(int(ticks + 14 * math.sqrt(ticks)) + 30)
        state = np.concatenate([chances, np.zeros(len(counts))])
        moving, chances = ratio ** np.arange(len(state)), np.zeros(len(state))
        for weight in np.exp(special.xlogy(counts, ticks) - ticks - special.gammaln(counts + 1)):
            chances += weight * state
            moved = state * moving
            state -= moved
            state[1:] += moved[:-1]
        first, last = np.flatnonzero(chances > NEGLIGIBLE)[[0, -1]].tolist()
        fewest, chances = fewest + first, chances[first : last + 1]
    return fewest, chances
