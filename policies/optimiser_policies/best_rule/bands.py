"""Shortens a rule to a few bands of wear at a few ages, each with one action, at a small and known extra cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimiser import Floats
from optimiser_policies.best_rule.lattice import NEW, Indices
from optimiser_policies.best_rule.programme import Optimum, Rule, action_values, pass_on

MAX_LOSS = {True: 4e-4, False: 1.5e-3}
"""As a share of the best rule's cost, by whether the wear is steady."""
ROWS_FOR_AN_AGE = 6
UNLIKELY = 0.05
"""The weight shared among all readings, so that an unlikely one gets sound advice too."""


class Band(NamedTuple):
    age: float
    low: float
    high: float
    """Of the wear. Both are 0 for the new unit."""
    replaces: bool
    wait: float


def shortened(best: Optimum) -> Rule:
    """By bisection, the highest price of a row at which the loss is still allowed."""
    loss = max(MAX_LOSS[best.rule.lattice.steady] * best.cost, best.rule.cost - best.cost)
    dearest, shortest = max(best.cost + loss, best.rule.cost + loss / 2), best.rule
    low, high = (-9.0, -1.0) if best.rule.lattice.steady else (-12.0, -2.0)
    for _ in range(6 if best.rule.lattice.steady else 4):
        middle = (low + high) / 2
        rule = _in_bands(best, loss * best.rule.length * 2**middle)
        low, high, shortest = (middle, high, rule) if rule.cost <= dearest else (low, middle, shortest)
    return shortest


def bands(rule: Rule) -> Iterator[Band]:
    """Of the ages that a unit can meet under the rule, from new."""
    lattice, edges = rule.lattice, rule.lattice.edges.tolist()

    def band(age: int, state: int, low: int, high: int) -> Band:
        replaces, wait = divmod(int(rule.actions[age, state]), lattice.waits)
        when = float(lattice.age(lattice.gains[age]))
        return Band(when, edges[low], edges[high], bool(replaces), float(lattice.times(age)[wait]))

    yield band(0, NEW, 0, 0)
    for age in sorted(_inspection_ages(rule)):
        starts = np.flatnonzero(np.diff(rule.actions[age, :NEW], prepend=-1)).tolist()
        yield from (band(age, low, low, high) for low, high in zip(starts, [*starts[1:], lattice.cells], strict=True))


def _inspection_ages(rule: Rule) -> set[int]:
    lattice, first = rule.lattice, int(rule.actions[0, NEW])
    ages = set() if first >= lattice.waits else {0 if lattice.steady else first}
    for age in range(0 if lattice.steady else lattice.ages):
        if age in ages:
            ages.update(age + wait for wait in rule.actions[age, :NEW].tolist() if wait < lattice.waits)
    return ages


def _in_bands(best: Optimum, row_price: float) -> Rule:
    """Age by age, the actions of least regret, when each row of the table costs `row_price` in each cycle."""
    lattice, prices, actions = best.rule.lattice, best.rule.prices, best.rule.actions.copy()
    visits, opened = np.zeros(actions.shape), {int(actions[0, NEW])}
    visits[0, NEW] = 1
    pass_on(lattice, visits, 0, actions[0])
    for age in [0] if lattice.steady else range(1, lattice.ages):
        if not lattice.steady and age not in opened:
            continue
        choices = action_values(lattice, prices, best.rule.cost, best.values, age)[:, :NEW]
        weights = visits[age, :NEW] + UNLIKELY * max(visits[age].sum(), 0.02) / lattice.cells
        entry = np.full(len(choices), row_price)
        if not lattice.steady:
            entry[: lattice.waits] *= [1 if age + wait in opened else ROWS_FOR_AN_AGE for wait in range(lattice.waits)]
        actions[age, :NEW] = _segmented((choices - choices.min(axis=0)) * weights, entry)
        opened.update(age + wait for wait in actions[age, :NEW].tolist() if wait < lattice.waits)
        pass_on(lattice, visits, age, actions[age])
    return Rule(lattice, prices, actions)


def _segmented(regrets: Floats, entry: Floats) -> Indices:
    """Viterbi's algorithm: an action for each cell, where changing to an action costs its `entry`."""
    totals, least = np.full(len(entry), math.inf), 0.0
    leaders, changed = [], []
    for column in regrets.T:
        changed.append(least + entry < totals)
        totals = np.minimum(least + entry, totals) + column
        leaders.append(int(totals.argmin()))
        least = totals[leaders[-1]]
    path = [leaders[-1]]
    for cell in range(len(leaders) - 1, 0, -1):
        path.append(leaders[cell - 1] if changed[cell][path[-1]] else path[-1])
    return np.array(path[::-1])
