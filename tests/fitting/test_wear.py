import math

import numpy as np
import pytest
from scipy import optimize, stats

from optimiser import InputError, fit

TIMES = np.array([0, 1, 3, 4, 8, 9, 12, 15.0])


def paths(units=12, clock=TIMES):
    gains = np.random.default_rng(0).gamma(2 * np.diff(clock), 1 / 5, (units, len(clock) - 1))
    return np.pad(gains.cumsum(axis=1), [(0, 0), (1, 0)])


def long(values):
    return {
        "unit": np.repeat(range(len(values)), len(TIMES)),
        "hours": np.tile(TIMES, len(values)),
        "depth": values.ravel(),
    }


def brute_force(spans, gains):
    def loss(logs):
        return -stats.gamma.logpdf(gains, math.exp(logs[0]) * np.array(spans), scale=math.exp(-logs[1])).sum()

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    return pytest.approx(dict(zip(["shape", "rate"], np.exp(best.x), strict=True)), rel=1e-5), -best.fun


def test_uneven_readings_long_shuffled_or_wide(saved):
    values = paths()
    params, top = brute_force(np.diff(TIMES), np.diff(values))
    result = fit(saved(**long(values)), wear=True)
    assert (result.fits[0].params, result.fits[0].log_likelihood) == (params, pytest.approx(top))
    assert result.cautions == ()
    order = np.random.default_rng(1).permutation(values.size)
    assert (
        fit(saved(**{name: cells[order] for name, cells in long(values).items()}), wear=True).fits[0].params == params
    )
    lines = [",".join(map(str, row)) for row in (TIMES, *values)]
    for labels in [""] * 13, ["unit,", *(f"{i}," for i in range(12))], [",", *(f"U{i}," for i in range(12))]:
        text = "Wear test\n" + "\n".join(label + line for label, line in zip(labels, lines, strict=True))
        assert fit(saved(text), wear=True).fits[0].params == params
    by_columns = {f"Unit {number}": path for number, path in enumerate(values)}
    assert fit(saved(hours=TIMES, **by_columns), wear=True).fits[0].params == params


def test_a_missing_wide_reading_lengthens_the_increment(saved):
    result = fit(saved("0,1,2,3\n0,1,,4\n0,2,2.5\n"), wear=True)
    assert result.fits[0].params == brute_force([1, 2, 1, 1], [1, 3, 2, 0.5])[0]
    assert "2 cells with no reading" in result.summary


def test_dated_readings(saved):
    path = saved("asset,date,wear\na,2020-01-01,0\na,2020-01-03,1\na,2020-01-04,3\nb,2021-06-01,0\nb,2021-06-05,2\n")
    assert fit(path, wear=True).fits[0].params == brute_force([2, 1, 4], [1, 2, 2])[0]


def test_a_stall_or_fall_gives_its_time_to_a_neighbour(saved):
    path = saved(time=range(8), value=[0, 1, 1, 0.9, 2.5, 4.5, 5, 4.9])
    result = fit(path, wear=True, fix={"noise": 0})
    assert result.fits[0].params.pop("noise") == 0
    assert result.fits[0].params == brute_force([1, 3, 1, 2], [1, 1.5, 2, 0.5])[0]
    assert "3 readings stall or fall (lines 4, 5, 9)" in result.cautions[0]


def test_a_fall_that_looks_like_a_replacement_is_named(saved):
    assert "replaced" in fit(saved(time=range(6), value=[0, 2, 5, 0.1, 3, 6]), wear=True).cautions[0]


@pytest.mark.parametrize(("power", "word"), [(1.7, "rises"), (0.5, "falls")])
def test_a_changing_speed_is_warned_of(saved, caplog, power, word):
    fit(saved(**long(paths(30, clock=TIMES**power))), wear=True)
    assert f"the speed of wear {word}" in caplog.text


def test_readings_that_do_not_start_at_zero_are_warned_of(saved):
    assert "less 4" in fit(saved(**long(paths() + 4)), wear=True).cautions[0]


def test_a_fixed_shape_and_other_units(saved):
    values = paths()
    held = fit(saved(**long(values)), wear=True, fix={"shape": 3}).fits[0]
    assert held.params["rate"] == pytest.approx(3 * TIMES[-1] / values[:, -1].mean())
    plain, tiny = (fit(saved(**long(values * unit)), wear=True).fits[0].params for unit in (1, 1e-12))
    assert tiny == pytest.approx({"shape": plain["shape"], "rate": plain["rate"] * 1e12}, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,time,value\na,1,1\nb,1,2\n", "two readings"),
        ("unit,time,value\na,0,0\na,1,2\na,2,4\n", "same speed"),
        ("unit,time,value\na,0,0\na,1,2\na,1,3\n", "lines 3 and 4"),
        ("unit,time,value\na,0,0\n,1,2\n", "line 3: the unit is missing"),
        ("0,2,1\n0,1,2\n", "rising times"),
        ("0,1,2\n0,x,2\n0,1,3\n", "line 2.*'x'"),
        ("hours,101,102,103\n1,4,2,3\n2,6,3,5\n", "--layout columns"),
        ("hours,event,count\n1,left,2\n2,right,5\n", "--column value="),
    ],
)
def test_readings_that_cannot_be_fitted(saved, text, words):
    with pytest.raises(InputError, match=words):
        fit(saved(text), wear=True)
