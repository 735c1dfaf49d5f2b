"""Policy iteration on a lattice, for the least ratio of a cycle's mean cost to its mean length.

A rule has an action for each age and state. Action k inspects after wait k, and action `waits` + k replaces after it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from optimiser import Floats
from optimiser_policies.best_rule.lattice import NEW, Indices, Lattice

MAX_ITERATIONS = 60
MEASURES = ("cycle_length", "inspections", "failures", "downtime")


class Prices(NamedTuple):
    preventive: float
    corrective: float
    inspection: float
    downtime: float
    preventive_time: float = 0.0
    corrective_time: float = 0.0

    def less(self, rate: float) -> "Prices":
        """With each job's time out of service priced in, when every unit of time earns `rate`."""
        idle = self.downtime - rate
        return Prices(
            self.preventive + idle * self.preventive_time,
            self.corrective + idle * self.corrective_time,
            self.inspection,
            self.downtime,
        )


@dataclass(frozen=True)
class Rule:
    lattice: Lattice
    prices: Prices
    actions: Indices
    """By age and state."""

    @cached_property
    def visits(self) -> Floats:
        """How often in a cycle each age and state is met."""
        visits = np.zeros(self.actions.shape)
        visits[0, NEW] = 1
        for age in range(self.lattice.ages):
            if visits[age].any():
                pass_on(self.lattice, visits, age, self.actions[age])
        return visits

    @cached_property
    def measures(self) -> dict[str, float]:
        visited = np.flatnonzero(self.visits.any(axis=1)).tolist()
        totals = sum(self._next_measures(age) @ self.visits[age] for age in visited)
        return dict(zip(MEASURES, np.maximum(totals, 0).tolist(), strict=True))

    @cached_property
    def length(self) -> float:
        return self.measures["cycle_length"] + self._stopped

    @cached_property
    def cost(self) -> float:
        prices, (_, inspections, failures, downtime) = self.prices, self.measures.values()
        jobs = prices.preventive * (1 - failures) + prices.corrective * failures + prices.inspection * inspections
        return (jobs + prices.downtime * (downtime + self._stopped)) / self.length

    @cached_property
    def _stopped(self) -> float:
        failures = self.measures["failures"]
        return self.prices.preventive_time * (1 - failures) + self.prices.corrective_time * failures

    def steady_values(self) -> Floats:
        """The mean of cost less its rate times the time, from each cell to the cycle's end."""
        lattice, prices, actions = self.lattice, self.prices.less(self.cost), self.actions[0]
        length, inspections, failures, downtime = self._next_measures(0)
        step = prices.inspection * inspections + prices.corrective * failures + prices.downtime * downtime
        step += prices.preventive * (1 - failures) * (actions >= lattice.waits) - self.cost * length
        staying = np.eye(lattice.cells) - _onward(lattice, actions, 0)[:NEW]
        return np.asarray(solve_triangular(staying, step[:NEW], check_finite=False))

    def _next_measures(self, age: int) -> Floats:
        """Of each state, up to the end of its next action."""
        lattice, actions = self.lattice, self.actions[age]
        at = actions % lattice.waits, np.arange(len(actions))
        failing, (worked, failed) = lattice.chances(age).failing[at], (times[at] for times in lattice.time_worked(age))
        inspects = actions < lattice.waits
        if lattice.wear.failures == "evident":
            return np.array([worked, inspects * (1 - failing), failing, 0 * failed])
        return np.array([worked + failed, inspects, failing, failed])


class Optimum(NamedTuple):
    rule: Rule
    values: Floats
    """By age and cell, as `Rule.steady_values`."""
    cost: float
    """The rule's, less what it would save if it could choose between the lattice's waits."""


def optimum(lattice: Lattice, prices: Prices, rate: float, coarser: Floats | None = None) -> Optimum:
    """It starts from a cost `rate` and any `coarser` values. Each step is also one of Dinkelbach's method."""
    values = np.full((lattice.ages, lattice.cells), prices.less(rate).preventive)
    if coarser is not None and lattice.steady:
        values = np.repeat(coarser, lattice.cells // coarser.shape[1], axis=1)
    last = math.inf
    for _ in range(MAX_ITERATIONS):
        actions, savings = np.zeros((2, lattice.ages, lattice.cells + 1))
        for age, choices in _backwards(lattice, prices, rate, values):
            actions[age], savings[age] = choices.argmin(axis=0), _saving_between_waits(choices, lattice.waits)
        rule = Rule(lattice, prices, actions.astype(np.intp))
        # Where one sweep is exact for its rate, the error that is left is about the square of the last change.
        if not (last - rule.cost if lattice.steady else abs(rate - rule.cost) / 200) > 5e-6 * rule.cost:
            break
        rate = last = rule.cost
        if lattice.steady:
            values = rule.steady_values()[np.newaxis]
    return Optimum(rule, values, rule.cost - float((rule.visits * savings).sum()) / rule.length)


def action_values(lattice: Lattice, prices: Prices, rate: float, values: Floats, age: int) -> Floats:
    """By action and state: the mean of cost less `rate` times the time, if the best rule is followed afterwards."""
    prices, failing, (worked, failed) = prices.less(rate), lattice.chances(age).failing, lattice.time_worked(age)
    waiting = prices.corrective * failing - rate * worked
    if lattice.wear.failures == "evident":
        inspecting = prices.inspection * (1 - failing)
    else:
        waiting += (prices.downtime - rate) * failed
        waiting[-1], inspecting = math.inf, np.asarray(prices.inspection)
    choices = np.vstack(
        [waiting + inspecting + lattice.expected(values, age), waiting + prices.preventive * (1 - failing)]
    )
    choices[lattice.waits, NEW] = math.inf
    # In a tie, replacing beats inspecting, and running to failure beats both.
    tie = 1e-9 * (prices.preventive + prices.corrective)
    choices[: lattice.waits] += abs(tie)
    choices[-1] -= 1e3 * abs(tie)
    return choices


def pass_on(lattice: Lattice, visits: Floats, age: int, actions: Indices) -> None:
    """Adds to `visits` those that the inspections chosen at this age lead to."""
    onward = _onward(lattice, actions, age)
    if lattice.steady:
        staying = np.eye(lattice.cells) - onward[:NEW]
        visits[0, :NEW] = solve_triangular(staying, onward[NEW], trans="T", check_finite=False)
    else:
        waits = np.unique(actions[actions < lattice.waits])
        visits[age + waits, :NEW] += ((actions == waits[:, np.newaxis]) * visits[age]) @ onward


def _onward(lattice: Lattice, actions: Indices, age: int) -> Floats:
    return lattice.transitions(np.minimum(actions, lattice.waits - 1), age)


def _backwards(lattice: Lattice, prices: Prices, rate: float, values: Floats) -> Iterator[tuple[int, Floats]]:
    for age in reversed(range(lattice.ages)):
        choices = action_values(lattice, prices, rate, values, age)
        values[age] = choices.min(axis=0)[:NEW]
        yield age, choices


def _saving_between_waits(choices: Floats, waits: int) -> Floats:
    """How far below each state's best action the parabola through it and its neighbours goes."""
    best, states = choices.argmin(axis=0), np.arange(choices.shape[1])
    before, at, after = (choices[np.clip(best + step, 0, len(choices) - 1), states] for step in (-1, 0, 1))
    inner = (best % waits > 0) & (best % waits < waits - 2) & np.isfinite(before + after) & (before + after > 2 * at)
    with np.errstate(all="ignore"):
        return np.where(inner, (after - before) ** 2 / (8 * (before + after - 2 * at)), 0.0)
