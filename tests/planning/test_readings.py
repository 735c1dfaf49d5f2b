"""Plans from each place's own readings, and units that wear at their own speed."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import optimiser

COSTS = {"preventive": 400, "corrective": 1500, "inspection": 10}
WEAR = {"shape": 2, "rate": 10, "spread": 0.4, "failures": "evident"}
RULE = {"policy": "remaining-life-inspection", "space": {"fraction": 0.5, "longest": 10, "margin": 2}}
TABLE = """CML,Line,Date,Thickness (mm),Nominal (mm),Tmin (mm)
A,1,2016-01-01,9.0,9.3,5
A,1,2020-01-01,8.5,9.3,5
A,1,2024-01-01,8.2,9.3,5
B,1,2016-01-01,7.0,7.1,4.5
B,1,2020-01-01,5.7,7.1,4.5
B,1,2024-01-01,4.4,7.1,4.5
C,2,2016-01-01,12.8,12.7,6
C,2,2020-01-01,n.m.,12.7,6
C,2,2024-01-01,11.2,12.7,6
D,2,2016-01-01,8.0,8.2,
D,2,2024-01-01,7.0,8.2,
"""


def planned(saved, **wear):
    saved(TABLE, "walls.csv")
    problem = {**RULE, "units": {"time": "years"}, "wear": {"data": "walls.csv", **WEAR, **wear}, "costs": COSTS}
    return optimiser.plan(problem, as_of="2025-01-01", periods=2)


def test_each_place_by_its_own_readings_and_limit(saved):
    plan = planned(saved)
    (a, b, c, d), prior = plan.assets, 0.4**-2

    def lasting(time):
        return stats.beta.cdf(3.2 / (3.2 + prior / 10 + 0.8), 2 * (366 / 365.25 + time), prior + 16)

    assert a.remaining_life == pytest.approx(quad(lasting, 0, 200)[0] / lasting(0), rel=1e-3)
    assert [lasting(end) / lasting(0) for end in a.remaining_range] == pytest.approx([0.95, 0.05], abs=2e-3)
    assert (a.action, a.due, a.measured_rate) == ("inspect", pytest.approx(10 - 366 / 365.25), pytest.approx(0.1))
    assert (b.action, b.due, b.risk, b.remaining_life, b.waiting_cost) == ("replace", 0, 1, 0, None)
    assert (c.measured_rate, "no limit" in d.error) == (pytest.approx(0.2), True)
    assert "line 9" in " ".join(plan.cautions)
    assert "Readings and forecasts" in optimiser.report_html(plan)


def test_noisy_readings_against_weighted_draws(saved):
    rng, n = np.random.default_rng(0), 400_000
    rates = 10 * rng.gamma(0.4**-2, 0.4**2, n)
    start = 9.0 + rng.normal(0, 0.2, n)
    walls = start - np.cumsum(rng.gamma(8, 1 / rates, (2, n)), axis=0)
    weights = stats.norm.pdf(walls - [[8.5], [8.2]], 0, 0.2).prod(axis=0)
    life = np.average((rates * (walls[1] - 5) + 0.5) / 2, weights=weights) - 1
    assert planned(saved, noise=0.2).assets[0].remaining_life == pytest.approx(life, rel=0.015)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_spread_is_recovered_for_the_rows_that_are_picked(noise):
    rng, count = np.random.default_rng(1), 300
    rates = 10 * rng.gamma(0.4**-2, 0.4**2, (count, 1))
    wear = rng.gamma(6, 1 / rates, (count, 5)).cumsum(axis=1) + rng.normal(0, noise, (count, 5))
    rows = [f"U{i},{3 * (j + 1)},{wear[i, j]:.5f},north" for i in range(count) for j in range(5)]
    Path("wear.csv").write_text("\n".join(["unit,time,wear,area", *rows, "X,1,1,south", "X,2,90,south"]))
    options = {"wear": True, "fit_spread": True, "fix": {"noise": noise} if noise else {}}
    params = optimiser.fit("wear.csv", where={"area": "north"}, **options).fits[0].params
    assert [params[name] for name in ("shape", "rate", "spread")] == pytest.approx([2, 10, 0.4], rel=0.17)
    if not noise:
        north, south = optimiser.fit("wear.csv", by="area", **options).groups
        assert (north.fits[0].params, bool(south.error)) == (params, True)


def test_the_best_rule_with_a_spread_costs_what_it_claims():
    problem = {"wear": {**WEAR, "shape": 0.5, "rate": 4, "failure_level": 5}, "costs": COSTS}
    exact = optimiser.evaluate(problem, policy="optimal-inspection")
    simulated = optimiser.evaluate(problem, policy="optimal-inspection", cycles=100_000)
    assert exact.cost == pytest.approx(simulated.cost, abs=4 * simulated.stderr)
    assert exact.cost < optimiser.evaluate(problem, {"tau": 5, "xi": 3.5}, policy="periodic-inspection").cost


def test_the_best_rule_for_steady_units_that_differ_comes_near_its_bound():
    wear = {"shape": 6, "rate": 77, "spread": 0.5, "failure_level": 4.9, "failures": "evident"}
    problem = {"wear": wear, "costs": {"preventive": 12000, "corrective": 150000, "inspection": 500}}
    (best,) = optimiser.solve(problem, policy="optimal-inspection")
    with_foresight = 12000 / ((77 * 4.9 + 0.5) / 6)
    assert with_foresight < best.bound < best.cost < 1.04 * best.bound


def test_a_last_reading_that_recovers_is_named(saved):
    saved(TABLE.replace("8.2,9.3", "8.9,9.3"), "walls.csv")
    problem = {**RULE, "units": {"time": "years"}, "wear": {"data": "walls.csv", **WEAR, "noise": 0.05}, "costs": COSTS}
    assert "last reading of A goes back" in " ".join(optimiser.plan(problem, as_of="2025-01-01", periods=1).cautions)


def test_a_spreadsheets_numbers_for_dates_are_dates(saved):
    dated = planned(saved)
    serials = TABLE.replace("2016-01-01", "42370").replace("2020-01-01", "43831").replace("2024-01-01", "45292")
    assert planned(lambda _, name: saved(serials, name)).assets == dated.assets
