"""How a unit ages when it is left alone, in continuous time or in whole periods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models.lifetime.base import FAR_HAZARDS, KNOT_HAZARDS, Lifetime
from optimiser.models.lifetime.renewal import later_renewals
from optimiser.models.quadrature import running_integral

Trend: TypeAlias = Literal["rising", "falling", "constant", "neither"]
INDICATORS = ("reliability", "failure_probability", "hazard", "mean_residual_life", "renewals")
"""The rows of `indicators`. One that has no value at some time is NaN there."""
RESAMPLES = 64
SETTLED_PERIODS = 2**19


@dataclass(frozen=True)
class Ageing:
    lifetime: Lifetime

    @property
    def mttf(self) -> float:
        return self.lifetime.mttf

    @property
    def replicates(self) -> Sequence["Ageing"]:
        """Independent estimates, whose spread over the root of their number is the standard error."""
        return [Ageing(lifetime) for lifetime in getattr(self.lifetime, "replicates", ())]

    def span(self, latest: float) -> Floats:
        """Times that show the life, up to `latest` at least."""
        median, late = self.lifetime.age_at([math.log(2), 6])
        return np.linspace(0, max(min(late, 12 * median), latest), 241)

    def indicators(self, times: Floats) -> Floats:
        life = self.lifetime
        residual = [self._mean_residual_life(time) for time in times.tolist()]
        hazard = np.where(times > life.age_at(math.inf), math.nan, life.hazard(times))
        return np.array([life.survival(times), life.failure_probability(times), hazard, residual, life.renewals(times)])

    def trend(self) -> Trend:
        life = self.lifetime
        replicates = getattr(life, "replicates", ())
        if replicates:
            ages = life.age_at(np.geomspace(1e-3, 6, 40))
            spread = np.std([replicate.hazard(ages) for replicate in replicates], axis=0, ddof=1)
            return _trend(life.hazard(ages), 4 * spread / math.sqrt(len(replicates)))
        ages = np.union1d(life.age_at(np.geomspace(1e-9, 16, 400)), life.landmarks)
        start, typical, late = life.age_at([0.0, 1.0, 16.0])
        # Just after a life can first end, rounding blurs the time since then.
        clear = (ages >= start + min(1e-4 * start, (typical - start) / 100)) & (ages < late)
        ages = np.append(0, ages[clear])
        return _trend(np.append(life.hazard(ages), life.long_run_hazard()), 0.0)

    def _mean_residual_life(self, age: float) -> float:
        life = self.lifetime
        spent = float(life.cumulative_hazard(age))
        if age >= life.age_at(math.inf):
            return math.nan
        if spent < 3 or life.mttf == math.inf:
            return (life.mttf - float(life.time_in_service(age))) * math.exp(min(spent, 3))
        if spent > 1e8:
            return 1 / float(life.hazard(age))
        # Survival itself may have underflowed, so it is integrated relative to its value at this age.
        knots = np.union1d(life.age_at(spent + np.append(KNOT_HAZARDS[28:], FAR_HAZARDS[0])), life._knots) - age
        last = min(float(life.age_at(spent + FAR_HAZARDS[0])), 1e290)

        def surviving(wait: Floats) -> Floats:
            return np.exp(spent - life.cumulative_hazard(age + wait))

        residual = float(running_integral(surviving, np.array([last - age]), knots)[0])
        left = float(surviving(np.array(last - age)))
        if left:
            residual += left * last / max(last * float(life.hazard(last)) - 1, 1e-9)  # a heavy tail's power law
        return residual


@dataclass(frozen=True)
class PeriodAgeing:
    survival: Floats
    """The chance of outlasting 0, 1, 2, ... periods, as far as it matters."""
    error: Floats
    """Its standard error, if it is the share of some simulated lives."""

    @property
    def mttf(self) -> float:
        return float(self.survival.sum())

    @property
    def replicates(self) -> Sequence["PeriodAgeing"]:
        if not self.error.any():
            return []
        lives = self._lives // RESAMPLES
        deaths = np.random.default_rng(0).multinomial(lives, self._masses, RESAMPLES)
        return [PeriodAgeing(1 - row / lives, 0 * row) for row in deaths.cumsum(axis=1)]

    def span(self, latest: float) -> Floats:
        return np.unique(np.linspace(0, max(int((self.survival > 0.002).sum()), latest), 241).round())

    def indicators(self, times: Floats) -> Floats:
        fractions = times[times % 1 > 0]
        if fractions.size:
            raise InputError(f"at is {fractions[0]:g}, but a problem with [stress] runs in whole periods; round it")
        survival = np.append(self.survival, [0, 0])
        period = np.minimum(times, len(survival) - 1).astype(int)
        # The list ends where survival stops mattering to the mean, so what depends on its last values is not known.
        known = survival > (1e6 * self.survival[-1] if self.survival[-1] < 1e-9 else 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            hazard = np.append(0, np.where(known[:-1], 1 - survival[1:] / survival[:-1], math.nan))
            residual = np.where(known, np.cumsum(survival[::-1])[::-1] / survival, math.nan)
        counted = np.minimum(times, SETTLED_PERIODS).astype(int)
        masses = np.pad(self._masses, (0, counted.max(initial=0)))[: counted.max(initial=0) + 1]
        renewals = np.cumsum(masses + np.maximum(later_renewals(masses), 0))[counted] + (times - counted) / self.mttf
        return np.array([survival[period], 1 - survival[period], hazard[period], residual[period], renewals])

    def trend(self) -> Trend:
        at_risk = self.survival[: max(int((self.survival[:-1] > 1e-8).sum()), 1)]
        hazard = 1 - np.append(self.survival, 0)[1 : len(at_risk) + 1] / at_risk
        count = at_risk * self._lives if self.error.any() else math.inf
        noise = 4 * np.sqrt((hazard * (1 - hazard) + 4 / count) / count) if self.error.any() else 1e-9
        return _trend(hazard, noise)

    @property
    def _masses(self) -> Floats:
        return np.maximum(-np.diff(self.survival, prepend=1), 0)

    @property
    def _lives(self) -> int:
        return round(float((self.survival * (1 - self.survival)).max() / self.error.max() ** 2))


def _trend(hazards: Floats, noise: Floats | float) -> Trend:
    low, high = hazards * (1 - 1e-5) - noise, hazards * (1 + 1e-5) + noise
    rises, falls = (low > np.minimum.accumulate(high)).any(), (high < np.maximum.accumulate(low)).any()
    return "neither" if rises and falls else "rising" if rises else "falling" if falls else "constant"
