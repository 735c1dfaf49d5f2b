"""Takes a point's free reals to the constrained minimum nearby, by sequential quadratic programming."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Axis

STEP = 1e-6
MARGIN = 1e-9
"""SLSQP ends a hair to either side of a constraint, so it aims this far inside."""
WALL = 1e3
MAX_PAIRED_AXES = 6
"""With more, a response surface leaves out the interactions, whose number grows with the square."""


@dataclass(frozen=True)
class Cell:
    """The points that differ from one only in its free reals, which here run from 0 to 1."""

    axes: Sequence[Axis]
    at: Floats

    @property
    def free(self) -> list[int]:
        return [index for index, axis in enumerate(self.axes) if axis.is_free_real(self.at[index])]

    @property
    def units(self) -> Floats:
        return np.array([self.axes[index].to_unit(self.at[index]) for index in self.free])

    @property
    def key(self) -> bytes:
        return bytes(cell_keys(self.axes, self.at[np.newaxis])[0].tobytes())

    def rows(self, units: Floats) -> Floats:
        rows = np.tile(self.at, (len(units), 1))
        for column, index in enumerate(self.free):
            rows[:, index] = self.axes[index].from_unit(units[:, column])
        return rows


def cell_keys(axes: Sequence[Axis], points: Floats) -> Floats:
    """Rows that are equal for the points of one cell."""
    fixed = [np.isin(column, axis.limits) | (axis.size < np.inf) for axis, column in zip(axes, points.T, strict=True)]
    return np.where(np.transpose(fixed), points, np.finfo(float).max)


def scaled(figures: Floats, cost: float) -> Floats:
    """The cost as a share of a typical one, and the violations kept within reach of a quadratic."""
    with np.errstate(invalid="ignore"):
        relative = np.column_stack([figures[:, 0] / (abs(cost) or 1.0), np.arcsinh(figures[:, 1:])])
    return np.asarray(np.clip(np.nan_to_num(relative, nan=WALL), -WALL, WALL))


def slsqp(
    figures: Callable[[Floats], Floats], start: Floats, low: Floats, high: Floats, margin: Floats | float = MARGIN
) -> Floats:
    """`figures` gives the scaled cost and violations of rows. One call serves for a point and its gradients."""
    from scipy.optimize import minimize

    steps = STEP * np.vstack([np.eye(len(start)), -np.eye(len(start))])
    known: dict[bytes, Floats] = {}

    def values(x: Floats) -> Floats:
        if x.tobytes() not in known:
            known[x.tobytes()] = figures(np.clip(x, low, high)[np.newaxis])[0]
        return known[x.tobytes()]

    def slopes(x: Floats) -> Floats:
        key = b"slopes" + x.tobytes()
        if key not in known:
            rows = np.clip(x + steps, low, high)
            ahead, behind = np.split(rows, 2)
            rises = np.subtract(*np.split(figures(rows), 2))
            known[key] = np.ascontiguousarray(rises.T / np.diagonal(ahead - behind))
        return known[key]

    found = minimize(
        lambda x: values(x)[0],
        start,
        jac=lambda x: slopes(x)[0],
        method="SLSQP",
        bounds=np.column_stack([low, high]),
        constraints={"type": "ineq", "fun": lambda x: -values(x)[1:] - margin, "jac": lambda x: -slopes(x)[1:]},
        options={"ftol": 1e-11, "maxiter": 30 + 10 * len(start)},
    )
    values(found.x)
    return np.asarray(np.clip(found.x, low, high))


class ResponseSurfaces:
    """A quadratic for the cost and one for each violation, fitted round a point on common random numbers."""

    def __init__(self, figures: Callable[[Floats], Floats], centre: Floats, radius: float) -> None:
        self._centre, self._radius = np.clip(centre, radius, 1 - radius), radius
        self._pairs = list(combinations(range(len(centre)), 2)) if len(centre) <= MAX_PAIRED_AXES else []
        moves, unit = [np.zeros(len(centre))], np.eye(len(centre))
        moves += [sign * unit[index] for index, sign in product(range(len(centre)), (-1, 1))]
        moves += [sign * (unit[i] + unit[j]) for (i, j), sign in product(self._pairs, (-1, 1))]
        design = self._centre + radius * np.array(moves)
        self._weights = np.linalg.lstsq(self._terms(design), figures(design))[0]
        self.low, self.high = np.maximum(self._centre - 2 * radius, 0), np.minimum(self._centre + 2 * radius, 1)

    def __call__(self, units: Floats) -> Floats:
        return self._terms(units) @ self._weights

    def pass_through(self, unit: Floats, figures: Floats) -> None:
        """Shift them to meet a more precise measurement."""
        self._weights[0] += figures - self(unit[np.newaxis])[0]

    def minimum(self, start: Floats, margin: Floats | float = MARGIN) -> Floats:
        return slsqp(self, np.clip(start, self.low, self.high), self.low, self.high, margin) if len(start) else start

    def _terms(self, units: Floats) -> Floats:
        x = (units - self._centre) / self._radius
        return np.column_stack([np.ones(len(x)), x, x * x, *(x[:, i] * x[:, j] for i, j in self._pairs)])
