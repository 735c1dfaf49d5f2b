"""Covers a space with a grid, and finds the basins on it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.contract.vectors import IncreasingVector
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache, Point

MAX_POINTS = 40_000
MAX_ARRAY_CALLS = 400
MAX_SCALAR_CALLS = 2_000
REAL_NODES = 256
WHOLE_NODES = 64
ROWS_PER_REPORT = 2_000


def plan(axes: Sequence[Axis], takes_arrays: Sequence[bool], budget: float) -> list[Floats]:
    """The nodes on each axis of the finest affordable grid. Half of a budget is kept for polishing."""
    max_points = min(MAX_POINTS, budget / 2)
    max_calls = MAX_ARRAY_CALLS if any(takes_arrays) else MAX_SCALAR_CALLS
    counts = [int(min(axis.size, WHOLE_NODES if axis.whole else REAL_NODES)) for axis in axes]
    if sum(axis.ordered for axis in axes) == 1:
        counts = [int(min(axis.size, REAL_NODES)) for axis in axes]
    while True:
        nodes = [axis.nodes(count, hints=count > WHOLE_NODES) for axis, count in zip(axes, counts, strict=True)]
        scalar = [i for i, is_array in enumerate(takes_arrays) if not is_array]
        if math.prod(len(nodes[i]) for i in scalar) > max_calls:
            crowded = scalar
        elif math.prod(map(len, nodes)) > max_points:
            crowded = list(range(len(axes)))
        else:
            return nodes
        thinnable = [i for i in crowded if axes[i].ordered and counts[i] > 1]
        if not thinnable:
            return nodes
        finest = max(thinnable, key=lambda i: len(nodes[i]))
        counts[finest] = int(counts[finest] * 0.9)


def is_fine(axes: Sequence[Axis], nodes: Sequence[Floats]) -> bool:
    """Whether the grid is a fair picture of the space."""
    return math.prod(map(len, nodes)) <= MAX_POINTS and all(
        len(values) - len(axis.limits) >= min(axis.size - len(axis.limits), 5)
        for axis, values in zip(axes, nodes, strict=True)
    )


def cover(
    cache: EvaluationCache, axes: Sequence[Axis], nodes: Sequence[Floats], takes_arrays: Sequence[bool]
) -> list[Point]:
    """Evaluate the grid, and return the points that no neighbour along a real axis beats."""
    # Array axes vary fastest, so that neighbouring rows share a call.
    order = np.argsort(takes_arrays, kind="stable")
    mesh = np.meshgrid(*(nodes[i] for i in order), indexing="ij")
    points = np.stack([mesh[i].ravel() for i in np.argsort(order)], axis=1)
    per_call = math.prod(len(values) for values, is_array in zip(nodes, takes_arrays, strict=True) if is_array)
    step = per_call * max(1, min(20, ROWS_PER_REPORT // per_call))
    costs = np.concatenate([cache(points[start : start + step]) for start in range(0, len(points), step)])
    lowest = np.ones(mesh[0].shape, bool)
    for dimension, i in enumerate(order):
        if not axes[i].whole:
            lowest &= dips(costs.reshape(lowest.shape), dimension)
    return [Point(points[row], float(costs[row])) for row in np.flatnonzero(lowest)]


def dips(costs: Floats, dimension: int = 0) -> NDArray[np.bool_]:
    """Where a cost is no greater than its two neighbours along one dimension."""
    costs = np.moveaxis(costs, dimension, 0)
    lowest = np.isfinite(costs)
    lowest[1:] &= costs[1:] <= costs[:-1]
    lowest[:-1] &= costs[:-1] <= costs[1:]
    return np.moveaxis(lowest, 0, dimension)


def centre(axes: Sequence[Axis], increasing: Sequence[IncreasingVector]) -> Floats:
    """The middle of each range, with an increasing vector spread evenly over its own."""
    units = np.full(len(axes), 0.5)
    for vector in increasing:
        units[vector.columns] = np.linspace(0, 1, len(units[vector.columns]) + 2)[1:-1]
    return np.array(list(map(Axis.from_unit, axes, units)))


def latin_hypercube(axes: Sequence[Axis], seed: int, count: int = 8) -> Floats:
    """Rows that each lie in their own slice of every axis."""
    rng = np.random.default_rng(seed)
    return np.column_stack([axis.from_unit((rng.permutation(count) + 0.5) / count) for axis in axes])
