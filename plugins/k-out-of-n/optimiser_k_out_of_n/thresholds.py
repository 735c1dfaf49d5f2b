"""The plain rule."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from optimiser import Cycle, Real, Space, rounded
from optimiser_k_out_of_n.beliefs import FAILED, INSPECT, LEAVE, REPLACE, compiled
from optimiser_k_out_of_n.model import OnBeliefs


@compiled
def _decide(model, rule, step, beliefs, actions):
    inspect_at, replace_at = rule
    for part in range(len(actions)):
        failed = beliefs[FAILED, part]
        actions[part] = REPLACE if failed >= replace_at else INSPECT if failed >= inspect_at else LEAVE


class BeliefThresholds(OnBeliefs):
    """Inspect a component at one chance of its having failed, and replace it at another."""

    def space(self) -> Space:
        def chance(action: str) -> Real:
            return Real(
                0, 1, limits=[inf], minimum=0, maximum=1, help=f"the chance of having failed at which to {action}"
            )

        return {"inspect_at": chance("inspect"), "replace_at": chance("replace")}

    def simulate(self, rng: np.random.Generator, n: int, inspect_at: float, replace_at: float) -> Cycle:
        return self.follow(rng, n, _decide, (float(inspect_at), float(replace_at)))

    def baseline(self) -> dict[str, float]:
        return {"inspect_at": inf, "replace_at": inf}

    def advice(self, params: Mapping[str, Any]) -> str:
        inspect_at, replace_at = params["inspect_at"], params["replace_at"]
        if replace_at == inf:
            return "Do nothing."
        inspect = f" Below that, inspect it from a chance of {rounded(inspect_at, 3)}." * (inspect_at < replace_at)
        return f"Replace a component once its chance of having failed is {rounded(replace_at, 3)}.{inspect}"
