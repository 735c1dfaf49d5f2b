"""A gamma process as a Markov chain on equal cells of wear, over a menu of waits.

Wear is in units of 1 / rate, and a wait is a gain of the clock shape * age ** exponent. The states are the cells, in
each of which the wear is spread evenly, and then the new unit. That keeps the mean wear exact, so errors are of second
order in a cell's width.

With a spread, a unit that has the wear x at the clock v multiplies x + g by 1 / Beta(g + v, u) in a wait u, where
g = 1 / spread ** 2. So cells that are equal in the logarithm of x + g keep a move independent of where it starts.
"""

import math
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from optimiser import Floats
from optimiser.models import MeasuredWear

Indices = NDArray[np.intp]
NEW = -1


class Chances:
    """From those of passing each further edge: from anywhere in a cell, and for a new unit. A row for each wait."""

    def __init__(self, passing: Floats, beyond: Floats, gains: Floats) -> None:
        self._gains = gains
        passing, beyond = (
            np.pad(chances, ((1, 1), (0, 0)), constant_values=((0, 1), (0, 0))) for chances in (passing, beyond)
        )
        self.moving: Floats = -np.diff(passing, axis=1, prepend=1)
        """By wait, the chance of moving on by so many cells."""
        self.entering: Floats = -np.diff(beyond, axis=1, prepend=1)
        """By wait, the chance that a new unit ends in each cell."""
        self.failing = np.column_stack([passing[:, ::-1], beyond[:, -1]])
        """By wait and state."""

    @cached_property
    def spectra(self) -> NDArray[np.complex128]:
        return np.asarray(fft.rfft(self.moving, 2 * self.moving.shape[1]).conj())

    @cached_property
    def failing_in_steps(self) -> tuple[Floats, Floats]:
        """The mean and the slope of the chance of failure between each two gains, to fourth order."""
        failing, steps = self.failing[:-1], np.diff(self._gains)[:, np.newaxis]
        bends = np.diff(np.gradient(failing, self._gains, axis=0, edge_order=2), axis=0)
        means = np.clip((failing[1:] + failing[:-1]) / 2 - steps * bends / 12, failing[:-1], failing[1:])
        return means, np.diff(failing, axis=0) / steps


def is_steady(wear: MeasuredWear) -> bool:
    """Whether a unit's age says nothing that its wear does not."""
    return wear.exponent == 1 and not wear.spread


