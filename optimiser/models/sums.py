"""Long sums of a smooth term, by Gauss quadrature for the uniform law on whole numbers (Gram polynomials)."""

from functools import cache

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats

ORDER = 6
TABULATED = 256
"""The rules for longer runs are so near Gauss-Legendre's that they are interpolated."""


def sum_nodes(edges: Floats) -> tuple[Indices, Floats, Floats]:
    """The row, place and weight of each node, for the sums over the whole numbers that each row of edges spans.

    A row's edges are whole and sorted, and its last is left out of the sum. The term must be smooth between them.
    A run of up to `ORDER` numbers is summed exactly.
    """
    counts = np.diff(edges, axis=1)
    row, panel = np.nonzero(counts)
    count = counts[row, panel, np.newaxis]
    rules = _rules()
    shrink = np.minimum((TABULATED / count) ** 2, 1)
    tabulated = rules[:, np.minimum(count[:, 0], TABULATED).astype(int) - 1]
    shares, weights = rules[:, -1:] + shrink * (tabulated - rules[:, -1:])
    places = edges[row, panel, np.newaxis] + (count - 1) / 2 + count * shares
    used = weights > 1e-12
    return np.broadcast_to(row[:, np.newaxis], used.shape)[used], places[used], (weights * count)[used]


@cache
def _rules() -> Floats:
    """By the length of a run, the last being endless: nodes from its middle, and weights, both as shares of it."""
    count, degree = np.append(np.arange(1.0, TABULATED + 1), np.inf)[:, np.newaxis], np.arange(1, ORDER)
    jacobi = np.zeros((len(count), ORDER, ORDER))
    jacobi[:, degree, degree - 1] = degree / 2 * np.sqrt(np.maximum(1 - (degree / count) ** 2, 0) / (4 * degree**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.array([nodes, vectors[:, 0] ** 2])
