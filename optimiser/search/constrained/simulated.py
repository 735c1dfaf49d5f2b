"""The same where the cost is simulated: a penalised search, and then response surfaces that meet the constraints."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search.axes import axes_of
from optimiser.search.cache import Point
from optimiser.search.constrained.cache import ConstrainedCache
from optimiser.search.constrained.exact import PENALTIES, Minimiser, best_cells, penalised
from optimiser.search.constrained.polish import Cell, ResponseSurfaces, scaled

NEAR = 0.1
"""A violation that the response surfaces can take away."""
RIVAL_CELLS, FINALISTS, MAX_MOVES = 3, 3, 12
MIN_CYCLES = 2**11
MARGINS = (0, 2, 5)
"""The standard errors by which a point keeps inside its constraints."""


@dataclass(frozen=True)
class Effort:
    full: int
    """The cycles that give the cost to the `precision` asked."""
    most: int
    precision: float
    errors: Callable[[Floats, int], Floats]
    """The standard error of each violation, at a point and after so many cycles."""


@dataclass(frozen=True)
class Estimate:
    cell: Cell
    surfaces: ResponseSurfaces
    figures: Floats
    """As the surfaces give them at the cell's point."""

    def rank(self, errors: Floats) -> tuple[float, float]:
        return max(float((self.figures[1:] - errors).max()), 1e-6), float(self.figures[0])


def constrained_noisy(cache: ConstrainedCache, minimise: Minimiser, free: Point, effort: Effort) -> list[Floats]:
    """The best point and then safer ones, in case fresh draws refute it. If none is feasible, the nearest."""
    axes, typical, at = axes_of(cache.space), abs(free.cost) if 0 < abs(free.cost) < math.inf else 1.0, free.at
    for penalty in PENALTIES[:3]:
        merit = partial(penalised, weight=penalty * typical)
        before, at = at, minimise(cache.merit(merit), [at])
        old, new = cache.figures(np.array([before, at]))[:, 1:].max(axis=1)
        if new < NEAR or (penalty > PENALTIES[0] and new > 0.9 * old):
            break
    cells = [Cell(axes, at)]
    for cycles in cache.efforts[::-1][:3]:
        cells += [cell for cell, _ in best_cells(axes, *cache.seen(cycles), merit, RIVAL_CELLS)]
    race = _Race(cache, typical, effort.errors(at, 8 * MIN_CYCLES) * math.sqrt(8 * MIN_CYCLES))
    field = race.climb(cells, max(effort.full // 32, MIN_CYCLES))
    close = [each for each in field[:FINALISTS] if each.figures[0] < field[0].figures[0] + 20 * effort.precision]
    race.spend(max(effort.full // 8, 2 * MIN_CYCLES))
    finalists = race.ranked([race.settle(each.cell, 0.03) for each in close])

    # An error in a measure moves the cost by the constraint's shadow price, which sets the effort that it needs.
    price = race.shadow_price(finalists[0])
    needed = (price * float(race.spreads.max()) / effort.precision) ** 2
    race.spend(int(min(max(effort.full // 2, needed), effort.most)))
    safest = min(field, key=lambda each: each.figures[1:].max())
    points = race.ranked([found for each in finalists[:2] for found in race.corrected(each)])
    feasible = [each for each in points if each.rank(race.errors)[0] <= 1e-6]
    return [each.cell.at for each in feasible or points[:1]] + (
        [safest.cell.at] if safest.figures[1:].max() < 0 else []
    )


class _Race:
    def __init__(self, cache: ConstrainedCache, typical: float, spreads: Floats) -> None:
        self._cache, self._typical, self.spreads = cache, typical, spreads

    @property
    def errors(self) -> Floats:
        return self.spreads / math.sqrt(self._cache.cycles)

    def spend(self, cycles: int) -> None:
        self._cache.cycles = 2 ** round(math.log2(cycles))

    def ranked(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        return sorted(estimates, key=lambda each: each.rank(self.errors))

    def climb(self, cells: Sequence[Cell], cycles: int) -> list[Estimate]:
        """These cells, and the leader's neighbours for as long as one of them takes the lead."""
        self.spend(cycles)
        settled: dict[bytes, Estimate] = {}
        for _ in range(MAX_MOVES):
            for cell in cells:
                if cell.key not in settled:
                    settled[cell.key] = self.settle(cell, 0.06)
            cells = list(_neighbours(self.ranked(list(settled.values()))[0].cell))
        return self.ranked(list(settled.values()))

    def settle(self, cell: Cell, radius: float) -> Estimate:
        """Fits the surfaces again until their minimum lies among the points that they were fitted to."""
        units = cell.units
        for _ in range(4):
            surfaces = ResponseSurfaces(partial(self._figures, cell), units, radius)
            before, units = units, surfaces.minimum(units)
            if np.all(abs(units - before) < radius):
                break
        return self._estimate(cell, surfaces, units)

    def corrected(self, estimate: Estimate) -> Iterator[Estimate]:
        cell, surfaces, units = estimate.cell, estimate.surfaces, estimate.cell.units
        for _ in range(3):
            measured = self._figures(cell, units[np.newaxis])[0]
            surprise = abs(measured - surfaces(units[np.newaxis])[0])[1:]
            surfaces.pass_through(units, measured)
            if not cell.free or np.all(surprise < 0.01 + self.errors):
                break
            units = surfaces.minimum(units)
        for margin in MARGINS if cell.free else (0,):
            yield self._estimate(cell, surfaces, surfaces.minimum(units, margin * self.errors))

    def shadow_price(self, estimate: Estimate) -> float:
        """The rise in the scaled cost for each unit by which the violation must fall."""
        if not estimate.cell.free:
            return 0.1
        tighter = estimate.surfaces(estimate.surfaces.minimum(estimate.cell.units, 0.01)[np.newaxis])[0]
        return float(np.clip((tighter[0] / estimate.figures[0] - 1) / 0.01, 0, 1)) if estimate.figures[0] else 0.0

    def _figures(self, cell: Cell, units: Floats) -> Floats:
        return scaled(self._cache.figures(cell.rows(units)), self._typical)

    @staticmethod
    def _estimate(cell: Cell, surfaces: ResponseSurfaces, units: Floats) -> Estimate:
        # Just inside the ends, where a real would pass for one at a limit.
        row = cell.rows(np.clip(units, 1e-9, 1 - 1e-9)[np.newaxis])[0]
        return Estimate(Cell(cell.axes, row), surfaces, surfaces(units[np.newaxis])[0])


def _neighbours(cell: Cell) -> Iterator[Cell]:
    for index, axis in enumerate(cell.axes):
        for value in (cell.at[index] - 1, cell.at[index] + 1) if axis.whole else ():
            if axis.low <= value <= axis.high:
                yield Cell(cell.axes, np.where(np.arange(len(cell.at)) == index, value, cell.at))