class Lattice:
    """`gains` rise from 0 to where every unit has failed. One more wait, the last, is for ever.

    Unless the wear is steady, the first `ages` of them are evenly spaced, and are the ages at which one may inspect.
    """

    def __init__(self, wear: MeasuredWear, cells: int, gains: Floats, ages: int = 1) -> None:
        self.wear, self.cells, self.gains, self.ages = wear, cells, gains, ages
        self.steady, self.waits = is_steady(wear), len(gains) + 1
        self.edges: Floats = np.linspace(0, wear.allowance, cells + 1)
        """Of the cells, as wears."""
        if wear.spread:
            self._width = math.log1p(wear.rate * wear.allowance * wear.spread**2) / cells
            self.edges = np.expm1(self._width * np.arange(cells + 1)) / (wear.rate * wear.spread**2)
        self._passing = cache(self._passing_with_spread)
        self._chances_at = lru_cache(1)(lambda age: Chances(*self._passing(age), gains))

    def chances(self, age: int) -> Chances:
        return self._chances_at(age) if self.wear.spread else self._shared_chances

    @cached_property
    def _shared_chances(self) -> Chances:
        width = self.wear.rate * self.wear.allowance / self.cells
        edges, shapes = width * np.arange(1, self.cells + 1), self.gains[1:, np.newaxis]
        beyond = special.gammaincc(shapes, edges)
        # E[max(gain - edge, 0)], whose differences are the chances of passing an edge from anywhere in a cell.
        excess = (shapes - edges) * beyond + np.exp(shapes * np.log(edges) - edges - special.gammaln(shapes))
        return Chances(np.clip(-np.diff(excess, axis=1, prepend=shapes) / width, 0, 1), beyond, self.gains)

    def _passing_with_spread(self, age: int) -> tuple[Floats, Floats]:
        """The chance from anywhere in a cell is a mean over it: by Simpson's rule, and Gauss's in the first."""
        evidence, shapes = self.wear.spread**-2 + self.gains[age], self.gains[1:, np.newaxis]

        def beyond(cells: Floats) -> Floats:
            return np.asarray(special.betainc(evidence, shapes, np.exp(-self._width * cells)))

        edges, middles = beyond(np.arange(1.0, self.cells + 1)), beyond(np.arange(1.5, self.cells))
        nodes, weights = special.roots_sh_legendre(8)
        first = beyond(nodes**3) @ (3 * weights * nodes**2)
        return np.column_stack([first, (edges[:, :-1] + 4 * middles + edges[:, 1:]) / 6]), edges

    def age(self, clock: Floats) -> Floats:
        return np.asarray((clock / self.wear.shape) ** (1 / self.wear.exponent))

    def times(self, age: int) -> Floats:
        """How long each wait takes."""
        ages = self.age(self.gains[age] + self.gains)
        return np.append(ages - ages[0], math.inf)

    def time_worked(self, age: int) -> tuple[Floats, Floats]:
        """By wait and state: the mean time spent working, and that spent failed, which is left 0 for ever."""
        if self.steady:
            return self._steady_time_worked
        clocks, power = self.gains[age] + self.gains, 1 / self.wear.exponent
        ages = self.age(clocks)
        # The clock's first moment about each step's middle, which allows for its uneven speed.
        moments = np.diff(clocks * ages) * power / (power + 1) - np.diff(ages) * (clocks[1:] + clocks[:-1]) / 2
        means, slopes = self.chances(age).failing_in_steps
        return self._accumulated(age, np.diff(ages)[:, np.newaxis] * means + moments[:, np.newaxis] * slopes)

    def expected(self, values: Floats, age: int) -> Floats:
        """By wait and state, the mean of `values` (by age and cell) over the units that still work after the wait.

        It is inf where no inspection is allowed.
        """
        ahead = values[:1] if self.steady else values[age + 1 :]
        waits = slice(1, self.waits - 1 if self.steady else self.ages - age)
        chances = self.chances(age)
        expected = np.full(chances.failing.shape, math.inf)
        spectra = chances.spectra[waits] * fft.rfft(ahead, 2 * self.cells)
        expected[waits, :NEW] = fft.irfft(spectra)[:, : self.cells]
        expected[waits, NEW] = (chances.entering[waits] * ahead).sum(axis=1)
        return expected

    def transitions(self, waits: Indices, age: int) -> Floats:
        """From each state, after its own wait, to each cell."""
        moves = np.arange(self.cells) - np.arange(self.cells)[:, np.newaxis]
        worn = np.where(moves >= 0, self.chances(age).moving[waits[:NEW, np.newaxis], moves], 0.0)
        return np.vstack([worn, self.chances(age).entering[waits[NEW]]])

    @cached_property
    def _steady_time_worked(self) -> tuple[Floats, Floats]:
        return self._accumulated(0, np.diff(self.age(self.gains))[:, np.newaxis] * self.chances(0).failing_in_steps[0])

    def _accumulated(self, age: int, failed_in_steps: Floats) -> tuple[Floats, Floats]:
        failed = np.zeros((self.waits, self.cells + 1))
        np.cumsum(failed_in_steps, axis=0, out=failed[1:-1])
        worked = self.times(age)[:, np.newaxis] - failed
        worked[-1] = worked[-2]
        return worked, failed


def last_gain(wear: MeasuredWear) -> float:
    """The clock's reading beyond which a unit's life adds nothing to the mean."""
    level = wear.rate * wear.allowance
    clocks = np.geomspace(1e-3, (2 * level + 200) * (1 + 20 * wear.spread), 2000)
    lasting = special.gammainc(clocks, level)
    if wear.spread:
        lasting = special.betainc(clocks, wear.spread**-2, level / (level + wear.spread**-2))
    weights = lasting * (clocks / clocks[-1]) ** (1 / wear.exponent)
    return float(clocks[np.flatnonzero(weights > 1e-7 * weights.max())[-1] + 1])
