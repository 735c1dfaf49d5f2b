"""What records and a prior together say of a Weibull's shape and scale, as a weighted grid.

The grid is the trapezoid rule in the logarithms, stretched by a sinh so that it reaches far into the tails. Each shape
has its own row of scales, since the two are strongly correlated when few units have failed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.records.lives import Lives

NINETY = float(special.ndtri(0.95))
LOG_SHAPES = (math.log(0.02), math.log(500))
REACH = 6.6
"""Before the stretch. After it, the grid ends 27 standard deviations from its centre."""
LONE_STEP = 0.04
"""With the shape known, the grid is fine enough to give quantiles too, such as a stock of spares."""
MOST_RECENTRINGS = 25
MOST_DISTINCT = 200
"""Of the lives that need a term at every node. More are pooled with their neighbours."""


@dataclass(frozen=True)
class Lognormal:
    """The mean and the standard deviation of a logarithm."""

    centre: float
    spread: float

    @classmethod
    def between(cls, low: float, high: float) -> "Lognormal":
        """With 90% inside that range."""
        return cls(math.log(low * high) / 2, math.log(high / low) / (2 * NINETY))

    @property
    def range(self) -> tuple[float, float]:
        return math.exp(self.centre - NINETY * self.spread), math.exp(self.centre + NINETY * self.spread)

    def log_density(self, logs: Floats) -> Floats:
        return -(((logs - self.centre) / self.spread) ** 2) / 2


@dataclass(frozen=True)
class Prior:
    """A quantity with no law is flat in its logarithm."""

    shape: Lognormal | None = None
    mttf: Lognormal | None = None
    known_shape: float | None = None
    is_jeffreys: bool = False
    """For an exponential's rate: it counts as half a failure."""

    def log_density(self, log_shape: Floats, log_mttf: Floats) -> Floats:
        density = -log_mttf / 2 if self.is_jeffreys else np.zeros_like(log_mttf)
        if self.shape:
            density = density + self.shape.log_density(log_shape)
        if self.mttf:
            density = density + self.mttf.log_density(log_mttf)
        return density


@dataclass(frozen=True)
class Posterior:
    """A value for each node. The weights add up to 1."""

    log_shape: Floats
    log_scale: Floats
    weights: Floats

    @property
    def log_mttf(self) -> Floats:
        return np.asarray(self.log_scale + special.gammaln(1 + np.exp(-self.log_shape)))

    def pruned(self, least: float) -> "Posterior":
        kept = self.weights > least
        return Posterior(self.log_shape[kept], self.log_scale[kept], self.weights[kept] / self.weights[kept].sum())

    def times(self, log_factor: Floats) -> "Posterior":
        weights = self.weights * np.exp(log_factor - log_factor.max())
        return replace(self, weights=weights / weights.sum())

    def quantiles(self, values: Floats, chances: list[float]) -> Floats:
        """Of a quantity that has these values at the nodes."""
        levels, index = np.unique(values, return_inverse=True)
        weights = np.bincount(index, self.weights)
        return np.asarray(np.interp(chances, weights.cumsum() - weights / 2, levels))

    def typical(self) -> tuple[float, float]:
        """The median shape and the median scale."""
        shape, scale = (math.exp(self.quantiles(logs, [0.5])[0]) for logs in (self.log_shape, self.log_scale))
        return shape, scale


@dataclass(frozen=True)
class Practice:
    """The age at which units were replaced on purpose, which shortens the wait for a unit of unknown age."""

    age: float = math.inf
    planned_waits: int = 0
    """How many waits ended in such a replacement. They are not among the lives."""


