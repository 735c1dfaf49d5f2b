"""The best periodic inspection for each steady speed of wear."""

from functools import cache
from math import inf

import numpy as np

from optimiser import Floats, Real
from optimiser.models import ContinuousWear, MeasuredWear
from optimiser_policies.wear_costs import WearCosts, priced

COARSE_INTERVALS, SPLITS, THRESHOLDS = 256, 16, 513


class SteadyRules:
    """Faster wear only shortens every time in a cycle, so one table of cycles serves for all the speeds."""

    def __init__(self, wear: MeasuredWear, costs: WearCosts, acceleration: float, interval: Real) -> None:
        self._unit, self._costs, self._acceleration = ContinuousWear(wear), costs, acceleration
        self._xis = np.linspace(0, wear.allowance, THRESHOLDS)
        self.by_band = cache(self._by_band)
        coarse = np.geomspace(interval.low / max(acceleration, 1), interval.high, COARSE_INTERVALS)
        self._tabulate(np.append(coarse, inf))
        winners = np.unique([self._best(speed)[0] for speed in self._speeds(32)])
        near = np.unique(np.add.outer(winners[winners < COARSE_INTERVALS], np.arange(-2 * SPLITS, 2 * SPLITS) / SPLITS))
        self._tabulate(np.append(coarse[0] * (coarse[1] / coarse[0]) ** near, inf))

    def _by_band(self, bands: int) -> tuple[Floats, Floats]:
        """tau and xi for a share of life spent stressed of 0, of the middle of each band, and of 1."""
        speeds = self._speeds(bands)
        rows, columns = np.transpose([self._best(speed) for speed in speeds])
        return self._taus[rows] / speeds, self._xis[columns]

    def _speeds(self, bands: int) -> Floats:
        shares: Floats = np.array([0, *(np.arange(bands) + 0.5) / bands, 1])
        return 1 + shares * (self._acceleration - 1)

    def _tabulate(self, taus: Floats) -> None:
        """The cost per unit of time, in two parts: that of downtime, and the rest, which grows with the speed."""
        self._taus = taus
        self._events, self._downtime = np.zeros((2, len(taus), THRESHOLDS))
        for row, tau in enumerate(taus):
            measures = self._unit.expected(tau, self._xis)
            length = measures["cycle_length"]
            events = priced(self._costs, {key: value for key, value in measures.items() if key != "downtime"}).cost
            assert isinstance(events, dict)
            self._events[row] = sum(events.values()) / length
            share = 1 if np.isinf(length).all() else measures["downtime"] / length
            self._downtime[row] = (self._costs.downtime or 0) * share

    def _best(self, speed: float) -> tuple[int, int]:
        costs = speed * self._events + self._downtime
        # As in any search, "never" and a threshold of 0 win a tie.
        costs[-1] *= 1 - 1e-7
        costs[:, 0] *= 1 - 1e-7
        return divmod(int(costs.argmin()), THRESHOLDS)
