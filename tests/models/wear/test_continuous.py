from math import inf

import numpy as np
import pytest
from scipy import integrate, special
from wear_problems import STEADY, SWITCHING, assert_same_means, random_continuous, stepped_cycles

import optimiser
from optimiser.models import ContinuousWear, Environment, Wear
from optimiser_policies.continuous import TrackingInspection

MEASURES = ("cycle_length", "inspections", "failures", "downtime")


def unit_of(problem):
    environment = Environment(**problem["environment"]) if "environment" in problem else None
    return ContinuousWear(Wear(**problem["wear"]), environment)


@pytest.mark.parametrize(("failures", "cost"), [("hidden", 0.5204131658), ("evident", 0.4824426609)])
def test_a_known_point(failures, cost):
    point, overrides = {"tau": 37, "xi": 0.95}, {"wear.failures": failures}
    result = optimiser.evaluate(STEADY, point, policy="periodic-inspection", overrides=overrides)
    assert result.cost == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize("level", [0.01, 1, 14, 900])
@pytest.mark.parametrize("interval", [0.002, 0.3, 0.5, 0.51, 1, 2.2, 9, 70])
def test_inspections_are_a_sum_of_gamma_probabilities(level, interval):
    unit, thresholds = ContinuousWear(Wear(shape=1, rate=1, failure_level=level)), level * np.array([0.02, 0.7, 1])
    measures = unit.expected(interval, thresholds)
    shapes = np.arange(interval, level + 12 * level**0.5 + 40 + interval, interval)
    assert measures["inspections"] == pytest.approx([1 + special.gammainc(shapes, xi).sum() for xi in thresholds], 1e-7)
    # With no preventive replacement, every cycle is one whole life.
    assert measures["failures"][-1] == pytest.approx(1, rel=1e-6)
    assert measures["cycle_length"][-1] - measures["downtime"][-1] == pytest.approx(unit.lifetime.mttf, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_exact_measures_match_simulation(seed):
    rng = np.random.default_rng(seed)
    unit = unit_of(random_continuous(rng))
    for share in (0.02, 0.3, 1.5, 1e6):
        tau, xi = share * unit.lifetime.mttf, unit.wear.failure_level * rng.choice([0, rng.random(), 0.9, 2])
        exact, cycles = unit.expected(tau, np.array([xi])), unit.simulate(rng, 50_000, tau, xi)
        for name in MEASURES:
            slack = 4.5 * cycles[name].std() / 223 + 1e-4 * (tau if name in ("downtime", "cycle_length") else 1) / max(
                1, share
            )
            assert exact[name][0] == pytest.approx(cycles[name].mean(), abs=slack, rel=1e-9), name


@pytest.mark.parametrize("seed", range(6))
def test_the_lifetime_is_the_law_of_simulated_failures(seed):
    rng = np.random.default_rng(seed)
    problem = random_continuous(rng, environment=seed > 1)
    problem["wear"]["failures"] = "evident"
    unit = unit_of(problem)
    life, lives = unit.lifetime, unit.simulate(rng, 200_000, inf, 0)["cycle_length"]
    assert life.mttf == pytest.approx(lives.mean(), abs=4.5 * lives.std() / 447)
    levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    assert (
        abs(life.failure_probability(np.quantile(lives, levels)) - levels) < 0.01 * np.sqrt(levels * (1 - levels))
    ).all()
    hazards = np.array([1e-12, 1e-3, 0.5, 3, 40, 1e6])
    assert life.cumulative_hazard(life.age_at(hazards)) == pytest.approx(hazards, rel=1e-3)


def test_the_mean_life_by_quadrature():
    mean = integrate.quad(lambda time: special.gammainc(0.1 * time, 14), 0, 1000)[0]
    assert unit_of(STEADY).lifetime.mttf == pytest.approx(mean, rel=1e-9)


def test_wearing_on_gives_the_instant_of_failure():
    unit = unit_of(STEADY)
    wear, worked = unit.wear_on(np.random.default_rng(0), np.zeros(200_000), 150)
    assert ((wear >= 2) == (worked < 150)).all()
    assert worked.mean() == pytest.approx(float(unit.lifetime.time_in_service(150)), abs=4 * worked.std() / 447)


def test_switching_follows_the_definition():
    rng, taus, xis = np.random.default_rng(0), np.array([25, 10]), np.array([1.2, 0.9])
    slow = stepped_cycles(rng, 6000, SWITCHING, 0.5, lambda share, seen, state: (taus[seen], xis[state]))
    fast = unit_of(SWITCHING).simulate(rng, 200_000, taus, xis)
    assert_same_means(slow[:4], [fast[name] for name in MEASURES], MEASURES)


def test_bands_follow_the_definition():
    rng, taus, xis = np.random.default_rng(0), np.array([40, 12, 24, 9]), np.array([1.0, 1.3, 0.8, 1.1])

    def rule(share, seen, state):
        index = np.select([share == 0, share < 0.5, share < 1], [0, 1, 2], 3)
        return taus[index], xis[index]

    slow, names = stepped_cycles(rng, 6000, SWITCHING, 0.25, rule), (*MEASURES, "rule_changes")
    fast = unit_of(SWITCHING).simulate_by_share(rng, 200_000, taus, xis)
    assert_same_means(slow, [fast[name] for name in names], names)


@pytest.mark.parametrize("failures", ["hidden", "evident"])
def test_the_rule_for_a_share_is_the_optimum_at_that_speed(failures):
    problem = {**SWITCHING, "wear": {**STEADY["wear"], "failures": failures}}
    taus, xis = TrackingInspection(**problem)._rules.by_band(1)
    for speed, tau, xi in zip([1, 2.5, 4], taus, xis, strict=True):
        steady = {"wear": {**problem["wear"], "shape": 0.1 * speed}, "costs": STEADY["costs"]}
        (best,) = optimiser.solve(steady, policy="periodic-inspection")
        assert (tau, xi) == pytest.approx((best.params["tau"], best.params["xi"]), rel=0.005)


def test_scheduled_replacement_is_exact_in_an_environment():
    exact = optimiser.evaluate(SWITCHING, {"s": 35}, policy="scheduled-replacement")
    simulated = optimiser.evaluate(SWITCHING, {"s": 35}, policy="scheduled-replacement", simulate=True)
    assert simulated.cost == pytest.approx(exact.cost, abs=4 * simulated.stderr)
    assert exact.stderr == 0


@pytest.mark.parametrize("simulate", [False, True])
@pytest.mark.parametrize(("failures", "cost"), [("hidden", 25), ("evident", 100 / 145)])
def test_never_inspecting(failures, cost, simulate):
    options = {"policy": "periodic-inspection", "overrides": {"wear.failures": failures}, "simulate": simulate}
    result = optimiser.evaluate(STEADY, {"tau": inf, "xi": 1}, **options)
    assert result.cost == pytest.approx(cost, abs=4 * result.stderr + 1e-7)


def test_one_run_says_whether_monitoring_is_worth_it():
    def ranking(inspection):
        overrides = {"wear.failures": "evident", "costs.inspection": inspection}
        return {study.policy: study for study in optimiser.solve(STEADY, overrides=overrides)}

    assert list(ranking(0.1)) == ["periodic-inspection", "age", "block", "run-to-failure"]
    dear = ranking(100)
    assert next(iter(dear)) == "age"
    assert dear["periodic-inspection"].params["tau"] == inf
    assert dear["age"].problem == dear["periodic-inspection"].problem


def test_the_optimum_scales_with_the_units():
    overrides = {"wear.shape": 1e-7, "wear.rate": 7e5, "wear.failure_level": 2e-5, "costs.downtime": 25e-6}
    (best,) = optimiser.solve(STEADY, policy="periodic-inspection", overrides=overrides)
    assert best.cost == pytest.approx(0.5202127924e-6, rel=1e-7)
    assert best.params == pytest.approx({"tau": 37.7311e6, "xi": 0.95219e-5}, rel=1e-3)


@pytest.mark.parametrize(
    ("policy", "params", "overrides", "words"),
    [
        ("periodic-inspection", {"tau": 1e-9, "xi": 1}, {}, "inspections in one life"),
        (
            "periodic-inspection",
            {"tau": 9, "xi": 1},
            {"environment.to_calm": 1e9, "environment.to_stressed": 1e9},
            "switch",
        ),
        ("tracking-inspection", {"tau_scale": 1e30, "xi_scale": 1}, {}, "so long"),
        ("tracking-inspection", {"tau_scale": 1, "xi_scale": 1}, {"costs.downtime": 0.5}, "never inspects"),
        ("age", {"s": 1}, {}, "evident"),
    ],
)
def test_what_would_never_end_is_refused(policy, params, overrides, words):
    with pytest.raises(optimiser.InputError, match=words):
        optimiser.evaluate(SWITCHING, params, policy=policy, overrides=overrides)
