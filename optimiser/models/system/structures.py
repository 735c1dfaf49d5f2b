"""Which components must work. Here they are numbered from 0, and like ones that are neighbours form a group."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import TypeAlias

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models.system.chances import Chances, complement, log_sum, settled
from optimiser.models.system.diagram import UNDERFLOW, Diagram, Indices, Step

Sets: TypeAlias = Sequence[Sequence[int]]
MAX_MEMBERS = 1_000_000
"""The minimal paths, or cuts, are listed only if their sizes add up to no more."""
MAX_STATES = 200_000_000
MAX_IMPORTANCE_STATES = 20_000_000
MAX_PATH_STEPS = 20_000_000
MAX_PACKED = 20_000


class Structure:
    def __init__(self, counts: Sequence[int]) -> None:
        self.counts = np.array(counts)
        self.n = sum(counts)
        self.groups = np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def diagram(self) -> Diagram:
        raise NotImplementedError

    @property
    def work(self) -> int:
        return self.diagram.work

    @property
    def importance_work(self) -> float:
        return 20 * self.diagram.size if self.diagram.size <= MAX_IMPORTANCE_STATES else math.inf

    def chances(self, components: Chances) -> Chances:
        return self.diagram.chances(components)

    def life(self, lives: Floats) -> Floats:
        return self.diagram.life(lives)

    def importance(self, components: Chances) -> Floats:
        return self.diagram.importance(components, self.n)

    @cached_property
    def paths(self) -> Sets | None:
        return self._minimal_sets(paths=True)

    @cached_property
    def cuts(self) -> Sets | None:
        return self._minimal_sets(paths=False)

    def _minimal_sets(self, *, paths: bool) -> Sets | None:
        sets = self.diagram.minimal_sets(paths=paths)
        if sets is None or sum(map(len, sets)) > MAX_MEMBERS:
            return None
        return sorted(sets, key=lambda members: (len(members), members))

    def packing(self, room: Floats, *, paths: bool) -> float | None:
        """The most weight that the minimal paths, or cuts, can carry if each component has so much room.

        Up to 1, that is the greatest chance that some path works, or some cut fails, over all joint laws.
        """
        from optimiser.models.system.packing import pack

        sets = self.paths if paths else self.cuts
        return None if sets is None or len(sets) > MAX_PACKED else pack(sets, room)

    def _automaton(self, hit: Indices, miss: Indices, reached: Indices, *, good: bool) -> Diagram:
        """A diagram that counts working components if `good`, and else failed ones, towards the `reached` states."""
        moves = np.stack([hit, miss] if good else [miss, hit])
        steps = [Step(group, moves, count) for group, count in enumerate(self.counts.tolist())]
        return Diagram(steps, np.isin(np.arange(len(hit)), reached) == good, range(self.n))

    def _check_states(self, width: int) -> None:
        if width * self.n > MAX_STATES:
            raise InputError(
                f"system.k is too large for {self.n:,} components: that takes {width * self.n:,} states, "
                f"and the limit is {MAX_STATES:,}"
            )


class Voting(Structure):
    """Works if `needed` components work."""

    def __init__(self, counts: Sequence[int], needed: int) -> None:
        super().__init__(counts)
        self.needed, self.fatal = needed, self.n - needed + 1
        self._closed = len(counts) == 1 or 1 in (self.needed, self.fatal)
        if not self._closed:
            self._check_states(min(self.needed, self.fatal) + 1)

    @cached_property
    def diagram(self) -> Diagram:
        counted = np.arange(min(self.needed, self.fatal) + 1)
        return self._automaton(
            np.minimum(counted + 1, counted[-1]), counted, counted[-1:], good=self.needed < self.fatal
        )

    @property
    def work(self) -> int:
        return 100 + 4 * len(self.counts) if self._closed else super().work

    @property
    def importance_work(self) -> float:
        return 4 * self.n if len(self.counts) == 1 else super().importance_work

    def chances(self, components: Chances) -> Chances:
        if not self._closed:
            return super().chances(components)
        if self.fatal == 1:
            return self._in_series(components)
        if self.needed == 1:
            return self._in_series(components[::-1])[::-1]
        works, fails = components[:, 0]
        tails = [special.betainc(self.needed, self.fatal, np.exp(works))]
        chances = np.log([*tails, special.betainc(self.fatal, self.needed, np.exp(fails))])
        deep = chances[0] < np.log(UNDERFLOW)
        if deep.any():
            working = np.arange(self.needed, min(self.n, self.needed + 15 + math.isqrt(self.n)) + 1)[:, np.newaxis]
            chances[0, deep] = log_sum(_log_binomial(self.n, working, works[deep], fails[deep]), axis=0)
        return settled(chances)

    def life(self, lives: Floats) -> Floats:
        return np.asarray(np.sort(lives[self.groups], axis=0)[self.fatal - 1])

    def importance(self, components: Chances) -> Floats:
        if len(self.counts) > 1:
            return super().importance(components)
        works, fails = np.maximum(components, -1e300)
        return np.exp(_log_binomial(self.n - 1, np.array(self.needed - 1), works, fails))[self.groups]

    def packing(self, room: Floats, *, paths: bool) -> float:
        """Rüger's bound: leave out any number of the roomiest components, and share the rest."""
        size = self.needed if paths else self.fatal
        return float((np.cumsum(np.sort(room))[-size:] / np.arange(1, size + 1)).min())

    def _minimal_sets(self, *, paths: bool) -> Sets | None:
        size = self.needed if paths else self.fatal
        return None if special.binom(self.n, size) * size > MAX_MEMBERS else list(combinations(range(self.n), size))

    def _in_series(self, components: Chances) -> Chances:
        works = (self.counts[:, np.newaxis] * components[0]).sum(axis=0)
        fails = complement(works)
        deep = works > -UNDERFLOW
        if deep.any():
            fails[deep] = log_sum(np.log(self.counts)[:, np.newaxis] + components[1][:, deep], axis=0)
        return np.stack([works, fails])


