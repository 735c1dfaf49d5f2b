"""What is left of the life of units that have reached some age."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from optimiser.core.contract.space import Floats
from optimiser.models.lifetime.base import FAR_HAZARDS, Lifetime, fade
from optimiser.models.quadrature import StackedIntegral

KNOT_HAZARDS = np.concatenate([[0], 8.0 ** np.arange(-9, 0), [0.4, 1, 2, 4, 7, 11, 16, 24, 34, 48], FAR_HAZARDS])
DISCOUNT_KNOTS = np.array([2.0, 6, 12, 24, 40])
CANCELLING = 12.0
"""From this cumulative hazard on, a difference of the law's own integrals loses too many digits."""


@dataclass(frozen=True)
class ResidualLife:
    """Working units of this `lifetime`, one for each `age`. Times count from now, and their last axis is the units'.

    With a `discount` rate d, each moment t from now counts for exp(-d t) in `time_in_service` and `worth`.
    """

    lifetime: Lifetime
    age: Floats
    discount: float = 0.0

    @cached_property
    def spent(self) -> Floats:
        """The cumulative hazard so far."""
        return np.asarray(self.lifetime.cumulative_hazard(self.age))

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        return np.asarray(self.lifetime.cumulative_hazard(self.age + np.asarray(time))) - self.spent

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(time))

    def failure_probability(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(time))

    def sample(self, rng: np.random.Generator) -> Floats:
        """One remaining life for each unit."""
        ages = np.asarray(self.lifetime.age_at(self.spent + rng.standard_exponential(np.shape(self.age))))
        return np.asarray(np.maximum(ages - self.age, 0))

    def worth(self, time: Floats) -> Floats:
        """What a payment of 1 at `time` is worth now, if it is made only for a unit that has not failed."""
        return fade(self.survival(time), time, self.discount) if self.discount else self.survival(time)

    def time_in_service(self, time: ArrayLike) -> Floats:
        """The expected time until the unit fails or `time` has passed. At inf, that is its mean remaining life."""
        life, time = self.lifetime, np.asarray(time, float) + np.zeros_like(self.age)
        if self.discount:
            return self._integral(self.worth, time)
        found = life.time_in_service(self.age + time) - life.time_in_service(self.age)
        found = np.asarray(found * np.exp(np.minimum(self.spent, CANCELLING)))
        if (self.spent <= CANCELLING).all():
            return found
        return np.where((self.spent <= CANCELLING) | (found == math.inf), found, self._integral(self.worth, time))

    @cached_property
    def _integral(self) -> StackedIntegral:
        knots = np.asarray(self.lifetime.age_at(self.spent + KNOT_HAZARDS[:, np.newaxis])) - self.age
        if self.discount:
            fading = np.asarray(DISCOUNT_KNOTS[:, np.newaxis] / self.discount) + np.zeros_like(self.age)
            knots = np.minimum(np.vstack([knots, fading]), fading[-1])
        return StackedIntegral(np.sort(np.clip(knots, 0, 1e300), axis=0))
