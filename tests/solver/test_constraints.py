"""Constrained optima, against brute force."""

import math
import tomllib

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_simpson

import optimiser
from optimiser import Cycle, Floats, Integer, Policy, Real, Table

SEAL = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 100},
    "costs": {"preventive": 1, "corrective": 3},
}


def age_curves(shape=2.5, corrective=3, planned=0.0, forced=0.0):
    ages = np.linspace(0, 900, 900_001)
    survival = stats.weibull_min(shape, scale=100).sf(ages)
    working, ages, survival = cumulative_simpson(survival, x=ages), ages[1:], survival[1:]
    length = working + planned * survival + forced * (1 - survival)
    measures = {"failure_rate": (1 - survival) / length, "availability": working / length, "failures": 1 - survival}
    return ages, (survival + corrective * (1 - survival)) / length, measures


@pytest.mark.parametrize("seed", range(12))
def test_random_limits_on_an_age(seed):
    rng = np.random.default_rng(seed)
    shape, corrective, planned = rng.uniform(1.5, 5), rng.uniform(1.5, 8), rng.uniform(0.1, 1)
    forced = planned * rng.uniform(2, 30)
    ages, costs, measures = age_curves(shape, corrective, planned, forced)
    name = list(measures)[seed % 3]
    limit, side = float(np.interp(rng.uniform(20, 90), ages, measures[name])), "min" if seed % 3 == 1 else "max"
    meets = measures[name] >= limit if side == "min" else measures[name] <= limit
    problem = {**SEAL, "durations": {"preventive": planned, "corrective": forced}, "constraints": {name: {side: limit}}}
    (study,) = optimiser.solve(problem, overrides={"lifetime.shape": shape, "costs.corrective": corrective})
    assert (study.cost, study.unconstrained_cost) == pytest.approx((costs[meets].min(), costs.min()), rel=1e-4)
    assert study.binding == (() if meets[costs.argmin()] else (name,))
    if study.binding:
        assert study.measures[name] == pytest.approx(limit, rel=1e-7)


class Goal(Table):
    x: float


class Bowl(Policy):
    """Under x + y <= c, the best point is the foot of the perpendicular from (3, 6)."""

    goal: Goal

    def space(self):
        return {"x": Real(0, 10), "y": Real(0, 10), "n": Integer(1, 6)}

    def cycle(self, x: Floats, y: Floats, n: Floats):
        return Cycle(10 + (x - self.goal.x) ** 2 + (y - 6) ** 2 + (n - 4) ** 2, 1 + 0 * x, load=x + y + n)


class Noisy(Policy):
    goal: Goal

    def space(self):
        return {"x": Real(0, 10), "y": Real(0, 10)}

    def simulate(self, rng, n, x, y):
        return Cycle(
            10 + (x - self.goal.x) ** 2 + (y - 6) ** 2 + rng.normal(0, 2, n), 1, load=x + y + rng.normal(0, 1, n)
        )


@pytest.mark.parametrize("most", [4, 7.3, 11.9, 20])
def test_a_plug_in_with_reals_and_a_whole_number(most):
    (study,) = optimiser.solve({"goal": {"x": 3}, "constraints": {"load": {"max": most}}}, policy=Bowl)
    x, y, n = np.meshgrid(np.linspace(0, 10, 801), np.linspace(0, 10, 801), range(1, 7))
    brute = (10 + (x - 3) ** 2 + (y - 6) ** 2 + (n - 4) ** 2)[x + y + n <= most + 1e-9].min()
    assert brute * (1 - 1e-4) <= study.cost <= brute * (1 + 1e-7)
    assert study.measures["load"] <= most * (1 + 1e-8)


def test_a_simulated_plug_in_ends_on_its_constraint():
    (study,) = optimiser.solve({"goal": {"x": 3}, "constraints": {"load": {"max": 7}}}, policy=Noisy)
    assert (study.status, study.binding) == ("converged", ("load",))
    assert (study.params["x"], study.params["y"]) == pytest.approx((2, 5), abs=0.12)
    assert study.cost == pytest.approx(12, rel=0.006)


def test_an_inspection_rule_against_a_grid():
    problem = tomllib.loads(optimiser.init("periodic-inspection").read_text(encoding="utf-8"))
    (free,) = optimiser.solve(problem)
    limit = free.measures["failure_rate"] / 3
    (study,) = optimiser.solve({**problem, "constraints": {"failure_rate": {"max": limit}}})
    assert study.measures["failure_rate"] == pytest.approx(limit, rel=1e-6)
    for tau in study.params["tau"] * np.linspace(0.7, 1.3, 7):
        for xi in study.params["xi"] * np.linspace(0.85, 1.15, 7):
            other = optimiser.evaluate(problem, {"tau": tau, "xi": xi})
            assert other.measures["failure_rate"] > limit or other.cost >= study.cost * (1 - 1e-7)


def test_an_infeasible_policy_ranks_last_however_cheap(cli, study_file):
    problem = {**SEAL, "policy": ["run-to-failure", "age"], "constraints": {"failure_rate": {"max": 0.0005}}}
    first, last = cli("run", study_file(problem), "--json").json["studies"]
    assert (first["policy"], last["status"], last["cost"] < first["cost"]) == ("age", "infeasible", True)
    assert cli("compare study --json").json["studies"][0]["policy"] == "age"
    assert "failure_rate = { max = 0.0005 }" in cli("show study/age").out


def test_a_sweep_over_a_limit_is_the_pareto_front(cli, study_file):
    file = study_file({**SEAL, "durations": {"preventive": 0.1, "corrective": 5}})
    line = f"sweep {file} --vary constraints.availability.min=0.9,0.9905,0.9999"
    *met, unmet = cli(f"{line} --json --plot front.svg").json["points"]
    _, costs, measures = age_curves(planned=0.1, forced=5)
    brute = [costs[measures["availability"] >= least].min() for least in (0.9, 0.9905)]
    assert ([point["cost"] for point in met], unmet["status"]) == (pytest.approx(brute, rel=1e-4), "infeasible")
    assert "No policy meets the constraints at constraints.availability.min = 0.9999" in cli(line).out


def test_a_fleet_meets_each_assets_own_limit():
    limits = [0.1, 0.002, 0.001]
    assets = {"asset": list("abc"), "constraints.failure_rate.max": limits}
    _, costs, measures = age_curves()
    brute = [costs[measures["failure_rate"] <= limit].min() for limit in limits]
    assert [each.cost for each in optimiser.fleet(SEAL, assets).assets] == pytest.approx(brute, rel=1e-4)


def test_sensitivity_and_draws_keep_the_limit():
    problem = {**SEAL, "constraints": {"failures": {"max": 0.05}}}
    for each in optimiser.sensitivity(problem, inputs=["lifetime.scale"]).inputs:
        at_limit = 100 * (1 + each.change) * (-math.log(0.95)) ** 0.4
        moved = optimiser.evaluate(SEAL, {"s": at_limit}, overrides={"lifetime.scale": 100 * (1 + each.change)})
        assert each.best_cost == pytest.approx(moved.cost)
    lives = {"time": 100 * np.random.default_rng(1).weibull(2.5, 300)}
    (study,) = optimiser.solve({**problem, "lifetime": {"data": lives, "law": "weibull"}}, draws=60)
    assert 24 < study.intervals["s"][0] < study.params["s"] < study.intervals["s"][1] < 38
