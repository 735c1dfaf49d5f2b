"""A unit whose wear is a gamma process in continuous time, perhaps in an environment that switches."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from optimiser.core.errors import Declined
from optimiser.core.space import Floats
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.wear.continuous.exact import ExactInspection, certain_failure
from optimiser.models.wear.continuous.life import WearLife
from optimiser.models.wear.tables import Environment, Wear

LEAST_LEVEL, GREATEST_LEVEL = 1e-6, 50_000
"""The bounds on rate * failure_level within which the exact method holds."""
MAX_EVENTS = 20_000
"""The most inspections, or switches of the environment, that one simulated life may be expected to hold."""

_exact_for = lru_cache(2)(ExactInspection)


@lru_cache(4)
def _life_of(wear: Wear, environment: Environment | None) -> Lifetime:
    return WearLife(wear=wear, environment=environment)


@dataclass(frozen=True)
class ContinuousWear:
    """A unit with this `wear`, in any `environment`. Its measures are cycle_length, inspections, failures and downtime.

    They follow from inspecting every `tau` and replacing at wear `xi`. A hidden failure that is never inspected gives
    a cycle of length inf.
    """

    wear: Wear
    environment: Environment | None = None

    def __post_init__(self) -> None:
        if not LEAST_LEVEL <= self._level <= GREATEST_LEVEL:
            raise Declined(
                f"wear.rate * wear.failure_level is {self._level:g}, outside the limits of {LEAST_LEVEL:g} to "
                f"{GREATEST_LEVEL}; check their units"
            )

    @property
    def lifetime(self) -> Lifetime:
        """The law of the time to failure of a unit that is left alone."""
        return _life_of(self.wear, self.environment)

    def expected(self, tau: float, xi: Floats) -> dict[str, Floats]:
        """The exact measures for each `xi`. There must be no environment."""
        if self.environment:
            raise Declined("in an [environment] the cost of inspections can only be simulated")
        shape = self.wear.shape
        begun, failures, worked, failed = _exact_for(self._level).measures(shape * tau, self.wear.rate * xi)
        downtime = np.zeros_like(failed) if self._evident else failed / shape
        return {
            "cycle_length": worked / shape + downtime,
            "inspections": np.maximum(begun - failures * self._evident, 0) * (tau < math.inf),
            "failures": failures,
            "downtime": downtime,
        }

    def simulate(self, rng: np.random.Generator, n: int, tau: ArrayLike, xi: ArrayLike) -> dict[str, Floats]:
        """The measures of `n` cycles. `tau` and `xi` may be pairs: for the state last seen, calm or stressed."""
        measures = self._simulate(rng, n, np.broadcast_to(tau, 2), np.broadcast_to(xi, 2), bands=0)
        del measures["rule_changes"]
        return measures

    def simulate_by_share(self, rng: np.random.Generator, n: int, tau: Floats, xi: Floats) -> dict[str, Floats]:
        """The same, under rules that follow the share of its life that the unit has spent stressed.

        `tau` and `xi` list the rules for a share of exactly 0, for each of some equal bands, and for exactly 1. An
        inspection is due once the time since the last reaches the present `tau`. `rule_changes` counts the crossings
        from band to band.
        """
        if len(tau) != len(xi) or len(tau) < 3:
            raise ValueError("tau and xi each need a rule for 0, for at least one band, and for 1")
        if not self._evident and not np.max(tau) * self._switching <= 100 * MAX_EVENTS:
            raise Declined("so long an interval between inspections cannot be simulated; shorten it")
        return self._simulate(rng, n, tau, xi, bands=len(tau) - 2)

    def wear_on(self, rng: np.random.Generator, wear: Floats, time: ArrayLike) -> tuple[Floats, Floats]:
        """Let working units at these wears run for a finite `time`. There must be no environment.

        Returns their new wears, and how long each worked: less than `time` if it has reached the failure level.
        A time of 0 leaves a unit as it is. Give that to finished units, and do not drop them: each then keeps its own
        random numbers from one candidate to the next, which makes a search far surer.
        """
        from optimiser.models.wear.continuous import kernel
        from optimiser.models.wear.streams import seeds_from

        if self.environment:
            raise Declined("it would ignore [environment]")
        times, shape, rate = np.broadcast_to(np.asarray(time, float), len(wear)), self.wear.shape, self.wear.rate
        if not (np.isfinite(times) & (times >= 0)).all():
            raise ValueError("each time to wear on should be finite and not negative")
        margins = rate * (self.wear.failure_level - np.asarray(wear, float))
        gains, worked = kernel.wear_on(seeds_from(rng, len(wear)), shape * times, margins)
        return wear + gains / rate, np.where(gains >= margins, worked / shape, times)

    def _simulate(self, rng: np.random.Generator, n: int, tau: Floats, xi: Floats, bands: int) -> dict[str, Floats]:
        from optimiser.models.wear.continuous import kernel
        from optimiser.models.wear.streams import seeds_from

        wear, environment = self.wear, self.environment
        share, acceleration = (environment.stressed_share, environment.acceleration) if environment else (0.0, 1.0)
        life = (self._level + 1) / (wear.shape * (1 + share * (acceleration - 1)))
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
        )
        rules = np.array(tau, float), wear.rate * np.array(xi, float)
        return dict(zip(kernel.MEASURES, kernel.simulate(seeds_from(rng, n), unit, *rules, bands), strict=True))

    @cached_property
    def _switching(self) -> float:
        """Switches of the environment per unit of time."""
        return 2 * self.environment.to_calm * self.environment.stressed_share if self.environment else 0.0

    @property
    def _level(self) -> float:
        return float(self.wear.rate * self.wear.failure_level)

    @property
    def _evident(self) -> bool:
        return self.wear.failures == "evident"
