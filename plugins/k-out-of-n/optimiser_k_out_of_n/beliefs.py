"""Simulates what is known of the components, and not their hidden states.

A belief is a component's chances of being new, worn and failed, given all that has been seen. Readings are drawn from
it, and downtime is charged at its chance. That has the same mean as drawing the states, with far less variance.
"""

from typing import NamedTuple

import numba
import numpy as np

from optimiser import Floats

NEW, WORN, FAILED = range(3)
LEAVE, REPLACE, INSPECT = range(3)

compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})
inlined = numba.njit(inline="always", error_model="numpy")


class Model(NamedTuple):
    """The tables as numbers. Each array has a row for each component."""

    needed: int
    steps: int
    discount: float
    setup: float
    downtime: float
    starts_new: Floats
    wears: Floats
    fails: Floats
    replacement: Floats
    success: Floats
    inspection: Floats
    readings: Floats
    """The chance of each reading, by component and then by true state."""


@inlined
def replaced(new, worn, failed, success):
    return success + (1 - success) * new, (1 - success) * worn, (1 - success) * failed


@inlined
def aged(new, worn, failed, wears, fails):
    return new * (1 - wears), worn * (1 - fails) + new * wears, failed + worn * fails


@inlined
def count_working(down, skipped, chances):
    """Fills `chances` with those that 0, 1, 2... components work, leaving one out. `down` is each one's of not."""
    for count in range(len(chances)):
        chances[count] = count == 0
    for part in range(len(down)):
        if part != skipped:
            for count in range(len(chances) - 1, 0, -1):
                chances[count] = chances[count] * down[part] + chances[count - 1] * (1 - down[part])
            chances[0] *= down[part]


@inlined
def after_reading(new, worn, failed, readings, part, draw):
    for reading in range(3):
        joint = (
            new * readings[part, NEW, reading],
            worn * readings[part, WORN, reading],
            failed * readings[part, FAILED, reading],
        )
        chance = joint[0] + joint[1] + joint[2]
        if draw < chance:
            return joint[0] / chance, joint[1] / chance, joint[2] / chance
        draw -= chance
    return new, worn, failed


@compiled
def missions(model: Model, decide, rule: tuple, draws: Floats) -> Floats:
    """What each mission spends, discounted, on replacements, inspections, set-ups and downtime."""
    parts, spent = len(model.wears), np.zeros((4, len(draws)))
    beliefs, actions, too_few = np.empty((3, parts)), np.empty(parts, np.int64), np.empty(model.needed)
    down = beliefs[FAILED]
    for mission in range(len(draws)):
        for part in range(parts):
            beliefs[NEW, part], beliefs[WORN, part], down[part] = model.starts_new[part], 1 - model.starts_new[part], 0
        worth = 1.0
        for step in range(model.steps):
            count_working(down, -1, too_few)
            for chance in too_few:
                spent[3, mission] += worth * model.downtime * chance
            decide(model, rule, step, beliefs, actions)
            acted = False
            for part in range(parts):
                new, worn, failed = beliefs[NEW, part], beliefs[WORN, part], down[part]
                acted |= actions[part] != LEAVE
                if actions[part] == REPLACE:
                    spent[0, mission] += worth * model.replacement[part]
                    new, worn, failed = replaced(new, worn, failed, model.success[part])
                new, worn, failed = aged(new, worn, failed, model.wears[part], model.fails[part])
                if actions[part] == INSPECT:
                    spent[1, mission] += worth * model.inspection[part]
                    new, worn, failed = after_reading(
                        new, worn, failed, model.readings, part, draws[mission, step, part]
                    )
                beliefs[NEW, part], beliefs[WORN, part], down[part] = new, worn, failed
            spent[2, mission] += worth * model.setup * acted
            worth *= model.discount
    return spent
