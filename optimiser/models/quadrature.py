"""Gauss-Legendre quadrature on panels that the caller fits to the integrand."""

from collections.abc import Callable
from functools import cache

import numpy as np

from optimiser.space import Floats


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
