"""Gauss-Legendre quadrature on panels that the caller fits to the integrand."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from optimiser.core.contract.space import Floats


@cache
def gauss_legendre(order: int) -> tuple[Floats, Floats]:
    """The nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def over_panels(function: Callable[[Floats], Floats], starts: Floats, ends: Floats, order: int = 12) -> Floats:
    nodes, weights = gauss_legendre(order)
    widths = ends - starts
    sums = function(starts[..., np.newaxis] + widths[..., np.newaxis] * nodes) @ weights
    return np.where(widths > 0, sums, 0.0) * widths


def running_integral(function: Callable[[Floats], Floats], upper: Floats, knots: Floats) -> Floats:
    """The integral from 0 to each finite upper limit. The function must be smooth between the sorted knots."""
    reach = upper.max(initial=0.0)
    edges = knots[(knots > 0) & (knots < reach)]
    if edges.size:
        # No panel may span more than a doubling, or a power law would be poorly resolved.
        doublings = np.arange(np.ceil(np.log2(edges[0])), np.log2(reach))
        edges = np.union1d(edges, 2.0**doublings)
    edges = np.concatenate([[0.0], edges])
    totals = np.concatenate([[0.0], np.cumsum(over_panels(function, edges[:-1], edges[1:]))])
    panel = np.searchsorted(edges, upper, side="right") - 1
    return np.asarray(totals[panel] + over_panels(function, edges[panel], upper))


def over_stacked_panel(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """As `over_panels`, for a function that needs the last axis left as it is."""
    widths = ends - starts
    nodes, weights = (row.reshape(-1, *[1] * widths.ndim) for row in gauss_legendre(12))
    sums = (weights * function(starts + widths * nodes)).sum(axis=0)
    return np.where(widths > 0, sums, 0.0) * widths


class StackedIntegral:
    """`running_integral` for many assets, each with a column of sorted knots. It keeps the panels' totals.

    Every call must give the same function, which once it has fallen to nothing must not rise again.
    """

    def __init__(self, knots: Floats) -> None:
        self._edges = np.vstack([np.zeros(knots.shape[1]), knots])
        self._totals: Floats | None = None

    def __call__(self, function: Callable[[Floats], Floats], upper: Floats) -> Floats:
        if self._totals is None:
            totals = [self._edges[0]]
            for start, end in pairwise(self._edges):
                totals.append(totals[-1] + over_stacked_panel(function, start, end))
                if np.all(function(end) * end < 1e-18 * totals[-1]):
                    break
            self._edges, self._totals = self._edges[: len(totals)], np.array(totals)
        upper = np.asarray(np.minimum(upper, self._edges[-1]))
        panel = (self._edges[1:] <= upper[..., np.newaxis, :]).sum(axis=-2), np.arange(upper.shape[-1])
        return np.asarray(self._totals[panel] + over_stacked_panel(function, self._edges[panel], upper))
