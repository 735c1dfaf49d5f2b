"""The search for one real parameter in many problems at once. Arrays have a column for each problem.

It scans each range and its hints, takes every dip to its bottom by Brent's method, and then decides as `line` does.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats, Real
from optimiser.search.grid import REAL_NODES
from optimiser.search.line.brent import CostOf, Index, brent
from optimiser.search.line.single import basins, inner_units
from optimiser.search.tie_breaking import is_stopped, preferred

MIN_NODES, UNHINTED_NODES = 12, 128
POINTS_PER_CALL = 2**14
"""So few that a cost's intermediate arrays stay in the processor's cache."""
GOLDEN_RATIO = (1 + 5**0.5) / 2

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Optima:
    values: Floats
    costs: Floats
    """NaN where any cost that was tried is NaN."""
    at_bound: Mask
    infeasible: Mask | bool = False


def minimise_batch(cost_of: CostOf, parameter: Real, count: int, *, thorough: bool = False) -> Optima:
    """`cost_of` gives the cost function of some of the `count` problems. The parameter's numbers may be arrays.

    The scan is coarse, but is repeated as finely as a single search's where it shows several dips, or if `thorough`.
    """

    def rows(*numbers: float) -> Floats:
        return np.array([np.broadcast_to(number, count) for number in numbers], float).reshape(len(numbers), count)

    cost, ends = cost_of(np.arange(count)), rows(parameter.low, parameter.high)
    nodes = scan_nodes(parameter, rows, thorough)
    costs = scan(cost, nodes)[0]
    values, least = _descend(lambda some: cost if len(some) == count else cost_of(some), nodes, costs, parameter.log)
    rough = np.flatnonzero(basins(costs).sum(axis=0) > 1) if not thorough else np.empty(0, np.intp)
    if rough.size:
        fine = scan_nodes(parameter, lambda *numbers: rows(*numbers)[:, rough], True)
        found = _descend(lambda some: cost_of(rough[some]), fine, scan(cost_of(rough), fine)[0], parameter.log)
        values[rough], least[rough] = found

    limits = rows(*parameter.limits)
    at_limits = scan(cost, limits)[0]
    broken = np.isnan(np.vstack([least, at_limits, costs[[0, -1]]])).any(axis=0)
    with np.errstate(invalid="ignore"):
        values, least = preferred(
            (values, least), [*zip(limits, at_limits, strict=True)], [*zip(ends, costs[[0, -1]], strict=True)]
        )
        stopped = is_stopped(least, np.where(values == ends[0], costs[-1], costs[0]))
    fixed = np.vstack([limits, rows(parameter.minimum, parameter.maximum)])
    on_soft_edge = (values == ends).any(axis=0) & (values != fixed).all(axis=0)
    return Optima(values, np.where(broken, np.nan, least), on_soft_edge & stopped)


def scan_nodes(parameter: Real, rows: Callable[..., Floats], thorough: bool) -> Floats:
    """Rising values over the range. `rows` gives each of the parameter's numbers as a row over the problems."""
    ends, hints, log = rows(parameter.low, parameter.high), rows(*parameter.hints), parameter.log
    even = REAL_NODES if thorough else max(MIN_NODES, UNHINTED_NODES - 4 * len(hints))
    low, high = ends

    def from_unit(units: Floats) -> Floats:
        units = units[:, np.newaxis]
        spread = np.exp(np.log(low) + units * (np.log(high) - np.log(low))) if log else low + units * (high - low)
        return np.asarray(np.clip(spread, low, high))

    within = (low < hints) & (hints < high)
    hints, within = hints[within.any(axis=1)], within[within.any(axis=1)]
    # A hint that only other problems can use is spent on a further point of the range.
    hints = np.where(within, hints, from_unit(np.mod(np.arange(1.0, len(hints) + 1) * GOLDEN_RATIO, 1.0)))
    inner = from_unit(inner_units(even))
    return np.sort(np.vstack([ends, inner, hints]), axis=0)


def scan(function: Callable[[Floats], Any], nodes: Floats, outputs: int = 1) -> Floats:
    """Each of a function's outputs at the nodes."""
    found, step = np.empty((outputs, *nodes.shape)), max(1, POINTS_PER_CALL // nodes.shape[1])
    for start in range(0, len(nodes), step):
        found[:, start : start + step] = function(nodes[start : start + step])
    return found


def _descend(cost_of: CostOf, nodes: Floats, costs: Floats, log: bool) -> tuple[Floats, Floats]:
    """The place and the cost of each problem's deepest basin, or of its cheapest node."""
    lowest = costs.argmin(axis=0), np.arange(nodes.shape[1])
    values, least = nodes[lowest], costs[lowest]
    for some, place, found in bottoms(cost_of, nodes, costs, basins(costs), log):
        values[some] = np.where(found < least[some], place, values[some])
        least[some] = np.minimum(found, least[some])
    return values, least


def bottoms(
    cost_of: CostOf, nodes: Floats, costs: Floats, dips: Mask, log: bool
) -> Iterator[tuple[Index, Floats, Floats]]:
    """The problems that have a first dip, with the place and cost of its minimum; then those with a second, and on."""
    while (some := np.flatnonzero(dips.any(axis=0))).size:
        dip = dips[:, some].argmax(axis=0)
        dips[dip, some] = False
        bracket = dip + np.arange(3)[:, np.newaxis], some
        yield some, *brent(cost_of, some, nodes[bracket], costs[bracket], log)
