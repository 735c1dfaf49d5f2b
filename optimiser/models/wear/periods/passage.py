"""The chances that a gamma process is below a threshold at one reading of its clock, and has failed by a later one.

The clock is the shape gained so far, and wear is in units of 1 / rate. Both chances are tabulated for cubic splines,
on a grid that is even in the clock's square root, as the spread of the wear is.
"""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import ndimage, special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.mesh import PANEL, WearMesh
from optimiser.models.wear.streams import inlined

NODES_PER_ROOT = 16
PADDING = 12
"""Nodes past the last reading that matters, over which the error of a spline's end dies away."""
TINY = 1e-12
MAX_LEVEL = 2500
"""The tables grow with the level, to 6 MB each at this one."""

Place: TypeAlias = tuple[np.uint32, float, float, float, float]
"""The first of the four coefficients that count at some reading of the clock, and their weights."""


class PassageTables:
    """Each chance of failing is divided by the clock's gain, which keeps it precise for the smallest gains."""

    def __init__(self, level: float) -> None:
        self.longest = float(special.gdtrib(1, TINY, level))
        """No unit works on past this reading of the clock."""
        self._mesh = mesh = WearMesh(level, 1.0, finest=1e-9)
        roots = np.arange(math.sqrt(self.longest) * NODES_PER_ROOT + PADDING) / NODES_PER_ROOT
        clocks = np.maximum(roots**2, TINY)[:, np.newaxis, np.newaxis]
        above = special.gammaincc(clocks, mesh.nodes)
        self._densities = _splined(-above @ PANEL.to_slopes.T)
        above[:, 0, 0] = special.gammaincc(clocks.ravel(), TINY * mesh.widths[0])
        self._fails = _splined(above[:, ::-1, ::-1] / clocks)
        self.when_new: Floats = self._fails[:, 0, 0].copy()
        """The chance that a new unit has failed, by the clock."""
        self._before = lru_cache(max(4, 2**23 // len(roots) ** 2))(self._whole_panels)
        self.below = lru_cache(4)(self._below)

    def _below(self, xi: float) -> tuple[Floats, Floats]:
        """By the clock, the chance of a wear under `xi`; and by its further gain, of that and then a failure."""
        panels, places = self._mesh.locate(np.array([xi]))
        densities = self._densities[:, panels[0]] * PANEL.partial_weights(places[0]) * (xi > 0)
        kept, failed = self._before(int(panels[0]))
        return kept + densities.sum(axis=1), failed + densities @ self._fails[:, panels[0]].T

    def _whole_panels(self, count: int) -> tuple[Floats, Floats]:
        densities = (self._densities[:, :count] * PANEL.weights).reshape(len(self._densities), -1)
        return densities.sum(axis=1), densities @ self._fails[:, :count].reshape(densities.shape).T


def _splined(values: Floats) -> Floats:
    """The coefficients of the spline along the first axis, from the node before 0, which mirrors that after it."""
    coefficients = ndimage.spline_filter1d(values, axis=0, mode="mirror")
    return np.concatenate([coefficients[1:2], coefficients])


@inlined
def spline_at(clock: float) -> Place:
    place = math.sqrt(clock) * NODES_PER_ROOT
    node = np.uint32(place)
    t = place - node
    u = 1 - t
    return node, u * u * u * (1 / 6), 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t * (1 / 6)


@inlined
def on_curve(values: Floats, place: Place) -> float:
    at, a, b, c, d = place
    return float(a * values[at] + b * values[at + 1] + (c * values[at + 2] + d * values[at + 3]))


@inlined
def on_surface(values: Floats, row: Place, column: Place) -> float:
    at, a, b, c, d = row
    first, second = on_curve(values[at], column), on_curve(values[at + 1], column)
    return a * first + b * second + (c * on_curve(values[at + 2], column) + d * on_curve(values[at + 3], column))
