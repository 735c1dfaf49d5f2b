"""How many parts one position uses. For each period, `tails` gives the chances of at least 1, 2, ... by its end."""

import math
import operator
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import fft

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.lifetime.renewal import lattice_masses
from optimiser.models.usage import Usage

MAX_PARTS = 5000
"""The most parts that one position may be expected to use."""
MIN_CELLS, MAX_CELLS = 2**11, 2**17
CELLS_PER_SPREAD = 64
GROWTH = 4
"""Each stretch of periods has its own lattice, and reaches this many times as far as the one before."""
NEGLIGIBLE = 1e-14
SUMS_AT_ONCE = 32
SUMMED_PERIODS = 4096


@dataclass(frozen=True)
class Demand:
    lifetime: Lifetime
    usage: Usage
    age: float = 0.0
    """Of the first part."""
    steady: bool = False

    def __post_init__(self) -> None:
        if self.steady and self.lifetime.mttf == math.inf:
            raise InputError("the mean life is infinite, so there is no steady state; leave out --steady")
        if not self.lifetime.cumulative_hazard(self.age) < 1e6:
            raise InputError(f"age is {self.age:g}, which no part reaches; check that it is in the units of the life")

    @property
    def long_run(self) -> float:
        raise NotImplementedError

    def tails(self, periods: int) -> list[Floats]:
        raise NotImplementedError

    def _first_failed(self, use: Floats) -> Floats:
        life = self.lifetime
        if self.steady:
            return life.time_in_service(use) / life.mttf
        return -np.expm1(life.cumulative_hazard(self.age) - life.cumulative_hazard(self.age + use))

    @property
    def _first_knots(self) -> Floats:
        life = self.lifetime
        if not self.age:
            return life._knots
        knots = np.union1d(life._knots, life.age_at(life.cumulative_hazard(self.age) + 2.0 ** np.arange(-4, 6, 0.5)))
        return knots[knots > self.age] - self.age


class AtOnce(Demand):
    """A failed part is replaced at once, so the n-th is used when n lives add up to no more than the use."""

    @property
    def long_run(self) -> float:
        return self.usage.mean / self.lifetime.mttf

    def tails(self, periods: int) -> list[Floats]:
        reach = periods * self.usage.mean + math.sqrt(periods) * self.usage.sd
        parts = reach / float(self.lifetime.time_in_service(reach))
        if parts > MAX_PARTS:
            raise InputError(
                f"one position would use about {parts:.3g} parts, and the limit is {MAX_PARTS:,}; "
                "check that [usage] and the life are in the same units, or ask for fewer periods"
            )
        tails: list[Floats] = []
        while len(tails) < periods:
            tails += self._stretch(range(len(tails) + 1, min(GROWTH * (len(tails) + 1), periods + 1)))
        # The first failure needs no lattice, and so keeps its digits however rare it is.
        firsts = self.usage.expect(self._first_failed, np.arange(1.0, periods + 1), self._first_knots)
        return [
            np.minimum.accumulate(np.clip(np.append(first, rest), 0, 1))
            for first, rest in zip(firsts, tails, strict=True)
        ]

    def _stretch(self, periods: range) -> list[Floats]:
        """From the second part on. The lattice's error is of second order, so two steps cancel it."""
        reach, spread = self.usage.most(periods[-1]), float(np.ptp(self.lifetime.age_at([0.2, 1.2])))
        cells = min(max(CELLS_PER_SPREAD * reach / spread, MIN_CELLS), MAX_CELLS / 2)
        # A whole number of cells to a period puts each period's use at the same place on both lattices.
        per_period = cells * self.usage.mean / reach
        step = self.usage.mean / (math.ceil(per_period) if per_period > 1 else per_period)
        coarse, fine = self._on_lattice(periods, step), self._on_lattice(periods, step / 2)
        width = max(coarse.shape[1], fine.shape[1])
        coarse, fine = (np.pad(tails, ((0, 0), (0, width - tails.shape[1]))) for tails in (coarse, fine))
        return list(((4 * fine - coarse) / 3)[:, 1:])

    def _on_lattice(self, periods: range, step: float) -> Floats:
        uses = [self.usage.on_lattice(period, step) for period in periods]
        sums, blocks = self._sums(step, uses[-1][0] + len(uses[-1][1])), []
        while block := list(islice(sums, SUMS_AT_ONCE)):
            # Below `low` none of these sums has been reached, and from `high` on all have.
            low, high = min(start for start, _ in block), max(start + len(masses) for start, masses in block)
            reached = np.zeros((high - low, len(block)))
            for column, (start, masses) in enumerate(block):
                reached[start - low : start - low + len(masses), column] = masses
            reached = reached.cumsum(axis=0)
            tails = np.empty((len(uses), len(block)))
            for row, (start, chances) in enumerate(uses):
                first, last = (min(max(end - start, 0), len(chances)) for end in (low, high))
                tails[row] = chances[first:last] @ reached[start + first - low :][: last - first]
                tails[row] += chances[last:].sum() * reached[-1]
            blocks.append(tails)
        return np.hstack([*blocks, np.zeros((len(uses), 1))])

    def _sums(self, step: float, cells: int) -> Iterator[tuple[int, Floats]]:
        """The laws of the sums of 1, 2, ... lives, while they reach the lattice: the first cell, and the chances."""
        life = self.lifetime
        shift, one = _trimmed(lattice_masses(life.failure_probability, life._knots, step, cells))
        start, masses = _trimmed(lattice_masses(self._first_failed, self._first_knots, step, cells))
        while masses.size:
            yield start, masses
            if not one.size:
                return
            start += shift
            moved, masses = _trimmed(_convolved(masses, one)[: max(cells - start, 0)])
            start += moved


