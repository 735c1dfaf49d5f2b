"""Regular checks for the warning that comes before a failure."""

from collections.abc import Iterator, Mapping
from itertools import count
from math import inf, log
from typing import Any

import numpy as np

from optimiser import Action, Cycle, Floats, InService, Jobs, NonNegative, Policy, Real, Space, Units, rounded
from optimiser.models import Discounting, Lifetime, ResidualLife, WarningSign
from optimiser_policies.hidden import regular_jobs
from optimiser_policies.money import paid
from optimiser_policies.replacement import ReplacementCosts

HINTED_KINKS, HINTED_CHECKS = 24, 200
INTERVAL_NODES = 200
MAX_REDRAWS = 200


class CheckCosts(ReplacementCosts):
    inspection: NonNegative
    """one check for the warning"""


class OnCondition(Policy):
    """Check the unit every tau for the warning that comes before a failure, and replace it once a check finds one."""

    lifetime: Lifetime
    warning: WarningSign
    costs: CheckCosts
    discounting: Discounting = Discounting(rate=0)
    units: Units = Units()
    example = {
        "lifetime": {"law": "weibull", "shape": 1.2, "scale": 48},
        "warning": {"interval": 4, "detection": 0.85},
        "costs": {"preventive": 1500, "corrective": 12000, "inspection": 60},
    }

    def exact(self) -> bool:
        return not self.discounting.rate

    def space(self) -> Space:
        life, costs = self.lifetime, self.costs
        warning, median = float(self.warning.interval_at(log(2))), float(life.age_at(log(2)))
        # Any shorter, and the checks alone cost more than all the failures.
        break_even = median * costs.inspection / costs.corrective if costs.corrective else inf
        typical = min(warning, median)
        shortest = min(max(break_even / 2, 1e-3 * typical * self.warning.detection), typical / 8)
        hints = [tau for tau in self._dips(warning).tolist() if tau > shortest]
        longest, help = min(float(life.age_at(25)), 1e4 * median), self.units.axis("the time between checks")
        return {"tau": Real(shortest, longest, log=True, limits=[inf], hints=[*hints, *life.landmarks], help=help)}

    def cycle(self, tau: Floats) -> Cycle:
        measures = self.warning.under_checks(self.lifetime, tau)
        parts = self._parts(1 - measures["failures"], measures["failures"], measures["inspections"])
        return Cycle(parts, measures["cycle_length"], endless={"inspection": self.costs.inspection / tau}, **measures)

    def simulate(self, rng: np.random.Generator, n: int, tau: float) -> Cycle:
        lives = self.lifetime.sample(rng, n)
        signs = lives - self.warning.interval_at(rng.standard_exponential(n))
        found = self._finding(rng, signs, tau, tau)
        failed, length = found >= lives, np.minimum(found, lives)
        checks = np.where(failed, np.floor(lives / tau), np.rint(found / tau)) if tau < inf else np.zeros(n)
        worth, weighted = self.discounting.factor(length), checks
        if self.discounting.rate and tau < inf:
            weighted = -np.expm1(-self.discounting.rate * tau * checks) / np.expm1(self.discounting.rate * tau)
        parts = self._parts(worth * ~failed, worth * failed, weighted)
        return Cycle(parts, self.discounting.duration(length), cycle_length=length, inspections=checks, failures=failed)

    def baseline(self) -> dict[str, float]:
        return {"tau": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        if params["tau"] == inf:
            return "Never check: run the unit until it fails."
        failures = self.warning.under_checks(self.lifetime, np.array([params["tau"]], float))["failures"].item()
        return (
            f"Check the unit every {self.units.duration(params['tau'])}, and replace it as soon as a check finds the "
            f"warning. The checks then miss {rounded(100 * failures, 2)}% of the coming failures."
        )

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats, last: Floats) -> Action:
        tau = params["tau"]
        if tau == inf:
            return Action("none", inf)
        return Action("inspect", np.maximum(tau - InService(age, wear, last).since(tau), 0))

    def left_alone(self, params: Mapping[str, Any], units: InService, time: float) -> tuple[Floats, Floats]:
        """The checks that a unit has passed make an early failure less likely."""
        left, tau, miss = ResidualLife(self.lifetime, units.age), params["tau"], 1 - self.warning.detection
        since, passed = self._checks_passed(tau, units)
        risk, mean = left.failure_probability(time), left.time_in_service(inf)
        shares = (np.arange(INTERVAL_NODES) + 0.5) / INTERVAL_NODES
        intervals = np.unique(self.warning.interval_at(-np.log(shares)))
        caught = np.zeros((3, *np.shape(risk)))
        for interval in intervals:
            for back in count():
                within = np.where(back < passed, np.maximum(interval - since - (back * tau if back else 0), 0), 0)
                if miss**back < 1e-9 or not within.any():
                    break
                lived = left.time_in_service(within) - within * left.survival(within)
                early = left.failure_probability(within), left.failure_probability(np.minimum(within, time)), lived
                caught += (1 - miss) * miss**back / len(intervals) * np.array(early)
        caught *= caught[0] < 1 - 1e-9  # checks that could not have been passed say nothing
        return np.maximum(risk - caught[1], 0) / (1 - caught[0]), (mean - caught[2]) / (1 - caught[0])

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: float
    ) -> Iterator[Jobs]:
        tau, costs = params["tau"], self.costs
        lives, signs = self._still_unfound(rng, tau, units)
        found = self._finding(rng, signs, action.due, tau)
        failed, end = found >= lives, np.minimum(found, lives)
        yield from regular_jobs(Jobs("inspection", action.due, costs.inspection), tau, end, horizon)
        yield Jobs("inspection", np.where(failed, inf, end), costs.inspection)
        yield Jobs("preventive", np.where(failed, inf, end), costs.preventive)
        yield Jobs("failure", np.where(failed, end, inf))
        yield Jobs("corrective", np.where(failed, end, inf), costs.corrective)
        yield Jobs("renewal", end)

    def _dips(self, warning: float) -> Floats:
        """The cost has a kink where tau divides the warning. It also ripples as the checks pass over a narrow life,
        or over an age at which failures start or stop."""
        first, early, median, late, last = self.lifetime.age_at([0, 0.17, log(2), 1.8, inf]).tolist()
        ripples = median / np.arange(1, min(3 * median / (late - early), HINTED_CHECKS), 1 / 6)
        edges = [edge - lead for edge in (first, last) if 0 < edge < inf for lead in (0, warning)]
        at_edges = np.outer(edges, 1 / np.arange(1, HINTED_CHECKS)).ravel()
        return np.concatenate([warning / np.arange(1, HINTED_KINKS + 1), ripples, at_edges])

    def _parts(self, found: Any, failed: Any, checks: Any) -> dict[str, Floats]:
        return {
            "preventive": paid(self.costs.preventive, found),
            "corrective": paid(self.costs.corrective, failed),
            "inspection": paid(self.costs.inspection, checks),
        }

    def _finding(self, rng: np.random.Generator, signs: Floats, first: Any, tau: float) -> Floats:
        """When checks from `first` on would find signs that start at those times, if no unit failed."""
        if tau == inf:
            return np.full_like(signs, inf)
        misses = rng.geometric(self.warning.detection, signs.shape) - 1
        return np.asarray(first + tau * (np.maximum(np.ceil((signs - first) / tau), 0) + misses))

    def _checks_passed(self, tau: float, units: InService) -> tuple[Floats, Floats]:
        """The time since the last check, and how many there have been."""
        since = units.since(tau)
        return since, np.where(units.age > since, np.maximum(np.ceil((units.age - since) / tau - 1e-9), 1), 0)

    def _still_unfound(self, rng: np.random.Generator, tau: float, units: InService) -> tuple[Floats, Floats]:
        """The times from now of each unit's failure and sign. A draw that its checks would have found is made again."""
        since, passed = self._checks_passed(tau, units)
        lives, signs, is_open = np.zeros(since.shape), np.zeros(since.shape), np.ones(since.shape, bool)
        for _ in range(MAX_REDRAWS):
            drawn = ResidualLife(self.lifetime, units.age[is_open]).sample(rng)
            lives[is_open], signs[is_open] = (
                drawn,
                drawn - self.warning.interval_at(rng.standard_exponential(drawn.size)),
            )
            shown = -since[is_open] - signs[is_open]
            chances = np.where(shown < 0, 0, np.minimum(np.floor(shown / tau) + 1, passed[is_open]))
            is_open[is_open] = rng.random(drawn.size) >= (1 - self.warning.detection) ** chances
            if not is_open.any():
                break
        return lives, signs
