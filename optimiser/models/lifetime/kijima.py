"""The expected number of failures M under Kijima's first model, where a repair at time x leaves the age q x.

A unit that has failed by t was last repaired at some x and has lasted since, so F(t) is the integral of
R(q x + t - x) / R(q x) dM(x). That is solved panel by panel for the rate M', as a polynomial that is collocated at
Radau's points. Those stay stable when a panel spans very many failures, so the panels can grow with the time.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from optimiser.core.contract.space import Floats
from optimiser.models.quadrature import gauss_legendre

ORDER = 10
RADAU = (legendre.legroots([0] * (ORDER - 1) + [1, -1]).real + 1) / 2
TOLERANCE = 1e-7
"""The share of M that a panel's last two terms may carry. The error is far smaller."""
PANELS_TO_LOOSEN = 300
"""A life that hardly varies makes M ripple for ever, so the tolerance grows tenfold over this many panels."""
FIRST_HAZARD, LAST_HAZARD = 1e-8, 1e6
"""Before the first, M is H. Once the age has passed the last, no repair lasts long enough for the hazard to move."""
LAG_HAZARDS = np.array([0.5, 1, 2, 4, 7, 11, 16, 24, 36, 50])
FORGOTTEN = 40
"""The cumulative hazard since a repair beyond which that repair cannot be the last."""


class RepairFunction:
    def __init__(self, lifetime: Any, retained: float) -> None:
        """`lifetime` is a `Lifetime`, which imports this module. Panels are laid only as far as they are needed."""
        self._life, self._retained = lifetime, retained
        self._edges: Floats = np.empty(0)
        self._totals: Floats = np.empty(0)
        """M at the edges"""
        self._rates: Floats = np.empty((0, ORDER))
        """the Legendre coefficients of M' on each panel"""

    @np.errstate(all="ignore")
    def __call__(self, time: Floats) -> Floats:
        if not self._edges.size:
            self._begin()
        reach = np.max(time, where=np.isfinite(time), initial=0.0)
        while self._edges[-1] < min(reach, self._horizon):
            self._add_panel()
        edges, retained, hazard = self._edges, self._retained, self._life.cumulative_hazard
        count = np.array(hazard(np.minimum(time, edges[0])))
        later = time > edges[0]
        if later.any() and len(edges) > 1:
            within = np.minimum(time[later], edges[-1])
            panel = np.searchsorted(edges, within) - 1
            integrals = legendre.legint(self._rates, lbnd=-1, axis=1)[panel] * np.diff(edges)[panel, np.newaxis] / 2
            count[later] = self._totals[panel] + legendre.legval(self._place(within, panel), integrals.T, tensor=False)
        beyond = (hazard(retained * time) - hazard(retained * edges[-1])) / retained
        return np.where(np.isinf(time), math.inf, count + np.where(time > edges[-1], beyond, 0.0))

    def _begin(self) -> None:
        start, first, last = self._life.age_at([0.0, FIRST_HAZARD, LAST_HAZARD]).tolist()
        first = max(first, start * (1 + 1e-9), 1e-280)
        self._start, self._width = start, first - start
        self._horizon = min(last / self._retained * (1 - 1e-9), 1e290)
        self._edges, self._totals = np.array([first]), self._life.cumulative_hazard([first])
        self._ages = np.array([start, *self._life.landmarks])

    def _add_panel(self) -> None:
        begin, total = self._edges[-1], self._totals[-1]
        tolerance = TOLERANCE * 10 ** min(len(self._edges) / PANELS_TO_LOOSEN, 5)
        while True:
            end = min(begin + self._width, self._horizon)
            rate, width = self._solve(begin, end), end - begin
            error = width * abs(rate[-2:]).sum() / ORDER / (tolerance * (total + width * abs(rate[0])))
            growth = np.clip(0.8 * error ** (-1 / ORDER), 0.3, 3) if np.isfinite(error) else 0.3
            self._width = max(min(growth * width, 8 * (end - self._start)), 1e-10 * begin)
            if error <= 1 or width <= 2e-10 * begin:
                break
        if not np.isfinite(error):  # the unit fails again at once
            self._horizon = begin
            return
        self._edges, self._rates = np.append(self._edges, end), np.vstack([self._rates, rate])
        self._totals = np.append(self._totals, total + width * rate[0])

    def _solve(self, begin: float, end: float) -> Floats:
        """The coefficients of the rate on the next panel."""
        times = begin + (end - begin) * RADAU
        lags = self._lag_knots(times)
        row, column = np.nonzero(np.diff(lags) > 0)
        low, widths = lags[row, column, np.newaxis], np.diff(lags)[row, column, np.newaxis]
        nodes, weights = gauss_legendre(ORDER)
        lag = low + widths * nodes
        repaired = times[row, np.newaxis] - lag
        lasting = np.exp(-self._hazard_since(repaired, lag)) * widths * weights
        panel = np.searchsorted(self._edges, repaired.mean(axis=1)) - 1
        past = panel < len(self._rates)
        panel = np.maximum(panel[past, np.newaxis], 0)
        rates = legendre.legval(self._place(repaired[past], panel), np.moveaxis(self._rates[panel], -1, 0), False)
        known = np.bincount(row[past], (lasting[past] * rates).sum(axis=1), ORDER).astype(float)
        # The few failures before the first edge are taken to be at it.
        first = self._edges[:1]
        known += self._life.failure_probability(first) * np.exp(-self._hazard_since(first, times - first))
        basis = legendre.legvander(2 * (repaired[~past] - begin) / (end - begin) - 1, ORDER - 1)
        matrix = (row[~past] == np.arange(ORDER)[:, np.newaxis]) @ np.einsum("pn,pnk->pk", lasting[~past], basis)
        try:
            return np.asarray(np.linalg.solve(matrix, self._life.failure_probability(times) - known))
        except np.linalg.LinAlgError:
            return np.full(ORDER, np.nan)

    def _lag_knots(self, times: Floats) -> Floats:
        """For each time, a sorted row of the lags t - x between which the integrand is smooth."""
        life, retained, times = self._life, self._retained, times[:, np.newaxis]
        age, edges = retained * times, self._edges
        remembered = ~(self._hazard_since(edges, np.maximum(times[0] - edges, 0)) > FORGOTTEN)
        edges = edges[max(int(remembered.argmax() if remembered.any() else len(edges)) - 1, 0) :]
        lasts = life.age_at(life.cumulative_hazard(age) + LAG_HAZARDS) - age
        kinks = [(self._ages - age) / (1 - retained), times - self._start / retained]
        lags = np.hstack([0 * times, times - edges, lasts, *kinks])
        return np.sort(np.clip(np.nan_to_num(lags), 0, times - edges[0]), axis=1)

    def _hazard_since(self, repaired: Floats, lag: Floats) -> Floats:
        age = self._retained * repaired
        return np.asarray(self._life.cumulative_hazard(age + lag) - self._life.cumulative_hazard(age))

    def _place(self, time: Floats, panel: Any) -> Floats:
        """From -1 to 1 across a panel."""
        begin, end = self._edges[panel], self._edges[panel + 1]
        return np.asarray(2 * (time - begin) / (end - begin) - 1)
