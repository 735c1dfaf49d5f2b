import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from models.system import brute_force
from scipy import integrate, special, stats

import optimiser
from optimiser.models import Lifetime, System

WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 1000}
COSTS = {"preventive": 1, "corrective": 5, "repair": 2}
UNLIKE = [{"law": "exponential", "rate": rate} for rate in (1, 2, 3)]
MATRIX = [[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]
KINKED = {
    "structure": "k-out-of-n",
    "k": 2,
    "components": [
        {"law": "weibull", "shape": 0.7, "scale": 5, "location": 2},
        {"law": "uniform", "low": 1, "high": 6},
        {"law": "uniform", "low": 3, "high": 9},
    ],
}


def two_of_three(components=UNLIKE, **dependence):
    return {"structure": "k-out-of-n", "k": 2, "components": components, "dependence": dependence or None}


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("shape", [0.4, 1, 30])
def test_weibulls_in_series_are_a_weibull(shape, unit):
    system = System(structure="series", components=[{"law": "weibull", "shape": shape, "scale": unit, "count": 7}])
    life, law = (
        system.lifetime(),
        Lifetime.model_validate({**WEIBULL, "shape": shape, "scale": unit / 7 ** (1 / shape)}),
    )
    hazards = np.geomspace(1e-40, 1e11, 60)
    ages = law.age_at(hazards)
    assert life.cumulative_hazard(ages) == pytest.approx(hazards, rel=1e-9, abs=0)
    assert life.age_at([0, *hazards, math.inf]) == pytest.approx([0, *ages, math.inf], rel=1e-9, abs=0)
    assert life.hazard([0, *ages]) == pytest.approx(law.hazard([0, *ages]), rel=1e-8, abs=0)
    assert life.mttf == pytest.approx(law.mttf, rel=1e-10, abs=0)
    assert life.long_run_hazard() == pytest.approx(law.long_run_hazard(), rel=1e-8, abs=0)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "theta", "joins"), [("clayton", 2, "survival"), ("gumbel", 1.5, "failure"), ("frank", 8, "failure")]
)
def test_dependent_lives_keep_their_digits_in_both_tails(name, theta, joins, k):
    system = {**two_of_three(copula=name, theta=theta, joins=joins), "k": k}
    life = System(**system).lifetime()
    for age in (1e-14, 0.01, 0.5, 12):
        chances = brute_force.law([(-Decimal(age) * rate).exp() for rate in (1, 2, 3)], system["dependence"], 80)
        for outcome, value in ((True, life.survival(age)), (False, life.failure_probability(age))):
            assert value == pytest.approx(brute_force.reliability(system, chances, outcome=outcome), rel=1e-7, abs=0)


def test_a_negative_clayton_copula_rules_out_ages():
    pair = [{"law": "exponential", "rate": 1, "count": 2}]
    dependence = {"copula": "clayton", "theta": -1}
    life = System(structure="parallel", components=pair, dependence=dependence).lifetime()
    assert life.age_at(0) == pytest.approx(math.log(2))
    assert life.mttf == pytest.approx(1 + math.log(2), rel=1e-9)
    life = System(structure="series", components=pair, dependence={**dependence, "joins": "survival"}).lifetime()
    assert life.age_at(math.inf) == pytest.approx(math.log(2))
    assert life.mttf == pytest.approx(1 - math.log(2), rel=1e-9)


def test_kinks_and_a_bounded_life():
    life, laws = System(**KINKED).lifetime(), [Lifetime.model_validate(law) for law in KINKED["components"]]

    def survival(age):
        a, b, c = (law.survival(age) for law in laws)
        return a * b + a * c + b * c - 2 * a * b * c

    ages = np.array([0, 2, 2 + 1e-6, 2.5, 3, 3.001, 5.999, 6, 8.999, 9, 10])
    assert life.survival(ages) == pytest.approx(survival(ages), abs=1e-11)
    assert life.age_at([0, math.inf]).tolist() == [2, 9]
    assert {2, 3, 6} <= set(life.landmarks)
    assert life.mttf == pytest.approx(integrate.quad(survival, 0, 9, points=[2, 3, 6], epsabs=1e-11)[0], rel=1e-9)


@pytest.mark.parametrize(
    ("structure", "shape", "mttf"), [("series", 0.51, None), ("series", 0.5, math.inf), ("parallel", 0.9, math.inf)]
)
def test_heavy_tails(structure, shape, mttf):
    law = {"law": "loglogistic", "shape": shape, "scale": 1, "count": 2}
    expected = mttf or special.beta(1 / shape, 2 - 1 / shape) / shape
    assert System(structure=structure, components=[law]).lifetime().mttf == pytest.approx(expected, rel=1e-7)


def test_the_last_hazard_is_that_of_the_sturdiest_path():
    assert System(**two_of_three()).lifetime().long_run_hazard() == pytest.approx(3)
    together = two_of_three(copula="clayton", theta=1, joins="survival")
    assert System(**together).lifetime().long_run_hazard() == pytest.approx(2)


