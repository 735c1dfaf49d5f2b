import math

import numpy as np
import pytest
from scipy import stats

import optimiser
from optimiser.models import Lifetime

WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 1000}
BUS = {"lifetime": {"law": "gamma", "shape": 3, "rate": 1e-4}, "usage": {"mean": 9000, "sd": 1500}}


def column(result, name):
    return np.array([getattr(period, name) for period in result.periods])


@pytest.mark.parametrize("first", [{}, {"steady": True}, {"age": 7}])
@pytest.mark.parametrize(("rate", "units"), [(1e-7, 10**6), (0.3, 1), (20, 500)])
def test_exponential_parts_are_poisson(rate, units, first):
    result = optimiser.spares({"lifetime": {"law": "exponential", "rate": rate}}, 6, units=units, level=0.99, **first)
    means = units * rate * np.arange(1, 7)
    assert column(result, "cumulative") == pytest.approx(means, rel=1e-7)
    assert column(result, "stock").tolist() == stats.poisson.ppf(0.99, means).tolist()


@pytest.mark.parametrize("shape", [0.5, 3, 400])
def test_gamma_parts_match_the_sums_of_gammas(shape):
    study = {"lifetime": {"law": "gamma", "shape": shape, "rate": shape}, "usage": {"mean": 0.7, "sd": 0.1}}
    result, z = optimiser.spares(study, 40), np.linspace(-6.9, 6.9, 601)
    for period in (1, 3, 4, 40):
        uses = 0.7 * period + 0.1 * math.sqrt(period) * z
        tails = stats.gamma.cdf(uses, shape * np.arange(1, 120)[:, None], scale=1 / shape) @ stats.norm.pdf(z) * 0.023
        assert result.periods[period - 1].cumulative == pytest.approx(tails.sum(), rel=3e-6)
        assert result.periods[period - 1].stock == (tails > 0.05).sum()


@pytest.mark.parametrize("first", [{}, {"age": 900}, {"steady": True}])
@pytest.mark.parametrize("model", ["renewal", "one-per-period"])
def test_a_simulated_fleet_agrees(model, first):
    rng, n, life = np.random.default_rng(3), 60_000, Lifetime.model_validate(WEIBULL)
    left = life.age_at(life.cumulative_hazard(age := first.get("age", 0)) + rng.standard_exponential(n)) - age
    used = []
    for _ in range(4 + 25 * ("steady" in first)):
        left, count = left - rng.normal(400, 80, n), np.zeros(n)
        while (failed := left < 0).any():
            left[failed] = life.sample(rng, failed.sum()) + left[failed] * (model == "renewal")
            count += failed
        used.append(count)
    study = {"lifetime": WEIBULL, "usage": {"mean": 400, "sd": 80}}
    result = optimiser.spares(study, 4, units=3, level=0.9, model=model, **first)
    assert column(result, "expected") / 3 == pytest.approx(np.mean(used[-4:], axis=1), abs=0.009)
    fleets = np.sum(used[-4:], axis=0).reshape(-1, 3).sum(axis=1)
    assert (fleets < result.periods[3].stock).mean() - 0.01 < 0.9 < (fleets <= result.periods[3].stock).mean() + 0.01


@pytest.mark.parametrize("rate", [2, 1e-3, 1e-7])
def test_one_per_period_in_the_long_run(rate):
    study = {"lifetime": {"law": "exponential", "rate": rate}, "usage": {"mean": 1, "sd": 0.1}}
    result = optimiser.spares(study, 3, model="one-per-period", steady=True)
    assert result.long_run == pytest.approx(-math.expm1(-rate + (0.1 * rate) ** 2 / 2), rel=1e-7)
    assert column(result, "expected") == pytest.approx(result.long_run, rel=1e-7)


def test_nothing_depends_on_the_unit_of_use():
    scaled = {"lifetime": {**BUS["lifetime"], "rate": 1e8}, "usage": {"mean": 9e-9, "sd": 1.5e-9}}
    ours, theirs = (optimiser.spares(study, 5, units=40) for study in (BUS, scaled))
    assert column(ours, "cumulative") == pytest.approx(column(theirs, "cumulative"), rel=1e-8)


def test_no_part_is_needed_before_the_earliest_failure():
    result = optimiser.spares({"lifetime": {"law": "uniform", "low": 3, "high": 5}}, 5, units=10)
    assert column(result, "cumulative") == pytest.approx([0, 0, 0, 5, 10], abs=1e-9)
    assert column(result, "stock").tolist() == [0, 0, 0, 8, 10]


def test_the_command_prints_and_plots(cli, study_file, tmp_path):
    system = {"structure": "series", "components": [{"law": "exponential", "rate": 0.5, "count": 2}]}
    reply = cli(f"spares {study_file({'system': system})} --periods 3 --units 10 --plot use.svg")
    assert "39 will last 10 positions through period 3" in reply.out
    assert "long run" in (tmp_path / "use.svg").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--periods 0", "periods is 0"),
        ("--periods 3 --units -2", "units is -2"),
        ("--periods 3 --level 95", "such as 0.95"),
        ("--periods 3 --level nan", "level is nan"),
        ("--periods 3 --age 5 --steady", "keep one"),
        ("--periods 3 --age 1e300", "no part reaches"),
        ("--periods 3 --with usage.sd=-1", "usage.sd"),
        ("--periods 3 --with usage.men=1", "did you mean mean"),
        ("--periods 3 --with usage.mean=1e12", "same units"),
        ("""--periods 3 --steady --with 'lifetime={law="loglogistic",shape=1,scale=1e4}'""", "no steady state"),
    ],
)
def test_bad_input_is_named(cli, study_file, options, words):
    reply = cli(f"spares {study_file(BUS)} {options}")
    assert reply.status == 2
    assert words in reply.err


def test_it_says_which_ages_it_assumed():
    source = {"lifetime": {"law": "weibull", "shape": 3, "scale": 5}}
    new, steady, aged = (optimiser.spares(source, 1, units=50, **ages) for ages in ({}, {"steady": True}, {"age": 2}))
    assert "taken to be new" in new.notes[-1]
    assert new.notes[-1].endswith(f"the stock is {steady.periods[0].stock}")
    assert [each.code for each in new.diagnostics] == ["parts-taken-as-new"]
    assert "of all ages" in steady.notes[-1]
    assert "the age 2" in aged.notes[-1]
