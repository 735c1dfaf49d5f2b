"""Estimates against closed forms and against likelihoods written with scipy.stats."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

from optimiser import InputError, fit
from optimiser.fitting.inference.weighted import Weighted
from optimiser.fitting.lives.nonparametric import failed_share
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.records.lives import Lives

REFERENCE = {
    "exponential": lambda rate: (stats.expon, (0, 1 / rate)),
    "weibull": lambda shape, scale, location=0: (stats.weibull_min, (shape, location, scale)),
    "gamma": lambda shape, rate: (stats.gamma, (shape, 0, 1 / rate)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, math.exp(mu))),
    "normal": lambda mean, sd: (stats.truncnorm, (-mean / sd, math.inf, mean, sd)),
    "loglogistic": lambda shape, scale: (stats.fisk, (shape, 0, scale)),
    "gompertz": lambda shape, rate: (stats.gompertz, (shape, 0, 1 / rate)),
}


def log_likelihood(law, params, lives):
    family, arguments = REFERENCE[law](**params)
    lower, upper, entry = family.sf([lives.lower, lives.upper, lives.entry], *arguments)
    chance = np.where(lives.lower == lives.upper, family.pdf(lives.lower, *arguments), lower - upper)
    return lives.count @ np.log(chance / entry)


def assert_is_the_maximum(found, lives, free):
    top = log_likelihood(found.law, found.params, lives)
    assert found.log_likelihood == pytest.approx(top, abs=1e-6)
    for name in free:
        up, down = (
            log_likelihood(found.law, {**found.params, name: found.params[name] * factor}, lives)
            for factor in (1 + 1e-5, 1 - 1e-5)
        )
        assert abs(up - down) < 0.1 * (2 * top - up - down)


def mixed(size, unit=1.0):
    """Exact, right-, left- and interval-censored rows, with counts and some late entries."""
    rng = np.random.default_rng(1)
    life, kind = 10 * rng.weibull(2.5, size), rng.integers(0, 4, size)
    lower = life * np.choose(kind, [1, 0.8, 0, 0.7])
    upper = life * np.choose(kind, [1, math.inf, 1.3, 1.2])
    return Lives(unit * lower, unit * upper, rng.integers(1, 4, size) * 1.0, unit * lower * rng.choice([0, 0.5], size))


def exact(ages):
    return Lives(ages, ages, np.ones(len(ages)), np.zeros(len(ages)))


def test_every_law_with_every_kind_of_row(saved):
    lives = mixed(60)
    fits = fit(saved(lower=lives.lower, upper=lives.upper, count=lives.count, entry=lives.entry)).fits
    assert {found.law for found in fits} == set(REFERENCE)
    assert [found.aic for found in fits] == sorted(found.aic for found in fits)
    for found in fits:
        assert_is_the_maximum(found, lives, found.params)
        assert found.aic == pytest.approx(2 * len(found.params) - 2 * found.log_likelihood)
        assert all(low < found.params[name] < high for name, (low, high) in found.intervals.items())


def test_many_rows_lose_nothing_by_being_condensed():
    lives = mixed(12_000)
    for found in rank_laws(lives, ["weibull", "lognormal", "gompertz"], {}, False)[0]:
        assert_is_the_maximum(found, lives, found.params)
    ages = Weighted.of(np.random.default_rng(0).lognormal(0, 2, 50_000), np.ones(50_000))
    few = ages.condensed()
    assert len(few.values) < 2000
    assert few.weights @ few.values**2.5 == pytest.approx(ages.weights @ ages.values**2.5, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_units_do_not_matter(unit):
    plain, scaled = (rank_laws(mixed(30, size), list(REFERENCE), {}, False)[0] for size in (1, unit))
    assert [found.law for found in scaled] == [found.law for found in plain]
    assert [found.aic - scaled[0].aic for found in scaled] == pytest.approx(
        [f.aic - plain[0].aic for f in plain], abs=1e-7
    )


@pytest.mark.parametrize("shape", [0.15, 2000])
def test_very_wide_and_very_narrow_lives(shape):
    ages = 50 * np.random.default_rng(2).weibull(shape, 40)
    found = {each.law: each.params for each in rank_laws(exact(ages), list(REFERENCE), {}, False)[0]}
    assert found["lognormal"] == pytest.approx({"mu": np.log(ages).mean(), "sigma": np.log(ages).std()}, rel=1e-6)
    assert found["gamma"]["shape"] / found["gamma"]["rate"] == pytest.approx(ages.mean(), rel=1e-6)
    assert found["weibull"]["shape"] == pytest.approx(shape, rel=0.3)


def test_a_fixed_shape_has_a_closed_form(saved):
    found = fit(saved("time,event\n3,0\n4,0\n5,1\n"), law="weibull", fix={"shape": 3}).fits[0]
    assert found.params == pytest.approx({"shape": 3, "scale": 6})
    assert list(found.intervals) == ["scale"]
    assert found.aic == pytest.approx(2 - 2 * found.log_likelihood)


def test_other_parameters_can_be_fixed(saved):
    lives = mixed(40)
    path = saved(lower=lives.lower, upper=lives.upper, count=lives.count, entry=lives.entry)
    for law, fixed, free in (
        ("weibull", {"scale": 12}, "shape"),
        ("normal", {"sd": 3}, "mean"),
        ("gamma", {"rate": 1}, "shape"),
    ):
        assert_is_the_maximum(fit(path, law=law, fix=fixed).fits[0], lives, [free])
    assert fit(path, law="lognormal", fix={"mu": 2, "sigma": 1}).fits[0].intervals == {}
    assert {found.law for found in fit(path, fix={"scale": 12}).fits} == {"weibull", "loglogistic"}


def test_the_location(saved):
    ages = 100 + 50 * np.random.default_rng(3).weibull(2.5, 300)
    found = fit(saved(time=ages), law="weibull", fit_location=True).fits[0]
    assert_is_the_maximum(found, exact(ages), found.params)
    low, high = found.intervals["location"]
    assert low < 100 < high < ages.min()
    held = fit(saved(time=ages), law="weibull", fix={"location": 90}).fits[0].params
    assert held == pytest.approx({**fit(saved(time=ages - 90), law="weibull").fits[0].params, "location": 90})


def test_a_location_stays_in_its_range_or_is_refused(saved):
    rng = np.random.default_rng(4)
    skewed_left = 100 - rng.gamma(3, 4, 80)
    assert fit(saved(time=skewed_left), law="weibull", fit_location=True).fits[0].params["location"] == 0
    with pytest.raises(InputError, match="no estimate of the location"):
        fit(saved(time=100 + rng.weibull(0.5, 80)), law="weibull", fit_location=True)


def test_intervals_end_where_the_profile_likelihood_has_dropped(saved):
    ages, failed = np.array([3.0, 5, 9, 10, 10]), np.array([1, 1, 1, 0, 0])
    lives = Lives(ages, np.where(failed, ages, math.inf), np.ones(5), np.zeros(5))
    found = fit(saved(time=ages, event=failed), law="weibull").fits[0]
    for name, other in ("shape", "scale"), ("scale", "shape"):
        for end in found.intervals[name]:
            best = optimize.minimize_scalar(
                lambda x, held={name: end}, other=other: (
                    -log_likelihood("weibull", {**held, other: math.exp(x)}, lives)
                ),
                bounds=(2, 4) if other == "scale" else (-2, 1),
            )
            assert 2 * (found.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_an_interval_that_never_closes_ends_at_the_range(saved):
    intervals = fit(saved("time,event\n3,1\n5,1\n9,1\n10,0\n10,0\n"), law="gompertz").fits[0].intervals
    assert (intervals["rate"][0], intervals["shape"][1]) == (0, math.inf)


def test_draws_agree_with_the_intervals_and_pickle():
    estimate = pickle.loads(pickle.dumps(rank_laws(mixed(25), ["weibull"], {}, False)[0][0].estimate))
    draws = estimate.draws(np.random.default_rng(0), 4000)
    for name, ends in estimate.intervals().items():
        assert np.quantile([draw[name] for draw in draws], [0.025, 0.975]) == pytest.approx(ends, rel=0.02)


def test_a_law_that_is_best_in_a_limit_is_left_out(saved):
    result = fit(saved(time=np.random.default_rng(5).weibull(0.5, 50)))
    assert set(result.left_out) == {"normal", "gompertz"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,event\n3,0\n4,0\n", "no failure"),
        ("time,event\n3,0\n4,0\n5,1\n", "fix the shape"),
        ("time\n5\n5\n5\n", "fix the shape"),
        ("time,event\n5,left\n5,right\n5,right\n", "fix the shape"),
        ("time,event\n2,left\n5,right\n6,right\n", "fix the shape"),
        ("time,event\n5,left\n7,left\n", "no finite estimate"),
    ],
)
@pytest.mark.parametrize("law", [None, "weibull"])
def test_records_with_no_finite_estimate(saved, text, words, law):
    with pytest.raises(InputError, match=words):
        fit(saved(text), law=law)


def test_the_estimate_with_no_law():
    ages, failed = np.array([3.0, 4, 5, 5, 8, 9]), np.array([1, 0, 1, 1, 0, 1], bool)
    late = np.array([0, 0, 0, 0, 0, 4.0])
    _, shares = failed_share(Lives(ages, np.where(failed, ages, math.inf), np.ones(6), late))
    assert 1 - shares == pytest.approx([4 / 5, 4 / 5 * 2 / 4, 0])
    # Inspected once: 1 of 4 had failed by age 1, 3 of 4 by age 2 and 2 of 4 by age 3. The last two are pooled.
    once = Lives(
        np.array([0.0, 1, 0, 2, 0, 3]),
        np.array([1, math.inf, 2, math.inf, 3, math.inf]),
        np.array([1.0, 3, 3, 1, 2, 2]),
        np.zeros(6),
    )
    assert failed_share(once)[1] == pytest.approx([1 / 4, 5 / 8, 5 / 8], abs=1e-5)
