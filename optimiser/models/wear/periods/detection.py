"""How long a failure stays hidden from a control chart, and the chance of a false alarm."""

import math

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.tables import Stress

FOUND = -45.0
"""The log of a chance of still being hidden that is too small to matter."""
LONGEST_TABLE = 2**16


def false_alarms(limit: Floats | float, threshold: float) -> tuple[Floats, Floats]:
    """The chance that a standard normal reading exceeds `limit`, in a calm period and in a stressed one."""
    calm = -np.expm1(special.log_ndtr(np.minimum(limit, threshold)) - special.log_ndtr(threshold))
    return calm, np.exp(special.log_ndtr(-np.maximum(limit, threshold)) - special.log_ndtr(-threshold))


class DetectionDelay:
    """The chance that the readings of the first i periods of a failure all stay under each control limit.

    It is tabulated as far as it matters. Beyond the table it falls geometrically, which is exact without drift.
    """

    def __init__(self, stress: Stress, ucl: Floats, longest: float) -> None:
        length = 32
        while True:
            means = stress.mean + stress.drift * np.arange(1, length + 2)
            missed = np.maximum(special.log_ndtr((ucl[:, np.newaxis] - means) / stress.sd), -800)
            logs = np.cumsum(missed[:, :-1], axis=1)
            unsettled = (
                (logs[:, -1] > FOUND) & np.isfinite(ucl) & (missed[:, -1] < -1e-30 if stress.drift < 0 else True)
            )
            if length >= min(longest, LONGEST_TABLE) or not stress.drift or not unsettled.any():
                break
            length *= 4
        self._length = length
        self._logs = np.hstack([np.zeros((len(ucl), 1)), logs])
        # A reading that drifts downwards may never cross the limit, however unlikely that is.
        self._decay = np.where((stress.drift < 0) & (ucl > -math.inf) & math.isinf(longest), 0, missed[:, -1])[:, None]
        self._floor = np.where(self._decay < 0, 0, np.finfo(float).tiny)

    def after(self, periods: Floats) -> Floats:
        """The chance after so many periods, by limit and then by `periods`."""
        within = np.minimum(periods, self._length).astype(int)
        return np.asarray(np.exp(self._logs[:, within] + self._fall(periods - within)))

    def total(self, first: Floats, last: Floats, stride: float) -> Floats:
        """The sum of the chances after first, first + stride, ... periods, up to `last`. `first` is 1 to `stride`."""
        count = np.floor((last - first) / stride) + 1
        inside = np.minimum(count, np.maximum((self._length - first) // stride + 1, 0))
        step = int(min(stride, self._length))
        chances = np.exp(self._logs[:, 1:])
        padded = np.hstack([chances, np.zeros((len(chances), -self._length % step))])
        sums = np.cumsum(padded.reshape(len(chances), -1, step), axis=1).reshape(len(chances), -1)
        total = np.where(
            inside > 0, sums[:, np.maximum(first - 1 + (inside - 1) * stride, 0).astype(int) * (inside > 0)], 0
        )
        beyond = count - inside
        if beyond.any():
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                series = np.expm1(self._fall(beyond * stride)) / np.expm1(self._decay * stride)
                start = np.maximum(self.after(first + inside * stride), self._floor)
                total += start * np.where(self._decay < 0, series, beyond)
        return total

    def _fall(self, periods: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(self._decay < 0, periods, 0) * self._decay
