import numpy as np
import pytest
from scipy import stats

import optimiser

MACHINE = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 100}, "costs": {"preventive": 10, "repair": 3}}


def repairs(retained, s):
    return optimiser.evaluate({**MACHINE, "repair": {"retained": retained}}, {"s": s}).measures["failures"]


def test_its_ends_are_the_renewal_function_and_the_cumulative_hazard():
    assert repairs(1, 250) == pytest.approx(2.5**2.5, rel=1e-5)
    assert repairs(0, 250) == pytest.approx(optimiser.reliability(MACHINE, at=[250]).points[0].renewals, rel=1e-5)


def test_against_a_simulation_of_virtual_ages():
    rng, law, clock, count = np.random.default_rng(3), stats.weibull_min(2.5, scale=100), np.zeros(100_000), 0
    while (going := clock < 300).any():
        age = 0.4 * clock[going]
        clock[going] += law.isf(rng.random(len(age)) * law.sf(age)) - age
        count = count + (clock < 300)
    assert repairs(0.4, 300) == pytest.approx(count.mean(), abs=4 * count.std() / 100_000**0.5)


def test_it_is_the_one_policy_that_fits_and_its_simulator_agrees():
    problem = {**MACHINE, "repair": {"retained": 0.4}}
    (study,) = optimiser.solve(problem)
    simulated = optimiser.evaluate(problem, study.params, cycles=50_000)
    assert (study.policy, simulated.cost) == ("imperfect-repair", pytest.approx(study.cost, abs=4 * simulated.stderr))