class Likelihood:
    """Of a Weibull, at a column of shapes and a row of scales for each."""

    def __init__(self, lives: Lives, practice: Practice | None = None, most_distinct: int = MOST_DISTINCT) -> None:
        self._practice = practice or Practice()
        known, waits = lives[lives.of_known_age], lives[~lives.of_known_age]
        self.failures = lives.failures
        self._unit = float(np.max(np.where(np.isfinite(lives.upper), lives.upper, lives.lower), initial=1e-100))
        self._lives, self._known = lives, known
        exact = known[known.lower == known.upper]
        self._exact, self._exact_logs = float(exact.count.sum()), float(exact.count @ np.log(exact.upper))
        unseen = known[np.isfinite(known.upper) & (known.lower < known.upper)]
        spans, index = np.unique(unseen.lower + 1j * unseen.upper, return_inverse=True)
        self._unseen = list(zip(spans.real, spans.imag, np.bincount(index, unseen.count, len(spans)), strict=True))
        ended = np.isfinite(waits.upper)
        self._ended, self._running = waits[ended], _pooled(waits[~ended], most_distinct)
        self._ended_pooled = _pooled(self._ended, most_distinct)
        self._waits = float(waits.count.sum()) + self._practice.planned_waits

    def log_exposure(self, shape: Floats) -> Floats:
        """ln Σ age^shape, over all the lives. It places the likeliest scale."""
        lives = self._lives
        ends = np.where(np.isfinite(lives.upper), (lives.lower + lives.upper) / 2, lives.lower)
        return self._log_power_sum(shape, ends, lives.entry, lives.count)

    def at(self, shape: Floats, log_scale: Floats) -> Floats:
        def hazard(age: float) -> Floats:
            return np.asarray(np.exp(shape * (np.log(age) - log_scale)))

        known, ended, planned_age = self._known, self._ended, self._practice.age
        total = self._exact * (np.log(shape) - shape * log_scale) + (shape - 1) * self._exact_logs
        total = total - np.exp(self._log_power_sum(shape, known.lower, known.entry, known.count) - shape * log_scale)
        for lower, upper, count in self._unseen:
            total += count * np.log(-np.expm1(hazard(lower) - hazard(upper)))
        if not self._waits:
            return np.asarray(total)
        # Each wait's chance is over the mean time from one renewal to the next.
        log_mttf, at_plan = log_scale + special.gammaln(1 + 1 / shape), hazard(planned_age)
        served, beyond_plan = special.gammainc(1 / shape, at_plan), special.gammaincc(1 / shape, at_plan)
        total -= self._waits * (log_mttf + np.log(served))
        total -= np.exp(self._log_power_sum(shape, ended.lower, 0 * ended.lower, ended.count) - shape * log_scale)
        for wait, count in self._running:
            total += count * (log_mttf + np.log(_share_between(1 / shape, hazard(wait), served, beyond_plan)))
        if planned_age < math.inf:
            total -= self._practice.planned_waits * at_plan
            for wait, count in self._ended_pooled:
                total += count * np.log(-np.expm1(hazard(wait) - at_plan))
        return np.asarray(total)

    def _log_power_sum(self, shape: Floats, ends: Floats, starts: Floats, counts: Floats) -> Floats:
        late = starts > 0
        total = (ends / self._unit) ** shape @ counts - (starts[late] / self._unit) ** shape @ counts[late]
        return np.asarray(np.log(np.maximum(total, 0))[:, np.newaxis] + shape * math.log(self._unit))


def _share_between(power: Floats, hazard: Floats, served: Floats, beyond: Floats) -> Floats:
    """Of the mean life, from the age with this hazard to the planned age: by whichever tail keeps its digits."""
    power, is_early = np.broadcast_to(power, hazard.shape), served < 0.5
    share = np.empty(hazard.shape)
    share[is_early] = served[is_early] - special.gammainc(power[is_early], hazard[is_early])
    share[~is_early] = special.gammaincc(power[~is_early], hazard[~is_early]) - beyond[~is_early]
    return share


def _pooled(waits: Lives, most: int) -> list[tuple[float, float]]:
    """Each length with its count."""
    lengths, index = np.unique(waits.lower, return_inverse=True)
    counts = np.bincount(index, waits.count, len(lengths))
    if len(lengths) > most:
        pool = np.arange(len(lengths)) * most // len(lengths)
        lengths, counts = np.bincount(pool, lengths * counts) / np.bincount(pool, counts), np.bincount(pool, counts)
    return list(zip(lengths.tolist(), counts.tolist(), strict=True))


