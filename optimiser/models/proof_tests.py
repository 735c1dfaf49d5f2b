"""[test]: proof tests of components that do not age, which may miss some faults until the next overhaul.

Every hazard that the components have met is their rate times one *exposure*. So the chance that the system is failed
at any moment is that of an untested one at the age of that exposure.
"""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.tables import Table, key_error
from optimiser.models.lifetime import Lifetime
from optimiser.models.sums import sum_nodes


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
            return tests * self._time_failed(lifetime, tau, 0.0, 0.0, repair), tests * lifetime.failure_probability(tau)
        tau, tests, repair, overhaul = (np.broadcast_to(each, shape).ravel() for each in (tau, tests, repair, overhaul))
        # Each run of tests is wholly before the overhaul's end or after it, and none is long for its place.
        ending = np.floor(overhaul / tau)[:, np.newaxis] + [0, 1]
        triplings = np.append(0, 2 * 3.0 ** np.arange(1, np.log(tests.max()) / np.log(3) + 2))
        edges = np.hstack([np.tile(triplings, (len(tau), 1)), ending])
        row, number, weight = sum_nodes(np.sort(np.minimum(edges, tests[:, np.newaxis])))
        step = tau[row]
        missed, out = (1 - float(coverage)) * number * step, np.clip(overhaul[row] - number * step, 0, step)
        down = out + self._time_failed(lifetime, step, missed, out, repair[row])
        failures = np.diff(lifetime.failure_probability(np.array([missed, missed + step])), axis=0)[0]
        totals = np.array([np.bincount(row, weight * part) for part in (down, failures)], float)
        return totals[0].reshape(shape), totals[1].reshape(shape)

    def _time_failed(
        self, life: Lifetime, tau: Floats, missed: Floats | float, start: Floats | float, repair: Floats | float
    ) -> Floats:
        """From the time `start` after a test to the next. Each test whose repairs go on adds what it found."""
        if not np.any(repair):
            limits = [missed + start + 0 * tau, missed + tau]
        else:
            whole, rest = np.divmod(repair, tau)
            later, rest = missed + self.coverage * tau * whole, np.maximum(rest, start)
            sooner = later + self.coverage * tau
            limits = [sooner + start, sooner + rest, later + rest, later + tau]
        failed = life.time_failed(np.array(limits))
        return np.asarray(np.maximum(failed[1::2] - failed[::2], 0).sum(axis=0))
