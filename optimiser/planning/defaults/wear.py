"""The defaults for a unit that wears in continuous time, and whose inspections show its wear."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.policy import Cycle
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.models import ContinuousWear, Environment, MeasuredWear
from optimiser.models.wear.continuous.condition import Condition, wear_below
from optimiser.models.wear.continuous.future import Start, follow
from optimiser.planning.defaults.base import Defaults, LifeLeft
from optimiser.planning.defaults.lifetime import refuse_unreached

GUESSES, SIMULATED_GUESSES, SIMULATED_LIVES = 24, 192, 20_000


@dataclass(frozen=True)
class ByWear(Defaults):
    gauge: MeasuredWear
    environment: Environment | None

    @cached_property
    def unit(self) -> ContinuousWear:
        return ContinuousWear(self.gauge, self.environment)

    def refuse(self, errors: NDArray[Any]) -> None:
        cohort, gauge, (age, reading, last) = self.cohort, self.gauge, self.cohort.units
        if cohort.places:
            return
        worn, unread = gauge.wear_at(reading), np.isnan(reading)
        errors[unread & np.isnan(cohort.actions[1])] = f"policy {cohort.name} needs a reading of wear; add it"
        errors[unread & np.isnan(age)] = "it has neither an age nor a reading of wear; fill one in"
        refuse_failed(gauge, reading, errors)
        if gauge.exponent != 1 or gauge.spread:
            key = "spread" if gauge.spread else "exponent"
            errors[np.isnan(age)] = f"with wear.{key}, the reading needs the unit's age beside it; add that"
        if unread.any():
            refuse_unreached(self.unit.lifetime, np.where(unread, age, 0), errors)
        if (worn < -3 * gauge.noise).any():
            better = f"a reading such as {reading[np.nanargmin(worn)]:g} is better than new ({gauge.initial:g})"
            warn("better-than-new", f"{better}, and counts as new")
        if (last[~unread] > 0).any():
            warn(
                "reading-is-of-today",
                "a reading counts as today's, and `last` only dates the next inspection; for readings of earlier "
                "dates, give them as data in [wear], and no table of assets",
            )

    def mean_life(self) -> Any:
        return self.unit.lifetime.mttf

    def left_alone(self, time: Floats) -> LifeLeft:
        condition, (age, reading, _) = self.condition, self.cohort.units
        risk, mean = np.maximum(1 - condition.survival(time), 0), condition.time_in_service()
        is_exact = ~np.isnan(reading) & (self.cohort.places is None)
        if is_exact.any():
            worn, age = self.gauge.wear_at(reading[is_exact]), np.nan_to_num(age[is_exact])
            risk[is_exact] = self.unit.failure_probability(time[is_exact], worn, age)
            mean[is_exact] = self.unit.mean_remaining_life(worn, age)
        return LifeLeft(risk, mean, condition.life_quantile(0.05), condition.life_quantile(0.95))

    def movable(self) -> NDArray[np.bool_]:
        is_priced = self.cohort.prices.keys() >= {"preventive", "corrective"}
        return np.asarray((self.cohort.actions[0] == "replace") & is_priced)

    def rest_of_cycle(self, units: InService, wait: Floats) -> Cycle:
        """Only for today's units."""
        replaced, failures, worked = self.cohort.actions[0] == "replace", *np.zeros((2, len(wait)))
        failures[replaced] = 1 - self._of_replaced.survival(wait[replaced])
        worked[replaced] = self._of_replaced.time_in_service(wait[replaced])
        length = wait if self.is_hidden else worked
        parts = {
            "preventive": self.price("preventive") * (1 - failures),
            "corrective": self.price("corrective") * failures,
            "downtime": self.price("downtime") * (length - worked),
        }
        return Cycle(parts, length, failures=failures, downtime=length - worked)

    def jobs_ahead(
        self, rng: np.random.Generator, units: InService, action: Action, horizon: Floats, is_present: bool
    ) -> Iterator[Jobs]:
        places, shape = self.cohort.places, horizon.shape
        scale = places.scale if places else 1.0
        if is_present:
            start = Start(np.nan_to_num(units.age), 0 * horizon, *self.condition.sample(rng, shape[0]), scale)
        else:
            start = self._new(rng, shape, scale)
        jobs = follow(rng, self.gauge, self.environment, start, action, horizon, lambda seen, *_: self.cohort.ask(seen))
        return (job._replace(cost=self.price(job.kind)) for job in jobs)

    @cached_property
    def condition(self) -> Condition:
        if self.cohort.places:
            return self.cohort.places.condition
        gauge, age = self.gauge, np.nan_to_num(self.cohort.units.age)
        worn = np.clip(gauge.wear_at(self.cohort.units.wear), 0, gauge.allowance)
        unread = np.isnan(worn)
        if not unread.any():
            return Condition.of_wear(gauge, worn, age, environment=self.environment)
        since, is_known = self.since_seen()
        since, simulated = np.where(unread, np.nan_to_num(since), 0), np.flatnonzero(unread & ~is_known)
        guesses, weights = self._passed(age - since, SIMULATED_GUESSES if simulated.size else GUESSES)
        guesses, since = np.where(unread, guesses, worn), since + np.zeros(guesses.shape)
        for row in simulated.tolist():
            guesses[:, row], since[:, row] = self._last_inspections(age[row])
        weights[:, simulated] = 1
        return Condition.of_wear(gauge, guesses, age - since, since, weights, self.environment)

    @cached_property
    def _of_replaced(self) -> Condition:
        return self.condition.of_units(np.flatnonzero(self.cohort.actions[0] == "replace"))

    def _passed(self, age: Floats, count: int) -> tuple[Floats, Floats]:
        """Nodes and weights for the wear of units that an inspection at this age left in service."""
        gauge, noise = self.gauge, self.gauge.noise
        kept, replaced = np.zeros(len(age)), np.full(len(age), gauge.allowance + 4 * noise)
        for _ in range(30):
            middle = (kept + replaced) / 2
            kind, due = self.cohort.ask(InService(age, gauge.reading_at(middle), 0 * age))
            replaces = (kind == "replace") & (due == 0)
            kept, replaced = np.where(replaces, kept, middle), np.where(replaces, middle, replaced)
        # A rule that passes no unit at all has not been kept to.
        threshold = np.where(kept > 0, kept, math.inf)
        worn, weights = wear_below(
            gauge, self.environment, age, np.minimum(threshold + 4 * noise, gauge.allowance), count
        )
        return worn, weights * (special.ndtr((threshold - worn) / noise) if noise else np.ones(worn.shape))

    def _last_inspections(self, age: float) -> tuple[Floats, Floats]:
        """The wear at the last inspection, and the time since, of simulated units that reach this age."""
        ages, worn, until = self._simulated_inspections
        meets = np.flatnonzero((ages <= age) & (age < until))
        # If none does, the oldest of them stand in.
        rows = meets if meets.size else np.argsort(until)[-SIMULATED_GUESSES:]
        picked = rows[((np.arange(SIMULATED_GUESSES) + 0.5) / SIMULATED_GUESSES * len(rows)).astype(int)]
        return worn[picked], np.minimum(age, until[picked]) - ages[picked]

    @cached_property
    def _simulated_inspections(self) -> Floats:
        """Of new units under the rule, in order of wear: the age, the wear read, and the age at the next job."""
        (kind, first), rng = self.cohort.first_actions, np.random.default_rng(0)
        found = [np.array([[0.0], [0.0], [first[0]]])]

        def recording(seen: InService, *_: object) -> Action:
            kind, due = self.cohort.ask(seen)
            worn = np.clip(self.gauge.wear_at(seen.wear), 0, self.gauge.allowance * (1 - 1e-9))
            found.append(np.array([seen.age, worn, seen.age + due]))
            return Action(kind, due)

        start, horizon = self._new(rng, (SIMULATED_LIVES, 1), 1.0), np.nanmax(self.cohort.units.age) * (1 + 1e-9)
        for _ in follow(rng, self.gauge, self.environment, start, Action(kind[0], first[0]), horizon, recording):
            pass
        table = np.hstack(found)
        return table[:, np.argsort(table[1])]

    def _new(self, rng: np.random.Generator, shape: tuple[int, ...], scale: Any) -> Start:
        zeros = np.zeros(shape)
        rates = self.unit.own_rates(rng, zeros.size).reshape(shape)
        return Start(zeros, zeros, zeros + self.gauge.allowance / scale, rates, scale)


def refuse_failed(gauge: MeasuredWear, reading: Floats, errors: NDArray[Any]) -> None:
    for row in np.flatnonzero(gauge.wear_at(reading) >= gauge.allowance):
        errors[row] = (
            f"the wear {reading[row]:g} is at or past the failure level {gauge.failure_level:g}, so the unit has "
            "failed; replace it now, or correct the reading"
        )
