"""Plans, against quadrature, enumeration and simulation."""

import csv
import itertools
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats
from scipy.integrate import cumulative_simpson, quad

import optimiser
from optimiser import Action, Cycle, Floats, Policy, Real
from optimiser.models import Lifetime

LAW = stats.weibull_min(3.5, scale=20)
PLANT = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 3.5, "scale": 20},
    "costs": {"preventive": 100, "corrective": 500},
    "units": {"time": "years", "currency": "EUR"},
}
PIPE = {
    "policy": "periodic-inspection",
    "wear": {"shape": 0.5, "rate": 4, "initial": 12, "failure_level": 7, "failures": "evident"},
    "costs": {"preventive": 400, "corrective": 1500, "inspection": 15},
}


def table(ages, **columns):
    return {"asset": [f"T{number}" for number in range(len(ages))], "age": list(ages), **columns}


def penalties(age, periods, preventive=100):
    """In each period, and then later."""
    rate = optimiser.solve(PLANT, overrides={"costs.preventive": preventive})[0].cost
    waits = np.linspace(0, 60, 60_001)
    left = LAW.sf(age + waits) / LAW.sf(age)
    extra = preventive * left + 500 * (1 - left) - rate * cumulative_simpson(left, x=waits, initial=0)
    slots = [extra[1000 * k : 1000 * (k + 1) + 1] for k in range(periods)] + [extra[1000 * periods :]]
    return np.array([slot.min() for slot in slots]) - extra.min()


def test_one_unit():
    (study,), (unit,) = optimiser.solve(PLANT), optimiser.plan(PLANT, age=7, as_of="2030-01-01").assets
    assert (unit.action, unit.period, unit.due_date[:4]) == ("replace", 4, "2033")
    assert (unit.due, unit.risk) == pytest.approx((study.params["s"] - 7, 1 - LAW.sf(8) / LAW.sf(7)))
    assert unit.remaining_life == pytest.approx(quad(LAW.sf, 7, 200)[0] / LAW.sf(7))