class OnePerPeriod(Demand):
    """A failed part is replaced at the end of the period, so each lasts a whole number of periods."""

    @property
    def long_run(self) -> float:
        life, usage = self.lifetime, self.usage

        def beyond(use: Floats) -> Floats:
            """The periods that a part outlasts after this use, where the life is smooth over a period's use."""
            left = (life.mttf - life.time_in_service(use)) / usage.mean
            return left + life.survival(use) * ((usage.sd / usage.mean) ** 2 - 1) / 2

        if life.mttf == math.inf:
            return 0.0
        summed = 1 + (1 - self._failed(SUMMED_PERIODS)).sum()
        return float(1 / (summed + max(usage.expect(beyond, np.array([SUMMED_PERIODS]), life._knots)[0], 0)))

    def tails(self, periods: int) -> list[Floats]:
        failed = self._failed(periods)
        if self.steady:
            first = np.cumsum(1 - np.append(0, failed[:-1])) * self.long_run
        else:
            first = self.usage.expect(self._first_failed, np.arange(1.0, periods + 1), self._first_knots)
        one, tails = np.diff(failed, prepend=[0, 0]), [first]
        while tails[-1][-1] > NEGLIGIBLE and len(tails) < periods:
            tails.append(_convolved(tails[-1], one)[:periods])
            tails[-1][: len(tails) - 1] = 0
        return list(np.minimum.accumulate(np.clip(tails, 0, 1)).T)

    def _failed(self, periods: int) -> Floats:
        life = self.lifetime
        return self.usage.expect(life.failure_probability, np.arange(1.0, periods + 1), life._knots)


def stock_for(cases: Sequence[Floats], units: int, level: float, weights: Sequence[float] | None = None) -> int:
    """The least count that the parts used by so many independent positions stay within, with this chance.

    Each of the `cases` gives the tails that all the positions would then have.
    Without `weights` they are equally likely.
    """
    totals = [_total(tails, units) for tails in cases]
    shares = [1.0] * len(cases) if weights is None else weights
    wanted = level - 1e-9 * min(level, 1 - level) - 1e-15 * units

    def suffices(stock: int) -> bool:
        chances = (within[min(stock - low, len(within) - 1)] if stock >= low else 0 for low, within in totals)
        return math.fsum(map(operator.mul, shares, chances)) >= wanted * math.fsum(shares)

    return bisect_left(range(max(low + len(within) for low, within in totals)), True, key=suffices)


def _total(tails: Floats, units: int) -> tuple[int, Floats]:
    """The least total that matters, and the distribution function from there."""
    fewest, masses = _trimmed(-np.diff(tails, prepend=1, append=0))
    counts = np.arange(len(masses))
    mean = float(masses @ counts)
    # The total lies within this window, so the transform may wrap everything else round.
    half = math.ceil(10 * math.sqrt(units * (masses @ (counts - mean) ** 2))) + 4 * len(masses) + 30
    size, low = fft.next_fast_len(2 * half, real=True), max(round(units * mean) - half, 0)
    total = np.roll(fft.irfft(fft.rfft(masses / masses.sum(), size) ** units, size), -low)
    return units * fewest + low, total.cumsum()


def _convolved(one: Floats, other: Floats) -> Floats:
    length = len(one) + len(other) - 1
    size = fft.next_fast_len(length, real=True)
    return np.asarray(fft.irfft(fft.rfft(one, size) * fft.rfft(other, size), size)[:length])


def _trimmed(masses: Floats) -> tuple[int, Floats]:
    """The first index that matters, and the chances from there to the last that does."""
    first = int(np.argmax(np.append(masses.cumsum(), 1) > NEGLIGIBLE))
    spare = int(np.argmax(np.append(masses[::-1].cumsum(), 1) > NEGLIGIBLE))
    return first, masses[first : len(masses) - spare]
