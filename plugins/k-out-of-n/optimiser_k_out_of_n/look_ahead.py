"""The rule that looks ahead."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from optimiser import Cycle, Floats, Real, Space
from optimiser_k_out_of_n.alone import look_up, savings
from optimiser_k_out_of_n.beliefs import FAILED, INSPECT, LEAVE, NEW, REPLACE, WORN, compiled, count_working
from optimiser_k_out_of_n.model import OnBeliefs


@compiled
def _decide(model, rule, step, beliefs, actions):
    table, down_if, weight, curiosity, down, working = rule
    parts, gain = len(actions), 0.0
    for part in range(parts):
        actions[part], down[part] = LEAVE, 0.0
        for state in range(3):
            down[part] += beliefs[state, part] * down_if[state, part]
    while True:
        chosen, greatest, inspections = -1, 0.0, 0.0
        for part in range(parts):
            if actions[part] != REPLACE:
                count_working(down, part, working)
                share = weight[part] * working[model.needed - 1]
                new, worn, failed = beliefs[NEW, part], beliefs[WORN, part], beliefs[FAILED, part]
                replacing, inspecting = look_up(table, step, part, share, new, worn, failed)
                inspecting = max(curiosity[part] * inspecting - model.inspection[part], 0.0)
                replacing -= model.replacement[part]
                actions[part] = INSPECT if inspecting > 0 else LEAVE
                inspections += inspecting
                if replacing - inspecting > greatest:
                    chosen, greatest = part, replacing - inspecting
        if chosen < 0:
            break
        actions[chosen], down[chosen], gain = REPLACE, down_if[NEW, chosen], gain + greatest
    if gain + inspections < model.setup:
        for part in range(parts):
            actions[part] = LEAVE


class BeliefLookAhead(OnBeliefs):
    """Treat each component as if it were alone, with a price on its failure that its importance sets.

    Its importance is the chance that the system then depends on it, given how likely the others are to be down soon.
    A table gives what replacing or inspecting it saves at that price, to the end of the mission.
    """

    def space(self) -> Space:
        size = len(self.mission.components)
        chances = {
            f"down_if_{state}": Real(
                0, 1, minimum=0, maximum=1, size=size, help=f"how likely the others take it to be down soon, if {state}"
            )
            for state in ("new", "worn", "failed")
        }
        return {
            **chances,
            "weight": Real(0.1, 10, log=True, size=size, help="a factor on each one's importance"),
            "curiosity": Real(0.1, 10, log=True, size=size, help="a factor on what inspecting it saves"),
        }

    @cached_property
    def table(self) -> Floats:
        return savings(self.model)

    def advice(self, params: Mapping[str, Any]) -> str:
        return (
            "In each step, replace the component that saves most by it, weigh the others again, and repeat. "
            "Inspect those where that pays. Do nothing if the savings do not cover the set-up."
        )

    def simulate(
        self, rng: np.random.Generator, n: int, down_if_new, down_if_worn, down_if_failed, weight, curiosity
    ) -> Cycle:
        down_if = np.array([down_if_new, down_if_worn, down_if_failed], float)
        scratch = np.empty(len(weight)), np.empty(self.mission.needed)
        return self.follow(rng, n, _decide, (self.table, down_if, weight, curiosity, *scratch))
