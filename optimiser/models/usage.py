"""How much a part is used in each period."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.tables import NonNegative, Positive, Table
from optimiser.models.quadrature import gauss_legendre

REACH = 8.5
"""Standard deviations beyond which the use never lies, to rounding."""
PERIODS_AT_ONCE = 256


class Usage(Table):
    """The use in each period, in the units of [lifetime]. It is normal, and independent from period to period."""

    mean: Positive
    """such as kilometres a month"""
    sd: NonNegative = 0.0
    """its standard deviation"""

    def most(self, periods: int) -> float:
        return periods * self.mean + REACH * math.sqrt(periods) * self.sd

    def expect(self, function: Callable[[Floats], Floats], periods: Floats, knots: Floats) -> Floats:
        """The mean of a function of the use after each number of periods. It must be smooth between the knots."""
        if not self.sd:
            return function(periods * self.mean)
        pieces = np.array_split(periods, math.ceil(len(periods) / PERIODS_AT_ONCE))
        return np.concatenate([self._expect(function, piece, np.append(0, knots)) for piece in pieces])

    def _expect(self, function: Callable[[Floats], Floats], periods: Floats, knots: Floats) -> Floats:
        mean, sd = periods[:, np.newaxis] * self.mean, np.sqrt(periods[:, np.newaxis]) * self.sd
        even = np.tile(np.linspace(-REACH, REACH, 18), (len(periods), 1))
        edges = np.sort(np.hstack([even, np.clip(knots - mean, -REACH * sd, REACH * sd) / sd]))
        widths = np.diff(edges)
        row, panel = np.nonzero(widths)
        nodes, weights = gauss_legendre(8)
        z = edges[row, panel, np.newaxis] + widths[row, panel, np.newaxis] * nodes
        values = function(np.maximum(mean[row] + sd[row] * z, 0)) * np.exp(-(z**2) / 2) @ weights
        return np.asarray(np.bincount(row, values * widths[row, panel]) / math.sqrt(2 * math.pi))

    def on_lattice(self, periods: int, step: float) -> tuple[int, Floats]:
        """The use, rounded at random to the middles of cells so as to keep its mean: the first cell, and the chances.

        What falls before the first cell of all is left out.
        """
        mean, sd = periods * self.mean / step - 0.5, math.sqrt(periods) * self.sd / step
        first = max(math.floor(mean - REACH * sd), 0)
        distance = abs(np.arange(first - 1, math.ceil(mean + REACH * sd) + 2) - mean)
        chances = np.maximum(1 - distance[1:-1], 0)
        if sd > 1e-9:
            z = distance / sd
            chances += sd * np.diff(np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z), 2)
        return first, chances