@pytest.mark.parametrize(
    "dependence",
    [
        {"copula": "gaussian", "rho": 0.7},
        {"copula": "gaussian", "rho": -0.3},
        {"copula": "gaussian", "rho": MATRIX},
        {"copula": "student", "rho": 0.5, "df": 3},
        {"copula": "student", "rho": MATRIX, "df": 1.5},
    ],
)
def test_elliptical_copulas_match_the_orthant_formula(dependence):
    """At the medians, all of three have failed with chance 1/8 + the sum of asin(rho) / (4 pi), for any df."""
    rho = np.broadcast_to(dependence["rho"], (3, 3))[np.triu_indices(3, 1)]
    exact = 7 / 8 - np.arcsin(rho).sum() / (4 * math.pi)
    point = optimiser.reliability(
        {
            "system": {
                "structure": "parallel",
                "components": [{"reliability": 0.5, "count": 3}],
                "dependence": dependence,
            }
        }
    ).points[0]
    assert abs(point.reliability - exact) < 5 * point.stderr + 1e-12 < 1e-4
    assert (point.stderr == 0) == (dependence["rho"] == 0.7)
    assert all(low <= exact + 1e-12 and exact - 1e-12 <= high for low, high in point.bounds.values())


def test_a_sampled_life_gives_its_error_to_every_result(caplog):
    system = two_of_three([{**WEIBULL, "count": 3}], copula="student", rho=0.5, df=4)
    result = optimiser.evaluate({"system": system, "costs": COSTS}, {"s": 600}, policy="age")
    assert "standard error" in caplog.text
    rng, n = np.random.default_rng(1), 400_000
    normals = (rng.standard_normal((n, 1)) + rng.standard_normal((n, 3))) / math.sqrt(2)
    middle = stats.t.sf(np.median(normals, axis=1) / np.sqrt(rng.chisquare(4, n) / 4), 4)
    lives = 1000 * (-np.log(middle)) ** 0.4
    assert 0 < result.stderr < 1e-3 * result.cost
    assert result.cost == pytest.approx((1 + 4 * (lives < 600).mean()) / np.minimum(lives, 600).mean(), rel=0.006)


@pytest.mark.parametrize("discounting", [{}, {"discounting": {"rate": 0.1}}])
@pytest.mark.parametrize("policy", ["age", "block", "minimal-repair"])
def test_every_lifetime_policy_agrees_with_its_simulator(policy, discounting):
    study = {"system": KINKED, "costs": COSTS, "policy": policy, **discounting}
    best = optimiser.solve(study)[0]
    assert (best.status, best.stderr) == ("converged", 0)
    exact, simulated = (optimiser.evaluate(study, {"s": 6.5}, cycles=cycles) for cycles in (None, 40_000))
    assert best.cost <= exact.cost
    assert abs(simulated.cost - exact.cost) < 4 * simulated.stderr


def test_a_system_reads_back_and_travels():
    nested = {**two_of_three(copula="gaussian", rho=MATRIX), "count": 2}
    system = System(structure="paths", paths=[[1, 2], [3]], components=[nested, {"reliability": [0.5, 0.6]}])
    assert System(**system.model_dump(mode="json", exclude_none=True)) == system
    life = System(**KINKED).lifetime()
    assert pickle.loads(pickle.dumps(life)).survival(4) == life.survival(4)
    with pytest.raises(optimiser.Declined, match="fixed reliability"):
        system.lifetime()


def test_a_stored_system_can_be_posed_again_moved_and_reported(caplog):
    pumps = {"structure": "parallel", "components": [{**WEIBULL, "count": 2}]}
    source = {"system": {"structure": "series", "components": [UNLIKE[0] | {"rate": 1e-5}, pumps]}, "costs": COSTS}
    (study,) = optimiser.run(source, policy="age")
    assert optimiser.solve(optimiser.show(study.name).problem, policy="age")[0].cost == study.cost
    key = "system.components.1.components.0.scale"
    moved = optimiser.sensitivity(source, policy="age", inputs=key).inputs[0]
    assert moved.best_cost == pytest.approx(optimiser.solve(source, policy="age", overrides=moved.values)[0].cost)
    assert "could not be worked out" not in optimiser.report(study.name, "page.html").read_text()
    assert not caplog.records


@pytest.mark.parametrize("joins", ["failure", "survival"])
def test_opposite_lives_end_where_the_first_must_have_failed(joins, caplog):
    dependence = {"copula": "clayton", "theta": -1, "joins": joins}
    system = {"structure": "series", "components": [UNLIKE[0] | {"count": 2}], "dependence": dependence}
    result = optimiser.reliability({"system": system}, 1)
    assert result.mttf == pytest.approx(1 - math.log(2))  # of 2 exp(-t) - 1, up to ln 2
    assert (result.hazard_trend, result.points[0].hazard) == ("rising", None)
    assert "extrapolated" in caplog.text


@pytest.mark.parametrize(
    "law", [{"law": "uniform", "low": 1000, "high": 5000}, {"law": "weibull", "shape": 1, "scale": 3, "location": 100}]
)
def test_a_life_that_starts_late_keeps_its_trend(law):
    assert optimiser.reliability({"system": {"structure": "series", "components": [law]}}).hazard_trend == "rising"
