"""Every kind of policy plans, and its forecast tends to its long-run cost."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import optimiser
from optimiser import Cycle, Floats, NonNegative
from optimiser_policies.continuous import STEADY, SWITCHING, InspectionCosts, PeriodicInspection
from optimiser_policies.periods import InspectionChart

WEIBULL = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 10}}
AGED = {**WEIBULL, "costs": {"preventive": 1, "corrective": 5}}
REPAIRED = {**WEIBULL, "costs": {"preventive": 1, "repair": 0.5}}
HIDDEN = {"lifetime": {**WEIBULL["lifetime"], "failures": "hidden"}, "costs": {**AGED["costs"], "downtime": 3}}
EVIDENT = {
    "wear": {"shape": 1, "rate": 1, "failure_level": 10, "failures": "evident"},
    "costs": {"preventive": 400, "corrective": 1500, "inspection": 10},
}
CHART = {"tau": 5, "xi": 0.6, "ucl": 63.5, "delta": 3}
RULES = [
    ("age", {**AGED, "durations": {"preventive": 0.5, "corrective": 2}}, {"s": 5}),
    ("block", AGED, {"s": 5}),
    ("minimal-repair", REPAIRED, {"s": 10}),
    ("imperfect-repair", {**REPAIRED, "repair": {"retained": 0.4}}, {"s": 20}),
    ("scheduled-replacement", HIDDEN, {"s": 5}),
    ("scheduled-replacement", STEADY, {"s": 40}),
    ("scheduled-replacement", InspectionChart.example, {"s": 10, "delta": 3}),
    ("inspection-chart", InspectionChart.example, CHART),
    ("advancing-inspection", InspectionChart.example, CHART),
    ("shrinking-inspection", InspectionChart.example, CHART),
    ("chart-only", InspectionChart.example, {"ucl": 63.5, "delta": 3}),
    ("switching-inspection", SWITCHING, {"tau_calm": 9, "xi_calm": 3.5, "tau_stressed": 4, "xi_stressed": 3}),
    (
        "banded-inspection",
        {**SWITCHING, "costs": {**STEADY["costs"], "rule_change": 20}},
        {"bands": 3, "tau_scale": 1, "xi_scale": 1},
    ),
    (
        "remaining-life-inspection",
        {**EVIDENT, "wear": {**EVIDENT["wear"], "spread": 0.3}},
        {"fraction": 0.5, "longest": 4, "margin": 2},
    ),
]


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr("optimiser.planning.forecasts.forecast.WORK", 1e6)


@pytest.mark.parametrize(("policy", "problem", "space"), RULES, ids=[rule[0] for rule in RULES])
def test_the_forecast_tends_to_the_long_run_cost(policy, problem, space):
    plan = optimiser.plan({**problem, "space": space}, age=1.0, policy=policy, periods=2, period=120)
    last = plan.periods[-1]
    assert last.cost == pytest.approx(plan.long_run_cost, abs=4 * last.stderr + 0.015 * last.cost)
    assert not any(each.code == "costs-spread" for each in plan.diagnostics)


class LabCosts(InspectionCosts):
    laboratory: NonNegative


class Sampled(PeriodicInspection):
    """Each inspection sends a sample to a laboratory."""

    costs: LabCosts

    def cycle(self, tau: float, xi: Floats):
        cycle = super().cycle(tau, xi)
        cost = {**cycle.cost, "laboratory": self.costs.laboratory * cycle.measures["inspections"]}
        return Cycle(cost, cycle.length, **cycle.measures)


def test_a_plug_ins_own_cost_is_in_its_forecast():
    problem = {**EVIDENT, "costs": {**EVIDENT["costs"], "laboratory": 2000}, "space": {"tau": 3, "xi": 7}}
    plan = optimiser.plan(problem, wear=1, policy=Sampled, periods=2, period=150)
    assert plan.periods[1].cost == pytest.approx(plan.long_run_cost, rel=0.01)
    assert "laboratory" in " ".join(plan.cautions)


def test_passed_inspections_are_remembered():
    space, law = {"tau": 3, "xi": 7}, stats.gamma(9)
    (unit,) = optimiser.plan({**EVIDENT, "space": space}, age=10, policy="periodic-inspection", periods=1).assets
    now, later = (quad(lambda x, t=t: law.pdf(x) * stats.gamma.cdf(10 - x, t), 0, 7)[0] for t in (1, 2))
    assert (unit.due, unit.risk) == pytest.approx((2, 1 - later / now), rel=1e-3)


def test_overhauls_are_moved_at_their_true_cost():
    assets = {"asset": ["young", "old"], "age": [13.0, 20.0]}
    plan = optimiser.plan(REPAIRED, assets, policy="minimal-repair", most=1, periods=2)
    assert [each.period for each in plan.assets] == [2, 1]
    assert plan.penalty == pytest.approx(0.5 * (1.4**2.5 - 1.3**2.5) - plan.long_run_cost / 2)


def test_a_block_is_dated_from_the_last():
    (unit,) = optimiser.plan({**AGED, "space": {"s": 5}}, age=1, last=3.5, policy="block").assets
    assert (unit.action, unit.due) == ("replace", 1.5)


@pytest.mark.parametrize("terms", [{"constraints": {"failure_rate": {"max": 0.02}}}, {"space": {"s": 3}}])
def test_the_riskiest_goes_first_under_a_rule_that_is_early(terms):
    problem = {**WEIBULL, "costs": {"preventive": 1, "corrective": 2}, **terms}
    plan = optimiser.plan(
        problem, {"asset": ["young", "old"], "age": [4, 9]}, policy="age", periods=2, period=2, most=1
    )
    assert [each.period for each in plan.assets] == [2, 1]


def test_an_old_unit_that_is_kept_is_held_against_the_constraint():
    life = {"law": "lognormal", "mu": 2, "sigma": 0.6}
    problem = {"lifetime": life, "costs": AGED["costs"], "constraints": {"failure_rate": {"max": 0.06}}}
    plan = optimiser.plan(problem, age=90, policy="age", periods=1)
    assert plan.assets[0].action == "none"
    assert "breaks the limit on failure_rate" in " ".join(plan.cautions)


def test_a_register_with_its_own_headings_dates_and_distances(saved):
    saved(
        "Truck,Odometer,Status,units.per_year\nA,100000,In service,50000\nB,100000,In service,200000\n"
        "C,300000,Sold,50000\nD,oops,In service,50000\n",
        "trucks.csv",
    )
    problem = {**AGED, "lifetime": {**AGED["lifetime"], "scale": 1e6}, "units": {"time": "km"}, "space": {"s": 3e5}}
    columns = {"asset": "Truck", "age": "Odometer"}
    plan = optimiser.plan(problem, "trucks.csv", policy="age", columns=columns, as_of="2026-01-01", periods=2)
    assert [each.due_date for each in plan.assets] == ["2030-01-01", "2027-01-01", None, None]
    assert (plan.out_of_service, [each.scheduled for each in plan.periods]) == (("C",), [0, 1])
    assert plan.assets[1].risk == pytest.approx(-math.expm1(0.1**2.5 - 0.3**2.5))


def test_a_schedule_that_falls_back_says_so(monkeypatch):
    monkeypatch.setattr("optimiser.planning.schedules.scheduling.MAX_CHOICES", 3)
    assets = {"asset": list("abcd"), "age": np.arange(4.0), "site": list("xxyy")}
    assert "set-ups" in " ".join(optimiser.plan(AGED, assets, policy="age", setup=0.1).cautions)


@pytest.mark.parametrize("column", ["costs.preventive", "lifetime.scale"])
def test_assets_that_differ_in_a_number_are_planned_at_once(column, caplog):
    caplog.set_level("DEBUG", "optimiser")
    study = {"lifetime": {"law": "weibull", "shape": 3.5, "scale": 20}, "costs": {"preventive": 20, "corrective": 90}}
    assets = {"asset": [f"A{row}" for row in range(40)], "age": np.linspace(0, 25, 40), column: np.linspace(15, 25, 40)}
    plan = optimiser.plan(study, assets, policy="age", most=5)
    assert plan.backlog
    assert "not solved at once" not in caplog.text
