"""[test]: proof tests of components that do not age, which may miss some faults until the next overhaul.

Every hazard that the components have met is their rate times one *exposure*. So the chance that the system is failed
at any moment is that of an untested one at the age of that exposure.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.tables import Table, key_error
from optimiser.models.lifetime import Lifetime
from optimiser.models.sums import sum_nodes
from optimiser.models.system.numerics import tabulate

TABULATED_HAZARDS = np.array([1e-30, 1e-15, 1e-7, 1e-3, 0.1, 1, 6, 40])


class ProofTest(Table):
    """A test that finds only some of the dangerous faults. The others stay until the next overhaul."""

    coverage: Annotated[float, Field(strict=True)]
    """the share of the failure rate that a test finds, such as 0.9"""

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if not 0 <= self.coverage <= 1:
            raise key_error("coverage", f"is {self.coverage:g}; it is a share from 0 to 1, so write 0.9 for 90%")
        return self

    def between_overhauls(
        self, lifetime: Lifetime, tau: Floats, tests: Floats, repair: Any = 0.0, overhaul: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """The mean time failed, and the mean number of failures, in a finite number of `tests` that are `tau` apart.

        `lifetime` is that of the unit when it is never tested. A component that a test finds failed is out for the
        time `repair`, and the whole unit for the time `overhaul` at the start.
        """
        coverage, shape = self.coverage, np.shape(tau)
        if coverage == 1 and not np.any(overhaul):
            down = self._down(lifetime.time_failed, tau, 0.0, 0.0, repair)
            return tests * down, tests * lifetime.failure_probability(tau)
        tau, tests, repair, overhaul = (np.broadcast_to(each, shape).ravel() for each in (tau, tests, repair, overhaul))
        # Each run of tests is wholly before the overhaul's end or after it, and none is long for its place.
        ending = np.floor(overhaul / tau)[:, np.newaxis] + [0, 1]
        triplings = np.append(0, 2 * 3.0 ** np.arange(1, np.log(tests.max()) / np.log(3) + 2))
        edges = np.hstack([np.tile(triplings, (len(tau), 1)), ending])
        row, number, weight = sum_nodes(np.sort(np.minimum(edges, tests[:, np.newaxis])))
        step = tau[row]
        missed, out = (1 - float(coverage)) * number * step, np.clip(overhaul[row] - number * step, 0, step)
        down = out + self._down(self._tabulated(lifetime), step, missed, out, repair[row])
        failures = np.diff(lifetime.failure_probability(np.array([missed, missed + step])), axis=0)[0]
        totals = np.array([np.bincount(row, weight * part) for part in (down, failures)], float)
        return totals[0].reshape(shape), totals[1].reshape(shape)

    def _tabulated(self, life: Lifetime) -> Callable[[Floats], Floats]:
        """Its `time_failed`, which a search asks for at very many ages."""
        if not (self._tables and self._tables[0][0] is life):
            self._tables[:] = [(life, _time_failed_table(life))]
        return self._tables[0][1]

    @cached_property
    def _tables(self) -> list[tuple[Lifetime, Callable[[Floats], Floats]]]:
        return []

    def _down(
        self, time_failed: Callable[[Floats], Floats], tau: Floats, missed: Any, start: Any, repair: Any
    ) -> Floats:
        """The time failed, from `start` after a test to the next. Each test whose repairs go on adds what it found."""
        if not np.any(repair):
            limits = [missed + start + 0 * tau, missed + tau]
        else:
            whole, rest = np.divmod(repair, tau)
            later, rest = missed + self.coverage * tau * whole, np.maximum(rest, start)
            sooner = later + self.coverage * tau
            limits = [sooner + start, sooner + rest, later + rest, later + tau]
        failed = time_failed(np.array(limits))
        return np.asarray(np.maximum(failed[1::2] - failed[::2], 0).sum(axis=0))


def _time_failed_table(life: Lifetime) -> Callable[[Floats], Floats]:
    def logs(places: Floats) -> tuple[Floats, Floats, Floats]:
        return np.log(life.time_failed(np.exp(places))), np.full_like(places, 1e-11), np.full_like(places, 1e-15)

    ages = life.age_at(TABULATED_HAZARDS)
    (curve,), _ = tabulate(logs, np.log(ages), most_panels=100)

    @np.errstate(divide="ignore")
    def time_failed(age: Floats) -> Floats:
        return np.asarray(np.exp(curve(np.log(np.minimum(age, ages[-1])))) + np.maximum(age - ages[-1], 0))

    return time_failed
