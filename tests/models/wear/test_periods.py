from math import inf

import numpy as np
import pytest
from scipy import stats
from wear_problems import THESIS, TRANSIENT, assert_same_means, period_cycle, random_periods

import optimiser
from optimiser.models import PeriodWear, Shocks, Stress, Wear

MEASURES = ("cycle_length", "inspections", "checks", "services", "failures", "downtime")


def unit_of(problem):
    shocks = Shocks(**problem["shocks"]) if "shocks" in problem else None
    return PeriodWear(Wear(**problem["wear"]), Stress(**problem["stress"]), shocks)


def random_point(rng, problem):
    stress = problem["stress"]
    return {
        "tau": int(rng.integers(1, 20)),
        "xi": problem["wear"]["failure_level"] * rng.choice([0, rng.random(), rng.random(), 1]),
        "ucl": stress["mean"] + stress["sd"] * rng.choice([-inf, inf, rng.uniform(-1, 3), rng.uniform(-1, 3)]),
        "delta": rng.choice([inf, 1, 2, 3, 7]) if "shocks" in problem else inf,
    }


def assert_exact_matches_simulation(problem, tau, xi, ucl, delta=inf):
    unit = unit_of(problem)
    exact = unit.expected(tau, np.array([xi], float), np.array([ucl], float), delta)
    cycles = unit.simulate(np.random.default_rng(0), 100_000, tau, xi, ucl, delta)
    for name in MEASURES:
        assert exact[name][0] == pytest.approx(cycles[name].mean(), abs=4.5 * cycles[name].std() / 316 + 5e-5), name


def test_the_published_point():
    result = optimiser.evaluate(THESIS, {"tau": 3, "xi": 0.7, "ucl": 10.2, "delta": 2}, policy="inspection-chart")
    assert result.cost == pytest.approx(5.150957095, rel=1e-8)
    assert sum(result.breakdown.values()) == pytest.approx(result.cost)


