"""Interpolation and Clenshaw-Curtis quadrature on one panel, which runs from -1 to 1."""

import numpy as np
from numpy.polynomial import chebyshev

from optimiser.core.contract.space import Floats


class ChebyshevPanel:
    """A function is known by its values at `count` Chebyshev points, both ends among them."""

    def __init__(self, count: int) -> None:
        self.count, self.nodes = count, chebyshev.chebpts2(count)
        self.to_coefficients = np.linalg.inv(chebyshev.chebvander(self.nodes, count - 1))
        self.to_slopes = chebyshev.chebvander(self.nodes, count - 2) @ chebyshev.chebder(self.to_coefficients)
        self._antiderivative = chebyshev.chebint(self.to_coefficients, lbnd=-1)
        self.weights: Floats = self.partial_weights(np.array(1.0))

    def partial_weights(self, places: Floats) -> Floats:
        """The weights of the values in their integral from -1 to each place."""
        return np.cos(np.arccos(places)[..., np.newaxis] * np.arange(self.count + 1)) @ self._antiderivative
