import math

import numpy as np
import pytest
from scipy import special

from optimiser.models import Lifetime


def law(**values):
    return Lifetime.model_validate(values)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_exponential_lives_renew_in_proportion(unit):
    times = np.geomspace(1e-12, 1e12, 49)
    assert law(law="exponential", rate=1 / unit).renewals(unit * times) == pytest.approx(times, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.3, 2, 7.5, 100, 2500])
def test_gamma_lives_add_up_to_gammas(shape):
    times = np.concatenate([np.geomspace(1e-6, 1, 25), np.linspace(1, 60, 197)])
    exact = special.gammainc(shape * np.arange(1, 400)[:, None], shape * times).sum(axis=0)
    assert law(law="gamma", shape=shape, rate=shape).renewals(times) == pytest.approx(exact, rel=3e-8, abs=1e-14)


def test_uniform_lives():
    times = np.linspace(0, 6, 121)
    exact = [sum((k - t) ** k * math.exp(t - k) / math.factorial(k) for k in range(int(t) + 1)) - 1 for t in times]
    assert law(law="uniform", low=0, high=1).renewals(times) == pytest.approx(exact, rel=1e-7)


def test_delayed_exponential_lives():
    times, counts = np.linspace(0, 30, 151), np.arange(1, 40)[:, None]
    exact = special.gammainc(counts, np.maximum(times - 2 * counts, 0)).sum(axis=0)
    assert law(law="weibull", shape=1, scale=1, location=2).renewals(times) == pytest.approx(exact, rel=1e-7)


def test_the_far_future_is_a_straight_line():
    life, square = law(law="lognormal", mu=0, sigma=0.5), math.exp(0.5)
    times = np.array([300, 1e4, 1e9])
    assert life.renewals(times) == pytest.approx(times / life.mttf + square / (2 * life.mttf**2) - 1, rel=1e-8)
    assert life.renewals([0, math.inf]).tolist() == [0, math.inf]
