"""The renewal function M of any lifetime.

Each life is rounded at random to a lattice, keeping its mean. The lattice's renewal sequence is one power series
inversion, and its error is of second order in the step even where the density is unbounded. Richardson
extrapolation removes that order, and the step shrinks until two extrapolations agree. Only M - F is approximated,
so M keeps its relative accuracy at small times and its kink where failures begin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.models.quadrature import gauss_legendre

TOLERANCE = 2e-8
"""The relative gap allowed between two extrapolations. For a smooth law the finer is 15 times nearer the truth."""
MIN_CELLS, MAX_CELLS = 2**9, 2**17
CELLS_PER_SPREAD = 16
GROWTH = 4
"""Each stretch of time has its own lattice, and reaches this many times as far as the one before."""
STENCIL = np.arange(-2, 4)
STENCIL_INVERSE = np.linalg.inv(np.vander(STENCIL.astype(float), increasing=True))
HALFWAY = 0.5 ** np.arange(len(STENCIL)) @ STENCIL_INVERSE


@dataclass(frozen=True)
class Stretch:
    """M - F at the middles of equal cells from 0 to a little beyond `end`."""

    end: float
    step: float
    values: Floats

    def __call__(self, time: Floats) -> Floats:
        position = time / self.step - 0.5
        cell = position.astype(int)
        coefficients = self.values[cell[:, np.newaxis] + STENCIL] @ STENCIL_INVERSE.T
        return np.asarray(np.vecdot(np.vander(position - cell, len(STENCIL), increasing=True), coefficients))

    @property
    def times(self) -> Floats:
        return (np.arange(len(self.values)) + 0.5) * self.step


class RenewalFunction:
    def __init__(self, lifetime: Any) -> None:
        """`lifetime` is a `Lifetime`, which imports this module."""
        self._lifetime = lifetime
        self._earliest, early, self._typical, late = lifetime.age_at([0.0, 0.1, 1.0, 2.0]).tolist()
        self._spread = late - early
        self._stretches: dict[int, Stretch] = {}
        self._offsets: dict[int, float | None] = {}

    @property
    def knots(self) -> Floats:
        """Times between which M is smooth enough to integrate: it ripples once a life, for many lives."""
        ripples = np.arange(0, 64 * self._typical, max(self._spread / 4, self._typical / 64))
        return np.concatenate([ripples, self._earliest * np.arange(2, 6)])

    def __call__(self, time: Floats) -> Floats:
        first = self._lifetime.failure_probability(time)
        later = np.where(np.isinf(time), math.inf, 0.0)
        matters = np.isfinite(time) & (time > 2 * self._earliest) & (first > TOLERANCE / 1000)
        times, failed = time[matters], first[matters]
        levels = np.ceil(np.log(times / self._typical) / math.log(GROWTH)).astype(int)
        found = np.empty_like(times)
        for level in set(levels.tolist()):
            within = levels == level
            found[within] = self._later_failures(level)(times[within])
        # Bounds that hold for every law: t/mean - 1 <= M <= F/(1 - F).
        with np.errstate(divide="ignore"):
            least = np.maximum(times / self._lifetime.mttf - 1 - failed, 0)
            later[matters] = np.minimum(np.maximum(found, least), failed**2 / (1 - failed))
        return np.asarray(first + later)

    def _later_failures(self, level: int) -> Callable[[Floats], Floats]:
        for earlier in range(2, level):
            offset = self._settled_offset(earlier)
            if offset is not None:
                return lambda time: time / self._lifetime.mttf + offset - 1
        return self._stretch(level)

    def _settled_offset(self, level: int) -> float | None:
        """M - t/mean, if it has stopped changing on this stretch. M is a straight line from there on."""
        if level not in self._offsets:
            stretch = self._stretch(level)
            half = slice(len(stretch.values) // 2, None)
            offsets = stretch.values[half] + 1 - stretch.times[half] / self._lifetime.mttf
            settled = (
                np.ptp(offsets) < TOLERANCE / 10 * stretch.values[-1] and self._lifetime.survival(stretch.end) < 1e-12
            )
            self._offsets[level] = float(offsets[-1]) if settled else None
        return self._offsets[level]

    def _stretch(self, level: int) -> Stretch:
        if level not in self._stretches:
            end = self._typical * float(GROWTH) ** level
            # A life must span several cells, or all the lattices could agree in missing its shape.
            cells = _power_of_two(CELLS_PER_SPREAD * end / max(self._spread, 1e-9 * end))
            while True:
                stretch, misfit = self._extrapolated(end, cells)
                if misfit <= 1 or cells == MAX_CELLS:
                    break
                cells = _power_of_two(cells * misfit**0.25)
            self._stretches[level] = stretch
        return self._stretches[level]

    def _extrapolated(self, end: float, cells: int) -> tuple[Stretch, float]:
        """From the two finest of three lattices; and its gap from that of the two coarsest, over the gap allowed."""
        # The margin keeps the interpolation's stencil inside the lattice.
        step, life = end * 17 / 16 / cells, self._lifetime
        failed, later = _cell_means(life.failure_probability, life._knots, step, cells), []
        for coarser in range(3):
            failed = (failed[::2] + failed[1::2]) / 2 if coarser else failed
            later.append(later_renewals(_steps(failed)).cumsum())
        best, previous = ((4 * _between_pairs(fine) - coarse) / 3 for fine, coarse in pairwise(later))
        used = slice(len(previous) * 16 // 17 // GROWTH, len(previous) * 16 // 17 + 1)
        gaps = abs(_between_pairs(best) - previous)[used] / (TOLERANCE * (previous + failed)[used] + 1e-15)
        return Stretch(end, 2 * step, best[:-1]), float(abs(gaps).max())


def _power_of_two(cells: float) -> int:
    return 1 << math.ceil(math.log2(min(max(cells, MIN_CELLS), MAX_CELLS)))


def _between_pairs(values: Floats) -> Floats:
    """The values at the middles of cells twice as wide. The last is a placeholder."""
    return np.convolve(values, HALFWAY)[3:-2:2]


def _steps(failed: Floats) -> Floats:
    masses = failed.copy()
    masses[1:] -= failed[:-1]
    return masses


def _cell_means(failed: Callable[[Floats], Floats], knots: Floats, step: float, cells: int) -> Floats:
    edges = np.arange(cells + 1.0) * step
    panels = np.sort(np.concatenate([edges, knots[knots < edges[-1]]]), kind="stable")
    nodes, weights = gauss_legendre(3)
    widths = panels[1:] - panels[:-1]
    areas = weights @ failed(panels[:-1] + widths * nodes[:, np.newaxis]) * widths
    return np.add.reduceat(areas, np.searchsorted(panels, edges[:-1])) / step


def lattice_masses(failed: Callable[[Floats], Floats], knots: Floats, step: float, cells: int) -> Floats:
    """The chances of 0, 1, 2, ... steps, for a life with this distribution function, rounded to keep its mean."""
    return _steps(_cell_means(failed, knots, step, cells))


def later_renewals(masses: Floats) -> Floats:
    """For lives of 0, 1, 2, ... steps with these chances, the expected failures at each step other than the first."""
    steps = masses.shape[-1]
    size = 4 << (steps - 1).bit_length()
    # Damping the series stops its tail from wrapping round the transform.
    damping = np.exp(np.arange(steps) * (math.log(1e-13) / size))
    transform = np.fft.rfft(masses * damping, size)
    return np.asarray(np.fft.irfft(transform**2 / (1 - transform), size)[..., :steps] / damping)
