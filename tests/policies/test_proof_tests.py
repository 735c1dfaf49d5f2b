"""Proof tests with common causes, missed faults and repairs, against quadrature from the definition."""

from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import optimiser

COSTS = {"inspection": 800, "corrective": 3000, "preventive": 20000}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def trip(voting, rate, beta, coverage, **more):
    components = [{"law": "exponential", "rate": rate}]
    system = {"structure": voting, "components": components, "common_cause": beta, "failures": "hidden"}
    return {"policy": "failure-finding", "system": system, "test": {"coverage": coverage}, "costs": COSTS, **more}


def pfd_avg(voting, rate, beta, coverage, tau, tests, repair=0.0):
    needed, n = map(int, voting.split("oo"))
    total, missed = 0, (1 - coverage) * tau * np.arange(tests)[:, np.newaxis]
    for start, end, awaiting in (0, repair, coverage * tau), (repair, tau, 0):
        hazard = rate * (start + (end - start) * (NODES + 1) / 2 + missed + awaiting)
        alone = stats.binom.sf(n - needed, n, -np.expm1((beta - 1) * hazard)) if end > start else 0
        total += (end - start) / 2 * ((-np.expm1(-beta * hazard) + np.exp(-beta * hazard) * alone) @ WEIGHTS).mean()
    return total / tau


@pytest.mark.parametrize("voting", ["1oo1", "1oo2", "2oo3"])
@pytest.mark.parametrize(("coverage", "tests"), [(1, 1), (0.9, 7), (0.6, 300), (0, 4)])
def test_pfd_avg_is_the_mean_of_its_definition(voting, coverage, tests):
    study = trip(voting, 0.01, 0.05, coverage, durations={"corrective": 0.02}, costs={**COSTS, "downtime": 1e5})
    result = optimiser.evaluate(study, {"tau": 0.5, "tests": tests})
    expected = pfd_avg(voting, 0.01, 0.05, coverage, 0.5, tests, 0.02)
    found = int(voting[-1]) * -np.expm1(-coverage * 0.01 * 0.5)
    assert result.measures["pfd_avg"] == pytest.approx(expected, rel=1e-7)
    assert result.cost == pytest.approx((800 + 3000 * found + 20000 / tests) / 0.5 + 1e5 * expected, rel=1e-7)
    assert f"PFDavg of {optimiser.rounded(expected, 3)}." in result.advice


@pytest.mark.parametrize("durations", [{}, {"corrective": 0.3}, {"corrective": 1.4, "preventive": 1.2}])
def test_the_simulator_agrees(durations):
    study = trip("2oo3", 0.2, 0.1, 0.7, durations=durations, costs={**COSTS, "downtime": 1e5})
    exact, simulated = (optimiser.evaluate(study, {"tau": 1, "tests": 5}, cycles=n) for n in (None, 200_000))
    assert simulated.cost == pytest.approx(exact.cost, abs=4 * simulated.stderr)
    assert simulated.measures == pytest.approx(exact.measures, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_under_a_limit_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    model = ["1oo1", "1oo2", "2oo3"][seed % 3], 10 ** rng.uniform(-3, -1), rng.uniform(0, 0.1), rng.uniform(0.5, 0.97)
    limit, overhaul, downtime = 10 ** rng.uniform(-4, -2), 10 ** rng.uniform(3, 5), [0, 1e5][seed % 2]
    costs = {**COSTS, "preventive": overhaul, "downtime": downtime}
    (study,) = optimiser.solve(trip(*model, costs=costs, constraints={"pfd_avg": {"max": limit}}))

    def least(tests):
        def cost(tau):
            found = int(model[0][-1]) * -np.expm1(-model[3] * model[1] * tau)
            return (800 + 3000 * found + overhaul / tests) / tau + downtime * pfd_avg(*model, tau, tests)

        longest = optimize.brentq(lambda tau: pfd_avg(*model, tau, tests) - limit, 1e-7, 300, rtol=1e-10)
        is_inside = cost(0.9999 * longest) < cost(longest)
        return optimize.minimize_scalar(cost, bounds=(0, longest)).fun if is_inside else cost(longest)

    best = study.params["tests"]
    rivals = {1, 2, 4, 8, 16, 32, 64, 128, *range(max(best - 2, 1), best + 3)}
    assert study.cost == pytest.approx(min(map(least, rivals)), rel=1e-6)


def test_missed_faults_stay_for_good_without_an_overhaul():
    result = optimiser.evaluate(trip("1oo2", 0.01, 0, 0.9, costs={**COSTS, "downtime": 50}), {"tau": 2, "tests": inf})
    assert result.measures["pfd_avg"] == 1
    assert result.cost == pytest.approx((800 + 6000 * -np.expm1(-0.018)) / 2 + 50)


@pytest.mark.parametrize(
    "study",
    [
        trip("1oo2", 0.2, 0.1, 0.7, space={"tau": 1, "tests": 4}, durations={"corrective": 0.2}),
        trip("2oo3", 0.2, 0.1, 1, space={"tau": 1, "tests": inf}),
        {"lifetime": {"law": "weibull", "shape": 3, "scale": 5, "failures": "hidden"}, "space": {"tau": 1, "tests": 4}},
    ],
)
def test_a_long_plan_costs_what_the_policy_does(study):
    study = {**study, "policy": "failure-finding", "costs": {**COSTS, "downtime": 1e5}}
    plan = optimiser.plan(study, age=2.25, periods=2, period=20)
    assert (plan.assets[0].action, plan.assets[0].due) == ("test", pytest.approx(0.75))
    assert plan.periods[1].cost == pytest.approx(20 * optimiser.solve(study)[0].cost, rel=0.03)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"test.coverage": 90}, r"test.coverage is 90.*0.9 for 90%"),
        ({"constraints": {}}, "needs costs.downtime, or a limit"),
        ({"system.structure": "3oo2"}, "system.structure is 3oo2"),
        ({"system.components.0.count": 3}, "system.components number 3, but the structure 1oo2 has 2"),
        ({"system.components": [{"law": "exponential", "rate": r} for r in (1, 2)]}, "system.common_cause needs"),
        ({"system.components": [{"law": "weibull", "shape": 2, "scale": 9}]}, "needs exponential components"),
    ],
)
def test_bad_input_is_refused_by_its_key(overrides, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve(trip("1oo2", 0.01, 0.1, 0.9, constraints={"pfd_avg": {"max": 1e-3}}), overrides=overrides)
