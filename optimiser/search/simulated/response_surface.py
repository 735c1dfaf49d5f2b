"""Moves a point downhill on a noisy cost, by fitting quadratic response surfaces around it."""

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache, Point

FIRST_RADIUS, LEAST_RADIUS, GREATEST_RADIUS = 0.06, 1e-4, 0.15
COARSEST_STEP = 0.025
"""A whole number is fitted like a real only where one step is less than this share of its axis."""


def is_smooth(axis: Axis, value: float) -> bool:
    if not axis.whole:
        return axis.is_free_real(value)
    inside = axis.ordered and axis.low <= value <= axis.high and axis.size > 2
    return inside and axis.to_unit(value + 1) - axis.to_unit(value) < COARSEST_STEP


def descend(
    cache: EvaluationCache, axes: Sequence[Axis], start: Point, radii: Floats, noise: float, steps: int
) -> tuple[Point, Floats]:
    """The point reached, and the radii of its last box. `noise` is the cost's standard error at this effort.

    Each box is as wide as makes the cost rise by a few times the noise, so that the fit sees the bowl and smooths
    over the roughness that is left on common random numbers.
    """
    point, radii = start, radii.copy()
    for _ in range(steps):
        free = [i for i, axis in enumerate(axes) if is_smooth(axis, point.at[i])]
        if not free or not np.isfinite(point.cost):
            break
        levels = np.array([_levels(axes[i], point.at[i], radii[i]) for i in free])
        design = _design(len(free))
        rows = np.tile(point.at, (len(design), 1))
        rows[:, free] = levels[np.arange(len(free)), design + 1]
        costs = cache(rows)
        lowest = min([point, Point(rows[costs.argmin()], float(costs.min()))], key=lambda found: found.cost)
        if not np.isfinite(costs).all():
            point, radii = lowest, radii / 2
            continue
        at = point.at.copy()
        at[free] = _fitted_minimum([axes[i] for i in free], levels, rows[:, free], costs)
        fitted = cache.point(at)
        # The least of many noisy costs is lucky, so the fit is trusted unless it is clearly worse.
        moved = fitted if fitted.cost <= lowest.cost + noise / 2 else lowest
        shift = max(abs(axes[i].to_unit(moved.at[i]) - axes[i].to_unit(point.at[i])) / radii[i] for i in free)
        rises = (costs[1 : 1 + len(free)] + costs[1 + len(free) : 1 + 2 * len(free)]) / 2 - costs[0]
        growth = np.clip(np.sqrt(2.5 * noise / np.maximum(rises, noise / 100 + 1e-300)), 0.35, 2)
        radii[free] = np.clip(radii[free] * growth, LEAST_RADIUS, GREATEST_RADIUS)
        gain, point = point.cost - moved.cost, moved
        if growth.min() > 0.5 and (shift < 0.7 or gain < noise / 8):
            break
    return point, radii


def _levels(axis: Axis, value: float, radius: float) -> Floats:
    """Three rising values around `value`, moved inwards at an end of the axis."""
    middle = min(max(axis.to_unit(value), radius), 1 - radius)
    levels = axis.from_unit([middle - radius, middle, middle + radius])
    if middle == axis.to_unit(value):
        levels[1] = value
    if axis.whole:
        levels[1] = min(max(levels[1], axis.low + 1), axis.high - 1)
        levels[0], levels[2] = min(levels[0], levels[1] - 1), max(levels[2], levels[1] + 1)
    return levels


def _design(count: int) -> np.typing.NDArray[np.int_]:
    """The centre, the middle of each face, and corners enough to fit every pair of axes."""
    unit = np.eye(count, dtype=int)
    if count <= 4:
        corners = list(product((-1, 1), repeat=count)) if count > 1 else []
    else:
        corners = [sign * (unit[i] + unit[j]) for i, j in combinations(range(count), 2) for sign in (-1, 1)]
    return np.vstack([np.zeros(count, int), unit, -unit, *corners])


def _fitted_minimum(axes: Sequence[Axis], levels: Floats, values: Floats, costs: Floats) -> Floats:
    from scipy.optimize import minimize

    ends = np.array([[axis.to_unit(value) for value in row[::2]] for axis, row in zip(axes, levels, strict=True)])
    centre, half = ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2
    places = (np.array([list(map(Axis.to_unit, axes, row)) for row in values]) - centre) / half
    first, second = np.transpose(list(combinations_with_replacement(range(len(axes)), 2)))

    def terms(place: Floats) -> Floats:
        return np.concatenate([np.ones_like(place[..., :1]), place, place[..., first] * place[..., second]], axis=-1)

    weights = np.linalg.lstsq(terms(places), (costs - costs.min()) / (np.ptp(costs) or 1), rcond=None)[0]
    start = places[(terms(places) @ weights).argmin()]
    found = minimize(lambda place: terms(place) @ weights, start, method="L-BFGS-B", bounds=[(-1, 1)] * len(axes))
    return np.array(list(map(Axis.from_unit, axes, centre + half * found.x)))
