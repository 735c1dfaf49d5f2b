"""Units that each keep their own rate for life, drawn from a gamma law (Lawless and Crowder, 2004)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.tables import MeasuredWear


class OwnRate(NamedTuple):
    """What is known of each unit's rate: it is Gamma(evidence, evidence / mean). With no spread, it is the mean."""

    mean: Floats
    evidence: Floats | None

    @classmethod
    def after(cls, wear: MeasuredWear, clock: ArrayLike, gained: ArrayLike) -> "OwnRate":
        """For units that gained so much wear while the clock shape * age ** exponent gained `clock`."""
        clock, gained = np.broadcast_arrays(np.asarray(clock, float), np.asarray(gained, float))
        if not wear.spread:
            return cls(np.full(clock.shape, float(wear.rate)), None)
        prior = wear.spread**-2
        return cls((prior + clock) / (prior / wear.rate + gained), prior + clock)

    def within(self, clock: ArrayLike, margin: ArrayLike) -> Floats:
        """The chance of gaining less wear than `margin`, while the clock gains so much more."""
        level, clock = self.mean * np.maximum(margin, 0), np.clip(clock, 1e-300, 1e15)
        if self.evidence is None:
            return np.asarray(special.gammainc(clock, level))
        return np.asarray(special.betainc(clock, self.evidence, level / (level + self.evidence)))

    def beyond(self, clock: ArrayLike, margin: ArrayLike) -> Floats:
        """1 less `within`, with the digits of a small chance."""
        level, clock = self.mean * np.maximum(margin, 0), np.clip(clock, 1e-300, 1e15)
        if self.evidence is None:
            return np.asarray(special.gammaincc(clock, level))
        return np.asarray(special.betainc(self.evidence, clock, self.evidence / (level + self.evidence)))

    def doubtful_clocks(self, margin: ArrayLike) -> tuple[Floats, Floats]:
        """The gains of the clock before which the margin is surely kept, and after which it is surely lost."""
        low = high = self.mean * np.maximum(margin, 1e-300)
        if self.evidence is not None:
            # Wilson and Hilferty's quantiles of the gamma law, at 6 standard deviations.
            centre, step = 1 - 1 / (9 * self.evidence), 2 / np.sqrt(self.evidence)
            low, high = low * np.maximum(centre - step, 0) ** 3, high * (centre + step) ** 3
        tail = 20 / (1 - np.log(np.minimum(high, 1)) / 3)
        return np.maximum(low - 6 * np.sqrt(low), 0), high + 6 * np.sqrt(high) + tail

    def sample(self, rng: np.random.Generator) -> Floats:
        if self.evidence is None:
            return self.mean
        return np.asarray(self.mean * np.maximum(rng.standard_gamma(self.evidence) / self.evidence, 1e-12))
