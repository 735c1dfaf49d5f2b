"""The first passage time of a gamma process over its failure level, as a lifetime."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.quadrature import gauss_legendre
from optimiser.models.wear.continuous.clock import Clock, certain_failure
from optimiser.models.wear.continuous.spread import OwnRate
from optimiser.models.wear.tables import Environment, MeasuredWear

AGES_AT_ONCE = 512


class WearLife(Lifetime):
    law: str = "wear"
    wear: MeasuredWear
    environment: Environment | None = None

    @property
    def _level(self) -> float:
        return self.wear.rate * self.wear.allowance

    @property
    def _clock(self) -> Clock:
        return Clock(self.wear.shape, self.wear.exponent)

    def _cumulative_hazard(self, age: Floats) -> Floats:
        hazard = np.where(age > 0, math.inf, 0.0)
        during = (age > 0) & np.isfinite(age)
        ages = np.asarray(age)[during]
        if self.wear.spread:
            hazard[during] = self._hazard_with_spread(np.minimum(self._clock.at(ages), 1e300))
        elif self.environment is None:
            hazard[during] = _hazard_by_clock(np.minimum(self._clock.at(ages), 1e300), self._level)
        elif ages.size:
            chunks = np.array_split(ages, math.ceil(ages.size / AGES_AT_ONCE))
            hazard[during] = np.concatenate([self._hazard_in(self.environment, chunk) for chunk in chunks])
        return hazard

    def _hazard_with_spread(self, clock: Floats) -> Floats:
        new, allowance, prior = OwnRate.after(self.wear, 0, 0), self.wear.allowance, self.wear.spread**-2
        failed, lasting = new.beyond(clock, allowance), new.within(clock, allowance)
        hazard = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(lasting, 1e-300)))
        # Where the survival underflows, the incomplete beta function is its first term times a geometric series.
        far, share = clock[hazard > 600], self._level / (self._level + prior)
        first = far * math.log(share) + prior * math.log1p(-share) - np.log(far) - special.betaln(far, prior)
        hazard[hazard > 600] = np.log1p(-share * (far + prior) / (far + 1)) - first
        return hazard

    def _hazard_in(self, environment: Environment, ages: Floats) -> Floats:
        """The survival at a given share of time spent stressed, averaged over that share."""
        speeds = sorted([1, environment.acceleration])
        panels = 3 + math.ceil(math.sqrt(self._level) * math.log(speeds[1] / speeds[0]) / 2)
        shares, log_weights = _occupation(environment, ages[:, np.newaxis], panels)
        clocks = self.wear.shape * ages[:, np.newaxis] * (1 + shares * (environment.acceleration - 1))
        hazards = _hazard_by_clock(clocks, self._level)
        failed = (np.exp(log_weights) * -np.expm1(-hazards)).sum(axis=1)
        late: Floats = -special.logsumexp(log_weights - hazards, axis=1)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), late))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self._inverse(cumulative_hazard)

    def _long_run_hazard(self, discount: float) -> float | None:
        if self.wear.spread and self.wear.exponent == 1 and not discount:
            return self.wear.shape * math.log1p(1 / (self._level * self.wear.spread**2))
        return None if discount else math.inf if self.wear.exponent >= 1 else 0.0

    @cached_property
    def _inverse(self) -> Callable[[Floats], Floats]:
        """By interpolation, to about 1e-7. It places knots and draws lives; no exact cost rests on its digits."""
        from scipy.interpolate import PchipInterpolator

        slow, fast = sorted([1, self.environment.acceleration if self.environment else 1])
        earliest = max(self._level - 10 * math.sqrt(self._level), 0.02) / fast
        latest = certain_failure(self._level) / slow
        if self.wear.spread:
            soonest, last = OwnRate.after(self.wear, 0, 0).doubtful_clocks(self.wear.allowance)
            earliest, latest = max(float(soonest), 0.02), float(last)
        clocks = [np.geomspace(1e-22 * earliest, earliest, 300), np.geomspace(earliest, latest, 900)[1:-1]]
        ages = self._clock.age_at(np.concatenate([*clocks, np.geomspace(latest, 1e14 * latest, 200)]))
        hazards = self.cumulative_hazard(ages)
        rising = hazards > np.maximum.accumulate(np.append(1e-290, hazards[:-1])) * (1 + 1e-9)
        logs = np.log(hazards[rising])
        curve = PchipInterpolator(logs, np.log(ages[rising]))

        def inverse(hazard: Floats) -> Floats:
            wanted = np.log(hazard)
            known = np.clip(wanted, logs[0], logs[-1])
            # Far out at either end, the hazard is about in proportion to the clock.
            return np.asarray(np.exp(curve(known) + (wanted - known) / self.wear.exponent))

        return inverse


def _hazard_by_clock(clock: Floats, level: float) -> Floats:
    early = clock < level + 0.3
    hazard = np.empty_like(clock)
    hazard[early] = -np.log1p(-special.gammaincc(clock[early], level))
    hazard[~early] = -np.log(special.gammainc(clock[~early], level))
    underflows = hazard > 600
    far = clock[underflows]
    series = special.hyp1f1(1, np.minimum(far, 1e15) + 1, level)
    hazard[underflows] = level - far * math.log(level) + special.gammaln(far + 1) - np.log(series)
    return hazard


def _occupation(environment: Environment, ages: Floats, panels: int) -> tuple[Floats, Floats]:
    """Nodes and log weights for the share of each age that is spent stressed.

    The share has an atom at each end and a Bessel density between. As sin(angle) ** 2 it is bell-shaped in the angle.
    """
    up, down, start = environment.to_stressed * ages, environment.to_calm * ages, environment.stressed_share
    nodes, weights = gauss_legendre(16)
    middle, reach = math.asin(math.sqrt(start)), np.arcsin(np.minimum(7 / np.sqrt(up + down), 1))
    first, last = np.maximum(middle - reach, 0), np.minimum(middle + reach, math.pi / 2)
    angles = first + (last - first) * (np.arange(panels)[:, np.newaxis] + nodes).ravel() / panels
    sine, cosine, both = np.sin(angles), np.cos(angles), np.sqrt(up * down)
    argument = 2 * both * sine * cosine
    density = 2 * sine * cosine * special.i0e(argument) * ((1 - start) * up + start * down)
    density += 2 * both * special.i1e(argument) * ((1 - start) * cosine**2 + start * sine**2)
    between = np.log(density * np.tile(weights, panels) * (last - first) / panels)
    between -= (up + down) * np.sin(angles - middle) ** 2
    log_weights = np.hstack([np.log(1 - start) - up, np.log(start) - down, between])
    return np.hstack([np.zeros_like(ages), np.ones_like(ages), sine**2]), log_weights
