"""Takes a point's real parameters to the bottom of its basin."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import EDGE, Axis
from optimiser.search.cache import EvaluationCache, Point

FIRST_STEP = 1 / 256
GRADIENT_STEP = 1e-6
HOPELESS = 0.02
"""Two steps that close less than this share of the gap to a rival will not catch it."""
WALL = 1e6
"""Stands for an infinite relative cost, which would stop L-BFGS-B's line search."""


def polish(cache: EvaluationCache, axes: Sequence[Axis], start: Point, rival: float = math.inf) -> Point:
    """Whole numbers, categories and values at a limit stay as they are. It gives up once `rival` is out of reach."""
    free = [i for i, axis in enumerate(axes) if axis.is_free_real(start.at[i])]
    if len(free) == 1 and math.isfinite(start.cost):
        return brent(cache, axes[free[0]], free[0], start, rival)
    return quasi_newton(cache, axes, start, rival)


def brent(cache: EvaluationCache, axis: Axis, index: int, start: Point, rival: float = math.inf) -> Point:
    """Minimise along one axis. Brent's method needs no gradient, so it also finds a kink."""
    from scipy.optimize import minimize_scalar  # slow to import, and `line` has no need of it

    origin = axis.to_unit(start.at[index])

    def moved(offset: float) -> Point:
        if offset == 0:
            return start
        at = start.at.copy()
        at[index] = axis.from_unit(origin + offset)
        return cache.point(at)

    def cost(offset: float) -> float:
        return moved(offset).cost

    first, last = -origin, 1 - origin
    left, middle, right = max(-FIRST_STEP, first), 0.0, min(FIRST_STEP, last)
    while min(cost(left), cost(right)) < cost(middle):
        if cost(left) < cost(right):
            left, middle, right = max(left - 2 * (middle - left), first), left, middle
        else:
            left, middle, right = middle, right, min(right + 2 * (right - middle), last)
    if middle in (first, last):
        # An end can beat its neighbour and still have a minimum just inside it.
        inside = middle + (EDGE if middle == first else -EDGE)
        if not (left < inside < right and cost(inside) < cost(middle)):
            return moved(middle)
        middle = inside
    if not cost(left) > cost(middle) < cost(right):
        # On the rim of a plateau the basin, if there is one, lies between the two equal points.
        level = left if cost(left) == cost(middle) else right
        if not cost((level + middle) / 2) < cost(middle):
            return moved(middle)
        left, middle, right = min(level, middle), (level + middle) / 2, max(level, middle)
    # A convex cost can fall no further than its slopes into the middle allow.
    stretch = (right - middle) / (middle - left)
    if cost(middle) - 2 * max((cost(left) - cost(middle)) * stretch, (cost(right) - cost(middle)) / stretch) > rival:
        return moved(middle)
    with np.errstate(invalid="ignore", over="ignore"):
        found = minimize_scalar(cost, bracket=(left, middle, right), method="brent", options={"xtol": 1e-8})
    return moved(found.x)


def quasi_newton(
    cache: EvaluationCache,
    axes: Sequence[Axis],
    start: Point,
    rival: float = math.inf,
    *,
    central: bool = True,
    enough: Callable[[Point], bool] = lambda _: False,
) -> Point:
    """L-BFGS-B on the free reals, until a point is `enough`. Differences that are not `central` cost half as much."""
    from scipy.optimize import minimize

    free = [i for i, axis in enumerate(axes) if axis.is_free_real(start.at[i])]
    if not free or not math.isfinite(start.cost):
        return start
    count, scale, best = len(free), abs(start.cost) or 1.0, start
    steps = GRADIENT_STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)][: 2 + central])
    ahead, behind = np.arange(count) + 1, np.arange(count) + 1 + count if central else np.zeros(count, int)
    alike: dict[Axis, list[int]] = {}
    for column, index in enumerate(free):
        alike.setdefault(axes[index], []).append(column)

    def cost_and_gradient(unit: Floats) -> tuple[float, Floats]:
        nonlocal best
        units = np.clip(unit + (steps if central else np.where(unit > 0.5, -steps, steps)), 0, 1)
        spans, values = np.diagonal(units[ahead] - units[behind]), np.empty_like(units)
        for axis, columns in alike.items():
            values[:, columns] = axis.from_unit(units[:, columns])
        points = np.tile(start.at, (len(units), 1))
        points[:, free] = values
        costs = cache(points)
        if costs[0] < best.cost:
            best = Point(points[0], float(costs[0]))
        relative = np.minimum((costs - start.cost) / scale, WALL)
        return 1 + relative[0], (relative[ahead] - relative[behind]) / spans

    reached = [start.cost]

    def stop_if_pointless(intermediate_result: object) -> None:
        reached.append(best.cost)
        if enough(best) or (len(reached) > 2 and reached[-3] - best.cost < HOPELESS * (best.cost - rival)):
            raise StopIteration

    minimize(
        cost_and_gradient,
        [axes[i].to_unit(start.at[i]) for i in free],
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1)] * count,
        callback=stop_if_pointless,
        # The default tolerances stop too soon on a flat cost.
        options={
            "ftol": 1e-13 if central else 1e-11,
            "gtol": 1e-8,
            "maxiter": 100 + 20 * count,
            "maxls": 12,
            "maxcor": max(10, 2 * count),
        },
    )
    return best
