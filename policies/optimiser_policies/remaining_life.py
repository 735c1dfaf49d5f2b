"""The usual rule of piping codes: inspect within a share of the remaining life."""

from collections.abc import Mapping
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Action, Cycle, Declined, Floats, InService, Policy, Real, Space, Units, rounded
from optimiser.models import ContinuousWear, MeasuredWear
from optimiser_policies.continuous import STEADY, InspectionCosts, check_downtime
from optimiser_policies.wear_costs import priced

MAX_INSPECTIONS = 5000


class RemainingLifeInspection(Policy):
    """Inspect after a fraction of the remaining life, or at the longest interval; replace once little life is left.

    The remaining life is the wear that is left, over the long-term rate: the wear so far, over the age.
    """

    wear: MeasuredWear
    costs: InspectionCosts
    units: Units = Units()
    example = {**STEADY, "wear": {**STEADY["wear"], "spread": 0.3}}
    ranked_in_all = False

    def check(self) -> None:
        check_downtime(ContinuousWear(self.wear), self.costs)

    def unused_costs(self) -> list[str]:
        return ["downtime"] if self.wear.failures == "evident" else []

    def space(self) -> Space:
        life, axis = ContinuousWear(self.wear).lifetime.mttf, self.units.axis
        return {
            "fraction": Real(0.1, 1, log=True, maximum=1, help="the share of the remaining life to wait"),
            "longest": Real(life / 30, 2 * life, log=True, help=axis("the longest wait, and that of a new unit")),
            "margin": Real(life / 100, life, log=True, help=axis("the remaining life at which to replace")),
        }

    def simulate(self, rng: np.random.Generator, n: int, fraction: float, longest: float, margin: float) -> Cycle:
        unit, gauge, evident = ContinuousWear(self.wear), self.wear, self.wear.failures == "evident"
        if longest * MAX_INSPECTIONS < unit.lifetime.mttf:
            raise Declined(f"more than {MAX_INSPECTIONS} inspections in one life are not simulated; lengthen longest")
        rates, (age, wear, worked, inspections) = unit.own_rates(rng, n), np.zeros((4, n))
        # A finished unit stays, with a wait of 0, so that each meets the same draws under every candidate.
        wait = np.full(n, float(longest))
        while wait.any():
            if inspections.max() > 20 * MAX_INSPECTIONS:
                raise Declined("so many inspections in one life are not simulated; raise fraction or margin")
            wear, working = unit.wear_on(rng, wear, wait, age, rates)
            age, worked, inspections = age + wait, worked + working, inspections + (wait > 0)
            life = self._remaining_life(wear + gauge.noise * rng.standard_normal(n) if gauge.noise else wear, age)
            goes_on = (wait > 0) & (wear < gauge.allowance) & (life > margin)
            wait = np.where(goes_on, np.minimum(longest, fraction * life), 0)
        failures, length = (wear >= gauge.allowance).astype(float), worked if evident else age
        # An evident failure needs no inspection to find it.
        inspections = inspections - failures if evident else inspections
        measures = {"inspections": inspections, "failures": failures, "downtime": length - worked}
        return priced(self.costs, {"cycle_length": length, **measures})

    def advice(self, params: Mapping[str, Any]) -> str:
        longest, margin = (self.units.duration(params[name], 3) for name in ("longest", "margin"))
        return (
            f"Work out the remaining life from the long-term rate. Replace the unit if that is {margin} or less; "
            f"otherwise inspect it again after {rounded(100 * params['fraction'], 3)}% of it, and within {longest}."
        )

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: ArrayLike = nan) -> Action:
        longest, unread = params["longest"], np.isnan(wear)
        life = self._remaining_life(self.wear.wear_at(wear), age)
        replaces = life <= params["margin"]
        wait = np.maximum(np.minimum(longest, params["fraction"] * life) - np.nan_to_num(last), 0)
        # With no reading, only a unit that has yet to be inspected can wait.
        first = np.where(age < longest, longest - InService(age, wear, np.asarray(last)).since(longest), 0)
        return Action(np.where(replaces, "replace", "inspect"), np.where(replaces, 0, np.where(unread, first, wait)))

    def _remaining_life(self, worn: Floats, age: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(worn <= 0, inf, (self.wear.allowance - worn) * age / worn)
