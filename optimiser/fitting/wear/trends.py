"""What the paths show by generalised least squares: a changing speed, units that differ, and where they began.

Only the steps' means and covariances count here, so one method serves exact and noisy readings.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.fitting.wear.paths import Paths, Steps

FALSE_ALARMS = 0.002
"""The share of files that follow the model and still draw one of these warnings."""
MATERIAL_CHANGE = 1.2
MATERIAL_SPREAD = 0.15
"""The standard deviation of the units' true speeds, over their mean."""


@dataclass(frozen=True)
class Start:
    """The wear at time 0, on average over the units."""

    wear: float
    stderr: float
    freedom: int
    chance: float
    """The standard deviation of `wear` if every unit began alike."""

    @property
    def margin(self) -> float:
        return self.stderr * float(special.stdtrit(self.freedom, 0.975))


@dataclass(frozen=True)
class Trends:
    steps: Steps
    exponent: float
    variance: float
    """Of the true wear, for each unit of time on the exponent's clock."""
    noise: float
    from_new: bool

    @cached_property
    def spans(self) -> Floats:
        return self.steps.spans(self.exponent)

    def whitened(self, *columns: Floats) -> Floats:
        """The columns, mixed within each unit so that the steps' errors become independent and of variance 1."""
        table, variances = np.stack(columns, axis=1), self.variance * self.spans
        if not self.noise:
            return np.asarray(table.T / np.sqrt(variances))
        from scipy import linalg

        # Neighbouring steps share a reading's error, with opposite signs.
        readings = 2 - (self.from_new & (self.steps.start == 0))
        bands = np.stack(
            [variances + readings * self.noise**2, -(self.noise**2) * (np.diff(self.steps.unit, append=-1) == 0)]
        )
        return np.asarray(linalg.solve_banded((1, 0), linalg.cholesky_banded(bands, lower=True), table).T)

    def regress(self, *columns: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the gains on these columns, and their covariance by the scatter that is left."""
        white = self.whitened(self.steps.gain, *columns)
        sizes = np.linalg.norm(white[1:], axis=1) + 1e-300
        inverse = np.linalg.pinv(white[1:].T / sizes) / sizes[:, None]
        coefficients = inverse @ white[0]
        left, freedom = white[0] - coefficients @ white[1:], len(self.spans) - len(columns)
        return coefficients, inverse @ inverse.T * (left @ left / freedom if freedom > 0 else 1)

    def changing_speed(self, false_alarms: float = FALSE_ALARMS) -> Floats | None:
        """The speeds in the earlier half of the steps and in the later, if they clearly differ."""
        middle = self.steps.start + self.steps.end
        late = middle > np.median(middle)
        late = late if late.any() else middle > middle.min()
        if not late.any() or len(late) < 6:
            return None
        speeds, covariance = self.regress(self.spans * ~late, self.spans * late)
        gap = np.array([-1, 1])
        limit = special.fdtri(1, len(late) - 2, 1 - false_alarms) * (gap @ covariance @ gap)
        return speeds if (gap @ speeds) ** 2 > limit and speeds.max() > MATERIAL_CHANGE * speeds.min() else None

    def differing_speeds(self) -> tuple[float, Floats] | None:
        """If units clearly differ: the spread of their true speeds, and each one's own, both over the mean speed."""
        unit = np.unique(self.steps.unit, return_inverse=True)[1]
        between, within = int(unit.max()), len(unit) - int(unit.max()) - 1
        if not between or within < 4:
            return None
        gains, spans = self.whitened(self.steps.gain, self.spans)
        weights = np.bincount(unit, spans**2)
        speeds, mean = np.bincount(unit, spans * gains) / weights, spans @ gains / weights.sum()
        among, left = weights @ (speeds - mean) ** 2 / between, gains - speeds[unit] * spans
        alone = left @ left / within
        if not among > special.fdtri(between, within, 1 - FALSE_ALARMS) * alone:
            return None
        spread = math.sqrt((among - alone) * between / (weights.sum() - weights @ weights / weights.sum())) / mean
        return (spread, speeds / mean) if spread > MATERIAL_SPREAD else None


def start_of(paths: Paths, trends: Trends, steady: bool) -> Start:
    """From the readings at time 0 or, if few units have one, by tracing the first readings back.

    Unless the wear is `steady` on the clock of `trends`, only the earliest steps say how it grew before them.
    """
    time, wear = paths.time[paths.first], paths.wear[paths.first]
    if 4 * (time == 0).sum() >= len(time):
        time, wear = time[time == 0], wear[time == 0]
    variance, traced, error = trends.variance * np.mean(time**trends.exponent), wear, 0.0
    if time.any():
        steps, exponent = trends.steps, trends.exponent
        if not steady:
            place = np.arange(len(steps.unit)) - np.searchsorted(steps.unit, steps.unit)
            steps = steps.only((place < 3) | (steps.end <= np.quantile(steps.end, 1 / 3)))
            exponent = steps.rough_exponent()
        local = steps.spans(trends.exponent).sum() / steps.spans(exponent).sum()
        early = Trends(steps, exponent, trends.variance * local, trends.noise, from_new=False)

        def clocks(age: Floats) -> list[Floats]:
            # The second is the first's derivative by the exponent, and so carries that one's uncertainty.
            return [age**exponent, special.xlogy(age**exponent, age / steps.end.max())][: 2 - steady]

        _, covariance = early.regress(*np.subtract(clocks(steps.end), clocks(steps.start)))
        lever = np.mean(clocks(time), axis=1)
        traced, error = wear - early.regress(early.spans)[0] * time**exponent, lever @ covariance @ lever
    chance = (variance + trends.noise**2) / len(time)
    scatter = traced.var(ddof=1) / len(time) if len(time) > 1 else 0.0
    freedom = len(time) - 1 if scatter > chance + error else max(len(trends.spans) - 2, 1)
    return Start(float(traced.mean()), math.sqrt(max(chance, scatter) + error), freedom, math.sqrt(chance + error))
