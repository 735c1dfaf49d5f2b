"""Costs whose optimum a grid steps over: combs, faces and islands."""

from itertools import pairwise
from math import inf

import numpy as np
import pytest
from comb_problems import least_cost_by_enumeration, random_comb

import optimiser
from optimiser import Cycle, Floats, Integer, Policy, Real
from optimiser.testing import assert_conforms


@pytest.mark.parametrize("seed", range(1000, 1010))
def test_no_pair_of_whole_numbers_beats_the_exact_search(seed):
    problem = random_comb(seed, longest_life=24)
    (study,) = optimiser.solve(problem, policy="inspection-chart")
    assert study.cost <= least_cost_by_enumeration(problem) * (1 + 1e-6)


@pytest.mark.parametrize("seed", [57, 69])
def test_a_simulated_search_finds_the_same_tooth(seed):
    problem = random_comb(seed)
    (exact,) = optimiser.solve(problem, policy="inspection-chart")
    (found,) = optimiser.solve(problem, policy="advancing-inspection", seed=seed)
    assert optimiser.evaluate(problem, found.params, policy="inspection-chart").cost < 1.003 * exact.cost


def test_a_tooth_on_a_face_beats_a_wide_basin_inside():
    class Comb(Policy):
        def space(self):
            return {"a": Integer(1, 300, log=True), "b": Integer(1, 300, log=True), "x": Real(0, 1, limits=[0])}

        def cycle(self, a, b, x: Floats):
            inside = 1 + (np.log(a / 9) ** 2 + np.log(b / 40) ** 2) / 9 + (x - 0.6) ** 2
            face = 1.03 + (np.log(a / 86) ** 2 + np.log(b / 29) ** 2) / 3 - 0.05 * ((a + 1) % b == 0)
            return Cycle(np.where(x == 0, face, inside), 1)

    assert optimiser.solve({}, policy=Comb)[0].params == {"a": 86, "b": 29, "x": 0}


@pytest.mark.parametrize("handed", ["hints", "baseline"])
@pytest.mark.parametrize("simulated", [False, True])
def test_a_point_that_is_handed_over_leads_into_a_tiny_feasible_set(handed, simulated):
    start = {f"t{i}": i + 0.5 for i in range(1, 9)}

    def cost(times):
        ordered = all(a < b for a, b in pairwise(times.values()))
        return 1 + sum((t - 1.1 * i) ** 2 for i, t in enumerate(times.values(), 1)) / 10 if ordered else inf

    class Schedule(Policy):
        """Inspect at eight times."""

        example = {}

        def exact(self):
            return not simulated

        def space(self):
            return {name: Real(0, 100, hints=[value] * (handed == "hints")) for name, value in start.items()}

        def baseline(self):
            return start if handed == "baseline" else None

        def cycle(self, **times):
            return Cycle(cost(times), 1)

        def simulate(self, rng, n, **times):
            return Cycle(cost(times) + rng.normal(0, 0.02, n), 1)

    assert optimiser.solve({}, policy=Schedule)[0].cost == pytest.approx(1, abs=0.01 if simulated else 1e-6)
    assert_conforms(Schedule, checks=["finite", "seed"])


@pytest.mark.parametrize(
    ("ends", "best"), [({"low": 100}, inf), ({"low": 100, "high": 900}, 900), ({"high": 900}, 900)]
)
def test_a_floor_keeps_never_and_a_ceiling_drops_it(ends, best):
    problem = {"lifetime": {"law": "exponential", "mtbf": 1000}, "costs": {"preventive": 1, "corrective": 5}}
    assert optimiser.solve({**problem, "space": {"s": ends}}, policy="age")[0].params == {"s": best}
