"""The commonest regression, Weibull proportional hazards, by Newton's method on exact derivatives.

With u the logarithm of the age, the cumulative hazard is exp(shape * u + intercept + effects . conditions).
"""

from collections.abc import Sequence

import numpy as np

from optimiser.core.space import Floats
from optimiser.fitting.estimate import LogLikelihood, Params
from optimiser.fitting.likelihood import Lives
from optimiser.fitting.maximum import Peak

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

    def place(weights: Floats) -> Floats:
        scale = plain["scale"] * np.exp((means @ weights[2:] - weights[1]) / weights[0])
        return surface.place({"shape": weights[0], "scale": scale, **dict(zip(effects, weights[2:], strict=True))})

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
        weights += step / max(1.0, float(np.abs(step @ design).max()) / 3)
        if np.abs(step @ design).max() < 1e-6:
            break
    else:
        return None
    if not 1e-100 < plain["scale"] * np.exp((means @ weights[2:] - weights[1]) / weights[0]) < 1e100:
        return None
    errors = np.linalg.inv(np.linalg.cholesky(information))
    widths = np.array([place(weights + NUDGE * row) - place(weights - NUDGE * row) for row in errors]).T / (2 * NUDGE)
    return Peak(point := place(weights), surface.height(point), widths * np.sqrt(surface.size), True)
