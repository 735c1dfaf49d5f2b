import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from random_laws import NAMES, between, in_scipy, random_law
from scipy import integrate, special

from optimiser.core.contract.stacked import per_asset
from optimiser.models import Lifetime

SHARES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.999])


def close(expected, rel):
    return approx(expected, rel=rel, abs=0)


def laws(name, count=4):
    rng = np.random.default_rng(NAMES.index(name))
    return [random_law(rng, name, between(rng, 1e-6, 1e9)) for _ in range(count)]


def area(function, upper, reference):
    """By tanh-sinh quadrature between quantiles, so that no kink or narrow peak is missed."""
    edges = np.unique(np.minimum([0, *reference.ppf([0, *SHARES]), upper], upper))
    return integrate.tanhsinh(function, edges[:-1], edges[1:], rtol=1e-13).integral.sum()


@pytest.mark.parametrize("name", NAMES)
def test_law_is_that_of_scipy(name):
    for law in laws(name):
        life, reference = Lifetime.model_validate(law), in_scipy(law)
        ages = reference.ppf(SHARES)
        assert life.survival(ages) == close(reference.sf(ages), 1e-9)
        assert life.failure_probability(ages) == close(reference.cdf(ages), 1e-8)
        assert life.hazard(ages) == close(reference.pdf(ages) / reference.sf(ages), 1e-9)
        assert life.age_at(-np.log1p(-SHARES)) == close(ages, 1e-8)
        assert life.mttf == close(reference.mean(), 1e-7)
        assert life.survival([0, math.inf]).tolist() == [1, 0]
        assert life.time_in_service([0, math.inf]).tolist() == [0, life.mttf]


@pytest.mark.parametrize("name", NAMES)
def test_integrals_are_those_of_quadrature(name):
    for law in laws(name, 2):
        life, reference = Lifetime.model_validate(law), in_scipy(law)
        rate = 0.7 / reference.median()
        for age in reference.ppf([0.01, 0.6, 0.9999]):
            assert life.time_in_service(age) == close(area(reference.sf, age, reference), 1e-10)
            faded = area(lambda t, r=reference, d=rate: np.exp(-d * t) * r.sf(t), age, reference)
            assert life.time_in_service(age, rate) == close(faded, 1e-10)
            failed = 1 - math.exp(-rate * age) * reference.sf(age) - rate * faded
            assert life.failure_probability(age, rate) == close(failed, 1e-8)


@pytest.mark.parametrize(
    "law",
    [
        *(laws(name)[0] for name in NAMES),
        {"law": "weibull", "shape": 400, "scale": 3},
        {"law": "weibull", "shape": 0.06, "scale": 3},
        {"law": "gamma", "shape": 1e4, "rate": 2},
        {"law": "gamma", "shape": 0.05, "rate": 2},
        {"law": "lognormal", "mu": 0, "sigma": 6},
        {"law": "normal", "mean": 1e6, "sd": 1},
        {"law": "normal", "mean": -30, "sd": 1},
        {"law": "loglogistic", "shape": 1.02, "scale": 3},
        {"law": "loglogistic", "shape": 300, "scale": 3},
        {"law": "gompertz", "shape": 1e-30, "rate": 2},
        {"law": "gompertz", "shape": 1e4, "rate": 2},
    ],
    ids=str,
)
def test_closed_forms_keep_their_digits_from_the_youngest_age_to_the_oldest(law):
    life = Lifetime.model_validate(law)
    ages = np.concatenate([life.age_at(1) * 10.0 ** np.arange(-7, 2), life.age_at([0.5, 3, 30])])
    assert life.time_in_service(ages) == close(life._integral(life.survival, ages), 2e-11)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "uniform"])
def test_inverse_holds_where_survival_underflows(name):
    hazards = np.array([50, 599, 601, 700, 800] + [1e4, 1e11] * (name not in ("loglogistic", "lognormal")))
    life = Lifetime.model_validate(laws(name)[1])
    assert life.cumulative_hazard(life.age_at(hazards)) == close(hazards, 1e-9)


def test_far_tails_have_their_closed_forms():
    x = np.array([10, 650, 1e4, 1e9])
    assert Lifetime.model_validate({"law": "gamma", "shape": 2, "rate": 1}).cumulative_hazard(x) == close(
        x - np.log1p(x), 1e-13
    )
    normal = Lifetime.model_validate({"law": "normal", "mean": 0, "sd": 1})
    assert normal.cumulative_hazard(x) == close(x**2 / 2 - np.log(special.erfcx(x / math.sqrt(2))), 1e-13)
    assert Lifetime.model_validate({"law": "normal", "mean": -1e5, "sd": 1}).mttf == close(1e-5, 1e-9)


def test_a_heavy_tail_has_no_mean_but_a_time_in_service():
    life = Lifetime.model_validate({"law": "loglogistic", "shape": 1, "scale": 5})
    assert life.mttf == math.inf
    assert life.time_in_service([1, 1e6]) == close(5 * np.log1p([0.2, 2e5]), 1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_a_stacked_law_is_each_of_its_laws(name):
    lives = [Lifetime.model_validate(law) for law in laws(name, 5)]
    kind = type(lives[0])
    keys = kind.model_fields.keys() - {"law"}
    stacked = kind.model_construct(**{key: per_asset([getattr(life, key) for life in lives]) for key in keys})
    ages = stacked.age_at([[1e-7], [0.2], [1], [9]])
    rates = per_asset(np.array([0.01, 0.3, 1, 4, 30]) / stacked.age_at(1))
    for method in ("time_in_service", "failure_probability", "cumulative_hazard"):
        for discounts in (np.zeros(5), rates):
            each = [getattr(life, method)(ages[:, i], discounts[i]) for i, life in enumerate(lives)]
            assert close(np.array(each), 1e-9) == np.asarray(getattr(stacked, method)(ages, per_asset(discounts))).T


def test_a_gamma_hazard_keeps_its_digits_at_any_age():
    ages = np.geomspace(1, 1e30, 31)
    assert Lifetime.model_validate({"law": "gamma", "shape": 2, "rate": 1}).hazard(ages) == approx(ages / (1 + ages))
