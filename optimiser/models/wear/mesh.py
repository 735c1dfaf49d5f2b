"""Functions of the wear as piecewise polynomials, on panels fitted to gamma laws."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.chebyshev import ChebyshevPanel
from optimiser.models.quadrature import gauss_legendre

ORDER = 16
GRADING = 4.0
PANEL = ChebyshevPanel(ORDER)


class WearMesh:
    """Panels on [0, level], symmetric so that reversing a function's values gives it at level - x.

    A gamma law around x is sqrt(x / rate) wide, and so are the panels. Towards each end they shrink geometrically
    to `finest` / rate, because a law of fractional shape is singular at 0.
    """

    def __init__(self, level: float, rate: float, finest: float) -> None:
        count = math.ceil(math.sqrt(rate * level / 2) / 2)
        half = level / 2 * (np.arange(1, count + 1) / count) ** 2
        graded = half[0] / GRADING ** np.arange(math.ceil(-math.log(finest, GRADING)), 0, -1)
        half = np.concatenate([[0.0], graded, half])
        self.level = level
        self.edges = np.concatenate([half, level - half[-2::-1]])
        self.widths = np.diff(self.edges)
        self.nodes = self.edges[:-1, np.newaxis] + self.widths[:, np.newaxis] * (PANEL.nodes + 1) / 2

    def locate(self, wear: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The panel of each wear, and its position in it from -1 to 1."""
        panel = np.minimum(np.maximum(np.searchsorted(self.edges, wear, side="right") - 1, 0), len(self.widths) - 1)
        return panel, np.minimum(np.maximum(2 * (wear - self.edges[panel]) / self.widths[panel] - 1, -1), 1)

    def convolution(self, shape: float, rate: float) -> Floats:
        """The matrix that takes a distribution function to that of the wear plus a Gamma(shape, rate) draw."""
        bulk = np.arange(1, math.sqrt(special.gammainccinv(shape, 1e-18)) + 1) ** 2 / rate
        graded = min(1 / rate, self.level) * 3.0 ** np.arange(-26, 0) if shape % 1 else np.empty(0)
        knots = np.concatenate([graded, bulk])
        nodes, weights = gauss_legendre(ORDER)
        rows = np.zeros((self.nodes.size, len(self.widths), ORDER))
        for row, wear in zip(rows, self.nodes.ravel(), strict=True):
            cuts = np.concatenate([[0.0], knots, wear - self.edges])
            cuts = np.unique(cuts[(cuts >= 0) & (cuts <= min(wear, knots[-1]))])
            gains = cuts[:-1, np.newaxis] + np.diff(cuts)[:, np.newaxis] * nodes
            # Each piece gets its exact probability, spread over its nodes as the density is.
            spread = (shape - 1) * np.log(gains) - rate * gains
            spread = weights * np.exp(spread - spread.max(axis=1, keepdims=True))
            spread *= (np.diff(special.gammainc(shape, rate * cuts)) / spread.sum(axis=1))[:, np.newaxis]
            panel = self.locate(wear - (cuts[:-1] + cuts[1:]) / 2)[0]
            local = 2 * (wear - gains - self.edges[panel, np.newaxis]) / self.widths[panel, np.newaxis] - 1
            basis = np.cos(np.arccos(np.clip(local, -1, 1))[..., np.newaxis] * np.arange(ORDER))
            np.add.at(row, panel, np.einsum("pg,pgc->pc", spread, basis))
        return np.asarray((rows @ PANEL.to_coefficients).reshape(self.nodes.size, -1))

    def thinned(self, operator: Floats, per_wear: float) -> Floats:
        """`operator`, followed by the loss of all but exp(-per_wear * x) of the units at each wear x."""
        if not per_wear:
            return operator
        kept = np.exp(-per_wear * self.nodes)[..., np.newaxis] * operator.reshape(*self.nodes.shape, -1)
        # By parts: the integral of exp(-p u) dG(u) is exp(-p x) G(x), plus p times the integral of exp(-p u) G(u).
        within = PANEL.partial_weights(PANEL.nodes) @ kept * (self.widths / 2)[:, np.newaxis, np.newaxis]
        before = np.cumsum(within[:, -1:], axis=0) - within[:, -1:]
        return np.asarray((kept + per_wear * (before + within)).reshape(operator.shape))