@np.errstate(all="ignore")
def posterior_of(
    likelihood: Likelihood, prior: Prior, steps: tuple[float, float] = (0.5, 0.4), reach: float = REACH
) -> Posterior:
    """`steps` are those of the shape and of the scale, in standard deviations at the centre."""
    if prior.known_shape is not None:
        log_shapes, log_widths = np.log([prior.known_shape]), np.zeros(1)
        log_scales, log_masses = _rows(likelihood, prior, log_shapes, _stretched(LONE_STEP, reach))
    else:
        (offsets, all_widths), across = _stretched(steps[0], reach), _stretched(steps[1], reach)
        start = prior.shape or Lognormal(0.4, 1.0)
        centre, spread = start.centre, start.spread
        for _ in range(MOST_RECENTRINGS):
            log_shapes = centre + spread * offsets
            inside = (log_shapes > LOG_SHAPES[0]) & (log_shapes < LOG_SHAPES[1])
            log_shapes, log_widths = log_shapes[inside], all_widths[inside]
            log_scales, log_masses = _rows(likelihood, prior, log_shapes, across)
            mean, deviation = map(float, _moments(log_shapes, _log_sum(log_masses) + log_widths))
            if not math.isfinite(mean) or _is_centred(centre, spread, mean, deviation):
                break
            centre, spread = mean, max(deviation, spread / 4, abs(mean - centre) / 3)
    log_masses = log_masses + log_widths[:, np.newaxis]
    if not np.isfinite(log_masses.max(initial=-np.inf)):
        raise InputError("no Weibull distribution that the prior allows could give these records; check their units")
    weights = np.exp(log_masses - log_masses.max()).ravel()
    return Posterior(np.repeat(log_shapes, log_scales.shape[1]), log_scales.ravel(), weights / weights.sum())


def _rows(
    likelihood: Likelihood, prior: Prior, log_shapes: Floats, across: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """For each shape, the logarithms of its scales and of their masses."""
    log_shape = log_shapes[:, np.newaxis]
    shape, (offsets, log_widths) = np.exp(log_shape), across
    to_mttf = special.gammaln(1 + 1 / shape)
    failures = max(likelihood.failures, 0.5)
    centre, precision = (likelihood.log_exposure(shape) - math.log(failures)) / shape, failures * shape**2
    if prior.mttf:
        expected, certainty = prior.mttf.centre - to_mttf, prior.mttf.spread**-2
        if not likelihood.failures:
            # Survivors only push the scale up.
            precision = np.where(centre > expected, precision, 0)
        centre = (precision * np.nan_to_num(centre) + certainty * expected) / (precision + certainty)
        precision = precision + certainty
    spread = precision**-0.5
    for _ in range(MOST_RECENTRINGS):
        log_scales = centre + spread * offsets
        density = likelihood.at(shape, log_scales) + prior.log_density(log_shape, log_scales + to_mttf)
        log_masses = np.where(density < np.inf, density + log_widths + np.log(spread), -np.inf)
        mean, deviation = (each[:, np.newaxis] for each in _moments(log_scales, log_masses))
        totals = _log_sum(log_masses)
        matters = (totals > totals.max() - 12)[:, np.newaxis]
        # A row whose mass lies at its edge may matter far more than it seems to, and is widened until that is found.
        offset = abs(mean - centre)
        is_settled = np.where(matters, _is_centred(centre, spread, mean, deviation), ~(offset > 3 * spread))
        if is_settled.all():
            break
        is_lost = offset > 0.8 * offsets[-1] * spread
        wanted = np.where(is_lost, 3 * spread, np.fmax(np.fmax(deviation, spread / 4), offset / 6))
        centre, spread = np.where(np.isfinite(mean), mean, centre), wanted
    return log_scales, log_masses


def _stretched(step: float, reach: float) -> tuple[Floats, Floats]:
    """The nodes, and the logarithms of their widths."""
    even = step * np.arange(-round(reach / step), round(reach / step) + 1)
    return 2 * np.sinh(even / 2), np.log(np.cosh(even / 2))


def _log_sum(log_masses: Floats) -> Floats:
    greatest = np.maximum(log_masses.max(axis=-1), -1e300)
    return np.asarray(greatest + np.log(np.exp(log_masses - greatest[..., np.newaxis]).sum(axis=-1)))


def _moments(values: Floats, log_masses: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation along the last axis."""
    weights = np.exp(log_masses - _log_sum(log_masses)[..., np.newaxis])
    mean = (weights * values).sum(axis=-1)
    return mean, np.sqrt((weights * (values - mean[..., np.newaxis]) ** 2).sum(axis=-1))


def _is_centred(
    centre: Floats | float, spread: Floats | float, mean: Floats | float, deviation: Floats | float
) -> Floats:
    offset, ratio = np.abs(mean - centre), np.divide(deviation, spread)
    return np.asarray((offset < deviation) & (ratio > 0.75) & (ratio < 2))
