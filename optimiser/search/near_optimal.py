"""How far each parameter can move from the optimum before the cost has risen by 1%."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from optimiser.core.contract.space import Floats, Real, Space
from optimiser.core.results import History
from optimiser.search.axes import Axis, axes_of

TOLERANCE = 0.01
MAX_MORE_ROUNDS = 14
MAX_STRETCH = 1.4
SHARES = np.linspace(0, 1, 33)
REMAINDERS = 1 - SHARES


Cost: TypeAlias = Callable[[Floats], Floats]


def near_optimal(
    cost: Cost, space: Space, best: Floats, takes_arrays: Sequence[bool], finer: Cost | None = None
) -> dict[str, list[float]]:
    """For each number, the unbroken stretch around its best value, with the others held at theirs.

    A simulated cost comes with a `finer` one, which is dearer, and corrects each end once.
    """
    if not space:
        return {}
    least = float(cost(best[np.newaxis])[0])
    ceiling = least + TOLERANCE * abs(least)
    close = TOLERANCE * abs(least) / 2
    ranges = {}
    for index, (name, axis) in enumerate(zip(space, axes_of(space), strict=True)):
        if not axis.ordered or axis.low == axis.high:
            continue

        def excess(values: Floats, index: int = index) -> Floats:
            rows = np.tile(best, (len(values), 1))
            rows[:, index] = values
            return cost(rows) - ceiling

        nodes, splits, rounds = (129, 64, 1) if takes_arrays[index] else (6, 2, 1) if finer else (33, 4, 4)
        values = np.union1d(axis.nodes(nodes, hints=takes_arrays[index]), [best[index]])
        ends = [_end(axis, excess, _outwards(values, best[index], side), splits, rounds, close) for side in (-1, 1)]
        if finer:
            ends = [_corrected(finer, axis, best, index, end) for end in ends]
        ranges[name] = [int(end) if axis.whole and math.isfinite(end) else end for end in ends]
    return ranges


def _corrected(cost: Cost, axis: Axis, best: Floats, index: int, end: float) -> float:
    """Moves an end to where a parabola through the best point and its own cost has risen by the tolerance."""
    middle = best[index]
    if end == middle or not all(axis.low <= value <= axis.high for value in (middle, end)):
        return end
    rows = np.array([best, best])
    rows[1, index] = end
    least, there = cost(rows).tolist()
    if not 0 < abs(least) < math.inf:
        return end
    stretch = math.sqrt(TOLERANCE / max((there - least) / abs(least), TOLERANCE / MAX_STRETCH**2))
    origin = axis.to_unit(middle)
    return float(axis.from_unit(np.clip(origin + stretch * (axis.to_unit(end) - origin), 0, 1)))


def near_optimal_on_line(cost: Cost, real: Real, history: History, best: float, least: float) -> list[float]:
    """The same for a lone real parameter that takes arrays. Its search has bracketed both ends, so one call does."""
    order = history.points[:, 0].argsort()
    values, ceiling = history.points[order, 0], least + TOLERANCE * abs(least)
    dear = (history.costs[order] > ceiling).nonzero()[0]
    above = int(dear.searchsorted(values.searchsorted(best)))
    # On each side, the last value that is cheap enough and the first that is not.
    pairs = [
        values[dear[above - 1] : dear[above - 1] + 2].tolist()[::-1] if above else [values.item(0)] * 2,
        values[dear[above] - 1 : dear[above] + 1].tolist() if above < len(dear) else [values.item(-1)] * 2,
    ]
    ends = [inside for inside, _ in pairs]
    sides = [side for side in (0, 1) if real.low <= min(pairs[side]) < max(pairs[side]) <= real.high]
    if sides:
        between = np.array([ends[side] * REMAINDERS + pairs[side][1] * SHARES for side in sides])
        excesses = cost(between.reshape(-1, 1)).reshape(between.shape) - ceiling
        for side, places, excess in zip(sides, between, excesses, strict=True):
            first = int((excess > 0).argmax())
            if first:
                (inside, outside), (below, over) = (
                    places[first - 1 : first + 1].tolist(),
                    excess[first - 1 : first + 1].tolist(),
                )
                ends[side] = inside + (outside - inside) * below / (below - over)
    return ends


def _outwards(values: Floats, start: float, side: int) -> Floats:
    return values[values >= start] if side > 0 else values[values <= start][::-1]


def _end(
    axis: Axis, excess: Callable[[Floats], Floats], values: Floats, splits: int, rounds: int, close: float
) -> float:
    """Where the excess first turns positive along `values`, which start at a point where it is not.

    The bracket is split for so many rounds, and then until its two excesses are `close`.
    """
    while True:
        excesses = _until_positive(excess, values, len(values) if splits > 4 else 2)
        dear = np.flatnonzero(excesses > 0)
        if not dear.size or not dear[0]:
            return float(values[0 if dear.size else -1])
        (inside, outside), (below, above) = values[dear[0] - 1 : dear[0] + 1], excesses[dear[0] - 1 : dear[0] + 1]
        in_range = all(axis.low <= value <= axis.high for value in (inside, outside))
        if not in_range or (axis.whole and abs(outside - inside) <= 1):
            return float(inside)
        if not axis.whole and ((rounds <= 0 and above - below <= close) or rounds <= -MAX_MORE_ROUNDS):
            return float(inside + (outside - inside) * below / (below - above))
        between = axis.from_unit(np.linspace(axis.to_unit(inside), axis.to_unit(outside), splits + 1)[1:-1])
        if axis.whole:
            between = np.rint(np.linspace(inside, outside, splits + 1)[1:-1])
        values, rounds = np.concatenate([[inside], between, [outside]]), rounds - 1


def _until_positive(excess: Callable[[Floats], Floats], values: Floats, at_a_time: int) -> Floats:
    found: list[Floats] = []
    for start in range(0, len(values), at_a_time):
        found.append(excess(values[start : start + at_a_time]))
        if (found[-1] > 0).any():
            break
    return np.concatenate(found)
