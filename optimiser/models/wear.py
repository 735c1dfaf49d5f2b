"""The tables that describe a wearing unit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from optimiser.tables import Finite, NonNegative, Positive, Table, key_error


class Wear(Table):
    """Wear grows at random from 0, by Gamma(shape, rate) in each period, and the unit fails at failure_level."""

    shape: Positive
    """the mean wear per period is shape / rate"""
    rate: Positive
    failure_level: Positive
    """the wear at which the unit fails"""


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
    per_age: NonNegative
    """the age counts periods since the last service"""
    stress_factor: Annotated[float, Field(ge=0, le=1, strict=True)]
    """multiplies that chance in a stressed period"""
