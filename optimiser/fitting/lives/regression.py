"""Fits a law together with the effects of conditions, and with the share of its age that a repair leaves a unit."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.fitting.covariates import EFFECT, Covariates
from optimiser.fitting.inference.correction import corrected
from optimiser.fitting.inference.estimate import Estimate, LogLikelihood, Params
from optimiser.fitting.lives.cubature import condensed
from optimiser.fitting.lives.waits import Waits
from optimiser.fitting.lives.weibull_hazards import weibull_peak
from optimiser.models.estimation import ParameterScale
from optimiser.models.lifetime import LAWS
from optimiser.records.lives import Lives

RETAINED = ParameterScale("retained", "linear", 1, 0, 1, walls=True)
RETAINED_STARTS = (1, 0.7, 0.45, 0.25, 0.12, 0.05, 0.015, 0.003, 0)
WALD_FAILURES = 30
"""With so many failures for each parameter, a likelihood with conditions is taken to be a normal law's."""
MAX_PROFILED = 6
MANY_LIVES = 20_000


class LifeByLife:
    """The log-likelihood, where each life has a hazard or an entry age of its own."""

    def __init__(self, law: str, lives: Lives, values: Floats, effects: list[str]) -> None:
        self.law, self.effects = law, effects
        known = lives.of_known_age
        self._wait_values = values[~known]
        groups = np.unique(self._wait_values, axis=0, return_inverse=True)[1].ravel()
        self._waits = None if known.all() else Waits(lives[~known], groups)
        if self._waits:
            values, lives = values[known], lives[known]
        self.values, self.lives = values, lives
        self._exact = np.flatnonzero(lives.lower == lives.upper)
        self._bounded = np.flatnonzero((lives.lower < lives.upper) & np.isfinite(lives.upper))
        self._late = np.flatnonzero(lives.entry > 0)

    def __call__(self, params: Mapping[str, float]) -> float:
        life, exact, bounded = LAWS[self.law].model_construct(None, **params), self._exact, self._bounded
        lives = self.lives.retaining(params["retained"]) if "retained" in params else self.lives
        effects = np.array([params[name] for name in self.effects])
        exponents = self.values @ effects
        weights, reached = lives.count * np.exp(exponents), life.cumulative_hazard(lives.lower)
        entered = weights[self._late] @ life.cumulative_hazard(lives.entry[self._late])
        if entered > 1e7 * lives.count.sum():  # what is left of two such sums is rounding error
            return -math.inf
        total = lives.count[exact] @ (life._log_density(lives.lower[exact]) + reached[exact] + exponents[exact])
        if bounded.size:
            within = np.exp(exponents[bounded]) * (life.cumulative_hazard(lives.upper[bounded]) - reached[bounded])
            total += lives.count[bounded] @ np.log(-np.expm1(-within))
        if self._waits:
            total += self._waits.log_likelihood(life, np.exp(self._wait_values @ effects))
        return float(total + entered - weights @ reached)


def regress(law: str, plain: Estimate, lives: Lives, covariates: Covariates, fixed: Params, partial: bool) -> Estimate:
    """`plain` is the law's own estimate, with no conditions and under minimal repair."""
    effects, values = [EFFECT + name for name in covariates.names], covariates.centred(law)
    spreads = zip(effects, values.std(axis=0).tolist(), strict=True)
    axes = [ParameterScale(name, "linear", 1 / spread, -40, 40) for name, spread in spreads if name not in fixed]
    axes = [*plain.surface.axes, *axes]
    if partial and "retained" not in fixed:
        axes.insert(0, RETAINED)
    surface = LogLikelihood(LifeByLife(law, lives, values, effects), axes, fixed, plain.surface.size)
    is_large = surface.size > WALD_FAILURES * len(axes) or len(axes) > MAX_PROFILED
    uses_wald_interval = bool(effects) and not partial and is_large
    is_common = law == "weibull" and not fixed and len(plain.surface.axes) == 2 and lives.is_wait is None
    peak = weibull_peak(surface, plain.params, lives, values, effects) if is_common and uses_wald_interval else None
    if peak:
        return Estimate(surface, peak, uses_wald_interval)
    start = {**dict.fromkeys(effects, 0.0), "retained": 1.0, **plain.params, **fixed}
    if partial and not effects and len(lives.count) > MANY_LIVES and lives.is_wait is None:
        few = condensed(lives)
        quick = replace(surface, log_likelihood=LifeByLife(law, few, np.empty((len(few.count), 0)), effects))
        return corrected(_highest(quick, start), surface)
    return replace(_highest(surface, start), uses_wald_interval=uses_wald_interval)


def _highest(surface: LogLikelihood, start: Params) -> Estimate:
    """The likelihood may have several peaks along `retained`."""
    point = surface.place(start)
    if RETAINED in surface.axes:
        peaks = []
        for share in RETAINED_STARTS:
            peaks.append(surface.profile(0, share, [point, surface.place(start)]))
            point = peaks[-1].point
        point = max(peaks, key=lambda peak: peak.height).point
    return surface.estimate(point)
