"""Limits on a policy's measures, as `[constraints]` gives them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import rounded
from optimiser.core.results import Evaluation
from optimiser.core.tables import Finite, Table, key_error, read_table

SHARES = ("availability", "pfd_avg", "fill_rate")
NEAR_ONE = ("availability", "fill_rate")
"""The shares of which what is lost matters."""
TOLERANCE = 1e-9
"""The violation that rounding alone can make."""


class Constraint(NamedTuple):
    measure: str
    end: Literal["min", "max"]
    bound: Any
    """A number, or an array with one for each asset."""

    @property
    def scale(self) -> Any:
        """What a violation is a share of: for an availability of 0.999, it is the 0.001 that may be lost."""
        size = abs(1 - self.bound if self.measure in NEAR_ONE else self.bound)
        return np.where(size > 0, size, 1.0)

    def violation(self, value: Any) -> Any:
        """Positive where the constraint is not met. A measure that has no value does not meet it."""
        beyond = (value - self.bound if self.end == "max" else self.bound - value) / self.scale
        return np.where(np.isnan(beyond), np.inf, beyond)

    def __str__(self) -> str:
        return f"{self.measure} of at {'most' if self.end == 'max' else 'least'} {rounded(self.bound, 8)}"


class Bounds(Table):
    min: Finite | None = None
    max: Finite | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("it is empty; give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise key_error("min", f"is {self.min:g}, above its max of {self.max:g}; swap them, or remove one")
        return self


class Constraints(Table):
    """Limits on the policy's measures, each as MEASURE = { min = ... } or { max = ... }.

    They hold for every policy. One that needs to know of them declares `constraints: Constraints = Constraints()`.
    """

    limits: dict[str, Bounds] = Field(default_factory=dict)
    """by measure, with a `min` and a `max` that may be None"""

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        read_constraints(values)
        return {"limits": values}

    @classmethod
    def _keys(cls, values: Mapping[str, Any]) -> Mapping[str, FieldInfo]:
        return dict.fromkeys(values or ["MEASURE"], FieldInfo(default=None, description="its min, its max or both"))

    def _path(self, key: str) -> list[str]:
        return ["limits", *key.split(".")]

    def _written(self) -> dict[str, Any]:
        return {measure: bounds._written() for measure, bounds in self.limits.items()}


def read_constraints(values: Mapping[str, Any]) -> tuple[Constraint, ...]:
    constraints = []
    for measure, given in values.items():
        key = f"constraints.{measure}"
        if not isinstance(given, Mapping):
            raise InputError(f"{key} is {given!r}; write it as {{ min = ... }} or {{ max = ... }}")
        bounds = read_table(Bounds, key, given)
        for end in ("min", "max"):
            bound = getattr(bounds, end)
            if bound is not None:
                if measure in SHARES and not 0 <= bound <= 1:
                    raise InputError(f"{key}.{end} is {bound:g}; it is a share from 0 to 1, so write 0.995 for 99.5%")
                constraints.append(Constraint(measure, end, bound))
    return tuple(constraints)


def shortfalls(result: Evaluation, constraints: Sequence[Constraint]) -> str:
    """The constraints that a result does not meet, each with the value that it has."""
    values = {name: result.measures.get(name, math.nan) for name in result.unmet}
    unmet = (each for each in constraints if each.measure in values and each.violation(values[each.measure]) > 0)
    return " and ".join(f"the {each} (it has {rounded(values[each.measure], 6)})" for each in unmet)
