"""The likelihood of the wait for the first failure of a unit whose age was unknown when observation began.

In a renewal process long under way, that wait has the density R(t) / MTTF.
"""

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.models.lifetime.base import Lifetime
from optimiser.records.lives import Lives

_STEP = 0.125
_PLACES = np.arange(-3.5, 2.1, _STEP)
NODES = np.exp(np.pi / 2 * np.sinh(_PLACES))
WEIGHTS = _STEP * np.pi / 2 * np.cosh(_PLACES) * NODES * np.exp(-NODES)
"""The exp-sinh rule for a mean over a unit exponential law, which copes with a power at 0."""


class Waits:
    """`groups` numbers the waits so that those with one number have one hazard."""

    def __init__(self, waits: Lives, groups: Indices | None = None) -> None:
        self._waits, self._failed = waits, np.isfinite(waits.upper)
        groups = np.zeros(len(waits.count), np.intp) if groups is None else groups
        _, self._one_of_each, self._group = np.unique(groups, return_index=True, return_inverse=True)
        # Most of the units that have not failed have waited for the same time.
        still = np.flatnonzero(~self._failed)
        _, firsts, index = np.unique(self._group[still] + 1j * waits.lower[still], True, True)
        self._still, self._still_counts = still[firsts], np.bincount(index, waits.count[still], len(firsts))

    def log_likelihood(self, life: Lifetime, factors: Floats | None = None) -> float:
        """`factors` multiply each wait's hazard."""
        waits, still = self._waits, self._still
        factors = np.ones(len(waits.count)) if factors is None else factors
        means = _mean_left(life, np.zeros(len(self._one_of_each)), factors[self._one_of_each])
        total = -waits.count @ (factors * life.cumulative_hazard(waits.lower) + np.log(means)[self._group])
        return float(total + self._still_counts @ np.log(_mean_left(life, waits.lower[still], factors[still])))


def _mean_left(life: Lifetime, ages: Floats, factors: Floats) -> Floats:
    """The mean residual life: the hazard still to be spent before failing is a unit exponential draw."""
    spent = life.cumulative_hazard(ages)[:, None] + NODES / factors[:, None]
    return np.asarray(np.maximum(life.age_at(spent) - ages[:, None], 0) @ WEIGHTS)
