"""The defaults for a unit with a lifetime, whose cycle ends when it is replaced for its age or for a failure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.policy import Cycle
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.models import Lifetime, ResidualLife
from optimiser.planning.defaults.base import Defaults, LifeLeft

UNREACHED = 35.0
"""The cumulative hazard beyond which, by its law, not one unit in 1e15 is left."""


@dataclass(frozen=True)
class ByLifetime(Defaults):
    life: Lifetime

    def refuse(self, errors: NDArray[Any]) -> None:
        cohort, age = self.cohort, self.cohort.units.age
        errors[np.isnan(age)] = f"policy {cohort.name} goes by the age, which is not given; add it, or name another"
        if not np.isnan(cohort.units.wear[~errors.astype(bool)]).all():
            warn(
                "unused-column",
                f"the readings of wear are not used where the policy is {cohort.name}, which goes by the age",
            )
        # A machine that is repaired, or a system whose parts are replaced, outlives its law.
        if "repair" not in cohort.prices and getattr(cohort.policy, "system", None) is None:
            refuse_unreached(self.life, np.fmin(age, np.where(self.is_hidden, age - self._since, age)), errors)

    def mean_life(self) -> Any:
        return self.life.mttf

    def left_alone(self, time: Floats) -> LifeLeft:
        since = self._since
        left = ResidualLife(self.life, np.nan_to_num(self.cohort.units.age) - since)
        mean = left.time_in_service(math.inf) - (left.time_in_service(since) if since.any() else 0)
        ends = np.asarray(self.life.age_at(left.spent - np.log([[0.95], [0.05]]))) - left.age - since
        return LifeLeft(left.failure_probability(since + time), mean, *np.maximum(ends, 0))

    @cached_property
    def replaces_by_age(self) -> bool:
        """Whether the rule is to replace at one age or at a failure that shows, and nothing else."""
        kind, age = self.cohort.first_actions
        is_plain = np.isin(kind, ("replace", "none")).all() and (age > 0).all()
        return bool(is_plain and "corrective" in self.cohort.prices and not self.is_hidden)

    @cached_property
    def has_every_cost(self) -> bool:
        """Whether it replaces by age, and those replacements make up its whole long-run cost."""
        if not self.replaces_by_age:
            return False
        cohort = self.cohort
        whole = cohort.totals(self.rest_of_cycle(cohort.new_units, cohort.first_actions[1]))
        earned = np.where(cohort.cost == 0, 0.0, cohort.cost * whole.length)
        return not (abs(whole.cost - earned) > 1e-5 * abs(earned)).any()

    def movable(self) -> NDArray[np.bool_]:
        is_known = self.has_every_cost or (self.replaces_by_age and bool(self.cohort.own_costs))
        return np.full(len(self.cohort.index), is_known and "preventive" in self.cohort.prices)

    def rest_of_cycle(self, units: InService, wait: Floats) -> Cycle:
        discount = self.cohort.discount
        left = ResidualLife(self.life, units.age, discount)
        reached, serving = np.where(wait < math.inf, left.worth(wait), 0.0), left.time_in_service(wait)
        failing = 1 - reached - discount * serving if discount else 1 - reached
        parts = {"preventive": self.price("preventive") * reached, "corrective": self.price("corrective") * failing}
        return Cycle(parts, serving, failures=failing)

    def jobs_ahead(
        self, rng: np.random.Generator, units: InService, action: Action, horizon: Floats, is_present: bool
    ) -> Iterator[Jobs]:
        since, hidden = self._since if is_present else 0.0, self.is_hidden
        failure = np.maximum(ResidualLife(self.life, units.age - since).sample(rng) - since, 0)
        (kind, due), going = (np.asarray(each) for each in action), np.full(failure.shape, True)
        end, planned = np.full(failure.shape, math.inf), ~going
        while going.any():
            is_failed = failure < due
            if not self.replaces_by_age:
                done = going & (hidden | ~is_failed)
                for name, kinds in ("inspection", ("inspect", "test")), ("repair", ("repair",)):
                    yield Jobs(name, np.where(done & np.isin(kind, kinds), due, math.inf), self.price(name))
            replaces = going & ~is_failed & (kind == "replace")
            ends = replaces | (going & is_failed)
            end, planned = np.where(ends, due if hidden else np.minimum(due, failure), end), planned | replaces
            going &= ~ends & (due < horizon)
            if going.any():
                age = units.age + np.where(going, due, 0)
                kind, wait = self.cohort.ask(InService(age, math.nan * age, 0 * age))
                # A rule that asks again for the job just done has no later one.
                due = due + np.where((kind != "replace") & (wait <= 1e-9 * age), math.inf, wait)
        yield Jobs("failure", np.where(planned, math.inf, failure))
        if hidden:
            yield Jobs("downtime", np.where(planned, math.inf, failure), self.price("downtime"), end)
        yield Jobs("corrective", np.where(planned, math.inf, end), self.price("corrective"))
        yield Jobs("preventive", np.where(planned, end, math.inf), self.price("preventive"))
        yield Jobs("renewal", end)

    @cached_property
    def _since(self) -> Floats:
        """For how long a failure may have lain hidden."""
        return np.nan_to_num(self.since_seen()[0]) if self.is_hidden else np.zeros(len(self.cohort.index))


def refuse_unreached(life: Lifetime, age: Floats, errors: NDArray[Any]) -> None:
    for row in np.flatnonzero(np.asarray(life.cumulative_hazard(np.nan_to_num(age))) > UNREACHED):
        errors[row] = f"by its law no unit reaches the age {age[row]:g}; check the age, the law and their units"
