"""A maximum-likelihood estimate, with intervals and draws that follow the likelihood's own shape."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.progress import pulse
from optimiser.fitting.inference.maximum import Peak, maximise
from optimiser.models.estimation import ParameterScale

Params: TypeAlias = dict[str, float]
Z95 = 1.959963984540054
FURTHEST_DRAW = 4.0
"""How far from the estimate a draw may lie, in standard errors."""


@dataclass(frozen=True)
class LogLikelihood:
    """A log-likelihood over its free parameters. The first axis is the one along which it is least like a bell."""

    log_likelihood: Callable[[Mapping[str, float]], float]
    axes: Sequence[ParameterScale]
    fixed: Mapping[str, float]
    size: float
    """The number of observations that carry information."""

    def params(self, point: Floats) -> Params:
        return {**self.fixed, **{axis.name: axis.value(x) for axis, x in zip(self.axes, point.tolist(), strict=True)}}

    def height(self, point: Floats) -> float:
        pulse()
        with np.errstate(all="ignore"):
            total = self.log_likelihood(self.params(point))
        return total / self.size if math.isfinite(total) else -math.inf

    @property
    def box(self) -> Floats:
        return np.array([[axis.low for axis in self.axes], [axis.high for axis in self.axes]])

    def in_a_limit(self, point: Floats) -> bool:
        return any(not (axis.walls or axis.low < x < axis.high) for axis, x in zip(self.axes, point, strict=True))

    def place(self, params: Mapping[str, float]) -> Floats:
        return np.array([axis.place(params[axis.name]) for axis in self.axes])

    def estimate(self, start: Floats) -> "Estimate":
        return Estimate(self, maximise(self.height, start, *self.box))

    def profile(self, index: int, x: float, starts: Sequence[Floats], widths: Floats | None = None) -> Peak:
        """The highest point whose coordinate `index` is x. Its widths are those of the other coordinates."""
        others = np.arange(len(self.axes)) != index
        low, high = self.box[:, others]

        def whole(rest: Floats) -> Floats:
            point = np.full(len(others), x)
            point[others] = rest
            return point

        def height(rest: Floats) -> float:
            return self.height(whole(rest))

        start = max((np.clip(start[others], low, high) for start in starts), key=height)
        peak = maximise(height, start, low, high, widths)
        return Peak(whole(peak.point), peak.height, peak.widths, peak.settled)


@dataclass(frozen=True)
class Estimate:
    surface: LogLikelihood
    peak: Peak
    uses_wald_interval: bool = False
    """Whether the curvature at the peak may stand for the profiles."""

    @property
    def params(self) -> Params:
        return self.surface.params(self.peak.point)

    @property
    def log_likelihood(self) -> float:
        return self.peak.height * self.surface.size

    def is_finite(self) -> bool:
        """False if the likelihood is greatest in a limit, or all along a ridge."""
        axes, point = self.surface.axes, self.peak.point
        if not self.peak.settled or self.surface.in_a_limit(point):
            return False
        if not axes or self._tangent(0)[0] * math.sqrt(self.surface.size) < 0.5:
            return True
        if self.uses_wald_interval and self._tangent(0)[0] < 0.1:  # no ridge gives so small a standard error
            return True
        tangent = self._tangent(0) / self._tangent(0)[0]
        sides = [side for side in (-1, 1) if not axes[0].walls or axes[0].low <= point[0] + side <= axes[0].high]
        beside = (self.surface.profile(0, point[0] + side, [point + side * tangent, point]) for side in sides)
        return all(self.peak.height - peak.height > 1e-9 for peak in beside)

    def interval(self, index: int) -> tuple[float, float]:
        """The values that a likelihood-ratio test at 5% does not reject."""
        axis = self.surface.axes[index]
        with np.errstate(over="ignore"):
            crossings = {side: self._crossing(index, side) for side in (-1, 1)}
            ends = [axis.end(side) if x is None else axis.value(x) for side, x in crossings.items()]
        return min(ends), max(ends)

    def intervals(self) -> dict[str, tuple[float, float]]:
        return {axis.name: self.interval(index) for index, axis in enumerate(self.surface.axes)}

    def draws(self, rng: np.random.Generator, count: int) -> list[Params]:
        """The first parameter follows its profile likelihood, and the others are normal about their best given it."""
        shape = len(self.surface.axes), count
        # A Latin hypercube steadies the tails, which few draws reach.
        normal = special.ndtri((rng.random(shape).argsort(axis=1) + rng.uniform(1e-9, 1, shape)) / count)
        below, above = (list(self._ridge(0, side, 0.5, FURTHEST_DRAW)) for side in (-1, 1))
        ridge = [(-z, peak) for z, peak in reversed(below[1:])] + above
        scores = np.maximum.accumulate([z for z, _ in ridge])

        def along(values: Sequence[Floats]) -> Floats:
            return np.array([np.interp(normal[0], scores, column) for column in np.array(values).T])

        points = along([peak.point for _, peak in ridge])
        others = shape[0] - 1
        if others > 0:
            # The triangular factor, unlike the principal axes, changes smoothly along the ridge.
            factors = along([_triangular(peak.widths).ravel() for _, peak in ridge]).reshape(others, others, count)
            points[1:] += np.einsum("ijn,jn->in", factors, normal[1:]) / math.sqrt(self.surface.size)
        return [self.surface.params(point) for point in np.clip(points.T, *self.surface.box)]

    def _tangent(self, index: int) -> Floats:
        """How the best point moves when coordinate `index` rises by one standard error."""
        widths = self.peak.widths
        return np.asarray(widths @ widths[index] / np.linalg.norm(widths[index]) / math.sqrt(self.surface.size))

    def _score(self, peak: Peak) -> float:
        """How far below the top a point is, in standard errors."""
        return math.sqrt(2 * self.surface.size * max(self.peak.height - peak.height, 0))

    def _ridge(self, index: int, side: int, pace: float, until: float) -> Iterator[tuple[float, Peak]]:
        """Points of the profile about `pace` standard errors apart, from the top as far as `until` or the axis goes."""
        axis, tangent = self.surface.axes[index], self._tangent(index)
        step, direction = min(pace * tangent[index], 1.0), tangent / tangent[index]
        score, last = 0.0, self.surface.profile(index, self.peak.point[index], [self.peak.point])
        yield score, last
        for _ in range(100):
            x = min(max(last.point[index] + side * step, axis.low), axis.high)
            moved = x - last.point[index]
            if score >= until or not moved:
                return
            peak = self.surface.profile(index, x, [last.point + moved * direction, last.point], last.widths)
            rise = self._score(peak) - score
            if rise > 2 * pace or not (peak.settled or score + rise < until):
                step = abs(moved) / 3
                continue
            step = abs(moved) * pace / max(rise, pace / 2)
            score, direction, last = score + rise, (peak.point - last.point) / moved, peak
            yield score, last

    def _crossing(self, index: int, side: int) -> float | None:
        if self.uses_wald_interval:
            return float(self.peak.point[index] + side * Z95 * self._tangent(index)[index])
        (inner_score, inner), (outer_score, outer) = ([(0.0, self.peak), *self._ridge(index, side, 1.0, Z95)])[-2:]
        if outer_score < Z95:
            return None
        for _ in range(30):
            guess = inner.point + (outer.point - inner.point) * (Z95 - inner_score) / (outer_score - inner_score)
            peak = self.surface.profile(index, guess[index], [guess, inner.point], inner.widths)
            score = self._score(peak)
            if abs(score - Z95) < 1e-4:
                break
            if score < Z95:
                inner_score, inner = score, peak
            else:
                outer_score, outer = min(score, 10.0), peak
        # The likelihood would have stayed high, had another parameter been free to go on towards its limit.
        return None if self.surface.in_a_limit(peak.point) else float(guess[index])


def _triangular(widths: Floats) -> Floats:
    upper = np.linalg.qr(widths.T).R
    return np.asarray(upper.T * np.sign(np.diag(upper)))
