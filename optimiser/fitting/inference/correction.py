"""Corrects a quick approximation to a log-likelihood, so that the exact one is needed only a few times."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.fitting.inference.estimate import Estimate, LogLikelihood

LARGEST_ERROR = 1e-4
"""Of an approximation that is trusted, for each observation: in its height, and in its slope over the peak's widths."""
STEP = 1e-3
"""In widths of the peak."""


@dataclass(frozen=True)
class _Tilted:
    quick: LogLikelihood
    point: Floats
    error: float
    error_slope: Floats

    def __call__(self, params: Mapping[str, float]) -> float:
        error = self.error + float(self.error_slope @ (self.quick.place(params) - self.point))
        return self.quick.log_likelihood(params) + self.quick.size * error


def corrected(rough: Estimate, exact: LogLikelihood) -> Estimate:
    """The approximation takes the exact height and slope at its peak. If it is too far out, the exact one is used."""
    quick, point, widths = rough.surface, rough.peak.point, rough.peak.widths

    def error(at: Floats) -> float:
        return exact.height(at) - quick.height(at)

    if not rough.peak.settled:
        return exact.estimate(point)
    at_peak = error(point)
    slopes = np.array([error(point + STEP * width) - error(point - STEP * width) for width in widths.T]) / (2 * STEP)
    if not np.abs([at_peak, *slopes]).max() < LARGEST_ERROR:
        return exact.estimate(point)
    tilted = _Tilted(quick, point, at_peak, np.linalg.solve(widths.T, slopes))
    return replace(quick, log_likelihood=tilted).estimate(point)
