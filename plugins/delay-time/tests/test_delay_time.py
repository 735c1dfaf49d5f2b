from math import inf
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

import optimiser
from optimiser.testing import CHECKS, assert_conforms

STUDY = Path(__file__).parents[1] / "study.toml"
RATE, INSPECTION, DEFECT, FAILURE = 0.25, 300, 100, 900
DELAYS = [
    ({"law": "weibull", "shape": 0.7, "scale": 30}, stats.weibull_min(0.7, scale=30)),
    ({"law": "lognormal", "mu": 3, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(3))),
    ({"law": "loglogistic", "shape": 0.8, "scale": 20}, stats.fisk(0.8, scale=20)),
]


@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    assert_conforms("delay-time", checks=check)


@pytest.mark.parametrize(("delay", "law"), DELAYS)
@pytest.mark.parametrize("tau", [0.5, 12, 300])
def test_the_cost_is_christers(delay, law, tau):
    failing = integrate.quad(lambda h: (tau - h) / tau * law.pdf(h), 0, tau, epsabs=1e-12)[0]
    expected = INSPECTION / tau + RATE * (FAILURE * failing + DEFECT * (1 - failing))
    assert optimiser.evaluate(STUDY, {"tau": tau}, overrides={"defects.delay": delay}).cost == pytest.approx(expected)


def test_the_measures_are_those_of_a_simulated_plant():
    rng, tau, inspections = np.random.default_rng(1), 12, 200_000
    arising = rng.uniform(0, tau * inspections, rng.poisson(RATE * tau * inspections))
    failed = arising + rng.exponential(25, arising.size) < np.ceil(arising / tau) * tau
    measures = optimiser.evaluate(STUDY, {"tau": tau}).measures
    assert measures["failures"] == pytest.approx(failed.sum() / inspections, rel=0.015)
    assert measures["defects_found"] == pytest.approx((~failed).sum() / inspections, rel=0.015)


@pytest.mark.parametrize("day", [1, 1e-6, 86_400])
def test_the_optimum_has_its_closed_form_in_any_unit_of_time(day):
    # With exponential delays of rate a, it solves (1 + a tau) exp(-a tau) = level.
    level = 1 - 0.04 * INSPECTION / (RATE * (FAILURE - DEFECT))
    tau = (-1 - special.lambertw(-level / np.e, -1).real) / 0.04
    (study,) = optimiser.solve(STUDY, overrides={"defects.rate": RATE / day, "defects.delay.rate": 0.04 / day})
    assert study.params["tau"] == pytest.approx(tau * day, rel=1e-5)
    assert study.status == "converged"


@pytest.mark.parametrize("costs", [{"costs.inspection": 5001}, {"costs.defect": 900}])
def test_inspections_that_cannot_pay_are_never_made(costs):
    (study,) = optimiser.solve(STUDY, overrides=costs)
    assert (study.params["tau"], study.cost) == (inf, RATE * FAILURE)
