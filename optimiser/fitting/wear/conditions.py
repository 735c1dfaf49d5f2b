"""From each unit's own readings to what is known of its true wear and its speed."""

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.models import MeasuredWear
from optimiser.models.wear.continuous.condition import Condition
from optimiser.models.wear.continuous.spread import OwnRate

SPEED_NODES = np.arange(-4, 5.3, 0.6)
GUESSES, REACH = 7, 3.4
"""So many margins stand for each unit's, within so many standard deviations."""


def conditions(
    gauge: MeasuredWear, wear: Floats, times: Floats, starts: Indices, limits: Floats, elapsed: Floats, from_new: bool
) -> Condition:
    """Each unit's rising `wear` begins at one of `starts`, exactly if `from_new`. It fails at its one of `limits`."""
    ends, clocks = np.append(starts[1:], len(wear)) - 1, gauge.shape * times**gauge.exponent
    if not gauge.noise:
        # Wear only grows, so a reading that falls back is in error.
        worst = np.maximum.reduceat(wear, starts)
        rates = OwnRate.after(gauge, (clocks[ends] - clocks[starts])[np.newaxis], worst - wear[starts])
        margins = np.where(worst < limits, limits - worst, limits - wear[ends])[np.newaxis]
        weights = np.ones(margins.shape)
    else:
        shapes = np.diff(clocks, prepend=0)
        shapes[starts] = 0
        weights, margins, rates = _with_noise(gauge, wear, shapes, starts, limits, from_new)
        # A unit that reads past its limit is taken at its word.
        margins = np.where(wear[ends] < limits, margins, 0.0)
    return Condition(gauge, weights, margins, rates, times[ends] + 0 * weights, elapsed + 0 * weights)


def _with_noise(
    gauge: MeasuredWear, wear: Floats, shapes: Floats, starts: Indices, limits: Floats, from_new: bool
) -> tuple[Floats, Floats, OwnRate]:
    """A few margins with their weights, and at each a gamma law with the mean and the variance of the rate."""
    from optimiser.fitting.wear.own_speeds import integrand

    nodes = SPEED_NODES if gauge.spread else np.array([-0.5, 0.5])
    arguments = wear, shapes, starts, gauge.rate, gauge.spread, gauge.noise, from_new, nodes
    skewed, normal = (np.array(integrand(*arguments, skewed=each)) for each in (True, False))
    # The lattice has no room for a reading that is very far out.
    is_lost = ~np.isfinite(skewed[0]).any(axis=1, keepdims=True)
    heights, rates, worn, variances = np.where(is_lost, normal, skewed)
    chances, left = special.softmax(heights, axis=1), limits[:, np.newaxis] - worn
    mean = (chances * left).sum(axis=1)
    doubt = np.sqrt((chances * (variances + (left - mean[:, np.newaxis]) ** 2)).sum(axis=1)) + 1e-9 * gauge.allowance
    low = np.maximum(mean - REACH * doubt, 0)
    high = np.maximum(mean + REACH * doubt, doubt)
    margins = low + (high - low) * (np.arange(GUESSES)[:, np.newaxis] + 0.5) / GUESSES
    variances = np.maximum(variances, (0.4 * doubt[:, np.newaxis]) ** 2)
    joint = heights - ((margins[..., np.newaxis] - left) ** 2 / variances + np.log(variances)) / 2
    weights, given = special.softmax(special.logsumexp(joint, axis=2), axis=0), special.softmax(joint, axis=2)
    if not gauge.spread:
        return weights, margins, OwnRate(np.full(margins.shape, gauge.rate), None)
    rate = (given * rates).sum(axis=2)
    scatter = (given * (rates / rate[..., np.newaxis] - 1) ** 2).sum(axis=2)
    return weights, margins, OwnRate(rate, 1 / np.clip(scatter, 1e-6, gauge.spread**2))
