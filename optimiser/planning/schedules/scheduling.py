"""Gives each asset's next replacement a period, at the least total penalty, with HiGHS.

The linear relaxation gives the bound, and settles all but a few assets. Those, and the moves of least reduced cost, are
then solved as an integer programme.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimiser.core.contract.space import Floats
from optimiser.planning.schedules import highs
from optimiser.search.line.brent import Index

MAX_CHOICES = 1_500_000
"""With more pairs of an asset and a period, the urgent assets simply choose first."""
RELAXATION_STEPS, BRANCHING_NODES = 200, 1000
"""The solver is stopped by the work that it has done, and not by the clock, so that machines agree."""
LEAN_BRANCHING = {
    "mip_max_nodes": BRANCHING_NODES,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""Without the work that no count of nodes would limit."""
CORE_MOVES, PROVABLE_MOVES = 130, 600
ENOUGH = 2e-5
"""The gap, as a share of the scheduled spend, at which a large schedule is not improved further."""


@dataclass(frozen=True)
class Choices:
    penalties: Floats
    """A row for each asset, and a column for each period and then for later."""
    prices: Floats
    sites: Index
    """Numbered from 0, or -1 for none."""
    setup: float
    most: Floats | None = None
    budget: Floats | None = None

    @property
    def periods(self) -> int:
        return int(self.penalties.shape[1]) - 1

    def shared(self, slots: Index) -> Floats:
        """The set-ups saved in each period."""
        at_site = (self.sites >= 0) & (slots < self.periods)
        visits = np.unique(self.sites[at_site] * self.periods + slots[at_site]) % self.periods
        return self.setup * (
            np.bincount(slots[at_site], minlength=self.periods) - np.bincount(visits, minlength=self.periods)
        )

    def total(self, slots: Index) -> float:
        return float(self.penalties[np.arange(len(slots)), slots].sum() - self.shared(slots).sum())

    def limits(self) -> list[tuple[Floats, Floats]]:
        """Each asset's use of each limit, and each period's room."""
        limits = [] if self.most is None else [(np.ones(len(self.prices)), self.most)]
        unit = self.prices.max(initial=0)
        if self.budget is not None and unit:
            # With one price a budget is a count, whose relaxation needs no rounding.
            room = self.budget / unit * (1 + 1e-12)
            limits.append((self.prices / unit, room if np.ptp(self.prices) else np.floor(room)))
        return limits

    def allows(self, slots: Index) -> bool:
        return all((np.bincount(slots, use, self.periods + 1)[:-1] <= room).all() for use, room in self.limits())


class Schedule(NamedTuple):
    slots: Index
    gap: float
    is_rough: bool = False
    """Whether the relaxation was not solved, so that the urgent assets chose first."""


def schedule(choices: Choices) -> Schedule:
    own = choices.penalties.argmin(axis=1)
    savings = choices.setup * (choices.sites >= 0)
    if not len(own) or (not savings.any() and choices.allows(own)):
        return Schedule(own, 0.0)
    # Later is always open, so no period that is dearer, even with a set-up shared, is worth taking.
    fallback = choices.penalties[:, -1] if choices.limits() else choices.penalties.min(axis=1)
    open_ = choices.penalties <= (fallback + savings)[:, np.newaxis]
    for use, room in choices.limits():
        open_[:, :-1] &= use[:, np.newaxis] <= room
    slots, bound = _urgent_first(choices), float((choices.penalties.min(axis=1) - savings).sum())
    relaxed = _Programme(choices, open_).relaxed() if open_.sum() <= MAX_CHOICES else None
    if relaxed:
        shares, reduced, bound = relaxed
        rounded = shares.argmax(axis=1)
        if shares.max(axis=1).min() < 1 - 1e-7 or not choices.allows(rounded):
            rounded, bound = _rounded(choices, shares, reduced, bound)
        slots = min((slots, rounded), key=lambda each: choices.total(each) if choices.allows(each) else math.inf)
    gap = choices.total(slots) - bound
    return Schedule(slots, gap if gap > 1e-9 * (abs(bound) + choices.prices.max()) else 0.0, not relaxed)


def _rounded(choices: Choices, shares: Floats, reduced: Floats, bound: float) -> tuple[Index, float]:
    """The integer optimum among the cheapest moves; then among all that could gain, if those are few. And a bound."""
    used, slots = shares > 1e-7, shares.argmax(axis=1)
    core = used.copy()
    core.flat[np.argsort(np.where(used, math.inf, reduced), axis=None, kind="stable")[:CORE_MOVES]] = True
    core &= np.isfinite(reduced)
    core[core.sum(axis=1) > 1, -1] = True
    enough = ENOUGH * float(choices.prices[slots < choices.periods].sum())
    found, _ = _Programme(choices, core).solved(enough, bound)
    if found is None:
        return slots, bound
    # No better schedule makes a move whose reduced cost is more than the gap.
    gainful = reduced <= choices.total(found) - bound
    gainful[np.arange(len(found)), found] = True
    if gainful.sum() - len(found) > PROVABLE_MOVES:
        return found, bound
    best, proven = _Programme(choices, gainful).solved(0.0, bound)
    return found if best is None else min(found, best, key=choices.total), max(bound, proven)


