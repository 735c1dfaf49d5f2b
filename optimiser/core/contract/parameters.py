"""The kinds of parameter. They are data: help, validation and every search derive from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.stacked import per_asset
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest

Floats: TypeAlias = NDArray[np.float64]
Scalar: TypeAlias = float | int | str | bool
Value: TypeAlias = Any
"""A `Scalar`, or a list of numbers for a vector."""

MAX_SIZE = 100


@dataclass(frozen=True)
class Range:
    """What `Real` and `Integer` share."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    """Search on a log scale. Only positive values are then valid, the limits aside."""
    limits: Sequence[float] = ()
    """Special answers, such as inf for "never". Each is tried, and wins a tie; an earlier one beats a later."""
    hints: Sequence[float] = ()
    """Values that an even cover might miss, such as a kink or a narrow basin."""
    minimum: float = -math.inf
    """The least valid value. `low` and `high` say only where to search, and the user may widen them."""
    maximum: float = math.inf
    data_ends: bool = False
    """The `maximum` is only where the data end, so an optimum on it is at-bound."""
    help: str = ""
    size: int | None = None
    """Makes it a vector of so many numbers, to each of which the other arguments apply."""
    increasing: bool = False
    """Each number of the vector is greater than the one before, though a limit may repeat."""

    def __post_init__(self) -> None:
        for end in ("low", "high", "minimum", "maximum"):
            value = getattr(self, end)
            if isinstance(value, np.ndarray | np.floating):
                object.__setattr__(self, end, per_asset(value))
        if not -math.inf < self.low <= self.high < math.inf:
            raise ValueError(f"a range needs finite ends in order, not {self.low} and {self.high}; inf goes in limits")
        if self.log and self.low <= 0:
            raise ValueError(f"a log scale needs a positive low end, not {self.low}")
        if self.low < self.minimum or self.high > self.maximum:
            raise ValueError(f"the range {self.low} to {self.high} passes its own minimum or maximum")
        if self.size is not None and not (isinstance(self.size, int | np.integer) and 1 <= self.size <= MAX_SIZE):
            raise ValueError(f"a vector's size should be a whole number from 1 to {MAX_SIZE}, not {self.size!r}")
        object.__setattr__(self, "limits", tuple(map(per_asset, self.limits)))
        object.__setattr__(
            self, "hints", tuple(hint if type(hint) is float else per_asset(hint) for hint in self.hints)
        )

    def _accept(self, key: str, value: object) -> Value:
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise InputError(f"{key} is {value!r}; it should be a number")
        if value not in self.limits:
            if math.isinf(value):
                raise InputError(f"{key} is {value}; it should be a finite number")
            if self.log and value <= 0:
                raise InputError(f"{key} is {value}; it should be greater than 0")
            if value < self.minimum:
                raise InputError(f"{key} is {value}; it should be at least {self.minimum:g}")
            if value > self.maximum:
                raise InputError(f"{key} is {value}; it should be at most {self.maximum:g}")
            if isinstance(self, Integer) and value != int(value):
                raise InputError(f"{key} is {value}; it should be a whole number")
        return self._decode(value)

    def _decode(self, number: float) -> Value:
        return float(number)

    def _narrow(self, key: str, wanted: Mapping[str, Any]) -> "Range":
        for end in wanted:
            if end not in ("low", "high"):
                raise InputError(f"{key}.{end} is not a known key; {nearest(end, ['low', 'high'])}")
        if not wanted:
            raise InputError(f"{key} is empty; give low, high or both")
        ends = {
            end: 0.0 if end == "low" and self.log and value == 0 else float(self._accept(f"{key}.{end}", value))
            for end, value in wanted.items()
        }
        low, high = ends.get("low", -math.inf), ends.get("high", math.inf)
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(f"{key} is an empty range, from {low:g} to {high:g}; make low less than high")
        # A floor keeps the limits above it, such as "never", and a ceiling those below it.
        one_sided = low == -math.inf or high == math.inf
        limits = [limit for limit in self.limits if one_sided and low <= limit <= high]
        # An end left open falls back on the policy's own, moved if the other end has passed it.
        if low == -math.inf or (self.log and low == 0):
            low = self.low if self.low < high else self._beyond(high, -1)
        if high == math.inf:
            high = self.high if self.high > low else self._beyond(low, 1)
        return replace(self, low=low, high=high, limits=limits)

    def _beyond(self, end: float, direction: int) -> float:
        moved = end * 1000.0**direction if self.log else end + direction * (self.high - self.low)
        return min(max(math.ceil(moved) if isinstance(self, Integer) else moved, self.minimum), self.maximum)


@dataclass(frozen=True)
class Real(Range):
    """A real parameter, searched from `low` to `high`, on a `log` scale or not, and at its `limits` and `hints`.

    Values from `minimum` to `maximum` are valid, and `help` says what it means. With a `size` it is a vector of so
    many reals, which may have to be `increasing`.
    """


@dataclass(frozen=True)
class Integer(Range):
    """A whole number, with the arguments of `Real`. An infinite limit arrives as a float."""

    _: KW_ONLY
    unimodal: bool = False
    """With one `Real` at its best for each value, the cost falls and then rises. That makes the search far quicker."""

    def __post_init__(self) -> None:
        if self.log:
            object.__setattr__(self, "minimum", max(self.minimum, 1))
        super().__post_init__()
        if np.any(self.low % 1) or np.any(self.high % 1):
            raise ValueError(f"an Integer needs whole ends, not {self.low} and {self.high}")

    def _decode(self, number: float) -> Value:
        return int(number) if math.isfinite(number) else float(number)


@dataclass(frozen=True)
class Categorical:
    """One of a few unordered `choices`: strings, numbers or booleans. `help` says what it means."""

    choices: Sequence[Scalar]
    _: KW_ONLY
    help: str = ""

    def __post_init__(self) -> None:
        choices = tuple(self.choices)
        if isinstance(self.choices, str) or not choices or not all(isinstance(c, Scalar) for c in choices):
            raise ValueError("a Categorical needs a list of strings, numbers or booleans")
        object.__setattr__(self, "choices", choices)

    def _accept(self, key: str, value: object) -> Value:
        if value not in self.choices:
            raise InputError(f"{key} is {value!r}; {nearest(str(value), map(str, self.choices))}")
        return self.choices[self.choices.index(value)]

    def _decode(self, number: float) -> Value:
        return self.choices[int(number)]
