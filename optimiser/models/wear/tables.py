"""The tables that describe a wearing unit."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.core.tables import Finite, NonNegative, Positive, Table, key_error


class Wear(Table):
    """Wear grows at random from 0, by Gamma(shape * t, rate) in a time t, and the unit fails at failure_level.

    Time runs in whole periods if the problem has [stress], and is otherwise continuous.
    """

    shape: Positive
    """the mean wear per unit of time is shape / rate"""
    rate: Positive
    """at the same mean, a higher rate makes the wear steadier"""
    failure_level: Positive
    """the wear at which the unit fails"""
    failures: Literal["hidden", "evident"] = "hidden"
    """hidden until the unit is looked at, or evident at once (in continuous time only)"""


class MeasuredWear(Wear):
    """Wear grows at random, by Gamma(shape * t, rate) in a time t if it is steady. The unit fails at failure_level.

    Time runs in whole periods if the problem has [stress], and is otherwise continuous.
    """

    # These keys change what the others mean. They stand apart so that a policy that declares a plain Wear, and may
    # compute from its keys, does not fit a problem that has them.
    failure_level: Finite
    """the gauge's reading at which the unit fails"""
    initial: Finite = 0.0
    """the gauge's reading when new, which may be above failure_level, as a wall's thickness is"""
    exponent: Annotated[float, Field(ge=0.1, le=10, strict=True)] = 1.0
    """the mean wear at age t is shape * t ** exponent / rate, so above 1 it speeds up"""
    noise: NonNegative = 0.0
    """the standard deviation of the gauge's error"""
    spread: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.0
    """how much units differ in speed: the standard deviation of a unit's own rate, as a share of rate"""

    @model_validator(mode="before")
    @classmethod
    def _from_plain_wear(cls, values: Any) -> Any:
        plain = isinstance(values, Wear) and not isinstance(values, MeasuredWear)
        return {key: getattr(values, key) for key in Wear.model_fields} if plain else values

    @model_validator(mode="after")
    def _has_room_to_wear(self) -> Self:
        if self.failure_level <= 0 and "initial" not in self.model_fields_set:
            cure = "it should be greater than 0, unless initial gives the reading when new"
            raise key_error("failure_level", f"is {self.failure_level:g}; {cure}")
        if self.failure_level == self.initial:
            raise key_error("failure_level", f"is {self.initial:g}, and so is initial: a new unit would have failed")
        return self

    def _written(self) -> dict[str, Any]:
        kept = {*Wear.model_fields, *self.model_fields_set}
        unsaid = MeasuredWear.model_fields.keys() - kept
        return {key: value for key, value in super()._written().items() if key not in unsaid}

    @property
    def allowance(self) -> float:
        """The wear at which the unit fails: the distance from `initial` to `failure_level`."""
        return abs(self.failure_level - self.initial)

    @property
    def falls(self) -> bool:
        """Whether the reading falls as the unit wears."""
        return self.failure_level < self.initial

    def reading_at(self, wear: ArrayLike) -> Floats:
        """What a true gauge reads at this `wear`."""
        return np.add(self.initial, np.multiply(wear, -1.0 if self.falls else 1.0))

    def wear_at(self, reading: ArrayLike) -> Floats:
        """The wear that this `reading` stands for. It is negative if the reading is better than new."""
        return np.multiply(np.subtract(reading, self.initial), -1.0 if self.falls else 1.0)

    def in_periods(self) -> Wear:
        """The same wear counted from 0, for the model in periods. Raises Declined if that model cannot hold it."""
        for key, plain in (("exponent", 1), ("noise", 0), ("spread", 0)):
            if getattr(self, key) != plain:
                raise Declined(f"wear.{key} is for continuous time, and [stress] counts in periods; remove one")
        return Wear(shape=self.shape, rate=self.rate, failure_level=self.allowance, failures=self.failures)


class Environment(Table):
    """Calm and stressed spells that alternate at random. A stressed unit wears faster."""

    to_stressed: NonNegative
    """the rate of switching from calm: a calm spell lasts 1 / to_stressed on average"""
    to_calm: NonNegative
    """the rate of switching back"""
    acceleration: Positive
    """multiplies the wear's shape while stressed"""

    @model_validator(mode="after")
    def _has_a_stationary_law(self) -> Self:
        if not self.to_stressed + self.to_calm:
            raise key_error("to_calm", "is 0, and so is to_stressed, which leaves the state unknown; raise one")
        return self

    @property
    def stressed_share(self) -> float:
        """The share of time spent stressed, and the chance that a new unit starts so."""
        return self.to_stressed / (self.to_stressed + self.to_calm)


class Stress(Table):
    """A reading taken in each period, such as a temperature. It drifts once the unit has failed."""

    mean: Finite
    """the mean reading of a working unit"""
    sd: Positive
    """its standard deviation"""
    threshold: Finite
    """a period is stressed if the reading is at least this"""
    drift: Finite
    """how far the mean reading moves in each period after a failure"""
    effect: Literal["none", "transient", "permanent"] = "none"
    """whether stress speeds up wear"""
    extra_shape: NonNegative | None = None
    """what a stressed period adds to the wear's shape"""

    @model_validator(mode="after")
    def _effect_has_a_size(self) -> Self:
        if self.effect != "none" and self.extra_shape is None:
            raise key_error("extra_shape", f"is missing; the effect {self.effect!r} needs it")
        return self


class Shocks(Table):
    """Sudden failures. A working unit survives a period with chance exp(-per_wear * wear - per_age * age)."""

    per_wear: NonNegative
    """the risk of a sudden failure in a period, for each unit of wear"""
    per_age: NonNegative
    """the same risk, for each period since the last service"""
    stress_factor: Annotated[float, Field(ge=0, le=1, strict=True)]
    """multiplies the chance of surviving a stressed period"""
