"""Integrates noisy readings over each unit's own rate, and over its true wear.

Given the rate, a Kalman filter takes the increments as normal with their true mean and variance. That is quick, and
finds where each unit's likelihood lies. The lattice filter, which keeps their skew, can then be run at those rates.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.fitting.wear.filtering import gamma_constant, unit_log_likelihood
from optimiser.models.estimation import LOG_ROOT_TWO_PI
from optimiser.models.wear.streams import compiled, inlined

LEAST_SPREAD = 1e-3
"""Too little to matter, but it gives the rates a law when the spread is 0."""
FIT_NODES = np.arange(-4, 5.5)
"""In standard deviations of the logarithm of a unit's speed, whose tail is on the fast side."""
NEWTON_STEPS = 6


class Integrand(NamedTuple):
    """By unit and node."""

    log_weights: Floats
    """Their exponentials sum to the unit's likelihood."""
    rates: Floats
    wear: Floats
    """The mean of the true wear at the last reading, given the rate."""
    variance: Floats


def integrand(
    wear: Floats,
    shapes: Floats,
    starts: Indices,
    rate: float,
    spread: float,
    noise: float,
    from_new: bool,
    nodes: Floats = FIT_NODES,
    *,
    skewed: bool,
) -> Integrand:
    """shapes[k] is that of the increment that ends at reading k. Each unit's readings begin at one of `starts`."""
    bounds, prior = np.append(starts, len(wear)), math.hypot(spread, LEAST_SPREAD) ** -2
    return Integrand(*_tabulate(wear, shapes, bounds, float(rate), prior, float(noise), from_new, nodes, skewed))


def log_likelihood_of(found: Integrand) -> float:
    return float(special.logsumexp(found.log_weights, axis=1).sum())


@compiled
def _tabulate(
    wear: Floats,
    shapes: Floats,
    bounds: Indices,
    rate: float,
    prior: float,
    noise: float,
    from_new: bool,
    nodes: Floats,
    skewed: bool,
) -> Floats:
    """The variable is the logarithm of a unit's speed over the usual one."""
    table, moments, constant = np.zeros((4, len(bounds) - 1, len(nodes))), np.zeros(2), gamma_constant(prior)
    for unit in range(len(bounds) - 1):
        own, steps = wear[bounds[unit] : bounds[unit + 1]], shapes[bounds[unit] : bounds[unit + 1]]
        centre = math.log((prior + rate * max(own[-1] - own[0], 0.0)) / (prior + steps.sum()))
        bend, around = prior, np.zeros(3)
        for _ in range(NEWTON_STEPS):
            for side in range(3):
                speed = centre + (side - 1) * 0.01
                around[side] = _kalman(own, steps, rate * math.exp(-speed), noise, from_new)[0]
                around[side] -= prior * (speed + math.expm1(-speed))
            bend = max((2 * around[1] - around[0] - around[2]) / 0.01**2, prior / 2)
            centre += min(max((around[2] - around[0]) / 0.02 / bend, -1.0), 1.0)
        width = 1 / math.sqrt(bend)
        for node in range(len(nodes)):
            speed = centre + width * nodes[node]
            own_rate = rate * math.exp(-speed)
            height, mean, variance = _kalman(own, steps, own_rate, noise, from_new)
            if skewed and len(own) > 1:
                height = unit_log_likelihood(own, steps, own_rate, noise, from_new, moments)
                mean, variance = moments[0], moments[1]
            height += constant - prior * (speed + math.expm1(-speed)) + math.log(width * (nodes[1] - nodes[0]))
            table[0, unit, node], table[1, unit, node] = height, own_rate
            table[2, unit, node], table[3, unit, node] = mean, variance
    return table


@inlined
def _kalman(wear: Floats, shapes: Floats, rate: float, noise: float, from_new: bool) -> tuple[float, float, float]:
    """The log-likelihood of all but the first reading, and the mean and the variance of the last true wear."""
    total, mean, variance = 0.0, wear[0], 0.0 if from_new else noise**2
    for k in range(1, len(wear)):
        mean, variance = mean + shapes[k] / rate, variance + shapes[k] / rate**2
        surprise, doubt = wear[k] - mean, variance + noise**2
        total -= (surprise**2 / doubt + math.log(doubt)) / 2 + LOG_ROOT_TWO_PI
        mean, variance = mean + surprise * variance / doubt, variance * noise**2 / doubt
    return total, mean, variance
