"""Each parameter as an axis from 0 to 1, so that no search depends on the user's units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optimiser.core.contract.space import Categorical, Floats, Integer, Parameter, Space

Face: TypeAlias = tuple[float | None, ...]
"""The limit or category at which a point lies on each axis, or None."""

MAX_HINTED_POINTS = 32
MANY_AXES = 7
"""From so many on, neither a grid nor a quadratic in all the axes is affordable."""
LIMIT_SHARE = 0.06
"""Samplers cannot draw inf, so each limit gets this much of an axis, beyond the nearer end."""
EDGE = 1e-7
"""How near an end of the axis counts as on it."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    log: bool = False
    whole: bool = False
    ordered: bool = True
    limits: tuple[float, ...] = ()
    hints: tuple[float, ...] = ()
    soft_edges: tuple[float, ...] = ()
    """The ends that a user could move outwards."""

    @classmethod
    def of(cls, parameter: Parameter) -> "Axis":
        if isinstance(parameter, Categorical):
            return cls(0, len(parameter.choices) - 1, whole=True, ordered=False)
        low, high, whole = float(parameter.low), float(parameter.high), isinstance(parameter, Integer)
        fixed = (*parameter.limits, parameter.minimum, parameter.maximum)
        soft_edges = {edge for edge in (low, high) if edge not in fixed and low < high}
        if parameter.data_ends:
            soft_edges |= {high} & {parameter.maximum}
        return cls(
            low,
            high,
            log=parameter.log,
            whole=whole,
            limits=tuple(parameter.limits),
            hints=tuple(round(hint) if whole else hint for hint in parameter.hints if low <= hint <= high),
            soft_edges=tuple(sorted(soft_edges)),
        )

    @property
    def size(self) -> float:
        """How many values lie in the range."""
        return self.high - self.low + 1 if self.whole or self.low == self.high else math.inf

    def is_free_real(self, value: float) -> bool:
        """Whether a gradient can move this value."""
        return self.size == math.inf and self.low <= value <= self.high and value not in self.limits

    def to_unit(self, value: float) -> float:
        if self.log:
            return (math.log(value) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        return (value - self.low) / (self.high - self.low)

    def from_unit(self, unit: ArrayLike) -> Floats:
        unit = np.asarray(unit, float)
        if self.log:
            value = np.exp(math.log(self.low) + unit * (math.log(self.high) - math.log(self.low)))
        else:
            value = self.low + unit * (self.high - self.low)
        value = np.where(unit >= 1, self.high, np.where(unit <= 0, self.low, value))
        return np.minimum(np.maximum(np.rint(value) if self.whole else value, self.low), self.high)

    def _limits_outwards(self) -> tuple[list[float], list[float]]:
        middle, rising = (self.low + self.high) / 2, sorted(self.limits)
        return [limit for limit in rising[::-1] if limit < middle], [limit for limit in rising if limit >= middle]

    def sampled_range(self) -> tuple[float, float]:
        """The unit interval, with room for the limits."""
        below, above = self._limits_outwards()
        return -LIMIT_SHARE * len(below), 1 + LIMIT_SHARE * len(above)

    def from_sampled(self, unit: float) -> float:
        limits, excess = self._limits_outwards()[unit > 0], max(-unit, unit - 1)
        if excess <= 0 or not limits:
            return float(self.from_unit(unit))
        return limits[min(int(excess / LIMIT_SHARE), len(limits) - 1)]

    def nodes(self, count: int, *, hints: bool = True) -> Floats:
        """About `count` values spread over the range, with the limits, in rising order."""
        if self.size <= count or not self.ordered:
            spread = self.low + np.arange(self.size)
        else:
            spread = self.from_unit(np.linspace(0, 1, count) if count > 1 else [0.5])
        return np.unique(np.concatenate([spread, self.limits, self.hints if hints else ()]))


def axes_of(space: Space) -> list[Axis]:
    return [Axis.of(parameter) for parameter in space.values()]


def face_of(axes: Sequence[Axis], at: Floats) -> Face:
    return tuple(x if x in axis.limits or not axis.ordered else None for axis, x in zip(axes, at.tolist(), strict=True))


def into_ranges(axes: Sequence[Axis], row: Floats) -> Floats:
    """The nearest point that may be searched."""
    pairs = zip(axes, row, strict=True)
    return np.array([x if x in axis.limits else min(max(x, axis.low), axis.high) for axis, x in pairs], float)


def starting_points(axes: Sequence[Axis], given: Sequence[Floats]) -> list[Floats]:
    """The `given` rows, moved into the ranges; and the first hints of all the axes as a point, then the second..."""
    rows = [into_ranges(axes, row) for row in given]
    others = rows[0] if rows else [float(axis.from_unit(0.5)) for axis in axes]
    for place in range(min(max(len(axis.hints) for axis in axes), MAX_HINTED_POINTS)):
        hints = [
            axis.hints[min(place, len(axis.hints) - 1)] if axis.hints else x
            for axis, x in zip(axes, others, strict=True)
        ]
        rows.append(np.array(hints, float))
    return rows


def moved(at: Floats, index: int, value: float) -> Floats:
    row = at.copy()
    row[index] = value
    return row
