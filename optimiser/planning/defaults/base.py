"""The defaults for a unit of which the plan knows no model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.policy import Cycle
from optimiser.core.contract.space import Floats
from optimiser.planning.cohorts import Cohort


class LifeLeft(NamedTuple):
    """If the unit is left alone. NaN where it is not known."""

    risk: Floats
    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Defaults:
    cohort: Cohort

    def refuse(self, errors: NDArray[Any]) -> None:
        """Fills in why each unit that cannot be planned cannot."""

    def left_alone(self, time: Floats) -> LifeLeft:
        return LifeLeft(*np.full((4, len(time)), math.nan))

    def movable(self) -> NDArray[np.bool_]:
        """The units for which `rest_of_cycle` holds."""
        return np.zeros(len(self.cohort.index), bool)

    def rest_of_cycle(self, units: InService, wait: Floats) -> Cycle:
        raise NotImplementedError

    def jobs_ahead(
        self, rng: np.random.Generator, units: InService, action: Action, horizon: Floats, is_present: bool
    ) -> Iterator[Jobs]:
        """`is_present` is whether they are today's units, and not their successors."""
        return iter(())

    def mean_life(self) -> Any:
        return math.nan

    @property
    def is_hidden(self) -> bool:
        return self.cohort.terms.hidden or self.cohort.terms.hidden_wear

    def price(self, kind: str) -> Any:
        return self.cohort.prices.get(kind, 0.0)

    def since_seen(self) -> tuple[Floats, NDArray[np.bool_]]:
        """The time since each unit was last seen to work, and whether that is known or follows from a schedule."""
        cohort = self.cohort
        (kind, first), age, last = cohort.first_actions, cohort.units.age, cohort.units.last
        is_looked_at = np.isin(kind, ("inspect", "test"))
        since = np.where(is_looked_at, cohort.units._replace(wear=math.nan * age).since(first), age)
        is_regular = np.isclose(cohort.actions[1], first - since, rtol=1e-6, atol=1e-9 * first)
        return np.fmin(since, age), is_regular | ~np.isnan(last) | ~is_looked_at | ~(age > first)
