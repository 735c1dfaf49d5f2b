import math

import numpy as np
import pytest
from scipy import special

import optimiser

WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 1000}
WEAR = {"shape": 1, "rate": 20, "failure_level": 1}
STRESS = {"mean": 10, "sd": 1, "threshold": 10.5, "drift": 0.2}
VOTING = {"structure": "k-out-of-n", "k": 2, "components": [{"reliability": 0.9, "count": 3}]}
BRIDGE = {
    "structure": "paths",
    "paths": [[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]],
    "components": [{"reliability": 0.9, "count": 5}],
}


def test_a_weibull_in_both_tails():
    times = np.array([0, 1e-3, 500, 2000, 12_000])
    result, spent = optimiser.reliability({"lifetime": WEIBULL}, times, mttr=10), (times / 1000) ** 2.5
    residual = 400 * special.gamma(0.4) * special.gammaincc(0.4, spent) * np.exp(spent)
    assert [point.mean_residual_life for point in result.points] == pytest.approx(residual, rel=1e-9)
    assert [point.failure_probability for point in result.points] == pytest.approx(-np.expm1(-spent), rel=1e-12, abs=0)
    assert result.availability == pytest.approx(residual[0] / (residual[0] + 10))


@pytest.mark.parametrize(
    ("law", "age", "residual"),
    [
        ({"law": "exponential", "rate": 2}, 1e5, 0.5),
        ({"law": "exponential", "rate": 2}, 1e50, 0.5),
        ({"law": "loglogistic", "shape": 1.01, "scale": 1}, 1e12, 1e14),
        ({"law": "loglogistic", "shape": 1, "scale": 1}, 5, math.inf),
        ({"law": "uniform", "low": 1, "high": 3}, 2.999, 0.0005),
        ({"law": "uniform", "low": 1, "high": 3}, 4, None),
    ],
)
def test_the_mean_residual_life_far_out(law, age, residual):
    assert optimiser.reliability({"lifetime": law}, age).points[0].mean_residual_life == pytest.approx(residual)


@pytest.mark.parametrize(
    ("study", "trend"),
    [
        ({"lifetime": WEIBULL}, "rising"),
        ({"lifetime": {**WEIBULL, "shape": 0.999}}, "falling"),
        ({"lifetime": {**WEIBULL, "shape": 1}}, "constant"),
        ({"lifetime": {**WEIBULL, "shape": 0.5, "location": 9}}, "neither"),
        ({"lifetime": {"law": "gamma", "shape": 0.5, "rate": 1}}, "falling"),
        ({"lifetime": {"law": "lognormal", "mu": 0, "sigma": 0.05}}, "neither"),
        ({"lifetime": {"law": "lognormal", "mu": 0, "sigma": 9}}, "neither"),
        ({"lifetime": {"law": "uniform", "low": 1, "high": 3}}, "rising"),
        (
            {"system": {"structure": "series", "components": [{"law": "exponential", "rate": 3, "count": 9}]}},
            "constant",
        ),
        (
            {"system": {"structure": "parallel", "components": [{"law": "exponential", "rate": r} for r in (1, 5)]}},
            "neither",
        ),
        ({"wear": WEAR}, "rising"),
        ({"wear": WEAR, "stress": STRESS}, "rising"),
    ],
)
def test_the_trend_of_the_hazard(study, trend):
    assert optimiser.reliability(study).hazard_trend == trend


def test_a_unit_that_wears_in_periods():
    """Exponential steps pass the level after 1 + Poisson(20) periods."""
    result = optimiser.reliability({"wear": WEAR, "stress": STRESS}, [0, 20, 50, 1e9])
    new, worn, renewed, distant = result.points
    survival = special.gammainc(np.arange(1, 200), 20)
    assert (result.mttf, new.mean_residual_life, new.hazard) == pytest.approx((21, 21, 0))
    assert (worn.reliability, worn.hazard) == pytest.approx((survival[19], 1 - survival[19] / survival[18]))
    assert worn.mean_residual_life == pytest.approx(survival[19:].sum() / survival[19])
    assert renewed.renewals == pytest.approx(sum(special.pdtr(50 - n, 20 * n) for n in range(1, 9)))
    assert (distant.reliability, distant.hazard, distant.renewals) == (0, None, pytest.approx(1e9 / 21))


def test_a_simulated_unit_gives_its_errors():
    stress = {**STRESS, "effect": "permanent", "extra_shape": 1e-12}
    result = optimiser.reliability({"wear": WEAR, "stress": stress}, 20)
    assert result.stderrs["mttf"] == pytest.approx(math.sqrt(20) / 1024, rel=0.3)
    assert abs(result.mttf - 21) < 4 * result.stderrs["mttf"]
    assert abs(result.points[0].reliability - special.gammainc(20, 20)) < 4 * result.points[0].stderr < 0.003
    assert result.hazard_trend == "rising"


def test_fitted_data(tmp_path):
    (tmp_path / "lives.csv").write_text("hours\n10\n20\n60\n")
    result = optimiser.reliability({"lifetime": {"law": "exponential", "data": "lives.csv"}})
    assert result.mttf == pytest.approx(30)
    assert "lives.csv" in result.notes[0]


