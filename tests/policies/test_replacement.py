import math

import numpy as np
import pytest
from random_laws import NAMES, between, in_scipy, random_law
from scipy import special

import optimiser

POLICIES = ["run-to-failure", "age", "block", "minimal-repair"]
COSTS = {"preventive": 1, "corrective": 5, "repair": 0.5}


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def study(law, rate=0, **costs):
    return {"lifetime": law, "costs": {**COSTS, **costs}, "discounting": {"rate": rate}}


def random_study(name, discounted):
    rng = np.random.default_rng([NAMES.index(name), discounted])
    size = between(rng, 1e-3, 1e7)
    law, rate = random_law(rng, name, size), discounted * between(rng, 0.05, 1.5) / size
    return study(law, rate, corrective=between(rng, 2, 40), repair=between(rng, 0.3, 10))


def cost(problem, policy, s=None, **options):
    return optimiser.evaluate(problem, {} if policy == "run-to-failure" else {"s": s}, policy=policy, **options)


def brute_force(problem, policy, cells=6000):
    """The cost at each of many even times, by sums over a lattice, from scipy.stats alone."""
    life, costs, rate = in_scipy(problem["lifetime"]), problem["costs"], problem["discounting"]["rate"]
    edges = np.linspace(0, life.ppf(0.97), cells + 1)
    times, middles = edges[1:], (edges[1:] + edges[:-1]) / 2
    worth, last = np.exp(-rate * middles), np.exp(-rate * times)
    if policy == "age":
        paid = costs["preventive"] * last * life.sf(times) + costs["corrective"] * np.cumsum(
            worth * -np.diff(life.sf(edges))
        )
        return times, paid / np.cumsum(worth * life.sf(middles) * times[0])
    if policy == "minimal-repair":
        failures = costs["repair"] * -np.diff(life.logsf(edges))
    else:
        first, lagged, steps = life.cdf(times), life.cdf(middles), np.zeros(cells)
        for i in range(cells):  # M = F + F * dM, by the midpoint rule
            steps[i] = (first[i] + steps[:i] @ (lagged[i:0:-1] - 1)) / (1 - lagged[0])
        failures = costs["corrective"] * steps
    return times, (costs["preventive"] * last + np.cumsum(worth * failures)) / np.cumsum(worth * times[0])


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("policy", POLICIES[1:])
def test_costs_and_optimum_are_those_of_brute_force(policy, name, discounted):
    problem = random_study(name, discounted)
    times, costs = brute_force(problem, policy)
    for index in (1500, 5999):
        assert cost(problem, policy, times[index]).cost == close(costs[index], 2e-4)
    (best,) = optimiser.solve(problem, policy=policy)
    assert best.status == "converged"
    assert best.cost <= costs.min() * (1 + 2e-4)
    if best.params["s"] < times[-1]:
        assert best.cost == close(costs.min(), 5e-4)


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("policy", POLICIES)
def test_simulator_agrees_with_the_formula(policy, name, discounted):
    problem = random_study(name, discounted)
    s = in_scipy(problem["lifetime"]).ppf(0.8)
    simulated = cost(problem, policy, s, cycles=20_000)
    assert 0 < simulated.stderr < 0.05 * simulated.cost
    assert simulated.cost == pytest.approx(cost(problem, policy, s).cost, abs=4 * simulated.stderr)


@pytest.mark.parametrize("rate", [0, 0.02, 0.4, 3])
@pytest.mark.parametrize("s", [0.3, 2, 9, 60])
def test_block_has_the_closed_form_of_a_two_stage_life(s, rate):
    # Failures come at the rate (1 - exp(-2t)) / 2.
    def duration(d):
        return -math.expm1(-d * s) / d if d else s

    expected = (math.exp(-rate * s) + 5 * (duration(rate) - duration(rate + 2)) / 2) / duration(rate)
    problem = study({"law": "gamma", "shape": 2, "rate": 1}, rate)
    assert cost(problem, "block", s).cost == close(expected, 2e-8)
    assert cost(problem, "block", math.inf).cost == close(5 / (rate + 2), 1e-10)
    assert cost(problem, "run-to-failure").cost == close(5 / (rate + 2), 1e-10)


@pytest.mark.parametrize("rate", [1e-5, 1e-3, 0.05])
@pytest.mark.parametrize("s", [40, 900, 1e5, math.inf])
def test_discounted_minimal_repair_has_its_closed_form(s, rate):
    repairs = special.gamma(3.5) * special.gammainc(2.5, rate * s) / (1000 * rate) ** 2.5
    expected = rate * (math.exp(-rate * s) + 0.5 * repairs) / -math.expm1(-rate * s)
    problem = study({"law": "weibull", "shape": 2.5, "scale": 1000}, rate)
    assert cost(problem, "minimal-repair", s).cost == close(expected, 1e-10)


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
@pytest.mark.parametrize("shape", [1.01, 2.5, 30])
def test_minimal_repair_finds_its_closed_form_in_any_units(shape, scale):
    (best,) = optimiser.solve(study({"law": "weibull", "shape": shape, "scale": scale}), policy="minimal-repair")
    assert best.params["s"] == close(scale * (2 / (shape - 1)) ** (1 / shape), 3e-6)


@pytest.mark.parametrize("rate", [0, 0.1])
@pytest.mark.parametrize("policy", POLICIES[1:])
def test_a_constant_hazard_is_never_replaced(policy, rate):
    (best,) = optimiser.solve(study({"law": "exponential", "rate": 0.2}, rate, repair=5), policy=policy)
    assert (best.params, best.cost, best.status) == ({"s": math.inf}, close(1, 1e-9), "converged")


@pytest.mark.parametrize("policy", ["age", "block"])
def test_an_optimum_on_a_kink_is_exact(policy):
    law = {"law": "weibull", "shape": 0.9, "scale": 50, "location": 700}
    (best,) = optimiser.solve(study(law), policy=policy)
    assert (best.params["s"], best.cost) == (700, close(1 / 700, 1e-12))


def test_uniform_age_has_its_closed_form():
    (best,) = optimiser.solve(study({"law": "uniform", "low": 0, "high": 10}), policy="age")
    assert best.params["s"] == close(5, 1e-7)  # the root of 2 x^2 + x - 1, in tenths


@pytest.mark.parametrize(("space", "s"), [({"high": 300}, 300), ({"low": 800, "high": 2000}, 800)])
def test_a_range_that_excludes_the_optimum_is_at_bound(space, s):
    problem = {**study({"law": "weibull", "shape": 2.5, "scale": 1000}), "space": {"s": space}}
    (best,) = optimiser.solve(problem, policy="age")
    assert (best.params["s"], best.status, best.at_bound) == (s, "at-bound", ("s",))


@pytest.mark.parametrize("policy", POLICIES[1:])
@pytest.mark.parametrize("name", ["weibull", "gamma", "normal"])
def test_the_leeway_ends_where_the_cost_has_risen_by_a_hundredth(policy, name):
    problem = random_study(name, False)
    (best,) = optimiser.solve(problem, policy=policy)
    low, high = best.near_optimal["s"]
    assert low < best.params["s"] <= high
    assert cost(problem, policy, low).cost == close(1.01 * best.cost, 1e-5)
    assert high == math.inf or cost(problem, policy, high).cost == close(1.01 * best.cost, 1e-5)
