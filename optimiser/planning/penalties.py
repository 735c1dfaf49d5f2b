"""What it costs, beyond the long run, to make a planned replacement at another time than is due."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimiser.core.constraints import SHARES, TOLERANCE
from optimiser.core.contract.space import Floats
from optimiser.fleets.stacks import figures_of
from optimiser.planning.cohorts import Totals
from optimiser.planning.defaults.lifetime import ByLifetime
from optimiser.planning.forecasts.long_run import uncharged_rate
from optimiser.planning.planner import Planner
from optimiser.planning.schedules.limits import Findings, Slots

NUDGE = 1e-3


@dataclass(frozen=True)
class Penalties:
    planner: Planner
    is_restricted: bool
    """Whether the rule may have been pinned, and so not be the best."""

    def at(self, wait: Floats) -> Floats:
        """A rule that is not the best may gain by a move. It is kept to all the same, so no penalty is below 0."""
        extra = self._beyond_long_run(wait) - self._when_due
        return np.asarray(np.maximum(np.nan_to_num(extra, nan=math.inf, posinf=math.inf), 0))

    def slots(self, edges: Floats) -> Slots:
        """The least penalty in a period is at one of its ends, or at one of the minima within it."""
        cohort = self.planner.cohort
        due, ends = cohort.actions[1], np.vstack([edges, math.inf + edges[:1]])
        minima = [due, cohort.first_actions[1] - cohort.units.age] if self._is_by_age else [due]
        at_ends = np.array([self.at(row) for row in ends])
        at_minima = [np.zeros(len(due)), *(self.at(np.maximum(row, 0)) for row in minima[1:])]
        times = np.array([*(np.broadcast_to(row, ends[1:].shape) for row in minima), ends[:-1], ends[1:]])
        costs = np.array([*(np.broadcast_to(row, ends[1:].shape) for row in at_minima), at_ends[:-1], at_ends[1:]])
        costs[(times < ends[:-1]) | (times > ends[1:])] = math.inf
        breaks, beyond = np.zeros(times.shape, bool), self._breaks(ends)
        breaks[-2:] = np.array([beyond[:-1], beyond[1:]]) & (times[-2:] > due)
        costs[-1][breaks[-1]] = math.inf
        best = costs.argmin(axis=0)[np.newaxis]
        return Slots(*(np.take_along_axis(each, best, 0)[0] for each in (times, costs, breaks)))

    def add_findings(self, findings: Findings) -> None:
        cohort, price = self.planner.cohort, self._shadow[0]
        cause = "[constraints]" if cohort.terms.constraints else "the age that was set"
        findings.add(
            "shadow-price",
            f"{cause} makes the replacements earlier than costs alone would, so the penalties of {{}} include the "
            "price on risk that this implies",
            cohort.index[np.broadcast_to(price > 0, cohort.index.shape)],
            technical=True,
        )
        if not (self._is_by_age and cohort.terms.constraints):
            return
        due = cohort.actions[1]
        left, is_kept = self.planner.rest_of_cycle(cohort.units, due), cohort.units.age > cohort.first_actions[1]
        own = {
            "failures": left.failures,
            "failure_rate": left.failures / left.length,
            "availability": 1 - left.downtime / left.length,
        }
        for limit in (each for each in cohort.terms.constraints if each.measure in own):
            findings.add(
                "asset-breaks-constraint",
                f"{{}} is left in service, since its hazard has fallen with age, but by itself it breaks the limit on "
                f"{limit.measure}; replace it if the limit holds for each unit",
                cohort.index[is_kept & (due > 0) & np.asarray(limit.violation(own[limit.measure]) > TOLERANCE)],
            )

    @property
    def _is_by_age(self) -> bool:
        return isinstance(self.planner.defaults, ByLifetime) and not self.planner.has("rest_of_cycle")

    @cached_property
    def _when_due(self) -> Floats:
        cohort = self.planner.cohort
        return self._beyond_long_run(np.where(self.planner.movable(), cohort.actions[1], 0))

    def _beyond_long_run(self, wait: Floats) -> Floats:
        left, (price, rate) = self.planner.rest_of_cycle(self.planner.cohort.units, wait), self._shadow
        earned = np.where(rate == 0, 0.0, rate * left.length)
        beyond = left.cost + np.where(price > 0, price * self._limited(left), 0) - earned
        # A cycle that never ends has left the rule for good.
        return np.where(np.isinf(left.length) & (rate != 0), math.inf, beyond)

    def _limited(self, totals: Totals) -> Floats:
        """The measure on which a price is put."""
        is_time_lost = any(each.measure in SHARES for each in self.planner.cohort.terms.constraints)
        return totals.downtime if is_time_lost or self.planner.defaults.is_hidden else totals.failures

    @cached_property
    def _shadow(self) -> tuple[Any, Any]:
        """The least price on that measure at which the rule's interval is the best, and the cost rate at that price."""
        planner, cohort = self.planner, self.planner.cohort
        (kind, interval), rate = cohort.first_actions, np.asarray(cohort.cost) - max(uncharged_rate(planner)[0], 0)
        is_by_time = (self._is_by_age or planner.has("rest_of_cycle")) and (kind == "replace").all()
        if not (is_by_time and (cohort.terms.constraints or self.is_restricted)):
            return np.zeros(()), rate
        rests = (
            planner.rest_of_cycle(cohort.new_units, interval * each) for each in (1 - NUDGE, 1, 1 + NUDGE, math.inf)
        )
        early, own, late, never = (np.array([each.cost, self._limited(each)]) / each.length for each in rests)
        price = np.zeros(len(interval))
        for (cost, measure), (later_cost, later_measure) in (early, late), (own, never):
            is_clear = later_measure - measure > 1e-9 * measure
            price = np.fmax(price, np.where(is_clear, (cost - later_cost) / (later_measure - measure), 0))
        price = np.where(price * own[1] > 1e-4 * own[0], price, 0)
        return price, rate + np.where(price > 0, price * own[1], 0)

    def _breaks(self, ends: Floats) -> Any:
        """Whether to wait so long is more than a constraint allows."""
        cohort = self.planner.cohort
        if cohort.places:
            return np.broadcast_to(cohort.places.is_past_limit, ends.shape)
        is_by_time = len(cohort.params) == 1 and (cohort.first_actions[0] == "replace").all()
        if not (cohort.terms.constraints and is_by_time and cohort.policy.exact()):
            return np.zeros(ends.shape, bool)
        figures = figures_of(cohort.name, cohort.policy, cohort.terms, next(iter(cohort.params)), {})
        age, _, last = cohort.units
        ages = np.nan_to_num(np.where(np.isnan(last) | (not cohort.takes_last), age, last)) + ends
        return np.array([figures(row)[1] for row in np.maximum(ages, 1e-300)]) > 1e3 * TOLERANCE
