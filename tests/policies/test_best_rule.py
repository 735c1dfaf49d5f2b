"""The best possible rule and its bound; and wear on a gauge, with an exponent or with noise."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import optimiser

COSTS = {"preventive": 400, "corrective": 1500, "inspection": 15}
LINER = {"wear": {"shape": 0.5, "rate": 4, "failure_level": 5}, "costs": {**COSTS, "downtime": 100}}
PIPE = {**LINER, "wear": {**LINER["wear"], "initial": 12, "failure_level": 7}, "units": {"wear": "mm", "time": "years"}}


def adaptive():
    path = Path(__file__).parents[2] / "plugins/adaptive-inspection/optimiser_adaptive_inspection.py"
    spec = importlib.util.spec_from_file_location("adaptive", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.AdaptiveInspection


def variant(failures="hidden", **wear):
    costs = LINER["costs"] if failures == "hidden" else COSTS
    return {"wear": {**LINER["wear"], "failures": failures, **wear}, "costs": costs}


@pytest.mark.parametrize("failures", ["hidden", "evident"])
@pytest.mark.parametrize("wear", [{}, {"shape": 0.1, "exponent": 1.5}])
def test_the_rule_costs_what_its_simulator_pays_and_nearly_the_bound(failures, wear):
    (study,) = optimiser.solve(problem := variant(failures, **wear), policy="optimal-inspection")
    simulated = optimiser.evaluate(problem, {}, policy="optimal-inspection", cycles=200_000)
    assert simulated.cost == pytest.approx(study.cost, abs=4 * simulated.stderr)
    assert study.bound <= study.cost <= study.bound * 1.004


@pytest.mark.parametrize("seed", range(6))
def test_no_policy_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    problem = variant(["hidden", "evident"][seed % 2], rate=rng.uniform(1, 8))
    problem["costs"] = {key: float(price * rng.lognormal(0, 0.5)) for key, price in problem["costs"].items()}
    studies = optimiser.solve(problem)
    studies += optimiser.solve(problem, policy=adaptive(), overrides={"search.precision": 0.004})
    assert "optimal-inspection" not in [study.policy for study in studies]
    # A bound that is beaten would be withheld, so each must be there.
    assert len({study.bound for study in studies} - {None}) == 1
    assert all(study.cost + 3 * study.stderr >= study.bound for study in studies)


def test_a_technician_who_follows_the_table_pays_its_cost():
    (study,) = optimiser.run(PIPE, policy="optimal-inspection", name="pipe")
    starts, _, actions, waits = optimiser.show("pipe").decision_table.values()
    first, rng, spent, time = float(study.advice.split("after ")[1].split()[0]), np.random.default_rng(1), 0, 0
    for _ in range(6000):
        wall, action, wait = 12, "inspect", first
        while True:
            path = wall - rng.gamma(0.5 * wait / 50, 1 / 4, 50).cumsum()
            wall, time = path[-1], time + wait
            spent += 15 * (action == "inspect") + 100 * wait * max((path <= 7).mean() - 0.01, 0)
            if wall <= 7 or action != "inspect":
                spent += 1500 if wall <= 7 else 400
                break
            row = sum(start >= wall for start in starts) - 1
            action, wait = actions[row], waits[row] or 0
    assert spent / time == pytest.approx(study.cost, rel=0.02)


def test_there_is_no_bound_with_repairs_or_discounting():
    evident = variant("evident")
    repaired = {**evident, "costs": {**COSTS, "repair": 50}}
    assert optimiser.solve(repaired, policy="minimal-repair")[0].bound is None
    assert optimiser.solve({**evident, "discounting": {"rate": 0.01}}, policy="age")[0].bound is None


def test_a_falling_gauge_is_the_same_problem_in_its_own_terms(cli, study_file):
    plain, gauged = (optimiser.solve(each, policy="periodic-inspection")[0] for each in (LINER, PIPE))
    assert (gauged.cost, gauged.params) == (pytest.approx(plain.cost), pytest.approx(plain.params))
    assert f"{12 - plain.params['xi']:.2f} mm or less" in gauged.advice
    assert "optimal-inspection" in cli("run", study_file(PIPE)).out


def test_the_life_under_an_exponent_is_that_of_the_gamma_law():
    (point,) = optimiser.reliability(variant(shape=0.1, exponent=1.5), at=[30]).points
    assert point.reliability == pytest.approx(special.gammainc(0.1 * 30**1.5, 20))


@pytest.mark.parametrize(("exponent", "noise"), [(1.5, 0), (0.7, 0), (1, 0.4), (1.5, 0.4)])
def test_periodic_inspection_against_a_plain_simulation(exponent, noise):
    shape, rng, n = 20 / 40**exponent, np.random.default_rng(2), 40_000
    wear, going, spent, length = np.zeros(n), np.ones(n, bool), np.zeros(n), np.zeros(n)
    for start in np.arange(0, 600, 8.0):
        for gain in np.diff(np.linspace(start, start + 8, 41) ** exponent) if going.any() else ():
            before, wear = wear >= 5, wear + going * rng.gamma(shape * gain, 1 / 4, n)
            spent += going * 100 * 0.2 * (before * 0.5 + (wear >= 5) * 0.5)
        ends = going & ((wear >= 5) | (wear + rng.normal(0, noise, n) >= 3.5))
        spent += 15 * going + ends * np.where(wear >= 5, 1500, 400)
        length, going = length + 8 * going, going & ~ends
    cost, problem = spent.sum() / length.sum(), variant(shape=shape, exponent=exponent, noise=noise)
    found = optimiser.evaluate(problem, {"tau": 8, "xi": 3.5}, policy="periodic-inspection")
    error = (spent - cost * length).std() / length.mean() / n**0.5
    assert (found.cost, found.stderr > 0) == (pytest.approx(cost, abs=4 * np.hypot(error, found.stderr)), noise > 0)


def test_a_plug_in_for_steady_wear_is_not_given_another_kind():
    with pytest.raises(optimiser.InputError, match="exponent"):
        optimiser.solve(variant(exponent=1.5), policy=adaptive())
