"""The driver for exact costs, on costs whose minimum is known."""

import math
from math import inf

import numpy as np
import pytest

import optimiser
from optimiser import Categorical, Cycle, Floats, Integer, Policy, Real

METHODS = ["auto", "tpe", "cmaes", "qmc", "grid", "quasi-newton"]


def solve(policy, **settings):
    return optimiser.solve(settings, policy=policy)[0]


def one_real(cost, parameter):
    class OneReal(Policy):
        def space(self):
            return {"x": parameter}

        def cycle(self, x: Floats):
            return Cycle(cost(x), 1)

    return OneReal


class Mixed(Policy):
    """A narrow valley, whose best real depends on the whole number."""

    def space(self):
        return {"n": Integer(1, 40), "x": Real(1e-3, 1e3, log=True), "kind": Categorical(["a", "b", "c"])}

    def cycle(self, n, x: Floats, kind):
        return Cycle(2 + (n - 17) ** 2 / 500 + np.log(x / n) ** 2 + {"a": 0.3, "b": 0, "c": 0.1}[kind], 1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_a_mixed_space(method):
    study = solve(Mixed, search={"method": method})
    assert (study.params["n"], study.params["kind"], study.status) == (17, "b", "converged")
    assert study.params["x"] == pytest.approx(17, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_passes_a_wide_local_minimum(method):
    def cost(x):
        return 3 - np.exp(-((x - 7) ** 2) / 8) - 1.2 * np.exp(-((x - 1) ** 2) / 0.01)

    assert solve(one_real(cost, Real(0, 10)), search={"method": method}).params["x"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_units_do_not_matter(scale):
    policy = one_real(lambda x: (scale / x + x / scale) / scale, Real(scale / 50, scale * 900, log=True))
    assert solve(policy).params["x"] == pytest.approx(scale, rel=1e-6)


@pytest.mark.parametrize(("saving", "never"), [(1e-10, True), (1e-8, False)])
def test_a_limit_wins_unless_a_finite_value_saves_a_billionth(saving, never):
    study = solve(one_real(lambda x: 1 - saving * np.exp(-((x - 3) ** 2)), Real(0, 10, limits=[inf])))
    assert (study.params["x"] == inf, study.status) == (never, "converged")


def test_an_edge_is_reported_only_if_it_could_be_widened():
    assert solve(one_real(lambda x: 1 + x, Real(0, 1))).at_bound == ("x",)
    assert solve(one_real(lambda x: 1 + x, Real(0, 1, minimum=0))).status == "converged"
    assert solve(one_real(lambda x: 1 + x, Real(0, 1)), space={"x": 0.25}).status == "converged"


def test_an_infinite_cost_is_avoided_and_nan_is_an_error():
    assert solve(one_real(lambda x: np.where(x < 4, inf, x), Real(0, 10))).cost == pytest.approx(4, rel=1e-4)
    with pytest.raises(optimiser.PolicyError, match="NaN at x"):
        solve(one_real(lambda x: np.where(x < 4, math.nan, x), Real(0, 10)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 25])
def test_a_budget_is_kept(method, budget):
    study = solve(Mixed, search={"method": method, "budget": budget})
    assert (study.evaluations, study.status) == (budget, "budget-spent")


def test_many_reals():
    class Bowl(Policy):
        def space(self):
            return {f"x{i}": Real(-5, 5) for i in range(7)}

        def cycle(self, **xs):
            x = np.array(list(xs.values()))
            return Cycle(1 + ((np.cumsum(x - 1)) ** 2).sum(), 1)

    assert list(solve(Bowl).params.values()) == pytest.approx([1] * 7, abs=1e-4)


def test_the_near_optimal_ranges_are_where_the_cost_is_one_percent_higher():
    ranges = solve(Mixed, space={"kind": "b"}).near_optimal
    assert ranges["x"] == pytest.approx([17 * math.exp(-(0.02**0.5)), 17 * math.exp(0.02**0.5)], rel=1e-3)
    assert ranges["n"] == [16, 18]
    flat = solve(one_real(lambda x: 1 + 1 / x, Real(1, 1e6, log=True, limits=[inf])))
    assert flat.near_optimal["x"] == pytest.approx([100, inf], rel=1e-3)
