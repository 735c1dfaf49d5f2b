from math import inf
from pathlib import Path

import numpy as np
import pytest

import optimiser
from optimiser.testing import CHECKS, assert_conforms

POLICY = "adaptive-inspection"
STUDY = Path(__file__).parents[1] / "study.toml"


@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    assert_conforms(POLICY, checks=check)


@pytest.mark.parametrize("failures", ["hidden", "evident"])
@pytest.mark.parametrize(("tau", "xi"), [(6, 3.5), (25, 4.5), (10, 5), (10, 7), (35, 0), (inf, 2)])
def test_a_fixed_interval_costs_what_periodic_inspection_does(failures, tau, xi):
    point, overrides = {"tau": tau, "xi": xi}, {"wear.failures": failures}
    exact = optimiser.evaluate(STUDY, point, policy="periodic-inspection", overrides=overrides)
    ours = optimiser.evaluate(STUDY, {**point, "shrink": 1}, policy=POLICY, overrides=overrides, cycles=100_000)
    assert ours.cost == pytest.approx(exact.cost, abs=5 * ours.stderr + 1e-9)
    assert ours.measures == pytest.approx(exact.measures, rel=0.02, abs=0.005)


def test_a_shrinking_interval_costs_what_a_plain_simulation_says():
    rng, n, step = np.random.default_rng(2), 20_000, 0.1
    wear, due, cost, length = np.zeros(n), np.full(n, 30.0), np.zeros(n), np.zeros(n)
    while (live := np.flatnonzero(length < due)).size:
        until = np.minimum(length[live] + step, due[live])
        was_down = wear[live] >= 5
        wear[live] += rng.gamma(0.5 * (until - length[live]), 1 / 4)
        cost[live] += 100 * (until - length[live]) * (1.0 * was_down + (wear[live] >= 5)) / 2
        length[live] = until
        seen = live[until == due[live]]
        cost[seen] += 15
        kept = seen[wear[seen] < 4.5]
        due[kept] += 30 - 24 * wear[kept] / 4.5
    cost += np.where(wear >= 5, 1500, 400)
    rate = cost.sum() / length.sum()
    stderr = np.std(cost - rate * length) / length.mean() / np.sqrt(n)
    ours = optimiser.evaluate(STUDY, {"tau": 30, "shrink": 0.2, "xi": 4.5}, policy=POLICY, cycles=400_000)
    assert ours.cost == pytest.approx(rate, abs=5 * stderr)


def test_the_search_beats_a_fixed_interval_alike_from_any_seed():
    (periodic,) = optimiser.solve(STUDY, policy="periodic-inspection")
    costs = []
    for seed in (1, 2):
        (study,) = optimiser.solve(STUDY, policy=POLICY, seed=seed, overrides={"search.precision": 0.002})
        costs.append(optimiser.evaluate(STUDY, study.params, policy=POLICY, cycles=200_000).cost)
    assert max(costs) < 0.97 * periodic.cost
    assert max(costs) < 1.005 * min(costs)
