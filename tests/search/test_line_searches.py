"""The two searches along one real parameter, on costs whose minima are known."""

import math

import numpy as np
import pytest

from optimiser import Real
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache
from optimiser.search.line.batch import minimise_batch
from optimiser.search.line.single import minimise_line

PLACES = np.concatenate([np.random.default_rng(1).uniform(1, 9, 20), [0.5001, 9.9999]])
COSTS = {
    "bowl": lambda x, at: 1 + (x - at) ** 2,
    "bowl that reaches 0": lambda x, at: (x - at) ** 2,
    "negative and tiny": lambda x, at: -1e-200 / np.cosh(x - at),
    "kink": lambda x, at: 1 + np.maximum(x - at, 30 * (at - x)),
    "cusp": lambda x, at: 1 + np.sqrt(abs(x - at)),
    "cliff": lambda x, at: np.where(x <= at, 20 - x, math.inf),
    "step": lambda x, at: np.where(x <= at, 20 - x, 20 + x),
    "ripples": lambda x, at: 2 - np.cos(20 * (x - at)) + 0.1 * (x - at) ** 2,
}


def by_line(cost, parameter, places):
    ledgers = [EvaluationCache(lambda rows, at=at: cost(rows[:, 0], at), {"x": parameter}) for at in places]
    outcomes = [minimise_line(cache, Axis.of(parameter)) for cache in ledgers]
    return [each.params["x"] for each in outcomes], [each.status == "at-bound" for each in outcomes]


def by_batch(cost, parameter, places):
    with np.errstate(all="ignore"):
        found = minimise_batch(lambda some: lambda x: cost(x, places[some]), parameter, len(places))
    return found.values.tolist(), found.at_bound.tolist()


@pytest.fixture(params=[by_line, by_batch])
def search(request):
    return request.param


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("shape", COSTS)
def test_minimum_is_found(search, shape, log):
    values, at_bound = search(COSTS[shape], Real(0.5, 10, log=log), PLACES)
    assert values == pytest.approx(PLACES, abs=1e-6)
    assert not any(at_bound)


def test_only_an_edge_that_could_move_is_a_bound(search):
    assert search(COSTS["bowl"], Real(0, 10, minimum=0), np.array([-1.0, 11])) == ([0, 10], [False, True])


def test_a_cost_that_levels_out_is_least_at_its_end(search):
    assert search(lambda x, at: 1 + np.exp(-at * x), Real(1, 100), np.array([1.0, 2])) == ([100, 100], [True, True])


def test_a_limit_wins_unless_a_billionth_is_saved(search):
    savings = np.array([0.9e-9, 1.1e-9])
    values, _ = search(lambda x, by: 1 - by * np.exp(-((x - 3) ** 2)), Real(0, 10, limits=[math.inf]), savings)
    assert values == [math.inf, pytest.approx(3, abs=0.01)]
