"""The driver for exact costs. The method chooses how to explore; every method ends with the same descent."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimiser.errors import InputError
from optimiser.search import grid, line
from optimiser.search.axes import Axis, axes_of, starting_points
from optimiser.search.descent import Descent
from optimiser.search.edges import edges
from optimiser.search.ledger import Ledger, Outcome, Point
from optimiser.space import Floats


def minimise_exact(
    ledger: Ledger, takes_arrays: Sequence[bool], method: str, seed: int, starts: Sequence[Floats] = ()
) -> Outcome:
    """The ledger's cost is cheap per row where rows differ only on `takes_arrays` axes. `starts` are worth a try."""
    axes, names = axes_of(ledger.space), list(ledger.space)
    if not axes:
        return ledger.outcome("converged", ledger.point(np.empty(0)))
    if len(axes) == 1 and axes[0].size == math.inf and takes_arrays[0] and line.suits(method, ledger.budget):
        inside = [start[0] for start in starts if axes[0].low < start[0] < axes[0].high]
        return line.minimise_line(ledger, replace(axes[0], hints=(*axes[0].hints, *inside)) if inside else axes[0])
    handed = [ledger.point(at) for at in starting_points(axes, starts)]
    explored = _explore(ledger, axes, takes_arrays, method, seed)
    best = Descent(ledger, axes, takes_arrays).optimum([*handed, *explored] or [ledger.best])
    at_bound = tuple(names[index] for index in edges(ledger, axes, best))
    return ledger.outcome("at-bound" if at_bound else "converged", best, at_bound)


def _explore(ledger: Ledger, axes: Sequence[Axis], takes_arrays: Sequence[bool], method: str, seed: int) -> list[Point]:
    if method == "quasi-newton":
        return [ledger.point(at) for at in grid.latin_hypercube(axes, seed)]
    if method in ("auto", "grid"):
        nodes = grid.plan(axes, takes_arrays, ledger.budget)
        if method == "grid" and (size := math.prod(map(len, nodes))) > grid.MAX_POINTS:
            raise InputError(f"search.method is grid, but even the coarsest grid has {size} points; use auto")
        if method == "grid" or grid.is_fine(axes, nodes):
            return grid.cover(ledger, axes, nodes, takes_arrays)
    from optimiser.search.samplers import explore

    return explore(ledger, axes, "tpe" if method == "auto" else method, seed)