@pytest.mark.parametrize("seed", range(8))
def test_a_small_schedule_against_enumeration(seed):
    rng, periods = np.random.default_rng(seed), 3
    ages, prices, sites = rng.uniform(6, 16, 6), rng.choice([70.0, 100.0, 130.0], 6), rng.integers(2, size=6)
    most, budget, setup = [2, None][seed % 2], [None, 210][seed // 2 % 2], [0, 6][seed // 4]
    each = np.array([penalties(age, periods, price) for age, price in zip(ages, prices, strict=True)])
    best = math.inf
    for slots in map(np.array, itertools.product(range(periods + 1), repeat=6)):
        counts, spend = (np.bincount(slots, weights, periods + 1)[:-1] for weights in (None, prices))
        if counts.max() <= (most or 6) and spend.max() <= (budget or 1e9):
            visits = {(site, slot) for site, slot in zip(sites, slots, strict=True) if slot < periods}
            best = min(best, each[range(6), slots].sum() - setup * (counts.sum() - len(visits)))
    assets = table(ages, site=[f"S{site}" for site in sites], **{"costs.preventive": prices})
    plan = optimiser.plan(PLANT, assets, periods=periods, most=most, budget=budget, setup=setup)
    assert (plan.penalty, plan.gap) == pytest.approx((best, 0), abs=1e-3)


@pytest.mark.parametrize(("policy", "most"), [("age", None), ("age", 1), ("run-to-failure", None)])
def test_the_forecast_against_simulation(policy, most):
    ages, rng, n = [0, 4, 9, 13, 22], np.random.default_rng(1), 100_000
    plan = optimiser.plan(PLANT, table(ages), policy=policy, periods=12, period=2, most=most)
    counts = np.zeros((2, 13, n))
    for age, asset in zip(ages, plan.assets, strict=True):
        life = LAW.isf(rng.random(n) * LAW.sf(age)) - age
        clock, wait, slot = np.zeros(n), asset.scheduled if asset.action == "replace" else math.inf, asset.period or 13
        while (clock < 24).any():
            clock, fails = clock + np.minimum(life, wait), life < wait
            period = np.where(fails | (not slot), np.minimum(clock // 2, 12), slot - 1).astype(int)
            counts[fails.astype(int), period, range(n)] += 1
            life, wait, slot = LAW.rvs(n, random_state=rng), asset.params.get("s", math.inf), 0
    planned, failures = counts[:, :12]
    assert [each.planned for each in plan.periods] == pytest.approx(planned.mean(axis=1), abs=0.012)
    assert [each.failures for each in plan.periods] == pytest.approx(failures.mean(axis=1), abs=0.012)
    for each, spent in zip(plan.periods, 100 * planned + 500 * failures, strict=True):
        assert each.cost == pytest.approx(spent.mean(), abs=5 * spent.std() / n**0.5 + 0.1)


def test_a_fleets_ranges_hold_nine_outcomes_in_ten():
    ages = np.random.default_rng(2).uniform(0, 25, 400)
    (period,) = optimiser.plan(PLANT, table(ages), policy="run-to-failure", periods=1).periods
    failures = (np.random.default_rng(3).random((4000, 400)) > LAW.sf(ages + 1) / LAW.sf(ages)).sum(axis=1)
    assert period.failures_range == pytest.approx(np.quantile(failures, [0.05, 0.95]), abs=1.1)
    assert period.cost_range == pytest.approx(500 * np.quantile(failures, [0.05, 0.95]), abs=550)


def test_a_large_budget_is_kept_and_nearly_optimal():
    rng = np.random.default_rng(4)
    prices = rng.uniform(60, 140, 1500).round()
    plan = optimiser.plan(PLANT, table(rng.uniform(0, 16, 1500), **{"costs.preventive": prices}), budget=11_000)
    spend = np.bincount([each.period or 0 for each in plan.assets], prices)[1:]
    assert spend.max() <= 11_000
    assert plan.gap <= 3e-3 * spend.sum()
    assert (plan.limits[0].cost, bool(plan.limits[0].put_off)) == (pytest.approx(plan.penalty), True)


def test_a_unit_put_off_past_a_constraint_is_named(caplog):
    problem = {**PLANT, "constraints": {"failures": {"max": 0.02}}}
    plan = optimiser.plan(problem, table([6.2, 6.4, 1]), most=1, periods=3)
    assert plan.assets[2].due == pytest.approx(LAW.ppf(0.02) - 1)
    assert "put off T0 past the age" in caplog.text


@pytest.mark.parametrize("policy", ["periodic-inspection", "optimal-inspection"])
def test_inspection_rules_act_on_the_reading_and_settle_to_their_long_run_cost(policy):
    (study,) = optimiser.solve(PIPE, policy=policy)
    assets = {"asset": ["thick", "thin"], "wear": [11.5, 7.1]}
    plan = optimiser.plan(PIPE, assets, policy=policy, periods=4, period=400)
    assert [(each.action, each.due > 0) for each in plan.assets] == [("inspect", True), ("replace", False)]
    assert plan.backlog == ("thin",)
    assert plan.periods[-1].cost == pytest.approx(800 * study.cost, abs=4 * plan.periods[-1].stderr + 8 * study.cost)


class Yearly(Policy):
    lifetime: Lifetime

    def space(self):
        return {"s": Real(1, 30)}

    def cycle(self, s: Floats):
        return Cycle(1 + (s - 9) ** 2, 1 + 0 * s)

    def next_action(self, params, age, wear):
        return Action("inspect", np.maximum(params["s"] - age, 0))


def test_a_plug_in_gives_its_own_next_action():
    (unit,) = optimiser.plan({"lifetime": PLANT["lifetime"]}, age=2, policy=Yearly).assets
    assert (unit.action, unit.due) == ("inspect", pytest.approx(7))


def test_dates_and_the_work_list(cli, study_file, saved):
    saved("Asset;Installed;Site\r\n=T1;15.03.2010;North\r\nT2;20.06.2024;North\r\nT3;soon;South\r\n", "assets.csv")
    line = f"plan {study_file(PLANT)} assets.csv --as-of 2026-01-01"
    reply = cli(f"{line} --out work.xlsx --json")
    assert [each.get("due_date", "")[:4] for each in reply.json["assets"]] == ["2026", "2034", ""]
    assert "line 4, asset T3" in reply.err
    cell = openpyxl.load_workbook("work.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=T1", "s")
    assert "=T1" in cli(f"{line} --out work.csv").out
    rows = list(csv.DictReader(Path("work.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["asset"] for row in rows] == ["'=T1", "T2", "T3"]
    assert (cli(f"{line} --strict").status, cli(f"{line} --out assets.csv").status) == (2, 2)
    assert "plan" in cli("fleet study.toml assets.csv").err


@pytest.mark.parametrize(
    ("problem", "options", "complaint"),
    [
        (PLANT, {"age": -1}, "negative"),
        (PLANT, {"age": 5000}, "reach"),
        (PLANT, {"age": 12, "budget": 50}, "below any one replacement"),
        (PLANT, {"age": 12, "most": [1, 2]}, "2 numbers for 10 periods"),
        (PLANT, {"wear": 3}, "goes by the age"),
        (PIPE, {"wear": 6.5}, "fail"),
    ],
)
def test_bad_input_is_explained(problem, options, complaint):
    with pytest.raises(optimiser.InputError, match=complaint):
        optimiser.plan(problem, **options)
