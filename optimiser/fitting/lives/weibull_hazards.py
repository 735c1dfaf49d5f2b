"""The commonest regression, Weibull proportional hazards, by Newton's method on exact derivatives.

With u the logarithm of the age, the cumulative hazard is exp(shape * u + intercept + effects . conditions).
"""

from collections.abc import Sequence

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.fitting.inference.estimate import LogLikelihood, Params
from optimiser.fitting.inference.maximum import Peak
from optimiser.records.lives import Lives

MAX_STEPS = 30
NUDGE = 1e-4


@np.errstate(all="ignore")
def weibull_peak(
    surface: LogLikelihood, plain: Params, lives: Lives, values: Floats, effects: Sequence[str]
) -> Peak | None:
    """From the fit with no conditions. None where the way is not straight uphill, for the general method to try."""
    failed, means = lives.lower == lives.upper, values.mean(axis=0)
    if np.isfinite(lives.upper[~failed]).any() or not lives.lower.all():
        return None

    def terms(ages: Floats, conditions: Floats) -> Floats:
        return np.vstack([np.log(ages / plain["scale"]), np.ones(len(ages)), (conditions - means).T])

    def scale_of(weights: Floats) -> float:
        return float(plain["scale"] * np.exp((means @ weights[2:] - weights[1]) / weights[0]))

    def place(weights: Floats) -> Floats:
        law = {"shape": weights[0], "scale": scale_of(weights)}
        return surface.place({**law, **dict(zip(effects, weights[2:], strict=True))})

    late = lives.entry > 0
    at_end = terms(lives.lower, values)
    design = np.hstack([at_end, terms(lives.entry[late], values[late])])
    counts, failures = np.append(lives.count, -lives.count[late]), lives.count[failed].sum()
    observed, weights = at_end @ (lives.count * failed), np.array([plain["shape"], 0, *[0] * len(effects)], float)
    for _ in range(MAX_STEPS):
        weighted = design * (counts * np.exp(weights @ design))
        slope, information = observed - weighted.sum(axis=1), weighted @ design.T
        slope[0] += failures / weights[0]
        information[0, 0] += failures / weights[0] ** 2
        if not (weights[0] > 0 and np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
            return None
        step = np.linalg.solve(information, slope)
        largest_change = float(np.abs(step @ design).max())
        weights += step / max(1.0, largest_change / 3)
        if largest_change < 1e-6:
            break
    else:
        return None
    if not 1e-100 < scale_of(weights) < 1e100:
        return None
    errors = np.linalg.inv(np.linalg.cholesky(information))
    widths = np.array([place(weights + NUDGE * row) - place(weights - NUDGE * row) for row in errors]).T / (2 * NUDGE)
    point = place(weights)
    return Peak(point, surface.height(point), widths * np.sqrt(surface.size), True)
