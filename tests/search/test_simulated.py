"""Simulated costs: their errors, their seeds, and the search among them."""

from math import inf
from pathlib import Path

import numpy as np
import pytest
from wear_problems import STEADY, THESIS, TRANSIENT, random_continuous, random_periods

import optimiser
from optimiser import Categorical, Cycle, Integer, Policy, Real
from optimiser.models import Lifetime
from optimiser.output.prose import facts
from optimiser_policies.continuous import PeriodicInspection
from optimiser_policies.periods import InspectionChart

POINT = {"tau": 3, "xi": 0.7, "ucl": 10.2, "delta": 2}
WEIBULL = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}


class SimulatedChart(InspectionChart):
    def exact(self):
        return False


class SimulatedInspection(PeriodicInspection):
    def exact(self):
        return False


@pytest.mark.parametrize(
    ("problem", "policy", "params"),
    [
        (THESIS, "inspection-chart", POINT),
        (THESIS, SimulatedChart, POINT),
        (TRANSIENT, SimulatedChart, {"tau": 20, "xi": 1.2, "ucl": 12}),
        (
            {"wear": THESIS["wear"], "stress": THESIS["stress"], "costs": TRANSIENT["costs"]},
            SimulatedChart,
            {"tau": 50, "xi": 0, "ucl": 14},
        ),
        (STEADY, "periodic-inspection", {"tau": 37, "xi": 0.95}),
        (STEADY, SimulatedInspection, {"tau": 37, "xi": 0.95}),
    ],
)
def test_95_percent_intervals_cover_the_exact_cost_about_95_percent_of_the_time(problem, policy, params):
    exact = optimiser.evaluate(
        problem, params, policy="inspection-chart" if "ucl" in params else "periodic-inspection"
    ).cost
    results = [
        optimiser.evaluate(problem, params, policy=policy, cycles=1000 if policy is SimulatedChart else 4000, seed=seed)
        for seed in range(600)
    ]
    covered = np.mean([abs(result.cost - exact) <= 1.96 * result.stderr for result in results])
    assert 0.925 <= covered <= 0.975


def test_where_chance_plays_almost_no_part_the_floor_covers_the_tables_own_error():
    problem = {"wear": THESIS["wear"], "stress": THESIS["stress"], "costs": TRANSIENT["costs"]}
    point = {"tau": 20, "xi": 0, "ucl": 14}
    exact, simulated = (
        optimiser.evaluate(problem, point, policy=each) for each in ("inspection-chart", SimulatedChart)
    )
    assert abs(simulated.cost - exact.cost) < simulated.stderr == pytest.approx(1e-5 * exact.cost)


def test_the_error_of_a_ratio_is_not_that_of_its_top():
    class InProportion(Policy):
        def simulate(self, rng, n):
            lengths = rng.exponential(1, n)
            return Cycle(7 * lengths, lengths)

    result = optimiser.evaluate({}, policy=InProportion, cycles=50_000)
    assert (result.cost, result.stderr) == pytest.approx((7, 0), abs=1e-9)


@pytest.mark.parametrize("precision", [0.01, 0.0005])
def test_the_precision_is_settable(precision):
    options = {"policy": "inspection-chart", "simulate": True, "overrides": {"search.precision": precision}}
    result = optimiser.evaluate(THESIS, POINT, **options)
    assert precision / 4 < result.stderr / result.cost <= precision


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    def solved(threads, seed):
        monkeypatch.setenv("OPTIMISER_THREADS", str(threads))
        (study,) = optimiser.solve(STEADY, policy=SimulatedInspection, seed=seed, overrides={"search.precision": 0.002})
        return study.params, study.cost, study.stderr, study.measures

    assert solved(1, seed=5) == solved(3, seed=5) != solved(3, seed=6)


def test_a_ruinous_failure_that_was_never_sampled_is_not_free(caplog):
    options = {"policy": "age", "overrides": {"costs.corrective": 1e9}}
    exact = optimiser.evaluate(WEIBULL, {"s": 0.2}, **options).cost
    few = optimiser.evaluate(WEIBULL, {"s": 0.2}, cycles=10_000, **options)
    assert few.measures["failures"] == 0
    assert few.cost + 3 * few.stderr > exact
    assert "unreliable" in few.cautions[0]
    assert "unreliable" in caplog.text


def test_the_charge_for_unseen_failures_does_not_hand_the_search_to_never():
    problem = {**STEADY, "costs": {**STEADY["costs"], "corrective": 3e5, "downtime": 4}, "search": {"precision": 0.005}}
    (exact,), (found,) = (optimiser.solve(problem, policy=each) for each in (PeriodicInspection, SimulatedInspection))
    assert exact.cost < 2
    assert optimiser.evaluate(problem, found.params, policy=PeriodicInspection).cost < 1.05 * exact.cost


def test_a_rare_failure_gets_more_draws():
    options = {"policy": "age", "overrides": {"costs.corrective": 3000, "search.precision": 0.005}}
    result = optimiser.evaluate(WEIBULL, {"s": 10}, simulate=True, **options)
    assert result.cycles > 1_000_000
    assert result.cost == pytest.approx(optimiser.evaluate(WEIBULL, {"s": 10}, **options).cost, abs=4 * result.stderr)


