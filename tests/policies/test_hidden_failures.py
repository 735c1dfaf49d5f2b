"""Proof tests, against their definition summed term by term."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import optimiser

VALVE = {
    "policy": "failure-finding",
    "lifetime": {"law": "weibull", "shape": 3, "scale": 20, "failures": "hidden"},
    "costs": {"inspection": 150, "corrective": 9000, "downtime": 20000, "preventive": 2000},
}


def by_definition(law, tau, tests):
    count = law.sf(tau * np.arange(min(tests, 200_000))).sum()
    down, failed = (
        tau * count - quad(law.sf, 0, min(tau * tests, law.isf(1e-16)), epsrel=1e-12)[0],
        law.cdf(tau * tests),
    )
    return (150 * count + 9000 * failed + 2000 * (1 - failed) + 20000 * down) / (tau * count), down / (tau * count)


@pytest.mark.parametrize("shape", [0.7, 1, 3, 12])
@pytest.mark.parametrize(("tau", "tests"), [(0.02, math.inf), (0.02, 900), (1, 8), (7, math.inf), (30, 1)])
def test_the_exact_cost(shape, tau, tests):
    found = optimiser.evaluate(VALVE, {"tau": tau, "tests": tests}, overrides={"lifetime.shape": shape})
    cost, unavailable = by_definition(stats.weibull_min(shape, scale=20), tau, tests)
    assert (found.cost, 1 - found.measures["availability"]) == pytest.approx((cost, unavailable), rel=1e-5)


def test_the_simulated_cost():
    found = optimiser.evaluate(VALVE, {"tau": 2, "tests": 6}, cycles=100_000)
    assert found.cost == pytest.approx(by_definition(stats.weibull_min(3, scale=20), 2, 6)[0], abs=4 * found.stderr)


def test_the_optimum_beats_every_number_of_tests():
    law, (study,) = stats.weibull_min(3, scale=20), optimiser.solve(VALVE)
    costs = [minimize_scalar(lambda t, n=n: by_definition(law, t, n)[0], bounds=(0.1, 20)).fun for n in range(1, 12)]
    assert (study.params["tests"], study.cost) == (1 + np.argmin(costs), pytest.approx(min(costs)))
    assert "PFDavg" in study.advice


def test_a_voting_system():
    sensor = {"law": "exponential", "rate": 0.05}
    system = {"structure": "k-out-of-n", "k": 2, "components": [sensor] * 3, "failures": "hidden"}
    problem = {"system": system, "costs": {"inspection": 150, "corrective": 900, "downtime": 20000}}
    down = quad(lambda t: stats.binom(3, math.exp(-0.05 * t)).cdf(1), 0, 2)[0]
    cost = (150 + 900 * 3 * -math.expm1(-0.1) + 20000 * down) / 2
    assert optimiser.evaluate(problem, {"tau": 2, "tests": math.inf}).cost == pytest.approx(cost)
    simulated = optimiser.evaluate(problem, {"tau": 2, "tests": math.inf}, cycles=200_000)
    assert simulated.cost == pytest.approx(cost, abs=4 * simulated.stderr)


def test_only_the_policies_that_know_of_hidden_failures_fit():
    assert {each.policy for each in optimiser.solve(VALVE, policy="all")} == {
        "failure-finding",
        "scheduled-replacement",
    }
    with pytest.raises(optimiser.InputError, match="hidden"):
        optimiser.solve(VALVE, policy="age")


def test_a_limit_on_the_failure_rate_points_to_availability(caplog):
    optimiser.solve({**VALVE, "constraints": {"failure_rate": {"max": 0.001}}})
    assert "availability" in caplog.text
