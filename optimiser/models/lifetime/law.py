"""What the eight laws share. In a fleet their parameters are `Stacked`, and every formula broadcasts over them."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Literal, Self, get_origin

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import Stacked, per_asset
from optimiser.models.estimation import ParameterScale
from optimiser.models.lifetime.base import DISCOUNT_KNOTS, FAR_HAZARDS, LANDMARK_HAZARDS, LAWS, Lifetime, fade
from optimiser.models.lifetime.synonyms import canonical
from optimiser.models.quadrature import StackedIntegral, over_stacked_panel

SMALLEST_AGE, LARGEST_AGE = 1e-100, 1e100
TELLING_HAZARDS = np.array([0.1, 1.0, 10.0])


class Law(Lifetime):
    """A parametric law. With `_scales` and `_like_weibull`, it can be fitted to records too."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        name = cls.model_fields["law"]
        if get_origin(name.annotation) is Literal:
            LAWS.setdefault(name.default, cls)

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        """How a fit searches each parameter, given a typical age. The one that sets the law's form comes first."""
        return []

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        """The parameters of a member that resembles this Weibull, from which a fit starts."""
        return {"shape": shape, "scale": scale}

    def _log_density(self, age: Floats) -> Floats:
        """A law whose hazard may underflow at an outlier gives its own."""
        return np.asarray(np.log(self._hazard(age)) - self._cumulative_hazard(age))

    def _with_hazard_times(self, factor: float) -> Self | None:
        """The member of this family whose hazard is that multiple of this one's, if there is one."""
        return None

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        return canonical(values, cls.model_fields["law"].default)

    @model_validator(mode="after")
    def _is_computable(self) -> Self:
        return self._checked_ages()

    def _checked_ages(self) -> Self:
        early, typical, late = map(per_asset, self._ages_at(TELLING_HAZARDS))
        if not (SMALLEST_AGE < typical < LARGEST_AGE and early > SMALLEST_AGE**2 and late < LARGEST_AGE**2):
            raise ValueError(
                f"these parameters put lives outside {SMALLEST_AGE:g} to {LARGEST_AGE:g}; check them and their units"
            )
        return self

    @property
    def _is_stacked(self) -> bool:
        return Stacked in map(type, vars(self).values())

    def _ages_at(self, hazards: Floats) -> Floats:
        """A row for each cumulative hazard and, in a fleet, a column for each asset."""
        return self.age_at(hazards[:, np.newaxis] if self._is_stacked else hazards)

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        return tuple(map(per_asset, self._ages_at(LANDMARK_HAZARDS))) if self._is_stacked else super().landmarks

    def _exact_when_young(self, age: Floats, time_in_service: Floats) -> Floats:
        """Mends a formula that counts back from the mean life, and so cancels at ages far below it."""
        young = age < self.mttf / 100
        if not young.any():
            return time_in_service
        age = np.where(young, age, 0.0)
        return np.where(young, over_stacked_panel(self.survival, np.zeros_like(age), age), time_in_service)

    def _integral(
        self, function: Callable[[Floats], Floats], upper: Floats, discount: float = 0.0, knots: ArrayLike = ()
    ) -> Floats:
        if not (self._is_stacked or isinstance(discount, Stacked)):
            return super()._integral(function, upper, discount, knots)
        if np.size(knots):
            raise NotImplementedError("this integral is taken for one asset at a time")
        key = function.__name__, np.asarray(discount).tobytes()
        if key not in self._stacked_integrals:
            self._stacked_integrals[key] = StackedIntegral(self._stacked_knots(discount))
        return self._stacked_integrals[key](lambda time: fade(function(time), time, discount), upper)

    @cached_property
    def _stacked_integrals(self) -> dict[tuple[str, bytes], StackedIntegral]:
        return {}

    def _stacked_knots(self, discount: float) -> Floats:
        """As `_knots`, but as many for each asset, and as far as survival or the discount factor reaches."""
        ages = self.age_at(np.concatenate([LANDMARK_HAZARDS, FAR_HAZARDS])[:, np.newaxis])
        start, middle = self.age_at([[0.0], [1.0]])
        fading = np.asarray(DISCOUNT_KNOTS[:, np.newaxis] / discount if discount else self._last_ages[1:])
        triplings = np.arange(-30.0, math.log(np.max(fading[-1] / (middle - start)), 3))
        graded = start + (middle - start) * 3.0 ** triplings[:, np.newaxis]
        assets = max(ages.shape[1], fading.shape[1])
        knots = np.vstack([np.broadcast_to(rows, (len(rows), assets)) for rows in (ages, graded, fading)])
        return np.sort(np.minimum(knots, fading[-1]), axis=0)
