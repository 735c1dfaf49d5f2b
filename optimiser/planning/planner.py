"""The planning contract for one cohort: the policy's own methods where it has them, and the defaults elsewhere."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.evaluation import blaming
from optimiser.models import Lifetime, MeasuredWear, System, Wear
from optimiser.planning.cohorts import Cohort, Totals
from optimiser.planning.defaults.base import Defaults, LifeLeft
from optimiser.planning.defaults.lifetime import ByLifetime
from optimiser.planning.defaults.wear import ByWear, refuse_failed


@dataclass(frozen=True)
class Planner:
    cohort: Cohort

    @cached_property
    def defaults(self) -> Defaults:
        cohort, tables = self.cohort, dict(self.cohort.policy)
        wear = cohort.places.gauge if cohort.places else tables.get("wear")
        if isinstance(wear, Wear) and not tables.get("stress"):
            return ByWear(cohort, MeasuredWear.model_validate(wear), tables.get("environment"))
        if isinstance(tables.get("lifetime"), Lifetime):
            return ByLifetime(cohort, tables["lifetime"])
        if isinstance(tables.get("system"), System):
            return ByLifetime(cohort, tables["system"].lifetime())
        return Defaults(cohort)

    def has(self, method: str) -> bool:
        return hasattr(self.cohort.policy, method)

    @property
    def by_age(self) -> ByLifetime | None:
        """The defaults, if the policy only replaces by age, so that its forecast can be exact."""
        defaults = self.defaults
        is_plain = isinstance(defaults, ByLifetime) and not self.has("jobs_ahead") and defaults.has_every_cost
        return defaults if isinstance(defaults, ByLifetime) and is_plain else None

    def errors(self) -> NDArray[Any]:
        """Why each unit that cannot be planned cannot."""
        cohort, wear = self.cohort, getattr(self.cohort.policy, "wear", None)
        errors = np.full(len(cohort.index), None)
        errors[np.isnan(cohort.actions[1])] = (
            f"policy {cohort.name} has no next action for what is known of it; give its age or wear"
        )
        if isinstance(wear, Wear) and not cohort.places:
            refuse_failed(MeasuredWear.model_validate(wear), cohort.units.wear, errors)
        self.defaults.refuse(errors)
        return errors

    def left_alone(self, time: Floats) -> LifeLeft:
        cohort = self.cohort
        if cohort.places or not self.has("left_alone"):
            return self.defaults.left_alone(time)
        with blaming(cohort.name, "in left_alone()"):
            figures = cohort.policy.left_alone(cohort.params, _copied(cohort.units), time.copy())  # type: ignore[attr-defined]
            risk, mean = (np.asarray(each, float) + np.zeros(len(time)) for each in figures)
        return LifeLeft(risk, mean, *np.full((2, len(time)), math.nan))

    def movable(self) -> NDArray[np.bool_]:
        """The units whose next replacement the schedule may move."""
        return self.cohort.actions[0] == "replace" if self.has("rest_of_cycle") else self.defaults.movable()

    def rest_of_cycle(self, units: InService, wait: Floats) -> Totals:
        cohort = self.cohort
        if not self.has("rest_of_cycle"):
            return cohort.totals(self.defaults.rest_of_cycle(units, wait))
        with blaming(cohort.name, "in rest_of_cycle()"):
            return cohort.totals(cohort.policy.rest_of_cycle(cohort.params, _copied(units), wait.copy()))  # type: ignore[attr-defined]

    def jobs_ahead(
        self, rng: np.random.Generator, units: InService, action: Action, horizon: Floats, is_present: bool
    ) -> Iterator[Jobs]:
        cohort = self.cohort
        if not self.has("jobs_ahead"):
            yield from self.defaults.jobs_ahead(rng, units, action, horizon, is_present)
            return
        with blaming(cohort.name, "in jobs_ahead()"):
            own = Action(*(np.array(each) for each in action))
            for job in cohort.policy.jobs_ahead(rng, cohort.params, _copied(units), own, horizon.copy()):  # type: ignore[attr-defined]
                if not isinstance(job, Jobs):
                    raise TypeError(f"it should yield Jobs, not {type(job).__name__}")
                if not (np.broadcast_to(job.time, horizon.shape) >= 0).all():
                    raise ValueError(f"a time of {job.kind} is negative or NaN; give inf where it does not happen")
                yield job


def _copied(units: InService) -> InService:
    return InService(*(np.array(each) for each in units))
