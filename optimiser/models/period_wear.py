"""A unit that wears in whole periods, under stress and shocks, and whose failures are hidden."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from optimiser.errors import Declined
from optimiser.models.detection import Hidden
from optimiser.models.wear import Shocks, Stress, Wear
from optimiser.models.wear_chain import WearChain
from optimiser.space import Floats

NO_SHOCKS = Shocks(per_wear=0, per_age=0, stress_factor=1)

# Several policies on one problem share its chain.
_chain_of = lru_cache(2)(WearChain)


@dataclass(frozen=True)
class PeriodWear:
    wear: Wear
    stress: Stress
    shocks: Shocks | None = None

    def survival(self, delta: float = math.inf) -> Floats:
        """The chance of outlasting 0, 1, 2, ... periods with a service every `delta`, as far as it matters."""
        return self._chain.survival * self._ageing(delta)

    def expected(self, tau: float, xi: Floats, ucl: Floats, delta: float) -> dict[str, Floats]:
        """The exact measures per cycle, inspecting every `tau` and servicing every `delta` periods.

        `xi` and `ucl` are arrays of one length. Where a failure may never be found, `cycle_length` is inf.
        """
        thresholds, of_xi = np.unique(xi, return_inverse=True)
        limits, of_ucl = np.unique(ucl, return_inverse=True)
        period, ageing = np.arange(1.0, self._chain.periods + 1), self._ageing(delta)
        begins, ends, ends_stressed = self._chain.running(tau, thresholds)
        begins, ends, ends_stressed = begins * ageing[:-1], ends * ageing[1:], ends_stressed * ageing[1:]
        fails = begins - ends
        to_inspection = -period % tau if tau < math.inf else np.full_like(period, math.inf)
        inspected = to_inspection == 0
        hidden = Hidden(self.stress, limits, tau)

        def after_failure(amounts: Floats) -> Floats:
            """The mean, over the period of failure, of amounts by control limit and period."""
            endless = np.isinf(amounts)
            mean = np.maximum(fails @ np.where(endless, 0, amounts).T, 0)
            return np.where(endless.any(axis=1), math.inf, mean)[of_xi, of_ucl]

        failures = np.clip(fails.sum(axis=1), 0, 1)[of_xi]
        unseen = after_failure(hidden.after(to_inspection))
        downtime = after_failure(hidden.total(np.ones_like(period), to_inspection, 1))
        calm_alarm, stressed_alarm = self._alarms(limits)
        charted, charted_stressed = (ends @ ~inspected)[of_xi], (ends_stressed @ ~inspected)[of_xi]
        false_alarms = (charted - charted_stressed) * calm_alarm[of_ucl] + charted_stressed * stressed_alarm[of_ucl]
        services = np.zeros(len(xi))
        if delta < math.inf:
            services = (begins @ (period % delta == 0))[of_xi]
            services += after_failure(hidden.total(delta - period % delta, to_inspection, delta))
        return {
            "cycle_length": begins.sum(axis=1)[of_xi] + downtime,
            "inspections": (ends @ inspected)[of_xi] + unseen * (tau < math.inf),
            "checks": np.where(ucl < math.inf, np.maximum(false_alarms + failures - unseen, 0), 0),
            "services": services,
            "failures": failures,
            "downtime": downtime,
        }

    @cached_property
    def _chain(self) -> WearChain:
        wear, stress, shocks = self.wear, self.stress, self.shocks or NO_SHOCKS
        if stress.effect == "permanent":
            raise Declined("with stress.effect = permanent the cost can only be simulated")
        extra = stress.extra_shape or 0.0 if stress.effect == "transient" else 0.0
        margin = (stress.threshold - stress.mean) / stress.sd
        calm, stressed = float(special.ndtr(margin)), float(special.ndtr(-margin)) * shocks.stress_factor
        return _chain_of(wear.shape, extra, wear.rate, wear.failure_level, shocks.per_wear, calm, stressed)

    def _ageing(self, delta: float) -> Floats:
        """The chance of escaping the shocks of age for 0, 1, 2, ... periods."""
        ages = np.arange(self._chain.periods + 1.0) % delta
        return np.asarray(np.exp(-(self.shocks or NO_SHOCKS).per_age * np.cumsum(ages)))

    def _alarms(self, ucl: Floats) -> tuple[Floats, Floats]:
        """The chance that a working unit's reading exceeds the limit, in a calm period and in a stressed one."""
        limit = (ucl - self.stress.mean) / self.stress.sd
        margin = (self.stress.threshold - self.stress.mean) / self.stress.sd
        calm = -np.expm1(special.log_ndtr(np.minimum(limit, margin)) - special.log_ndtr(margin))
        return calm, np.exp(special.log_ndtr(-np.maximum(limit, margin)) - special.log_ndtr(-margin))
