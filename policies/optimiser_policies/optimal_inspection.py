"""The best possible inspection rule in continuous time, and the bound that it puts on every other."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import inf, nan
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Durations, Floats, Policy, Units
from optimiser.models import ContinuousWear, MeasuredWear
from optimiser_policies.continuous import STEADY, InspectionCosts, check_downtime
from optimiser_policies.thresholds import on_gauge
from optimiser_policies.wear_costs import priced

if TYPE_CHECKING:
    from optimiser_policies.best_rule.bands import Band
    from optimiser_policies.best_rule.programme import Prices, Rule
    from optimiser_policies.best_rule.refinement import Solution

REPLACING_COSTS = {"preventive", "corrective", "inspection", "downtime", "service"}
"""A policy that pays for anything else, such as a repair, has a choice that the best rule lacks."""
MAX_INSPECTIONS = 5000
ROUGH = 0.003


class OptimalInspection(Policy):
    """The best possible rule: each reading says when to inspect next, or when to replace."""

    wear: MeasuredWear
    costs: InspectionCosts
    durations: Durations = Durations()
    units: Units = Units()
    example = STEADY
    ranked_in_all = False

    def check(self) -> None:
        check_downtime(ContinuousWear(self.wear), self.costs)
        if self.wear.noise:
            raise Declined("it needs a gauge with no wear.noise; use periodic-inspection")

    def unused_costs(self) -> list[str]:
        return ["downtime"] if self.wear.failures == "evident" else []

    def bound(self, rival: Policy) -> float | None:
        """Noise only hides the wear, so the bound without it still holds."""
        check_downtime(ContinuousWear(self.wear), self.costs)
        return self._solution.bound if dict(getattr(rival, "costs", ())).keys() <= REPLACING_COSTS else None

    def cycle(self) -> Cycle:
        if self._is_abandoned:
            alike = self.wear.model_copy(update={"spread": 0.0})  # it lies failed for ever, whatever its speed
            return priced(self.costs, ContinuousWear(alike).expected(inf, np.zeros(1)))
        return priced(self.costs, {name: np.array(value) for name, value in self._rule.measures.items()})

    def simulate(self, rng: np.random.Generator, n: int) -> Cycle:
        unit, evident = ContinuousWear(self.wear), self.wear.failures == "evident"
        if self._is_abandoned:
            return priced(self.costs, unit.simulate(rng, n, inf, 0))
        if self._rule.measures["inspections"] > MAX_INSPECTIONS:
            raise Declined(f"more than {MAX_INSPECTIONS} inspections in one life are not simulated; use the exact cost")
        age, wear, worked, inspections = np.zeros((4, n))
        going, certain_failure = np.arange(n), 4 * float(unit.lifetime.age_at(40))
        while going.size:
            replaces, wait = self._decided(age[going], wear[going])
            wait = np.minimum(wait, certain_failure)
            wear[going], working = unit.wear_on(rng, wear[going], wait, age[going])
            works = wear[going] < self.wear.allowance
            age[going] += wait
            worked[going] += working
            inspections[going] += ~replaces & (works | (not evident))
            going = going[works & ~replaces]
        length, failures = worked if evident else age, (wear >= self.wear.allowance).astype(float)
        measures: dict[str, Floats] = {"inspections": inspections, "failures": failures, "downtime": length - worked}
        return priced(self.costs, {"cycle_length": length, **measures})

    def advice(self, params: Mapping[str, Any]) -> str:
        if self._is_abandoned:
            return "Never inspect or replace: at these costs it is cheaper to leave it failed. Check costs.downtime."
        first, *others = self._bands
        above_bound = 1 - self._solution.bound / self._rule.cost if self._rule.cost else 0.0
        rough = f" The best possible rule may be up to {above_bound:.1%} cheaper still." if above_bound > ROUGH else ""
        if first.wait == inf:
            return "Never inspect: run the unit until it fails."
        if not others:
            return f"Never inspect: replace the unit at age {self.units.age(first.wait, 3)}.{rough}"
        by = "reading" if self._rule.lattice.steady else "age and reading"
        return (
            f"Inspect a new unit after {self.units.duration(first.wait, 3)}, then follow the table by its {by}.{rough}"
        )

    def decision_table(self, params: Mapping[str, Any]) -> Mapping[str, Sequence[Any]]:
        rows = self._bands[1:] if not self._is_abandoned else []
        if not rows:
            return {}
        readings = {
            self.units.axis(heading, "wear"): [float(on_gauge(wear, self.wear, Units())) for wear in wears]
            for heading, wears in (("reading from", [row.low for row in rows]), ("to", [row.high for row in rows]))
        }
        ages = {} if self._rule.lattice.steady else {self.units.axis("at age"): [row.age for row in rows]}
        actions = [
            "run to failure"
            if row.wait == inf
            else ("inspect", "replace")[row.replaces] + (" now" if not row.wait else "")
            for row in rows
        ]
        waits = [row.wait if 0 < row.wait < inf else "" for row in rows]
        return {**ages, **readings, "do": actions, self.units.axis("after"): waits}

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        if self._is_abandoned:
            return Action("none", inf)
        if not self._rule.lattice.steady and (np.isnan(age) & ~np.isnan(wear)).any():
            raise Declined("with wear.exponent or wear.spread, the rule needs the unit's age beside its reading")
        worn, age, first = np.maximum(self.wear.wear_at(wear), 0), np.nan_to_num(age, nan=inf), self._bands[0]
        waited = np.nan_to_num(last)
        replaces, wait = self._decided(np.maximum(age - waited, 0), np.nan_to_num(worn))
        wait = np.maximum(wait - waited, 0)
        # With no reading, a unit is due for what the rule does first.
        unread, failed = np.isnan(worn), worn >= self.wear.allowance
        replaces = np.where(unread, first.replaces, replaces | failed)
        wait = np.where(unread, np.maximum(first.wait - age, 0) if first.wait < inf else inf, np.where(failed, 0, wait))
        return Action(np.where(wait == inf, "none", np.where(replaces, "replace", "inspect")), wait)

    def _decided(self, age: Floats, wear: Floats) -> tuple[Any, Floats]:
        """Whether the rule replaces or inspects next, and after how long. It goes by the nearest age that it has."""
        rule, lattice = self._rule, self._rule.lattice
        ages = lattice.age(lattice.gains[: lattice.ages])
        nearest = np.searchsorted((ages[1:] + ages[:-1]) / 2, age)
        cells = np.searchsorted(lattice.edges[1:-1], wear + 1e-12 * self.wear.allowance)
        replaces, waits = np.divmod(rule.actions[nearest, np.where((wear > 0) | (age > 0), cells, -1)], lattice.waits)
        return replaces > 0, lattice.age(lattice.gains[nearest] + np.append(lattice.gains, inf)[waits]) - ages[nearest]

    @property
    def _inputs(self) -> tuple[MeasuredWear, "Prices"]:
        from optimiser_policies.best_rule.programme import Prices

        costs, times = self.costs, (self.durations.preventive, self.durations.corrective)
        prices = Prices(costs.preventive, costs.corrective, costs.inspection, costs.downtime or 0.0, *times)
        return self.wear.model_copy(update={"noise": 0.0}), prices

    @property
    def _solution(self) -> "Solution":
        from optimiser_policies.best_rule.refinement import solve

        return solve(*self._inputs)

    @cached_property
    def _rule(self) -> "Rule":
        return _short_rule(*self._inputs)

    @cached_property
    def _bands(self) -> list["Band"]:
        from optimiser_policies.best_rule.bands import bands

        return list(bands(self._rule))

    @property
    def _is_abandoned(self) -> bool:
        return self.wear.failures == "hidden" and (self.costs.downtime or 0) <= self._solution.optimum.rule.cost


@lru_cache(4)
def _short_rule(wear: MeasuredWear, prices: "Prices") -> "Rule":
    from optimiser_policies.best_rule.bands import shortened
    from optimiser_policies.best_rule.refinement import solve

    return shortened(solve(wear, prices).optimum)