def test_an_impossible_cheap_failure_raises_no_doubt():
    result = optimiser.evaluate(WEIBULL, {"s": 5}, policy="age", simulate=True, overrides={"lifetime.location": 9})
    assert (result.cost, result.cautions) == (pytest.approx(0.2), ())


@pytest.mark.parametrize("method", ["auto", "tpe", "cmaes", "qmc", "grid", "quasi-newton"])
def test_every_method_finds_the_better_basin(method):
    class Rule(Policy):
        def space(self):
            return {"x": Real(0, 10), "count": Integer(1, 9), "kind": Categorical(["a", "b"])}

        def simulate(self, rng, n, x, count, kind):
            mean = 3 - np.exp(-((x - 7) ** 2) / 8) - 1.2 * np.exp(-((x - 2) ** 2)) * (kind == "b")
            return Cycle(mean + (count - 4) ** 2 / 50 + rng.normal(0, 0.3 + x / 20, n), 1)

    (study,) = optimiser.solve({"search": {"method": method}}, policy=Rule)
    assert study.params == {"x": pytest.approx(2.02, abs=0.06), "count": 4, "kind": "b"}


def test_the_winner_is_scored_on_fresh_draws():
    class PureLuck(Policy):
        def space(self):
            return {"x": Real(0, 1)}

        def simulate(self, rng, n, x):
            return Cycle(np.random.default_rng([rng.integers(2**32), int(x * 1e9)]).normal(1, 0.5, n), 1)

    studies = [optimiser.solve({"search": {"precision": 0.01}}, policy=PureLuck, seed=seed)[0] for seed in range(12)]
    assert abs(np.mean([(study.cost - 1) / study.stderr for study in studies])) < 0.9


@pytest.mark.parametrize("seed", [100, 104, 107])
def test_the_noisy_search_comes_near_the_exact_optimum_in_periods(seed):
    problem = random_periods(np.random.default_rng(seed), ["none", "transient"][seed % 2])
    (found,), (best,) = (optimiser.solve(problem, policy=policy) for policy in (SimulatedChart, InspectionChart))
    assert optimiser.evaluate(problem, found.params, policy=InspectionChart).cost < 1.003 * best.cost


@pytest.mark.parametrize("seed", [2, 3, 7])
def test_the_noisy_search_comes_near_the_exact_optimum_in_continuous_time(seed):
    problem = random_continuous(np.random.default_rng(seed))
    (found,), (best,) = (optimiser.solve(problem, policy=rule) for rule in (SimulatedInspection, PeriodicInspection))
    assert optimiser.evaluate(problem, found.params, policy=PeriodicInspection).cost < 1.003 * best.cost


def test_the_best_basin_may_lie_at_a_threshold_of_zero():
    overrides = {"stress.effect": "permanent", "stress.extra_shape": 0.02}
    (study,) = optimiser.solve(TRANSIENT, policy="inspection-chart", overrides=overrides)
    assert study.params["xi"] == 0
    assert study.cost == pytest.approx(1.0743, rel=0.005)


def test_never_is_found_through_the_noise():
    overrides = {"wear.failures": "evident", "costs.inspection": 100}
    (study,) = optimiser.solve(STEADY, policy=SimulatedInspection, overrides=overrides)
    assert (study.params["tau"], study.status) == (inf, "converged")


def test_a_narrowed_range_is_reported_as_a_bound():
    (study,) = optimiser.solve({**STEADY, "space": {"tau": {"low": 5, "high": 12}}}, policy=SimulatedInspection)
    assert (study.params["tau"], study.at_bound) == (12, ("tau",))


class SimulatedAge(Policy):
    lifetime: Lifetime

    def space(self):
        return {"s": Real(*self.lifetime.span, log=True, limits=[inf])}

    def simulate(self, rng, n, s):
        lives = self.lifetime.sample(rng, n)
        return Cycle(cost=1 + 4 * (lives < s), length=np.minimum(lives, s))

    def baseline(self):
        return {"s": inf}


def test_the_leeway_of_a_simulated_cost_is_that_of_the_exact_one():
    (simulated,) = optimiser.solve({"lifetime": WEIBULL["lifetime"]}, policy=SimulatedAge)
    (exact,) = optimiser.solve(WEIBULL, policy="age")
    assert simulated.near_optimal["s"] == pytest.approx(exact.near_optimal["s"], rel=0.02)
    assert 'against "s = inf"' in dict(facts(simulated))["Saving"]


@pytest.mark.parametrize(
    ("policy", "seed", "rival"),
    [
        ("banded-inspection", 2, {"bands": 1, "tau_scale": 0.9, "xi_scale": 0.98}),
        ("switching-inspection", 19, {"tau_calm": 4.94, "xi_calm": 3.6, "tau_stressed": 2.8, "xi_stressed": 2.9}),
    ],
)
def test_a_basin_that_looks_worse_to_the_scouts_is_still_found(policy, seed, rival):
    example = Path(__file__).parents[2] / "studies" / "switching-environment.toml"
    (best,) = optimiser.solve(example, policy=policy, seed=seed)
    found, known = (optimiser.evaluate(example, at, policy=policy, cycles=2**21).cost for at in (best.params, rival))
    assert found < 1.005 * known
