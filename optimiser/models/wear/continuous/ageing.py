"""The exact measures of periodic inspection when wear speeds up or slows down. Wear is in units of 1 / rate.

Wear only rises, so interval k + 1 begins if the wear at inspection k is below the threshold. Each measure is a sum
over k of an integral, over that wear's gamma law, of what the next interval brings.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.quadrature import gauss_legendre
from optimiser.models.wear.continuous.clock import Clock
from optimiser.models.wear.continuous.exact import ExactInspection
from optimiser.models.wear.mesh import PANEL

ORDER = 10


def ageing_measures(
    exact: ExactInspection, clock: Clock, tau: float, xi: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Per cycle: the intervals begun, the failures, the time worked and the time spent failed."""
    level, last = exact.margins[-1], exact.times[-1]
    worked = float(clock.time_worked(0, tau, np.array(level)))
    totals = np.tile([[1.0], [special.gammaincc(min(clock.at(tau), last), level)], [worked], [tau - worked]], len(xi))
    brings = _later_intervals(exact, clock, tau)
    if brings is not None:
        totals += exact.below(brings[:, :-1], brings[:, -1:], xi)
    begun, failures, worked_in_all, failed_in_all = totals
    return begun, np.minimum(failures, 1), worked_in_all, np.maximum(failed_in_all, 0)


@lru_cache(64)
def _later_intervals(exact: ExactInspection, clock: Clock, tau: float) -> Floats | None:
    """The density of each measure over the wear at an interval's start, and last its mass among the as good as new."""
    numbers, weights = _inspections(clock.age_at(exact.times) / tau, 24 + int(math.sqrt(exact.margins[-1])))
    if not numbers.size:
        return None
    shapes = clock.at(tau * numbers)[:, np.newaxis]
    logs = (shapes - 1) * np.log(exact.wear.ravel()) - exact.wear.ravel() - special.gammaln(shapes)
    # Numbers that underflow are very slow to work with.
    met = weights[:, np.newaxis] * np.hstack([np.exp(np.maximum(logs, -200)), special.gammainc(shapes, exact.as_new)])
    failing, failed = (np.einsum("km,km->m", met, each) for each in _next_intervals(exact, clock, tau, tau * numbers))
    begun = met.sum(axis=0)
    return np.array([begun, failing, tau * begun - failed, failed])


def _inspections(edges: Floats, summed: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over the inspections' numbers, whose terms are smooth between the `edges`.

    If they are many, all but the first few become an integral, with the first term of Euler and Maclaurin.
    """
    if edges[-1] <= summed + ORDER * len(edges):
        numbers = np.arange(1.0, edges[-1])
        return numbers, np.ones_like(numbers)
    doublings = (summed + 0.5) * 2 ** np.arange(math.log2(edges[-1] / (summed + 0.5)))
    edges = np.union1d(doublings, edges[edges > summed + 0.5])
    (nodes, weights), widths = gauss_legendre(ORDER), np.diff(edges)[:, np.newaxis]
    first = np.append(np.ones(summed - 1), [23 / 24, 1 / 24])
    later = edges[:-1, np.newaxis] + widths * nodes
    return np.append(np.arange(1.0, summed + 2), later), np.append(first, widths * weights)


def _next_intervals(exact: ExactInspection, clock: Clock, tau: float, ages: Floats) -> tuple[Floats, Floats]:
    """By age and margin: the chance of failing in the next interval, and the mean time spent failed in it."""
    gains = np.minimum(clock.gain(ages, tau), exact.times[-1])
    edges = exact.times[: max(int(np.searchsorted(exact.times, gains.max())), 1) + 1]
    table = exact.failing[: len(edges) - 1].transpose(0, 2, 1).reshape(-1, len(exact.margins))

    def interpolating(gains: Floats) -> Floats:
        places = np.clip(2 * (gains - edges[:-1]) / np.diff(edges) - 1, -1, 1)
        return np.asarray(np.polynomial.chebyshev.chebvander(places, PANEL.count - 1))

    def from_table(weights: Floats) -> Floats:
        return np.asarray(np.maximum((weights @ PANEL.to_coefficients).reshape(len(ages), -1) @ table, 0))

    gains, ages = gains[:, np.newaxis], ages[:, np.newaxis]
    at_end = interpolating(gains) * ((edges[:-1] < gains) & (gains <= edges[1:]))[..., np.newaxis]
    times = np.minimum(clock.time_to_gain(ages, edges), tau)
    (nodes, weights), widths = gauss_legendre(ORDER), np.diff(times)
    within = interpolating(clock.gain(ages, times[:, :-1] + widths * nodes[:, np.newaxis, np.newaxis]))
    all_along = np.tensordot(weights, within, 1) * widths[..., np.newaxis]
    return from_table(at_end), from_table(all_along) + np.where(gains < exact.times[-1], 0, tau - times[:, -1:])
