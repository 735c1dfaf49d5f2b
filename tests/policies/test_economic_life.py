"""When to sell, from a list and from work orders."""

from datetime import date, timedelta

import numpy as np
import pytest

import optimiser

TRUCK = {"price": 900, "running": [100, 180, 400, 900], "resale": [600, 400, 300, 100]}


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    periods, rate = int(rng.choice([1, 7, 600])), rng.choice([0, 0.01])
    ages = np.arange(1, periods + 1)
    running = rng.exponential(50, periods) + ages * rng.uniform(0, 60 / periods)
    weights = (np.exp(-rate * (ages - 1)) - np.exp(-rate * ages)) / rate if rate else np.ones(periods)
    costs = (900 + np.cumsum(running * weights) - 900 * 0.8**ages * np.exp(-rate * ages)) / np.cumsum(weights)
    owned = {"price": 900, "running": running, "depreciation": 0.2}
    (study,) = optimiser.solve({"ownership": owned, "discounting": {"rate": rate}})
    assert (study.params["s"], study.cost) == (costs.argmin() + 1, pytest.approx(costs.min()))
    assert study.status == ("at-bound" if study.params["s"] == periods else "converged")


def test_a_plan_holds_the_running_costs_and_the_trade():
    plan = optimiser.plan({"ownership": TRUCK}, age=1.5, periods=3, period=1)
    assert (plan.assets[0].action, plan.assets[0].due) == ("replace", 0.5)
    assert [period.cost for period in plan.periods] == pytest.approx([90 + 500 + 50, 50 + 90, 90 + 500 + 50])


def test_the_price_of_selling_late_allows_for_interest():
    study, rate = {"ownership": TRUCK, "discounting": {"rate": 0.1}, "space": {"s": 2}}, 0.1
    for_ever = optimiser.solve(study)[0].cost / rate
    late = 400 * -np.expm1(-rate) / rate + (for_ever - 300) * np.exp(-rate)
    (asset,) = optimiser.plan(study, age=2, periods=1, period=1).assets
    assert asset.waiting_cost == pytest.approx(late - (for_ever - 400))


def orders(tmp_path, first_day=date(2000, 1, 1)):
    """Trucks of several ages, whose weekly orders come to 1,000 times the year of their age."""
    rows = ["Truck,Installed,Date,Type,Cost"]
    for number, year in enumerate((2012, 2014, 2016, 2017)):
        born = date(year, 3, 1)
        for days in range(3, (date(2020, 9, 1) - born).days, 7):
            kind = ("Repair", "PM", "Tyres", "Inspection")[days % 4]
            if born + timedelta(days) >= first_day:
                cost = 1000 * (days // 365.25 + 1) * 7 / 365.25
                rows.append(f"T{number},{born},{born + timedelta(days)},{kind},{cost:.2f}")
    (tmp_path / "orders.csv").write_text("\n".join([*rows, "T0,2012-03-01,2019-01-01,Cancelled,99999"]))
    owned = {"price": 12000, "data": str(tmp_path / "orders.csv"), "as_of": "2020-09-01"}
    return {"ownership": owned, "units": {"time": "years"}}


@pytest.mark.parametrize("first_day", [date(2000, 1, 1), date(2016, 1, 1)])
def test_work_orders_give_the_cost_of_each_age(tmp_path, first_day):
    (study,) = optimiser.solve(orders(tmp_path, first_day))
    assert study.problem["ownership"]["running"] == pytest.approx(1000 * np.arange(1, 10), rel=0.03)
    assert study.params["s"] == 5
    assert any("taken to begin" in text for text in study.records["ownership"]["cautions"]) == (first_day.year == 2016)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"units": {}}, "none is named"),
        ({"ownership.columns.cost": "none"}, "no column gives the orders' costs"),
        ({"ownership.columns.installed": "none"}, "no asset has a date of installation"),
        ({"ownership.since": "2019-01-01"}, "no asset was observed in its first year"),
        ({"ownership.running": [1]}, "keep one of them"),
    ],
)
def test_records_that_cannot_give_it_are_refused(tmp_path, overrides, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve(orders(tmp_path), overrides=overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"ownership.resale": [1, 2]}, "ownership.resale lists 2 periods and ownership.running 4"),
        ({"ownership.depreciation": 0.2}, "keep one of them"),
        ({"ownership.running": [1, -2, 3, 4]}, "ownership.running.1 is -2"),
        ({"space.s": 5}, "space.s is 5; it should be at most 4"),
    ],
)
def test_bad_input_is_refused_by_its_key(overrides, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve({"ownership": TRUCK}, overrides=overrides)
