"""A unit that wears in whole periods, under stress and shocks, and whose failures are hidden."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models.wear.periods.chain import MAX_PERIODS
from optimiser.models.wear.periods.exact import ExactPeriods
from optimiser.models.wear.periods.future import Rule, Units
from optimiser.models.wear.tables import Shocks, Stress, Wear

NO_SHOCKS = Shocks(per_wear=0, per_age=0, stress_factor=1)
SAMPLED_LIVES = 2**20


@dataclass(frozen=True)
class PeriodWear:
    """A unit with this `wear`, `stress` and any `shocks`.

    Its measures per cycle are cycle_length, inspections, checks, services, failures and downtime.
    They follow from inspecting every `tau` periods and replacing at wear `xi`, checking whenever a reading exceeds
    `ucl`, and servicing every `delta` periods. Where a failure may never be found, the cycle's length is inf.
    """

    wear: Wear
    stress: Stress
    shocks: Shocks | None = None

    def __post_init__(self) -> None:
        if self.wear.failures == "evident":
            raise Declined('failures are hidden in a problem with [stress]; remove it, or wear.failures = "evident"')
        if (self.wear.rate * self.wear.failure_level + 1) / self.wear.shape > MAX_PERIODS:
            raise Declined(f"the wear takes more than the limit of {MAX_PERIODS} periods; count in longer ones")

    @property
    def exact(self) -> bool:
        """Whether `expected` can be used. A permanent effect of stress can only be simulated."""
        return not self._extra("permanent")

    def expected(self, tau: float, xi: Floats, ucl: Floats, delta: float = math.inf) -> dict[str, Floats]:
        """The exact measures. `xi` and `ucl` are arrays of one length."""
        return self._exact.expected(tau, xi, ucl, delta)

    def simulate(
        self,
        rng: np.random.Generator,
        n: int,
        tau: float,
        xi: float,
        ucl: float,
        delta: float = math.inf,
        *,
        hasten_since: Literal["inspection", "replacement"] | None = None,
        reduce_variance: bool = False,
    ) -> dict[str, Floats]:
        """The measures of `n` cycles. With `hasten_since`, each stressed reading since then takes 1 from tau.

        With `reduce_variance`, each is what a cycle is expected to have, given which of its periods are stressed.
        The means are the same and far less noisy, so this suits any cost that is linear in the measures.
        """
        from optimiser.models.wear.periods import kernel
        from optimiser.models.wear.streams import seeds_from

        wear, stress, shocks = self.wear, self.stress, self.shocks or NO_SHOCKS
        unit = kernel.PeriodUnit(
            shape=float(wear.shape),
            while_stressed=self._extra("transient"),
            after_stress=self._extra("permanent"),
            level=float(wear.rate * wear.failure_level),
            threshold=(stress.threshold - stress.mean) / stress.sd,
            drift=stress.drift / stress.sd,
            per_wear=shocks.per_wear / wear.rate,
            per_age=float(shocks.per_age),
            stress_hazard=-math.log(shocks.stress_factor) if shocks.stress_factor else 1e300,
        )
        limit, hastens, forgets = (ucl - stress.mean) / stress.sd, bool(hasten_since), hasten_since == "inspection"
        rule = kernel.InspectionRule(float(tau), float(xi * wear.rate), float(limit), float(delta), hastens, forgets)
        rows = None
        if reduce_variance:
            from optimiser.models.wear.periods.conditional import expected_given_stress

            rows = expected_given_stress(rng, n, unit, rule)
        if rows is None:
            rows = kernel.simulate(seeds_from(rng, n), unit, rule)
        measures = dict(zip(kernel.MEASURES, rows, strict=True))
        if tau == math.inf and stress.drift < 0 and ucl > -math.inf:
            # Falling readings leave some failures hidden for ever, whether or not this sample holds one.
            measures["cycle_length"] = measures["downtime"] = np.full(n, math.inf)
        return measures

    def jobs_ahead(
        self,
        rng: np.random.Generator,
        units: InService,
        action: Action,
        horizon: Floats | float,
        tau: float,
        xi: float,
        ucl: float,
        delta: float = math.inf,
        *,
        hasten_since: Literal["inspection", "replacement"] | None = None,
    ) -> Iterator[Jobs]:
        """The `Jobs` of `units` to the end of their cycles, each with a cost of 1, for a policy's `jobs_ahead`.

        `units.wear` is the wear itself, and `units.last` the time since each was seen to work, which must be known.
        """
        rule = Rule(tau, xi, ucl, delta, hasten_since)
        return Units(rng, self.wear, self.stress, self.shocks or NO_SHOCKS, units, rule).jobs(action, horizon)

    def lives_left(
        self, rng: np.random.Generator, units: InService, xi: float, ucl: float, delta: float, is_serviced: bool
    ) -> Floats:
        """A remaining life for each of the same `units`, if it is not looked at again: 0 if it has failed unseen.

        `is_serviced` is whether its services go on.
        """
        rule = Rule(math.inf, xi, ucl, delta, None)
        simulated = Units(rng, self.wear, self.stress, self.shocks or NO_SHOCKS, units, rule)
        return simulated.lives(delta if is_serviced else math.inf)

    def survival(self, delta: float = math.inf) -> Floats:
        """The chance of outlasting 0, 1, 2, ... periods with a service every `delta`, as far as it matters."""
        if self.exact:
            return self._exact.survival(delta)
        return 1 - np.cumsum(np.bincount(self._lives(SAMPLED_LIVES, delta))) / SAMPLED_LIVES

    def survival_error(self, delta: float = math.inf) -> Floats:
        """The standard error of each value of `survival`: 0 where it is exact."""
        survival = self.survival(delta)
        return np.zeros_like(survival) if self.exact else np.sqrt(survival * (1 - survival) / SAMPLED_LIVES)

    def longest_life(self, *, simulated: bool = False) -> int:
        """A number of periods that next to no unit outlasts, or next to none that a simulation would show."""
        if simulated or not self.exact:
            return int(self._lives(4096, delta=1).max())
        return int(np.sum(self.survival(delta=1) > 1e-10))

    def _lives(self, n: int, delta: float) -> np.typing.NDArray[np.int64]:
        measures = self.simulate(np.random.default_rng(0), n, math.inf, 0, -math.inf, delta)
        return measures["cycle_length"].astype(np.int64)

    def _extra(self, effect: str) -> float:
        return float(self.stress.extra_shape or 0) if self.stress.effect == effect else 0.0

    @cached_property
    def _exact(self) -> ExactPeriods:
        if not self.exact:
            raise Declined('with stress.effect = "permanent" the cost can only be simulated')
        return ExactPeriods(self.wear, self.stress, self.shocks or NO_SHOCKS, self._extra("transient"))
