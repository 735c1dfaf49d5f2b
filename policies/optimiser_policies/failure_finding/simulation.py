"""Simulates proof tests of components that do not age, one component at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, inf
from typing import Any

import numpy as np

from optimiser import Floats, Jobs
from optimiser.models import Lifetime, System


@dataclass(frozen=True)
class TestedUnit:
    """A component that a test finds failed is out for the time `repair`, and an overhaul takes all out."""

    unit: Lifetime | System
    coverage: float
    tau: float
    repair: float
    overhaul: float

    def interval(self, rng: np.random.Generator, n: int, tests: float) -> tuple[Any, Any, Floats]:
        """The failures, the components replaced and the downtime in one of so many intervals, chosen at random."""
        tau = self.tau
        findable, earlier = self._faults(rng, (n,), self.coverage), self._faults(rng, (n,), self.coverage)
        start = tau * np.floor(tests * rng.random(n))
        faults = np.minimum(findable, self._faults(rng, (n,), 1 - self.coverage) - start)
        fails, overhauled = self._failure(faults), np.clip(self.overhaul - start, 0, tau)
        whole, rest = divmod(self.repair, tau)
        downtime = overhauled.copy()
        for begin, end, intervals_back in (0.0, rest, whole + 1), (rest, tau, whole):
            with_repairs = self._failure(np.where(earlier < intervals_back * tau, 0, faults))
            downtime += np.maximum(end - np.maximum(with_repairs, np.maximum(begin, overhauled)), 0)
        return (fails >= 0) & (fails < tau), (findable < tau).sum(axis=0), downtime

    def jobs_ahead(
        self,
        rng: np.random.Generator,
        costs: Any,
        age: Floats,
        first: tuple[Floats, Floats],
        left: Floats,
        horizon: float,
    ) -> Iterator[Jobs]:
        """Those of each interval, for so many tests as are `left` to the overhaul. The `first` began in the past."""
        (start, end), price = first, costs.downtime or 0.0
        missed = self._faults(rng, age.shape, 1 - self.coverage) - age
        for number in count(1):
            is_open = (number <= left) & (start <= horizon)
            if not is_open.any():
                return
            findable = start + self._faults(rng, age.shape, self.coverage)
            faults, now = np.minimum(findable, missed), np.maximum(start, 0)
            fails, mended = self._failure(faults), np.clip(start + self.repair, now, end)
            is_new = is_open & (fails < end) & ((fails >= start) | (number == 1))
            yield Jobs("failure", np.where(is_new, np.maximum(fails, 0), inf))
            if self.repair:
                is_out = self._faults(rng, age.shape, self.coverage) < self.tau * ceil(self.repair / self.tau)
                down = np.maximum(self._failure(np.where(is_out, start, faults)), now)
                yield Jobs("downtime", np.where(is_open & (down < mended), down, inf), price, until=mended)
            down = np.maximum(fails, mended)
            yield Jobs("downtime", np.where(is_open & (down < end), down, inf), price, until=end)
            yield from self._at_test(costs, np.where(is_open, end, inf), findable < end, number == left)
            start, end = end, end + self.tau

    def _at_test(self, costs: Any, time: Floats, found: Any, is_overhaul: Any) -> Iterator[Jobs]:
        yield Jobs("inspection", time, costs.inspection)
        if isinstance(self.unit, System):
            # A kind of its own, since the repair of a component stops no clock.
            yield Jobs("components", time, costs.corrective * found.sum(axis=0))
        else:
            yield Jobs("corrective", np.where(found[0], time, inf), costs.corrective)
        if is_overhaul.any():
            overhauled = np.where(is_overhaul, time, inf)
            yield Jobs("preventive", overhauled, costs.preventive or 0.0)
            yield Jobs("downtime", overhauled, (costs.downtime or 0.0) * self.overhaul)
            yield Jobs("renewal", overhauled)

    def _faults(self, rng: np.random.Generator, shape: tuple[int, ...], share: float) -> Floats:
        """A row for each component: when it first has a fault of a kind that makes that share of its rate."""
        n = int(np.prod(shape))
        lives = self.unit.sample(rng, n)[1] if isinstance(self.unit, System) else self.unit.sample(rng, n)
        return (lives / share if share else np.full_like(lives, inf)).reshape(-1, *shape)

    def _failure(self, faults: Floats) -> Floats:
        if isinstance(self.unit, System):
            return self.unit.life(faults.reshape(len(faults), -1)).reshape(faults.shape[1:])
        return np.asarray(faults[0])
