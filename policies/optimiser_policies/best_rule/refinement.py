"""Solves on finer and finer lattices, until the least cost is known well enough."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimiser import Floats
from optimiser.models import ContinuousWear, MeasuredWear
from optimiser_policies.best_rule.lattice import Lattice, is_steady, last_gain
from optimiser_policies.best_rule.programme import Optimum, Prices, optimum

CELLS, AGES = 48, 32
"""Of the coarsest lattice."""
FINENESS = {True: (2, 4, 8, 16), False: (2, 4, 8)}
SPREAD_FINENESS, SPREAD_REACHES = (2, 4), (2, 3, 4.5)
"""With a spread each age has chances of its own, so a finer lattice would take minutes. The ages span the mean life
and one of so many standard deviations."""
TOLERANCE = {True: 1.5e-4, False: 8e-4}
"""As a share of the cost. Both are by whether the wear is steady."""
RARE = 1e-5


class Solution(NamedTuple):
    optimum: Optimum
    bound: float
    """The least cost of any rule, less the estimate of its error."""


@lru_cache(4)
def solve(wear: MeasuredWear, prices: Prices) -> Solution:
    steady, last = is_steady(wear), last_gain(wear)
    guess = (prices.preventive + prices.corrective) / 2 / ContinuousWear(wear).lifetime.mttf
    fine, change = _with_spread(wear, prices, last, guess) if wear.spread else _refined(wear, prices, last, guess)
    bound = max(fine.cost * (1 - TOLERANCE[steady] / 4) - change / 2, 0.0)
    if wear.failures == "hidden":
        bound = min(bound, prices.downtime)
    return Solution(fine, bound)


def _with_spread(wear: MeasuredWear, prices: Prices, last: float, guess: float) -> tuple[Optimum, float]:
    """A few units live very long. To span them all would leave the ages too coarse for the rest."""
    level, (rough, finest) = wear.rate * wear.allowance, SPREAD_FINENESS
    mean, deviation = level + 0.5, math.sqrt(level + (level * wear.spread) ** 2 + 0.25)
    extents = sorted({min(mean + reach * deviation, last) for reach in SPREAD_REACHES})
    trials = {extent: optimum(_ageing_lattice(wear, last, rough, extent), prices, guess) for extent in extents}
    extent = min(extents, key=lambda each: trials[each].rule.cost)
    fine = optimum(_ageing_lattice(wear, last, finest, extent), prices, trials[extent].cost)
    return fine, max(abs(fine.cost - trials[extent].cost), fine.rule.cost - fine.cost)


def _refined(wear: MeasuredWear, prices: Prices, last: float, guess: float) -> tuple[Optimum, float]:
    """The optimum on the finest lattice that is needed, and about twice the error of its cost."""
    steady = is_steady(wear)
    lattice_of = _steady_lattice if steady else _ageing_lattice
    extent = 1e-4 * min(last, 30) if steady else last
    coarse = optimum(lattice_of(wear, last, 1, extent), prices, guess)
    # A shorter span of ages makes their steps finer, and is safe while the rule stays clear of its end.
    while not steady and 1e-9 * last < (shorter := 1.5 * _latest_clock(coarse)) < extent / 1.3:
        trial = optimum(lattice_of(wear, last, 1, shorter), prices, coarse.rule.cost)
        if _latest_clock(trial) > 0.85 * shorter:
            break
        coarse, extent = trial, shorter
    extent = _shortest_gain(coarse) / 3 if steady else extent
    for fineness in FINENESS[steady]:
        fine = optimum(lattice_of(wear, last, fineness, extent), prices, coarse.cost, coarse.values)
        change, coarse = abs(fine.cost - coarse.cost), fine
        error = change / 3 + fine.rule.cost - fine.cost
        if error <= TOLERANCE[steady] * fine.cost:
            break
    else:
        change *= 3  # the error has not been seen to fall as a square
    return fine, change


def _steady_lattice(wear: MeasuredWear, last: float, fineness: int, shortest: float) -> Lattice:
    """Waits grow by a share of themselves, but by no more than a share of the spread of the wear that they bring."""
    gains = [0.0, shortest]
    while (gain := gains[-1]) < last:
        share = 0.12 * max((last / 1000 / gain) ** 0.25, 1)  # the very shortest matter least
        gains.append(gain + min(share * gain, max(0.4 * math.sqrt(gain), last / 64)) / fineness)
    return Lattice(wear, CELLS * fineness, np.array(gains))


def _ageing_lattice(wear: MeasuredWear, last: float, fineness: int, latest: float) -> Lattice:
    ages = AGES * fineness
    gains = list(np.linspace(0, latest, ages + 1))
    while gains[-1] < last:
        gains.append(gains[-1] + min(1.2 * (gains[-1] - gains[-2]), last / ages))
    return Lattice(wear, CELLS * fineness * 2 // 3, np.array(gains), ages)


def _waits_taken(found: Optimum) -> tuple[Floats, Floats]:
    """The clock's reading at each decision that is not rare, and its gain in the wait that is chosen."""
    rule, lattice = found.rule, found.rule.lattice
    ages, states = np.nonzero(rule.visits > RARE)
    return lattice.gains[ages], np.append(lattice.gains, math.inf)[rule.actions[ages, states] % lattice.waits]


def _latest_clock(found: Optimum) -> float:
    return float(np.add(*_waits_taken(found)).max())


def _shortest_gain(found: Optimum) -> float:
    gains = _waits_taken(found)[1]
    return float(min(gains[gains > 0].min(), found.rule.lattice.gains[-1] / 30))
