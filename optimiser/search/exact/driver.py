"""The driver for exact costs. The method chooses how to explore; every method ends with the same descent."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.search import grid
from optimiser.search.axes import MANY_AXES, Axis, axes_of, starting_points
from optimiser.search.cache import EvaluationCache, Point, SearchResult
from optimiser.search.exact.descent import Descent
from optimiser.search.exact.single_basin import only_minimum
from optimiser.search.line import profile, single as line
from optimiser.search.tie_breaking import edges, prefer_limits


def minimise_exact(
    cache: EvaluationCache, takes_arrays: Sequence[bool], method: str, seed: int, starts: Sequence[Floats] = ()
) -> SearchResult:
    """The cache's cost is cheap per row where rows differ only on `takes_arrays` axes. `starts` are worth a try."""
    axes, names = axes_of(cache.space), list(cache.space)
    if not axes:
        return cache.outcome("converged", cache.point(np.empty(0)))
    if len(axes) == 1 and axes[0].size == math.inf and takes_arrays[0] and line.suits(method, cache.budget):
        inside = [start[0] for start in starts if axes[0].low < start[0] < axes[0].high]
        return line.minimise_line(cache, replace(axes[0], hints=(*axes[0].hints, *inside)) if inside else axes[0])
    best = None
    if method == "auto" and line.suits(method, cache.budget) and profile.suits(cache.space):
        at = profile.minimise_profile(cache.space, partial(profile.free_lines, cache))
        best = prefer_limits(cache, axes, cache.point(at))
    handed = [] if best else [cache.point(at) for at in starting_points(axes, starts)]
    if method == "auto" and sum(axis.size == math.inf for axis in axes) >= MANY_AXES:
        best = only_minimum(cache, axes, all(takes_arrays), seed, handed)
        handed.append(cache.best)
    if best is None:
        explored = _explore(cache, axes, takes_arrays, method, seed)
        best = Descent(cache, axes, takes_arrays).optimum([*handed, *explored] or [cache.best])
    at_bound = tuple(names[index] for index in edges(cache, axes, best))
    return cache.outcome("at-bound" if at_bound else "converged", best, at_bound)


def _explore(
    cache: EvaluationCache, axes: Sequence[Axis], takes_arrays: Sequence[bool], method: str, seed: int
) -> list[Point]:
    if method == "quasi-newton":
        return [cache.point(at) for at in grid.latin_hypercube(axes, seed)]
    if method in ("auto", "grid"):
        nodes = grid.plan(axes, takes_arrays, cache.budget)
        if method == "grid" and (size := math.prod(map(len, nodes))) > grid.MAX_POINTS:
            raise InputError(f"search.method is grid, but even the coarsest grid has {size} points; use auto")
        if method == "grid" or grid.is_fine(axes, nodes):
            return grid.cover(cache, axes, nodes, takes_arrays)
    from optimiser.search.samplers import explore

    return explore(cache, axes, "tpe" if method == "auto" else method, seed)