def _log_binomial(n: int, working: Indices, works: Floats, fails: Floats) -> Floats:
    ways = -np.log(n + 1) - special.betaln(working + 1, n - working + 1)
    return np.asarray(ways + working * works + (n - working) * fails)


class Consecutive(Structure):
    """Works if k neighbours work or, unless `good`, fails if k neighbours have failed."""

    def __init__(self, counts: Sequence[int], k: int, *, good: bool, circular: bool) -> None:
        super().__init__(counts)
        self.k, self.good, self.circular = k, good, circular
        self._check_states(k * (k + 1) + 1 if self.circular else k + 1)

    @cached_property
    def diagram(self) -> Diagram:
        k = self.k
        # A state is a row and the length of the current run. A line has one row. In a ring, row 0 is the first
        # run, and row r + 1 remembers that it was r long, since the last run joins it.
        row, run = np.divmod(np.arange(k * (k + 1) if self.circular else k), k)
        done = len(run)
        hit = np.where(run + 1 < k, row * k + run + 1, done)
        miss = np.where(row > 0, row, run + 1) * k if self.circular else 0 * run
        joined = np.flatnonzero(row - 1 + run >= k)
        return self._automaton(np.append(hit, done), np.append(miss, done), np.append(joined, done), good=self.good)

    def packing(self, room: Floats, *, paths: bool) -> float | None:
        if self.circular:
            return super().packing(room, paths=paths)
        windows = np.lib.stride_tricks.sliding_window_view(room, self.k)
        if paths != self.good:
            # Each of these sets meets every window, and on a line nothing else limits them.
            return float(windows.sum(axis=1).min())
        left, total = room.copy(), 0.0
        for window in np.lib.stride_tricks.sliding_window_view(left, self.k, writeable=True):
            weight = window.min()
            total += weight
            window -= weight
        return float(total)

    def _minimal_sets(self, *, paths: bool) -> Sets | None:
        if paths != self.good:
            return super()._minimal_sets(paths=paths)
        starts = np.arange(self.n if self.circular else self.n - self.k + 1)[:, np.newaxis]
        if starts.size * self.k > MAX_MEMBERS:
            return None
        return sorted(np.sort((starts + np.arange(self.k)) % self.n).tolist())


class Paths(Structure):
    """Works if all of one of the given paths works."""

    def __init__(self, counts: Sequence[int], paths: Sets) -> None:
        super().__init__(counts)
        # Reading the members of a path one after another keeps the diagram narrow.
        self._order = list(dict.fromkeys(component for path in paths for component in path))
        place = {component: index for index, component in enumerate(self._order)}
        self._spent = 0
        masks = {sum(1 << place[component] for component in set(path)) for path in paths}
        self._masks = self._unabsorbed(masks, masks)

    @cached_property
    def diagram(self) -> Diagram:
        """A state is what is left of the paths, each as the bits of its members that have not been read."""
        states, steps = [self._masks], []
        for component in self._order:
            following: dict[frozenset[int], int] = {}
            moves = []
            for masks in states:
                self._spend(20 + 4 * len(masks))
                shortened = frozenset(mask >> 1 for mask in masks if mask & 1)
                others = frozenset(mask >> 1 for mask in masks if not mask & 1)
                both = shortened | self._unabsorbed(others, shortened), others
                moves.append([following.setdefault(state, len(following)) for state in both])
            steps.append(Step(int(self.groups[component]), np.array(moves).T))
            states = list(following)
        return Diagram(steps, np.array([bool(masks) for masks in states]), self._order)

    def _minimal_sets(self, *, paths: bool) -> Sets | None:
        if not paths:
            return super()._minimal_sets(paths=False)
        return [sorted(c for bit, c in enumerate(self._order) if mask >> bit & 1) for mask in sorted(self._masks)]

    def _unabsorbed(self, masks: Iterable[int], others: set[int] | frozenset[int]) -> frozenset[int]:
        """Those that contain none of the others."""
        masks = list(masks)
        self._spend(len(masks) * len(others))
        return frozenset(mask for mask in masks if not any(mask & other == other != mask for other in others))

    def _spend(self, steps: int) -> None:
        self._spent += steps
        if self._spent > MAX_PATH_STEPS:
            raise InputError(
                f"system.paths are too many or too tangled: they pass the limit of {MAX_PATH_STEPS:,} steps; "
                "write separate parts as nested systems"
            )
