"""Checks for a warning, against a sum over failure times that is written from the definition."""

from math import inf

import numpy as np
import pytest

import optimiser
from optimiser.models import Lifetime, WarningSign

LAWS = [
    {"law": "exponential", "rate": 1 / 60},
    {"law": "weibull", "shape": 0.7, "scale": 30},
    {"law": "weibull", "shape": 12, "scale": 40},
    {"law": "weibull", "shape": 1.5, "scale": 20, "location": 11.3},
    {"law": "lognormal", "mu": 3, "sigma": 0.8},
    {"law": "uniform", "low": 7.7, "high": 50.1},
]
COSTS = {"preventive": 2000, "corrective": 30000, "inspection": 50}


def by_definition(life, warnings, detection, tau):
    """Follows each of many equally likely units from its first chance of being found."""
    lives = life.age_at(-np.log((np.arange(len(warnings)) + 0.5) / len(warnings)))
    last = np.ceil(lives / tau) - 1
    check = np.maximum(np.ceil((lives - warnings) / tau), 1)
    unfound, checks, forgone = np.ones_like(lives), 0.0, 0.0
    while (found := np.where(check <= last, unfound * detection, 0)).max() > 1e-10:
        checks, forgone = checks + found * (check - last), forgone + found * (lives - check * tau)
        unfound, check = unfound - found, check + 1
    return (
        life.mttf - np.mean(forgone),
        life.survival(tau * np.arange(1, 9000 / tau)).sum() + np.mean(checks),
        unfound.mean(),
    )


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "interval", [3, 25, {"law": "weibull", "shape": 0.8, "scale": 3}, {"law": "uniform", "low": 2, "high": 4.5}]
)
def test_the_measures_are_those_of_the_definition(law, interval):
    life, sign = Lifetime(**law), WarningSign(interval=interval, detection=0.7)
    warnings = sign.interval_at(-np.log(np.mod((np.arange(200_000) + 0.5) * (5**0.5 - 1) / 2, 1)))
    for tau in (0.04, 1.3, 17):
        exact = [values.item() for values in sign.under_checks(life, np.array([tau])).values()]
        assert exact == pytest.approx(by_definition(life, warnings, 0.7, tau), rel=1e-3, abs=3e-4)


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_is_no_dearer_than_any_interval_or_kink(seed):
    rng = np.random.default_rng(seed)
    warning = {"interval": 10 ** rng.uniform(-0.5, 1.4), "detection": rng.choice([1, rng.uniform(0.2, 1)])}
    costs = {"preventive": 1, "corrective": 10 ** rng.uniform(0.2, 2.5), "inspection": 10 ** rng.uniform(-3.5, 0)}
    law = LAWS[seed % len(LAWS)]
    (study,) = optimiser.solve({"lifetime": law, "warning": warning, "costs": costs}, policy="on-condition")
    taus = np.concatenate([np.geomspace(0.01, 300, 3000), warning["interval"] / np.arange(1, 200), [inf]])
    length, checks, failures = WarningSign(**warning).under_checks(Lifetime(**law), taus).values()
    least = ((1 + (costs["corrective"] - 1) * failures + costs["inspection"] * checks) / length).min()
    assert study.cost <= least * (1 + 1e-8)


def test_under_all_it_meets_age_on_one_problem():
    study = {"lifetime": LAWS[2], "warning": {"interval": 3}, "costs": COSTS}
    studies = {each.policy: each for each in optimiser.solve(study)}
    assert {"on-condition", "age", "block", "run-to-failure"} <= studies.keys()
    assert studies["age"].problem == studies["on-condition"].problem


def test_with_interest_it_is_simulated():
    study = {"lifetime": LAWS[0], "warning": {"interval": 3}, "costs": COSTS, "discounting": {"rate": 0.02}}
    # Every failure but one before the first check is found by the check before it, and each interval starts afresh.
    rate, tau = 1 / 60, 3
    k = np.arange(1, 4000)
    worth, ending = np.exp(-0.02 * tau * k), np.exp(-rate * tau * k) * -np.expm1(-rate * tau)
    early = rate / (rate + 0.02) * -np.expm1(-(rate + 0.02) * tau)
    cost = 30000 * early + 2000 * ending @ worth + 50 * np.exp(-rate * tau * k) @ worth
    result = optimiser.evaluate(study, {"tau": tau}, policy="on-condition")
    assert result.cost == pytest.approx(0.02 * cost / (1 - early - ending @ worth), abs=4 * result.stderr)


def test_a_plan_allows_for_the_checks_that_a_unit_has_passed():
    study = {"lifetime": LAWS[0], "warning": {"interval": 3, "detection": 0.9}, "costs": COSTS, "space": {"tau": 4}}
    (asset,) = optimiser.plan(study, age=41, periods=1, policy="on-condition").assets
    # The check 1 ago could see the failures of the next 2.
    soon, within_two = -np.expm1(-np.array([1, 2]) / 60)
    assert (asset.action, asset.due) == ("inspect", pytest.approx(3))
    assert asset.risk == pytest.approx(0.1 * soon / (1 - 0.9 * within_two))
    later = optimiser.plan(study, age=41, periods=2, period=400, policy="on-condition").periods[1]
    assert later.cost == pytest.approx(400 * optimiser.solve(study, policy="on-condition")[0].cost, rel=0.03)


@pytest.mark.parametrize(
    ("warning", "message"),
    [
        ({"interval": 3, "detection": 90}, r"warning.detection is 90.*0.9 for 90%"),
        ({"interval": 0}, "warning.interval is 0"),
        ({"interval": {"law": "weibull", "shape": 2}}, "warning.interval.scale is missing"),
    ],
)
def test_bad_input_is_refused_by_its_key(warning, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve({"lifetime": LAWS[0], "warning": warning, "costs": COSTS})