@pytest.mark.parametrize("shape", [0.13, 1, 4.5])
def test_survival_without_shocks_is_a_binomial_mixture_of_gammas(shape):
    problem = {**TRANSIENT, "wear": {**TRANSIENT["wear"], "shape": shape}}
    survival = unit_of(problem).survival()
    for n in range(1, len(survival), max(1, len(survival) // 12)):
        stressed = np.arange(n + 1)
        mixture = stats.binom.pmf(stressed, n, stats.norm.sf(0.5)) @ stats.gamma.cdf(14, n * shape + 0.3 * stressed)
        assert survival[n] == pytest.approx(mixture, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_exact_measures_match_simulation(seed):
    rng = np.random.default_rng(seed)
    problem = random_periods(rng, ["none", "transient"][seed % 2])
    for _ in range(3):
        assert_exact_matches_simulation(problem, **random_point(rng, problem))


@pytest.mark.parametrize(
    ("drift", "tau", "ucl"),
    [
        (0, inf, 13),
        (0.002, inf, 14),
        (0.22, inf, 60),
        (-0.002, 3000, 12.5),
        (-0.3, 40, 9),
        (0, 10**9, 16),
        (1e-9, inf, 14),
    ],
)
def test_failures_that_stay_hidden_long(drift, tau, ucl):
    assert_exact_matches_simulation({**THESIS, "stress": {**THESIS["stress"], "drift": drift}}, tau, 0.7, ucl, 3)


@pytest.mark.parametrize("hasten_since", [None, "inspection", "replacement"])
@pytest.mark.parametrize("effect", ["none", "transient", "permanent"])
def test_the_kernel_follows_the_definition(effect, hasten_since):
    rng = np.random.default_rng(len(effect) + len(hasten_since or ""))
    problem = random_periods(rng, effect)
    stress = problem["stress"]
    stress["threshold"] = stress["mean"] + stress["sd"] / 2
    point = {
        "tau": 7,
        "xi": 0.6 * problem["wear"]["failure_level"],
        "ucl": stress["mean"] + 2 * stress["sd"],
        "delta": 3,
    }
    slow = np.transpose([period_cycle(rng, problem, **point, hasten_since=hasten_since) for _ in range(4000)])
    fast = unit_of(problem).simulate(rng, 100_000, **point, hasten_since=hasten_since)
    assert_same_means(slow, [fast[name] for name in MEASURES], MEASURES)


@pytest.mark.parametrize(
    ("policy", "params"),
    [
        ("inspection-chart", {"tau": 4, "xi": 0.6, "ucl": 11, "delta": 3}),
        ("inspection-only", {"tau": 4, "xi": 0.6, "delta": inf}),
        ("chart-only", {"ucl": 11, "delta": 2}),
        ("scheduled-replacement", {"s": 9, "delta": 3}),
    ],
)
def test_each_policy_costs_the_same_by_formula_and_by_simulation(policy, params):
    exact = optimiser.evaluate(THESIS, params, policy=policy)
    simulated = optimiser.evaluate(THESIS, params, policy=policy, simulate=True)
    assert exact.stderr == 0 < simulated.stderr <= 0.001 * simulated.cost
    assert simulated.cost == pytest.approx(exact.cost, abs=4 * simulated.stderr)


@pytest.mark.parametrize("simulate", [False, True])
@pytest.mark.parametrize(("drift", "ucl"), [(0.22, inf), (-0.1, 10), (0, 1e3)])
def test_a_failure_that_is_never_found_costs_its_limit(drift, ucl, simulate):
    params, overrides = {"ucl": ucl, "delta": 4}, {"stress.drift": drift}
    result = optimiser.evaluate(THESIS, params, policy="chart-only", overrides=overrides, simulate=simulate)
    assert result.cost == pytest.approx(25 + 2 / 4)


def test_survival_under_a_permanent_effect_is_simulated_with_its_error():
    stress = {**THESIS["stress"], "effect": "permanent", "extra_shape": 1e-12}
    permanent, exact = unit_of({**THESIS, "stress": stress}), unit_of(THESIS).survival()
    assert (
        abs(permanent.survival() - exact[: len(permanent.survival())]) <= 5 * permanent.survival_error() + 3e-6
    ).all()


def test_the_four_exact_policies_rank_as_they_nest():
    policies = ["scheduled-replacement", "chart-only", "inspection-only", "inspection-chart"]
    studies = optimiser.solve(THESIS, policy=policies)
    assert [study.policy for study in studies] == policies[::-1]
    assert [study.cost for study in studies] == pytest.approx([5.069536407, 5.30133697, 6.938397164, 7.138610474], 1e-7)
    assert (studies[0].params["tau"], studies[0].params["delta"]) == (3, 2)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"wear.failures": "evident"}, "hidden"),
        ({"wear.shape": 1e-9}, "limit"),
        ({"costs": {"preventive": 1, "corrective": 2, "inspection": 1, "check": 1}}, "costs.downtime, costs.service"),
        ({"environment": {"to_stressed": 1, "to_calm": 1, "acceleration": 2}}, "ignore .environment"),
        ({"stress.effect": "transient"}, "extra_shape"),
    ],
)
def test_what_does_not_fit_is_refused(overrides, words):
    for policy in ("inspection-chart", "shrinking-inspection"):
        with pytest.raises(optimiser.InputError, match=words):
            optimiser.solve(THESIS, policy=policy, overrides=overrides)


def test_leaving_the_unit_failed_is_said_and_not_called_free_of_failures(cli, study_file):
    cheap_downtime = {**THESIS, "costs": {**THESIS["costs"], "downtime": 1}}
    reply = cli("run", study_file(cheap_downtime), "--policy", "scheduled-replacement", "--policy", "chart-only")
    assert "ends up failed for good" in reply.out
    assert "none, in the long run" not in reply.out
    assert "never" not in cli("compare").out
