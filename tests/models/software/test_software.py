import math

import numpy as np
import pytest
from scipy.linalg import expm

import optimiser
from optimiser.models import Software

COSTS = {"test_fault": 1, "field_fault": 5, "testing": 2}


def study(costs=COSTS, **software):
    return {"policy": "software-release", "software": {"rate": 2, "ratio": 0.4, **software}, "costs": costs}


@pytest.mark.parametrize("ratio", [1e-6, 0.4, 0.9, 0.98, 0.981, 0.999, 1 - 1e-12, 1])
def test_faults_match_the_birth_process(ratio):
    software, rates = Software(rate=3, ratio=ratio, service_time=1), 3 * ratio ** np.arange(160.0)
    chances = expm(20 * (np.diag(rates[:-1], 1) - np.diag(rates)))[0] if ratio < 0.9999 else None
    if chances is None:
        mean, free = 60, math.exp(-6)
    else:
        mean, free = chances @ np.arange(160), chances @ np.exp(-2 * rates)
    assert software.faults(0, 20) == pytest.approx(mean, rel=1e-9)
    assert software.faults(0, 5) + software.faults(5, 15) == pytest.approx(mean, rel=1e-9)
    assert software.fault_free([20, 0], 2) == pytest.approx([free, math.exp(-6)], rel=1e-8)


def test_a_long_test_of_many_faults_follows_the_fluid_limit():
    software = Software(rate=1e3, ratio=0.999, service_time=1)
    assert software.faults(0, 1e3) == pytest.approx(math.log1p(1e3) * 1e3, rel=1e-3)
    assert software.fault_free(1e3, 1e-4) == pytest.approx(1 - software.faults(1e3, 1e-4), abs=1e-8)


@pytest.mark.parametrize("end", [{"service_time": 5}, {"end_of_life": 5}])
@pytest.mark.parametrize("ratio", [0.01, 0.4, 0.9])
def test_the_optimum_beats_a_fine_grid_in_any_unit(end, ratio):
    best = optimiser.solve(study(ratio=ratio, **end))[0]
    software, s = Software(rate=2, ratio=ratio, **end), np.linspace(0, 30, 3001)
    grid = 2 * s + software.faults(0, s) + 5 * software.faults(s, software.time_in_use(s))
    assert best.cost <= grid.min() * (1 + 1e-12)
    assert (best.status, best.criterion) == ("converged", "total")
    scaled = study({**COSTS, "testing": 2e-9}, rate=2e-9, ratio=ratio, **dict.fromkeys(end, 5e9))
    assert optimiser.solve(scaled)[0].params["s"] == pytest.approx(1e9 * best.params["s"], rel=1e-5)


@pytest.mark.parametrize("end", [{"service_time": 5}, {"end_of_life": 5}, {"end_of_life": 0.5}])
def test_the_simulator_agrees(end):
    exact = optimiser.evaluate(study(**end), {"s": 1})
    simulated = optimiser.evaluate(study(**end), {"s": 1}, cycles=100_000)
    assert abs(simulated.cost - exact.cost) < 4 * simulated.stderr
    assert simulated.measures == pytest.approx(exact.measures, abs=0.01)


@pytest.mark.parametrize(
    ("problem", "s"),
    [
        (study(ratio=1, service_time=5), 0),
        (study({**COSTS, "testing": 50}, service_time=5), 0),
        (study({**COSTS, "testing": 0}, end_of_life=5), 5),
        (study(dict.fromkeys(COSTS, 0), service_time=5), 0),
    ],
)
def test_limits_are_real_answers(problem, s):
    best = optimiser.solve(problem)[0]
    assert (best.params["s"], best.status) == (s, "converged")


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (study(), "service_time is missing"),
        (study(service_time=1, end_of_life=2), "keep one"),
        (study(ratio=1.2, service_time=1), "software.ratio"),
        (study({**COSTS, "testing": 0, "test_fault": 0}, service_time=1), "never end"),
    ],
)
def test_bad_input_is_named(problem, words):
    with pytest.raises(optimiser.InputError, match=words):
        optimiser.solve(problem)
