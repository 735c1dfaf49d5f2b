"""What is known of the true wear of units in service, and the life that this leaves them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.quadrature import gauss_legendre
from optimiser.models.wear.continuous.clock import Clock
from optimiser.models.wear.continuous.spread import OwnRate
from optimiser.models.wear.tables import Environment, MeasuredWear

LIFE_NODES = 48
UNLIKELY = 1e-12


@dataclass(frozen=True)
class Condition:
    """A few weighted guesses at each unit as it was when last seen: a row for each guess, a column for each unit.

    A unit whose failures are evident is known to work now too. A hidden one may have failed since it was seen.
    """

    wear: MeasuredWear
    weights: Floats
    margins: Floats
    """The wear that was left before failure."""
    rates: OwnRate
    age: Floats
    """When it was seen."""
    elapsed: Floats
    """Since then."""
    environment: Environment | None = None

    @classmethod
    def of_wear(
        cls,
        wear: MeasuredWear,
        worn: Floats,
        age: Floats,
        elapsed: ArrayLike = 0.0,
        weights: ArrayLike = 1.0,
        environment: Environment | None = None,
    ) -> "Condition":
        """For units that have gained the wear `worn` since they were new."""
        worn, age, elapsed, weights = np.broadcast_arrays(np.atleast_2d(worn), age, elapsed, weights)
        rates = OwnRate.after(wear, mean_clock(wear, environment).at(age), worn)
        return cls(wear, weights / weights.sum(axis=0), wear.allowance - worn, rates, age, elapsed, environment)

    def of_units(self, some: NDArray[np.intp] | slice) -> "Condition":
        rates = OwnRate(*(None if each is None else each[:, some] for each in self.rates))  # type: ignore[arg-type]
        tables = {name: getattr(self, name)[:, some] for name in ("weights", "margins", "age", "elapsed")}
        return replace(self, rates=rates, **tables)

    @cached_property
    def lasted(self) -> Floats:
        """The chance that it has lasted from when it was seen until now."""
        return np.asarray((self.weights * self._lasting(0.0)).sum(axis=0))

    def survival(self, time: ArrayLike) -> Floats:
        """The chance that it works `time` from now. The last axis of `time` is the units'."""
        lasting = (self.weights * self._lasting(time)).sum(axis=-2)
        if self.wear.failures == "hidden":
            return np.asarray(lasting)
        return np.where(self.lasted > UNLIKELY, np.minimum(lasting / np.maximum(self.lasted, UNLIKELY), 1), 0.0)

    def time_in_service(self, time: ArrayLike = math.inf) -> Floats:
        """The mean time for which it goes on working, within `time`."""
        times, survival, widths = self._curve
        if np.all(np.isinf(time)):
            return np.asarray(times[0] * survival[0] + (widths * survival[1:]).sum(axis=0))
        first, last = (np.minimum(end, time) for end in (times[0], times[-1]))
        nodes, weights = gauss_legendre(16)
        within = sum(
            2 * node * weight * self.survival(first + (last - first) * node**2)
            for node, weight in zip(nodes, weights, strict=True)
        )
        return np.asarray(first * survival[0] + (last - first) * within)

    def life_quantile(self, share: float) -> Floats:
        """The time from now by which it fails with this chance. Normal scores are nearly straight between nodes."""
        times, survival, _ = self._curve
        scores, wanted = -special.ndtri(np.clip(survival, 1e-15, 1 - 1e-15)), special.ndtri(share)
        after = np.clip((scores < wanted).sum(axis=0), 1, len(times) - 1)
        units = np.arange(times.shape[1])
        low, high = scores[after - 1, units], scores[after, units]
        way = np.clip((wanted - low) / np.maximum(high - low, 1e-300), 0, 1)
        return np.asarray(times[after - 1, units] + way * (times[after, units] - times[after - 1, units]))

    def sample(self, rng: np.random.Generator, runs: int) -> tuple[Floats, Floats]:
        """By run and unit, the margin now and the unit's own rate. A margin of 0 or less is a failure."""
        evident = self.wear.failures == "evident"
        chances = (self.weights * (self._lasting(0.0) if evident else 1) + 1e-300).cumsum(axis=0)
        units, shares = np.arange(chances.shape[1]), rng.random((runs, chances.shape[1])) * chances[-1]
        guess = sum((shares > row for row in chances[:-1]), np.zeros(shares.shape, np.intp))
        margins, gains = self.margins[guess, units], self._clock.gain(self.age, self.elapsed)[guess, units]
        known = OwnRate(*(None if each is None else each[guess, units] for each in self.rates))  # type: ignore[arg-type]
        gained = rng.standard_gamma(gains) / known.sample(rng)
        redrawn = (gained >= margins) & (margins > 0) & evident
        if redrawn.any():
            some = OwnRate(*(None if each is None else each[redrawn] for each in known))  # type: ignore[arg-type]
            below = rng.random(redrawn.sum()) * some.within(gains[redrawn], margins[redrawn])
            gained[redrawn] = np.minimum(_gain_at(some, gains[redrawn], below), margins[redrawn] * (1 - 1e-9))
        if known.evidence is not None:
            evidence = known.evidence + gains
            known = OwnRate(evidence / (known.evidence / known.mean + gained), evidence)
        return margins - gained, known.sample(rng)

    @property
    def _clock(self) -> Clock:
        return mean_clock(self.wear, self.environment)

    def _lasting(self, time: ArrayLike) -> Floats:
        time = self.elapsed + np.atleast_1d(time)[..., np.newaxis, :]
        gains, environment = self._clock.gain(self.age, np.minimum(time, 1e25)), self.environment
        if not environment:
            return self.rates.within(gains, self.margins)
        # Two shares of the time spent stressed stand for all: they have its mean and its variance.
        switches = np.clip((environment.to_calm + environment.to_stressed) * time, 1e-4, 1e12)
        scatter = np.sqrt(2 * (switches + np.expm1(-switches))) / switches
        share, extra = environment.stressed_share, environment.acceleration - 1
        calm, stressed = (
            self.rates.within(gains * (1 + scatter * (state - share) * extra / (1 + share * extra)), self.margins)
            for state in (0, 1)
        )
        return np.asarray((1 - share) * calm + share * stressed)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """Times from where failure comes into doubt, the survival at them, and the weights of all but the first."""
        speeds = sorted([1, self.environment.acceleration if self.environment else 1])
        soonest, latest = self.rates.doubtful_clocks(self.margins)
        first = Clock(self.wear.shape * speeds[1], self.wear.exponent).time_to_gain(self.age, soonest)
        last = Clock(self.wear.shape * speeds[0], self.wear.exponent).time_to_gain(self.age, latest)
        start = np.maximum(first - self.elapsed, 0).min(axis=0)
        span = np.maximum(last - self.elapsed, 0.3 * last).max(axis=0) - start
        nodes, weights = (each[:, np.newaxis] for each in gauss_legendre(LIFE_NODES))
        times = np.vstack([start, start + span * nodes**2])
        return times, np.array([self.survival(row) for row in times]), 2 * span * nodes * weights


