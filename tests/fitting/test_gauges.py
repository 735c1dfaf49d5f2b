"""Readings that fall, that carry a gauge's noise, or that speed up. All are synthetic."""

import numpy as np
import pytest
from scipy import optimize, stats

import optimiser

TIMES = np.arange(13.0)


def readings(seed, units=30, exponent=1, noise=0, initial=0, sign=1, spread=0):
    rng = np.random.default_rng(seed)
    steps = rng.gamma(4 * np.diff(TIMES**exponent), 1 / 20, (units, 12)) * rng.lognormal(0, spread, (units, 1))
    values = initial + sign * np.c_[np.zeros(units), steps.cumsum(axis=1)] + rng.normal(0, noise, (units, 13))
    return {
        "unit": np.repeat([f"U{n}" for n in range(units)], 13),
        "time": np.tile(TIMES, units),
        "value": values.ravel(),
    }


def covers(fit, **truth):
    return all(fit.intervals[name][0] < value < fit.intervals[name][1] for name, value in truth.items())


def test_falling_readings_fit_as_rising_ones_do(cli, saved):
    rising, falling = (optimiser.fit(readings(1, initial=12, sign=sign), wear=True) for sign in (1, -1))
    assert falling.fits[0].params == pytest.approx({**rising.fits[0].params, "initial": 12})
    assert falling.tables["wear"]["initial"] == pytest.approx(12)
    assert list(falling.fits[0].derived.values()) == pytest.approx([0.2], rel=0.08)
    assert "mean speed" in cli("fit", saved(**readings(1)), "--wear", "--plot", "wear.png").out


def test_noise_is_estimated_unasked_and_is_no_change_of_speed():
    result = optimiser.fit(readings(2, noise=0.15, initial=12, sign=-1), wear=True, plot="wear.png")
    assert covers(result.fits[0], shape=4, rate=20, noise=0.15)
    assert not any("exponent" in caution for caution in result.cautions)


def test_an_exponent_against_its_likelihood():
    records = readings(3, exponent=1.4)
    steps = np.diff(records["value"].reshape(-1, 13))
    best = optimize.minimize(
        lambda x: -stats.gamma.logpdf(steps, x[0] * np.diff(TIMES ** x[2]), scale=1 / x[1]).sum(),
        [4, 20, 1.4],
        method="Nelder-Mead",
    )
    (fit,) = optimiser.fit(records, wear=True, fit_exponent=True).fits
    assert [fit.params[name] for name in ("shape", "rate", "exponent")] == pytest.approx(best.x, rel=1e-3)
    assert any("exponent" in caution for caution in optimiser.fit(records, wear=True).cautions)


def test_units_that_differ_in_speed_draw_a_warning_and_alike_ones_none():
    assert not optimiser.fit(readings(4), wear=True).cautions
    assert any("differ" in caution for caution in optimiser.fit(readings(4, spread=0.5), wear=True).cautions)


def test_a_study_is_told_where_its_readings_start(caplog):
    problem = {"wear": {"data": readings(5, initial=9), "failure_level": 16, "failures": "evident"}}
    optimiser.reliability(problem)
    assert "initial = 9" in caplog.text
    mean = optimiser.reliability(problem, overrides={"wear.initial": 9}).mttf
    assert mean == pytest.approx(7 / 0.2, rel=0.08)


@pytest.mark.parametrize("known", [{"noise": 0.1}, {"exponent": 1.3}, {"noise": 0.1, "exponent": 1.3}])
def test_what_is_known_of_the_gauge_is_held_beside_data(known):
    wear = {"data": readings(6, **known), "failure_level": 5, "failures": "evident", **known}
    (study,) = optimiser.solve({"wear": wear, "costs": {"corrective": 1}}, policy="run-to-failure")
    fitted = study.problem["wear"]
    assert {key: fitted[key] for key in known} == known
    assert fitted["shape"] / fitted["rate"] == pytest.approx(0.2, rel=0.08)
