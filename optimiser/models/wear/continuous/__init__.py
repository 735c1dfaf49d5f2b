"""A unit whose wear is a gamma process in continuous time, perhaps in an environment that switches."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.wear.continuous.ageing import ageing_measures
from optimiser.models.wear.continuous.clock import Clock, certain_failure
from optimiser.models.wear.continuous.condition import Condition, wear_below
from optimiser.models.wear.continuous.controls import controlled
from optimiser.models.wear.continuous.exact import ExactInspection
from optimiser.models.wear.continuous.future import Rule, Start, follow
from optimiser.models.wear.continuous.life import WearLife
from optimiser.models.wear.continuous.spread import OwnRate
from optimiser.models.wear.tables import Environment, MeasuredWear, Wear

LEAST_LEVEL, GREATEST_LEVEL = 1e-6, 50_000
"""The bounds on rate * failure_level within which the exact method holds."""
MAX_EVENTS = 20_000
"""The most inspections, or switches of the environment, that one simulated life may be expected to hold."""

_exact_for = lru_cache(2)(ExactInspection)


@lru_cache(4)
def _life_of(wear: MeasuredWear, environment: Environment | None) -> Lifetime:
    return WearLife(wear=wear, environment=environment)


@dataclass(frozen=True)
class ContinuousWear:
    """A unit with this `wear`, in any `environment`. Its measures are cycle_length, inspections, failures and downtime.

    They follow from inspecting every `tau` and replacing at wear `xi`. A hidden failure that is never inspected gives
    a cycle of length inf. Every wear here is the distance moved from new, and not the gauge's reading.
    """

    wear: Wear
    environment: Environment | None = None

    def __post_init__(self) -> None:
        if not LEAST_LEVEL <= self._level <= GREATEST_LEVEL:
            allowance = "|wear.failure_level - wear.initial|" if self._measured.initial else "wear.failure_level"
            raise Declined(
                f"wear.rate * {allowance} is {self._level:g}, outside the limits of {LEAST_LEVEL:g} to "
                f"{GREATEST_LEVEL}; check their units"
            )
        if self.environment and not self._steady:
            raise Declined("in an [environment] wear.exponent must be 1")
        if self.environment and self._measured.spread:
            raise Declined("in an [environment] wear.spread must be 0")

    @property
    def lifetime(self) -> Lifetime:
        """The law of the time to failure of a unit that is left alone."""
        return _life_of(self._measured, self.environment)

    def failure_probability(self, time: ArrayLike, wear: ArrayLike, age: ArrayLike = 0) -> Floats:
        """The chance that a unit with this `wear` and `age` fails within `time` if left alone.

        The age matters only with an exponent or a spread. An environment's present state is taken as unknown.
        """
        time, wear, age = np.broadcast_arrays(time, wear, age)
        if self.environment:
            return self._by_remaining_life(lambda life, within: life.failure_probability(within), wear, time)
        margins = self._measured.allowance - np.maximum(wear, 0)
        gains = self._clock.gain(self._aged(age), np.minimum(time, 1e25))
        return np.where(margins <= 0, 1.0, self._own_rate(wear, age).beyond(gains, margins))

    def mean_remaining_life(self, wear: ArrayLike, age: ArrayLike = 0) -> Floats:
        """The mean time until a unit with this `wear` and `age` fails if left alone: 0 if it has failed."""
        wear, age = np.broadcast_arrays(wear, age)
        margins = self._margins(wear)
        if self.environment:
            return np.where(margins <= 0, 0.0, self._by_remaining_life(lambda life, _: life.mttf, wear, age))
        if self._measured.spread:
            condition = Condition.of_wear(self._measured, np.maximum(wear, 0).ravel(), age.ravel().astype(float))
            return np.where(margins <= 0, 0.0, condition.time_in_service().reshape(wear.shape))
        worked = self._clock.time_worked(self._aged(age), math.inf, np.maximum(margins, 1e-300))
        return np.where(margins <= 0, 0.0, worked)

    def expected(self, tau: float, xi: Floats) -> dict[str, Floats]:
        """The exact measures for each `xi`. There must be no environment, noise or spread."""
        if self.environment or self._measured.noise or self._measured.spread:
            raise Declined("with an [environment], wear.noise or wear.spread, inspections can only be simulated")
        exact, shape, xi = _exact_for(self._level), self.wear.shape, self.wear.rate * xi
        if self._steady:
            begun, failures, worked, failed = exact.measures(shape * tau, xi)
            worked, failed = worked / shape, failed / shape
        else:
            begun, failures, worked, failed = ageing_measures(exact, self._clock, tau, xi)
        downtime = np.zeros_like(failed) if self._evident else failed
        return {
            "cycle_length": worked + downtime,
            "inspections": np.maximum(begun - failures * self._evident, 0) * (tau < math.inf),
            "failures": failures,
            "downtime": downtime,
        }

    def simulate(
        self, rng: np.random.Generator, n: int, tau: ArrayLike, xi: ArrayLike, *, reduce_variance: bool = False
    ) -> dict[str, Floats]:
        """The measures of `n` cycles. `tau` and `xi` may be pairs: for the state last seen, calm or stressed.

        With `reduce_variance` they keep their means, but are no longer those of real cycles: a failure may be a
        fraction. That suits any cost that is linear in the measures.
        """
        measures = self._simulate(rng, n, np.broadcast_to(tau, 2), np.broadcast_to(xi, 2), 0, reduce_variance)
        del measures["rule_changes"]
        return measures

    def simulate_by_share(
        self, rng: np.random.Generator, n: int, tau: Floats, xi: Floats, *, reduce_variance: bool = False
    ) -> dict[str, Floats]:
        """The same, under rules that follow the share of its life that the unit has spent stressed.

        `tau` and `xi` list the rules for a share of exactly 0, for each of some equal bands, and for exactly 1. An
        inspection is due once the time since the last reaches the present `tau`. `rule_changes` counts the crossings
        from band to band.
        """
        if len(tau) != len(xi) or len(tau) < 3:
            raise ValueError("tau and xi each need a rule for 0, for at least one band, and for 1")
        if not self._evident and not np.max(tau) * self._switching <= 100 * MAX_EVENTS:
            raise Declined("so long an interval between inspections cannot be simulated; shorten it")
        return self._simulate(rng, n, tau, xi, len(tau) - 2, reduce_variance)

    def own_rates(self, rng: np.random.Generator, n: int) -> Floats:
        """The rates of `n` new units, which differ if there is a spread."""
        return self._own_rate(np.zeros(n), 0).sample(rng)

    def jobs_ahead(
        self,
        rng: np.random.Generator,
        units: InService,
        action: Action,
        horizon: Floats | float,
        rule: Rule,
        *,
        passed: float = math.inf,
        review: float = math.inf,
    ) -> Iterator[Jobs]:
        """The `Jobs` of `units` to the end of their cycles, each with a cost of 1, for a policy's `jobs_ahead`.

        `rule(units, stressed, share)` gives the next `Action` after each inspection, and also every `review`, from the
        environment's state and the share of life spent stressed. `units.last` must be known. A unit with no reading
        had less wear than `passed` at that time.
        """
        wear, age = self._measured, np.nan_to_num(units.age)
        worn, unread = np.maximum(wear.wear_at(units.wear[0]), 0), np.isnan(units.wear[0])
        elapsed = np.where(unread, np.minimum(units.last[0], age[0]), 0)
        limit = np.full(len(worn), passed if 0 < passed < wear.allowance else wear.allowance)
        guesses, weights = wear_below(wear, self.environment, age[0] - elapsed, limit, 12)
        guesses = np.where(unread, guesses, worn)
        condition = Condition.of_wear(wear, guesses, age[0] - elapsed, elapsed, weights, self.environment)
        start = Start(age, units.last, *condition.sample(rng, len(age)))
        return follow(rng, wear, self.environment, start, action, horizon, rule, review)

    def wear_on(
        self,
        rng: np.random.Generator,
        wear: Floats,
        time: ArrayLike,
        age: ArrayLike | None = None,
        rates: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Let working units at this `wear` and `age` run for a finite `time`. There must be no environment.

        The age is needed only with an exponent, or with a spread and no `rates` from `own_rates`. `rng`
        gives the random numbers.
        Returns their new wears, and how long each worked: less than `time` if it has reached the failure level.
        A time of 0 leaves a unit as it is. Give that to finished units, and do not drop them: each then keeps its own
        random numbers from one candidate to the next, which makes a search far surer.
        """
        from optimiser.models.wear.continuous import kernel
        from optimiser.models.wear.streams import seeds_from

        if self.environment:
            raise Declined("it would ignore [environment]")
        if age is None and not self._steady:
            raise Declined("it would ignore wear.exponent")
        if age is None and rates is None and self._measured.spread:
            raise Declined("it would ignore wear.spread")
        times, ages = np.broadcast_to(np.asarray(time, float), len(wear)), self._aged(0 if age is None else age)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise ValueError("each time to wear on should be finite and not negative")
        rates = self._own_rate(wear, ages).sample(rng) if rates is None else rates
        margins = rates * (self._measured.allowance - np.asarray(wear, float))
        gains, worked = kernel.wear_on(seeds_from(rng, len(wear)), self._clock.gain(ages, times), margins)
        return wear + gains / rates, np.where(gains >= margins, self._clock.time_to_gain(ages, worked), times)

    def _simulate(
        self, rng: np.random.Generator, n: int, tau: Floats, xi: Floats, bands: int, reduce_variance: bool
    ) -> dict[str, Floats]:
        from optimiser.models.wear.continuous import kernel
        from optimiser.models.wear.streams import seeds_from

        wear, environment = self.wear, self.environment
        share, acceleration = (environment.stressed_share, environment.acceleration) if environment else (0.0, 1.0)
        life = self._clock.age_at((self._level + 1) / (1 + share * (acceleration - 1)))
        if not np.min(tau) * MAX_EVENTS > life:
            raise Declined(f"more than {MAX_EVENTS} inspections in one life cannot be simulated; lengthen tau")
        if life * self._switching > MAX_EVENTS:
            raise Declined(f"the environment switches more than {MAX_EVENTS} times a life; use its mean wear instead")
        unit = kernel.ContinuousUnit(
            calm_speed=float(wear.shape),
            stressed_speed=float(wear.shape * acceleration),
            to_stressed=float(environment.to_stressed if environment else 0),
            to_calm=float(environment.to_calm if environment else 0),
            stressed_share=float(share),
            level=self._level,
            certain_failure=certain_failure(self._level),
            evident=self._evident,
            exponent=float(self._measured.exponent),
            noise=float(wear.rate * self._measured.noise),
        )
        rules = np.array(tau, float), wear.rate * np.array(xi, float)
        seeds, rates = seeds_from(rng, n), self.own_rates(rng, n) / wear.rate
        rows = kernel.simulate(seeds, unit, rates, *rules, bands, bool(reduce_variance))
        measures = dict(zip(kernel.MEASURES, rows, strict=False))
        return controlled(measures, rows[len(measures) :]) if reduce_variance else measures

    def _by_remaining_life(self, figure: Callable[[Lifetime, float], ArrayLike], wear: Floats, time: Floats) -> Floats:
        """Steady wear has no memory, so a worn unit is a new one with a lower failure level."""

        def one(margin: float, time: float) -> float:
            if not margin > 0:
                return 1.0 if margin <= 0 else math.nan
            rest = MeasuredWear(shape=self.wear.shape, rate=1, failure_level=float(margin))
            return float(np.asarray(figure(_life_of(rest, self.environment), time)))

        return np.asarray(np.vectorize(one, otypes=[float])(self._margins(wear), time))

    def _own_rate(self, wear: ArrayLike, age: ArrayLike) -> OwnRate:
        return OwnRate.after(self._measured, self._clock.at(age), np.maximum(wear, 0))

    def _margins(self, wear: Floats) -> Floats:
        return self.wear.rate * (self._measured.allowance - np.maximum(wear, 0))

    def _aged(self, age: ArrayLike) -> Floats:
        """Steady wear with no spread needs no age, so there it may be unknown."""
        return np.zeros(np.shape(age)) if self._steady and not self._measured.spread else np.asarray(age, float)

    @cached_property
    def _measured(self) -> MeasuredWear:
        return MeasuredWear.model_validate(self.wear)

    @property
    def _clock(self) -> Clock:
        return Clock(self.wear.shape, self._measured.exponent)

    @property
    def _steady(self) -> bool:
        return self._measured.exponent == 1

    @cached_property
    def _switching(self) -> float:
        """Switches of the environment per unit of time."""
        return 2 * self.environment.to_calm * self.environment.stressed_share if self.environment else 0.0

    @property
    def _level(self) -> float:
        return float(self.wear.rate * self._measured.allowance)

    @property
    def _evident(self) -> bool:
        return self.wear.failures == "evident"