def test_laws_beside_fixed_reliabilities_need_a_time():
    study = {"system": {"structure": "series", "components": [WEIBULL, {"reliability": 0.5}]}}
    result = optimiser.reliability(study, 1000)
    assert (result.mttf, result.points[0].reliability) == (None, pytest.approx(0.5 / math.e))
    with pytest.raises(optimiser.InputError, match="--at"):
        optimiser.reliability(study)


def test_people_get_the_tightest_bounds_and_programs_get_all(cli, study_file):
    file = study_file({"system": BRIDGE})
    lines = [" ".join(line.split()) for line in cli("reliability", file).out.splitlines()]
    assert "Minimal cuts 4: {1, 2}, {4, 5}, {1, 3, 5}, {2, 3, 4}" in lines
    assert "the model as given 0.978 0.9838 cuts" in lines
    assert "any dependence 0.8 1 any-dependence" in lines
    reply = cli("reliability", file, "--json").json
    assert (reply["mttf"], reply["points"][0]["time"], len(reply["points"][0]["bounds"])) == (None, None, 6)


@pytest.mark.parametrize(("study", "title"), [({"lifetime": WEIBULL}, "Hazard"), ({"system": BRIDGE}, "Birnbaum")])
def test_plots(cli, study_file, tmp_path, study, title):
    assert cli("reliability", study_file(study), "--plot", "unit.svg").status == 0
    assert title in (tmp_path / "unit.svg").read_text()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"k": 4}, "system.k is 4, but the components number 3"),
        ({"k": None}, "system.k is missing"),
        ({"structure": "series"}, "system.k does not apply"),
        ({**BRIDGE, "k": None, "paths": [[1, 6]]}, "no component 6"),
        ({**BRIDGE, "k": None, "paths": [[0, 1]]}, "no component 0"),
        ({**BRIDGE, "k": None, "paths": [[]]}, "empty path"),
        ({"components": [{"states": [0.2, 0.7], "count": 3}]}, "components.0.states has probabilities that sum to 0.9"),
        ({"components": [{"states": [0.3, 0.7]}, {"reliability": 0.9}]}, "differ in their levels"),
        ({"components": [{"reliability": 90}]}, "components.0.reliability is 90"),
        ({"components": [{"reliability": [0.9, 0.8]}]}, "low end first"),
        ({"components": [{"reliabilty": 0.9}]}, "did you mean reliability"),
        ({"components": [{**WEIBULL, "cout": 3}]}, "did you mean count"),
        ({"components": [WEIBULL, {**WEIBULL, "shape": -1}]}, "components.1.shape is -1"),
        ({"components": [{**WEIBULL, "count": 0}]}, "count is 0"),
        ({"components": [{**WEIBULL, "count": 10**12}]}, "the limit is 1,000,000"),
        ({"components": [0.9, 0.9]}, "not a component"),
        ({"dependence": {"copula": "gumbel", "theta": 0.5}}, "dependence.theta is 0.5"),
        ({"dependence": {"copula": "clayton", "theta": -0.6}}, "dependence.theta is -0.6"),
        ({"dependence": {"copula": "frank", "theta": -1}}, "dependence.theta is -1"),
        ({"dependence": {"copula": "clayton", "rho": 0.5}}, "takes theta"),
        ({"dependence": {"copula": "student", "rho": 0.5}}, "df is missing"),
        ({"dependence": {"copula": "gaussian", "rho": 1.5}}, "dependence.rho is 1.5"),
        ({"dependence": {"copula": "gaussian", "rho": -0.5}}, "above -0.5"),
        ({"dependence": {"copula": "gaussian", "rho": [[1, 0.5], [0.5, 1]]}}, "matrix of 2 rows"),
        ({"dependence": {"copula": "gaussian", "rho": [[1, 0.5], [0.4, 1]]}}, "symmetric"),
        ({"dependence": {"copula": "gaussian", "rho": [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]}}, "positive definite"),
        ({"structure": "consecutive", "k": 9000, "components": [{"reliability": 0.9, "count": 90_000}]}, "the limit"),
    ],
)
def test_a_bad_system_is_named(cli, study_file, change, words):
    system = {key: value for key, value in {**VOTING, **change}.items() if value is not None}
    reply = cli("reliability", study_file({"system": system}))
    assert (reply.status, reply.out) == (2, "")
    assert "study.toml" in reply.err
    assert words in reply.err


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        ({"lifetime": WEIBULL}, "--at -1", "at is -1"),
        ({"lifetime": WEIBULL}, "--at nan", "at is nan"),
        ({"lifetime": WEIBULL}, "--mttr -1", "mttr is -1"),
        ({"lifetime": WEIBULL}, "--plot unit.txt", ".png"),
        ({"wear": WEAR, "stress": STRESS}, "--at 1.5", "whole periods"),
        ({"lifetime": WEIBULL, "stress": STRESS}, "", "[stress] would be ignored"),
        ({"costs": {"preventive": 1}}, "", "add [lifetime]"),
    ],
)
def test_a_bad_request_is_named(cli, study_file, study, options, words):
    reply = cli(f"reliability {study_file(study)} {options}")
    assert reply.status == 2
    assert words in reply.err
