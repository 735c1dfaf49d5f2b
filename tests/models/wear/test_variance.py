"""Simulation with less variance keeps the means: of the exact formulas where there are some, and of plain cycles."""

from math import inf

import numpy as np
import pytest
from wear_problems import random_continuous, random_periods

from optimiser.models import ContinuousWear, Environment, PeriodWear, Shocks, Stress, Wear

N = 60_000


def periods(seed, effect):
    rng = np.random.default_rng(seed)
    problem = random_periods(rng, effect)
    wear, stress = Wear(**problem["wear"]), Stress(**problem["stress"])
    point = {
        "tau": rng.choice([1, 3, 9, 40, inf]),
        "xi": wear.failure_level * rng.choice([0, 0.3, 0.7, 0.95, 1]),
        "ucl": rng.choice([-inf, *(stress.mean + stress.sd * rng.uniform(0, 4, 4))]),
        "delta": rng.choice([1, 4, inf]),
    }
    return rng, PeriodWear(wear, stress, Shocks(**problem["shocks"]) if "shocks" in problem else None), point


def assert_same_means(reduced, reference):
    for name, values in reference.items():
        error = np.sqrt((reduced[name].var() + np.var(values)) / N)
        assert reduced[name].mean() == pytest.approx(np.mean(values), abs=4.5 * error + 1e-4, rel=1e-5), name


@pytest.mark.parametrize("seed", range(24))
def test_periods_against_the_exact_measures(seed):
    rng, unit, point = periods(seed, ["none", "transient"][seed % 2])
    exact = unit.expected(**{**point, "xi": np.array([point["xi"]]), "ucl": np.array([point["ucl"]])})
    assert_same_means(unit.simulate(rng, N, **point, reduce_variance=True), exact)


@pytest.mark.parametrize("seed", range(24))
def test_hastened_inspections_against_plain_cycles(seed):
    rng, unit, point = periods(100 + seed, ["none", "transient", "permanent"][seed % 3])
    point["hasten_since"] = ["inspection", "replacement"][seed % 2]
    assert_same_means(unit.simulate(rng, N, **point, reduce_variance=True), unit.simulate(rng, N, **point))


@pytest.mark.parametrize("seed", range(16))
def test_a_switching_environment_against_plain_cycles(seed):
    problem = random_continuous(rng := np.random.default_rng(seed), environment=True)
    unit = ContinuousWear(Wear(**problem["wear"]), Environment(**problem["environment"]))
    simulate, rules = (unit.simulate, 2) if seed % 2 else (unit.simulate_by_share, 5)
    point = unit.lifetime.mttf * rng.uniform(0.05, 0.6, rules), unit.wear.failure_level * rng.uniform(0.3, 1, rules)
    reduced, plain = simulate(rng, N, *point, reduce_variance=True), simulate(rng, N, *point)
    assert_same_means(reduced, plain)
    assert reduced["cycle_length"].min() >= 0
    assert reduced["cycle_length"].var() < 1.03 * plain["cycle_length"].var()
