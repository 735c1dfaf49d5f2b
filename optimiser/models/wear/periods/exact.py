"""The exact measures of a cycle of wear in periods, from the chance of first failing in each period."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.periods.chain import WearChain
from optimiser.models.wear.periods.detection import DetectionDelay, false_alarms
from optimiser.models.wear.tables import Shocks, Stress, Wear

# Several policies on one problem share its chain.
_chain_of = lru_cache(2)(WearChain)


class ExactPeriods:
    def __init__(self, wear: Wear, stress: Stress, shocks: Shocks, extra_shape: float) -> None:
        self.stress, self._per_age = stress, shocks.per_age
        self._margin = margin = (stress.threshold - stress.mean) / stress.sd
        calm, stressed = float(special.ndtr(margin)), float(special.ndtr(-margin)) * shocks.stress_factor
        self._chain = _chain_of(wear.shape, extra_shape, wear.rate, wear.failure_level, shocks.per_wear, calm, stressed)

    def survival(self, delta: float) -> Floats:
        return self._chain.survival * self._ageing(delta)

    def expected(self, tau: float, xi: Floats, ucl: Floats, delta: float) -> dict[str, Floats]:
        thresholds, of_xi = np.unique(xi, return_inverse=True)
        limits, of_ucl = np.unique(ucl, return_inverse=True)
        period, ageing = np.arange(1.0, self._chain.periods + 1), self._ageing(delta)
        begins, ends, ends_stressed = self._chain.running(tau, thresholds)
        begins, ends, ends_stressed = begins * ageing[:-1], ends * ageing[1:], ends_stressed * ageing[1:]
        fails = begins - ends
        to_inspection = -period % tau if tau < math.inf else np.full_like(period, math.inf)
        inspected = to_inspection == 0
        hidden = DetectionDelay(self.stress, limits, tau)

        def after_failure(amounts: Floats) -> Floats:
            """The mean, over the period of failure, of amounts by control limit and period."""
            endless = np.isinf(amounts)
            mean = np.maximum(fails @ np.where(endless, 0, amounts).T, 0)
            return np.where(endless.any(axis=1), math.inf, mean)[of_xi, of_ucl]

        failures = np.clip(fails.sum(axis=1), 0, 1)[of_xi]
        unseen = after_failure(hidden.after(to_inspection))
        downtime = after_failure(hidden.total(np.ones_like(period), to_inspection, 1))
        calm_alarm, stressed_alarm = false_alarms((limits - self.stress.mean) / self.stress.sd, self._margin)
        charted, charted_stressed = (ends @ ~inspected)[of_xi], (ends_stressed @ ~inspected)[of_xi]
        alarms = (charted - charted_stressed) * calm_alarm[of_ucl] + charted_stressed * stressed_alarm[of_ucl]
        services = np.zeros(len(xi))
        if delta < math.inf:
            services = (begins @ (period % delta == 0))[of_xi]
            services += after_failure(hidden.total(delta - period % delta, to_inspection, delta))
        return {
            "cycle_length": begins.sum(axis=1)[of_xi] + downtime,
            "inspections": (ends @ inspected)[of_xi] + unseen * (tau < math.inf),
            "checks": np.where(ucl < math.inf, np.maximum(alarms + failures - unseen, 0), 0),
            "services": services,
            "failures": failures,
            "downtime": downtime,
        }

    def _ageing(self, delta: float) -> Floats:
        """The chance of escaping the shocks of age for 0, 1, 2, ... periods."""
        ages = np.arange(self._chain.periods + 1.0) % delta
        return np.asarray(np.exp(-self._per_age * np.cumsum(ages)))
