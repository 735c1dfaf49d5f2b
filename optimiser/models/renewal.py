"""The renewal function M of any lifetime.

Each life is rounded at random to a lattice, keeping its mean. The lattice's renewal sequence is one power series
inversion, and its error is of second order in the step even where the density is unbounded. Richardson
extrapolation removes that order, and the step is halved until two extrapolations agree. Only M - F is approximated,
so M keeps its relative accuracy at small times and its kink where failures begin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optimiser.models.quadrature import over_panels
from optimiser.space import Floats

if TYPE_CHECKING:
    from optimiser.models.lifetime import Lifetime

TOLERANCE = 2e-9
FEWEST_CELLS, MOST_CELLS = 2**8, 2**17
GROWTH = 4
"""Each stretch of time has its own lattice, and reaches this many times as far as the one before."""
STENCIL = np.arange(-2, 4)
STENCIL_INVERSE = np.linalg.inv(np.vander(STENCIL.astype(float), increasing=True))


@dataclass(frozen=True)
class Stretch:
    """M - F at the middles of equal cells from 0 to a little beyond `end`."""

    end: float
    step: float
    values: Floats

    def __call__(self, time: Floats) -> Floats:
        position = time / self.step - 0.5
        cell = np.clip(position.astype(int), -STENCIL[0], len(self.values) - 1 - STENCIL[-1])
        coefficients = self.values[cell[:, np.newaxis] + STENCIL] @ STENCIL_INVERSE.T
        return np.asarray(np.polynomial.polynomial.polyval(position - cell, coefficients.T, tensor=False))

    @property
    def times(self) -> Floats:
        return (np.arange(len(self.values)) + 0.5) * self.step


class RenewalFunction:
    def __init__(self, lifetime: "Lifetime") -> None:
        self._lifetime = lifetime
        self._earliest, self._typical = lifetime.age_at([0.0, 1.0]).tolist()
        self._stretches: dict[int, Stretch] = {}
        self._offsets: dict[int, float | None] = {}

    @property
    def knots(self) -> Floats:
        """Times between which M is smooth enough to integrate: it ripples once a life, for many lives."""
        first, last = self._lifetime.age_at([0.1, 2.0])
        ripples = np.arange(0, 64 * self._typical, max((last - first) / 4, self._typical / 64))
        return np.concatenate([ripples, self._earliest * np.arange(2, 6)])

    def __call__(self, time: Floats) -> Floats:
        first = self._lifetime.failure_probability(time)
        later = np.where(np.isinf(time), math.inf, 0.0)
        matters = np.isfinite(time) & (time > 2 * self._earliest) & (first > TOLERANCE / 100)
        times, failed = time[matters], first[matters]
        levels = np.ceil(np.log(times / self._typical) / math.log(GROWTH)).astype(int)
        found = np.empty_like(times)
        for level in np.unique(levels).tolist():
            found[levels == level] = self._later_failures(level)(times[levels == level])
        # Bounds that hold for every law: t/mean - 1 <= M <= F/(1 - F).
        with np.errstate(divide="ignore"):
            least = np.maximum(times / self._lifetime.mttf - 1 - failed, 0)
            later[matters] = np.clip(found, least, failed**2 / (1 - failed))
        return first + later

    def _later_failures(self, level: int) -> Callable[[Floats], Floats]:
        for earlier in range(2, level):
            if (offset := self._settled_offset(earlier)) is not None:
                return lambda time: time / self._lifetime.mttf + offset - 1
        return self._stretch(level)

    def _settled_offset(self, level: int) -> float | None:
        """M - t/mean, if it has stopped changing on this stretch. M is a straight line from there on."""
        if level not in self._offsets:
            stretch = self._stretch(level)
            half = slice(len(stretch.values) // 2, None)
            offsets = stretch.values[half] + 1 - stretch.times[half] / self._lifetime.mttf
            settled = np.ptp(offsets) < TOLERANCE * stretch.values[-1] and self._lifetime.survival(stretch.end) < 1e-12
            self._offsets[level] = float(offsets[-1]) if settled else None
        return self._offsets[level]

    def _stretch(self, level: int) -> Stretch:
        if level not in self._stretches:
            end = self._typical * float(GROWTH) ** level
            cells = FEWEST_CELLS
            fine, previous = self._lattice(end, cells), None
            while True:
                cells *= 2
                coarse, fine = fine, self._lattice(end, cells)
                best = Stretch(end, coarse.step, (4 * fine(coarse.times) - coarse.values) / 3)
                if cells == MOST_CELLS or (previous and self._agree(previous, best)):
                    break
                previous = best
            self._stretches[level] = best
        return self._stretches[level]

    def _agree(self, coarse: Stretch, fine: Stretch) -> bool:
        used = (coarse.times > coarse.end / GROWTH) & (coarse.times < coarse.end)
        times, values = coarse.times[used], coarse.values[used]
        allowed = TOLERANCE * (values + self._lifetime.failure_probability(times)) + 1e-15
        return bool((abs(fine(times) - values) <= allowed).all())

    def _lattice(self, end: float, cells: int) -> Stretch:
        # The margin keeps the interpolation's stencil inside the lattice.
        step, life = end * 33 / 32 / cells, self._lifetime
        masses = lattice_masses(life.failure_probability, life._knots, step, cells)
        return Stretch(end, step, np.cumsum(later_renewals(masses)))


def lattice_masses(failed: Callable[[Floats], Floats], knots: Floats, step: float, cells: int) -> Floats:
    """The chances of 0, 1, 2, ... steps, for a life with this distribution function, rounded so as to keep its mean."""
    edges = np.arange(cells + 1) * step
    panels = np.union1d(edges, knots[knots < edges[-1]])
    areas = over_panels(failed, panels[:-1], panels[1:], order=4)
    return np.diff(np.add.reduceat(areas, np.searchsorted(panels, edges[:-1])) / step, prepend=0)


def later_renewals(masses: Floats) -> Floats:
    """For lives of 0, 1, 2, ... steps with these chances, the expected failures at each step other than the first."""
    size = 4 << (len(masses) - 1).bit_length()
    # Damping the series stops its tail from wrapping round the transform.
    damping = np.exp(np.arange(len(masses)) * (math.log(1e-13) / size))
    transform = np.fft.rfft(masses * damping, size)
    return np.asarray(np.fft.irfft(transform**2 / (1 - transform))[: len(masses)] / damping)
