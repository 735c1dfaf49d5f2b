"""A gamma process on its own clock, on which it gains Gamma(c, 1) while the clock gains c.

Wear is in units of 1 / rate here, and a margin is the wear that is left before failure.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.quadrature import gauss_legendre


def certain_failure(level: float) -> float:
    """A gain of the clock by which the wear has passed `level`, to rounding."""
    return float(level + 12 * level**0.5 + 30)


class Clock(NamedTuple):
    """It reads shape * age ** exponent."""

    shape: float
    exponent: float

    def at(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self.shape * np.asarray(age, float) ** self.exponent)

    def age_at(self, clock: ArrayLike) -> Floats:
        return np.asarray((np.asarray(clock, float) / self.shape) ** (1 / self.exponent))

    def gain(self, age: ArrayLike, time: ArrayLike) -> Floats:
        """What the clock gains in `time` from `age`."""
        return self.shape * _power_gain(age, time, self.exponent)

    def time_to_gain(self, age: ArrayLike, gain: ArrayLike) -> Floats:
        return _power_gain(self.at(age) / self.shape, np.divide(gain, self.shape), 1 / self.exponent)

    def time_worked(self, age: ArrayLike, time: ArrayLike, margin: Floats, order: int = 64) -> Floats:
        """The mean time for which a unit goes on working, within `time` from `age`."""
        # Only between these two gains is it in doubt whether the unit works.
        spread = 7 * np.sqrt(margin)
        safe, lost = np.maximum(margin - spread, 0), margin + spread + 20 / (1 - np.log(np.minimum(margin, 1)) / 3)
        first, last = (np.minimum(self.time_to_gain(age, gain), time)[..., np.newaxis] for gain in (safe, lost))
        nodes, weights = gauss_legendre(order)
        power = max(2 / self.exponent, 1)  # smooths the clock's start, for a new unit
        gains = self.gain(np.asarray(age)[..., np.newaxis], first + (last - first) * nodes**power)
        working = special.gammainc(gains, margin[..., np.newaxis])
        return np.asarray(first[..., 0] + ((last - first) * working) @ (weights * power * nodes ** (power - 1)))


def _power_gain(start: ArrayLike, step: ArrayLike, power: float) -> Floats:
    """(start + step) ** power - start ** power, with its digits even for a tiny step."""
    start, step = np.asarray(start, float), np.asarray(step, float)
    if power == 1:
        return np.asarray(step + np.zeros_like(start))
    with np.errstate(all="ignore"):
        near = start**power * np.expm1(power * np.log1p(step / start))
        return np.asarray(np.where(step < start, near, (start + step) ** power - start**power))