def mean_clock(wear: MeasuredWear, environment: Environment | None) -> Clock:
    """At the mean speed of any environment."""
    speed = 1 + environment.stressed_share * (environment.acceleration - 1) if environment else 1
    return Clock(wear.shape * speed, wear.exponent)


def _gain_at(rates: OwnRate, clock: Floats, share: Floats) -> Floats:
    """The inverse of `OwnRate.within`."""
    if rates.evidence is None:
        return np.asarray(special.gammaincinv(clock, share) / rates.mean)
    part = special.betaincinv(clock, rates.evidence, share)
    return np.asarray(part / (1 - part) * rates.evidence / rates.mean)


def wear_below(
    wear: MeasuredWear, environment: Environment | None, age: Floats, limit: Floats, count: int = 32
) -> tuple[Floats, Floats]:
    """Nodes and weights for the wear at `age` of units that are known to have had less than `limit`."""
    clock, new = np.maximum(mean_clock(wear, environment).at(age), 1e-300), OwnRate.after(wear, 0 * age, 0)
    nodes, weights = (each[:, np.newaxis] for each in gauss_legendre(count))
    # The risk lies in the top shares, so the nodes crowd there.
    shares = (1 - (1 - nodes) ** 3) * new.within(clock, limit)
    worn = np.where(shares > 0, _gain_at(new, clock, shares), limit)
    return np.where(age > 0, np.fmin(worn, limit), 0.0), weights * 3 * (1 - nodes) ** 2
