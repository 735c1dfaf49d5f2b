"""The maximum-likelihood Weibull law for right-censored, left-truncated records."""

import math

import numpy as np
from scipy.optimize import brentq

from optimiser.errors import InputError
from optimiser.fitting.records import Records

LEAST_SHAPE, GREATEST_SHAPE = 0.02, 1000.0


def fit_weibull(records: Records, shape: float | None, scale: float | None, location: float) -> tuple[float, float]:
    """The shape and scale. One that is given is held fixed."""
    if shape is not None and scale is not None:
        return shape, scale
    failures = records.count[records.failed].sum()
    if not failures:
        raise InputError("there is no failure in the records, so no life can be estimated; give the law's parameters")
    if (first := records.time[records.failed].min()) <= location:
        raise InputError(f"a unit failed at age {first:g}, which is not after the location {location:g}; correct one")
    exposed = (records.time > location) & (records.time > records.entry)
    if not exposed.any():
        raise InputError("every unit left at its entry age, so none was observed; check the entry column")
    # Ages are taken relative to the greatest, so that no power overflows in any units.
    unit = scale or records.time[exposed].max() - location
    entered = exposed & (records.entry > location)
    logs = np.log((np.concatenate([records.time[exposed], records.entry[entered]]) - location) / unit)
    weights = np.concatenate([records.count[exposed], -records.count[entered]])
    failure_logs = records.count[records.failed] @ np.log((records.time[records.failed] - location) / unit)

    def score(log_shape: float) -> float:
        k = math.exp(log_shape)
        hazards = weights * np.exp(np.minimum(k * logs, 600))
        # With a free scale, the best one makes the hazards add up to the failures.
        return float(failures / k + failure_logs - hazards @ logs * (1 if scale else failures / hazards.sum()))

    if shape is None:
        ends = math.log(LEAST_SHAPE), math.log(GREATEST_SHAPE)
        if not score(ends[0]) > 0 > score(ends[1]):
            raise InputError("these records give no finite estimate of the shape; fix it by adding shape = ...")
        shape = math.exp(brentq(score, *ends, xtol=1e-14))
    return shape, scale or float(unit * (weights @ np.exp(shape * logs) / failures) ** (1 / shape))
