"""The positive stable law, which is the frailty of Gumbel's copula."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.system.diagram import Indices
from optimiser.models.system.numerics import log_integral, tabulate

SERIES_FROM = 0.7
TERMS = np.arange(1, 60)


@lru_cache(8)
def log_stable_density(theta: float) -> Callable[[Floats], Floats]:
    """The log density of ln V, where E exp(-s V) = exp(-s^(1 / theta)).

    Zolotarev's integral is tabulated up to where the series for the long tail takes over.
    """
    alpha, rest, spread = 1 / theta, (theta - 1) / theta, theta - 1
    origin = math.log(alpha) / spread + math.log(rest)

    def regular_part(w: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density at x = spread * (origin + w), without its steep term -exp(-w)."""

        def integrand(angle: Floats, case: Indices) -> Floats:
            rise = (alpha * _log_sinc(alpha * angle) + rest * _log_sinc(rest * angle) - _log_sinc(angle)) / rest
            excess = rise - w[case, np.newaxis]
            return np.asarray(excess - np.exp(excess) * -np.expm1(-rise))[np.newaxis]

        logs = log_integral(integrand, np.tile(np.linspace(0, math.pi, 5), (len(w), 1))) - math.log(math.pi * spread)
        return logs, 1e-11 + 1e-14 * (1 + abs(w)) / rest, 1e-15 * (1 + abs(w))

    last = SERIES_FROM / rest - origin
    (curve,), _ = tabulate(regular_part, np.concatenate([[-45, -16, -6, -2], np.geomspace(1, last + 1, 4) - 1]))
    series = np.exp(special.gammaln(alpha * TERMS + 1) - special.gammaln(TERMS + 1)) * np.sin(math.pi * rest * TERMS)

    def density(x: Floats) -> Floats:
        w, far = x / spread - origin, alpha * x > SERIES_FROM
        logs = np.empty_like(x)
        logs[~far] = curve(w[~far]) - np.exp(-w[~far])
        logs[far] = np.log(polyval(np.exp(-alpha * x[far]), series) / math.pi) - alpha * x[far]
        return logs

    return density


def _log_sinc(angle: Floats) -> Floats:
    near_zero = polyval(angle**2, [0, -1 / 6, -1 / 180, -1 / 2835, -1 / 37800, -1 / 467775])
    return np.where(angle < 0.1, near_zero, np.log(np.sinc(angle / math.pi)))
