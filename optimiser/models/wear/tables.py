"""The tables that describe a wearing unit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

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