def _urgent_first(choices: Choices) -> Index:
    """Those that are dearest to leave until later choose first, each the best period that has room."""
    limits = choices.limits()
    if not limits:
        return np.asarray(choices.penalties.argmin(axis=1))
    uses, rooms = np.array([use for use, _ in limits]), np.array([np.append(room, math.inf) for _, room in limits])
    slots, penalties = np.full(len(choices.prices), choices.periods), choices.penalties
    for asset in np.argsort((penalties.min(axis=1) - penalties[:, -1]) / (uses[-1] + 1e-9), kind="stable"):
        slots[asset] = np.where((rooms >= uses[:, asset, np.newaxis]).all(axis=0), penalties[asset], math.inf).argmin()
        rooms[:, slots[asset]] -= uses[:, asset]
    return slots


class _Programme:
    """A share for each open pair of an asset and a period; then, with set-ups, one for each visit to a site."""

    def __init__(self, choices: Choices, open_: np.ndarray) -> None:
        self._shape, (self._assets, self._slots), periods = open_.shape, np.nonzero(open_), choices.periods
        assets, slots, pairs = self._assets, self._slots, len(self._assets)
        soon = np.flatnonzero(slots < periods)
        shared = soon[(choices.sites[assets[soon]] >= 0) & (choices.setup > 0)]
        visits, visit = np.unique(choices.sites[assets[shared]] * periods + slots[shared], return_inverse=True)
        costs = np.append(choices.penalties[assets, slots], np.full(len(visits), choices.setup))
        costs[shared] -= choices.setup
        # The solver's tolerances are absolute, and the user's money may be of any size.
        sizes = abs(costs[costs != 0])
        self._scale = 1e-3 * float(np.median(sizes)) if sizes.size else 1.0
        self._costs = np.minimum(costs / self._scale, 1e14)

        def rows(values: Floats, at: Index, columns: Index, count: int) -> sparse.csr_array:
            return sparse.csr_array((values, (at, columns)), shape=(count, len(costs)))

        self._once = rows(np.ones(pairs), assets, np.arange(pairs), len(open_))
        each, signs = np.tile(np.arange(len(shared)), 2), np.repeat([1.0, -1.0], len(shared))
        within = [rows(use[assets[soon]], slots[soon], soon, periods) for use, _ in choices.limits()]
        within.append(rows(signs, each, np.append(shared, pairs + visit), len(shared)))
        rooms = [np.minimum(room, len(open_)) for _, room in choices.limits()]
        # A share of a visit holds only that share of a period's room. This tightens the relaxation a great deal.
        at, columns = np.append(visit, np.arange(len(visits))), np.append(shared, pairs + np.arange(len(visits)))
        for (use, _), room in zip(choices.limits(), rooms, strict=True):
            within.append(rows(np.append(use[assets[shared]], -room[visits % periods]), at, columns, len(visits)))
        self._within = sparse.vstack(within)
        self._room = np.concatenate([*rooms, np.zeros(len(shared) + len(rooms) * len(visits))])

    def relaxed(self) -> tuple[Floats, Floats, float] | None:
        """By asset and period the shares and the reduced costs, and the least total. None if it takes too long."""
        found = self._minimised({"solver": "ipm", "ipm_iteration_limit": RELAXATION_STEPS})
        if found is None or not found.is_optimal:
            return None
        reduced = np.maximum(found.reduced_costs, 0) * self._scale
        return self._table(found.values, 0), self._table(reduced, math.inf), found.total * self._scale

    def solved(self, enough: float, near: float) -> tuple[Index | None, float]:
        """The best schedule found and a bound. It stops at a gap of `enough`, for a total that is about `near`."""
        share = min(max(enough / (abs(near) + 1e-300), 1e-9), 1e-3)
        found = self._minimised({**LEAN_BRANCHING, "mip_rel_gap": share}, len(self._assets))
        if found is None:
            return None, -math.inf
        return self._table(found.values, 0).argmax(axis=1), found.bound * self._scale

    def _minimised(self, options: Mapping[str, float | str], whole: int = 0) -> highs.Solved | None:
        once, rows = np.ones(self._shape[0]), sparse.vstack([self._within, self._once])
        lows = np.append(np.full(len(self._room), -math.inf), once)
        return highs.minimise(self._costs, rows, lows, np.append(self._room, once), options, whole)

    def _table(self, values: Floats, closed: float) -> Floats:
        table = np.full(self._shape, float(closed))
        table[self._assets, self._slots] = values[: len(self._assets)]
        return table
