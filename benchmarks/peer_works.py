"""The peers' side of the benchmarks in process. A line of JSON asks for a work, and one gives time and answer."""

import contextlib
import json
import os
import sys
import warnings
from time import perf_counter

os.environ["MPLBACKEND"] = "agg"

import numpy as np
import pandas as pd
import potatopt
import repyability
import surpyval
from reliability.Repairable_systems import optimal_replacement_time
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy.optimize import minimize_scalar


def repyability_age():
    unit = repyability.NonRepairable(surpyval.Weibull.from_params([1000, 2.5]))
    unit.set_costs_planned_and_unplanned(1, 5)
    return unit.find_optimal_replacement()


def repyability_block():
    unit = {"reliability": surpyval.Weibull.from_params([1000, 2.5]), "repairability": "instant", "replace_cost": 5.0}

    def cost(s):
        maintained = {**unit, "preventive": {"interval": s, "policy": "block", "cost": 1.0}}
        return repyability.RepairableRBD([("in", "unit"), ("unit", "out")], {"unit": maintained}).expected_cost_rate()

    return minimize_scalar(cost, bounds=(100, 2000), method="bounded").x


def repyability_voting(scales):
    units = {f"unit-{index}": surpyval.Weibull.from_params([scale, 2]) for index, scale in enumerate(scales)}
    edges = [edge for name in units for edge in (("in", name), (name, "out"))]
    return repyability.NonRepairableRBD(edges, units, k={"out": len(units) // 2}).sf(np.array([850.0]))[0]


def repyability_renewals(times):
    unit = {"reliability": surpyval.Weibull.from_params([1000, 2.5]), "repairability": "instant"}
    return repyability.RepairableRBD([("in", "unit"), ("unit", "out")], {"unit": unit}).expected_failures(
        np.array(times)
    )


def surpyval_weibull(path):
    table = pd.read_csv(path)
    return surpyval.Weibull.fit(x=table["time"].to_numpy(), c=1 - table["event"].to_numpy()).params[1]


def surpyval_conditions(path):
    table = pd.read_csv(path)
    ages, censored, conditions = table["time"].to_numpy(), 1 - table["event"].to_numpy(), table[["a", "b", "c"]]
    return -surpyval.WeibullPH.fit(x=ages, Z=conditions.to_numpy(), c=censored).neg_ll()


def pandas_orders(path):
    table = pd.read_csv(path, parse_dates=["ACTFINISH"])
    assert table["ACTFINISH"].dtype.kind == "M"
    return len(table)


def relife_forecast(ages, s):
    """The counts and the costs, with one step a year for the costs."""
    policy, state = AgeReplacementPolicy(Weibull(3.5, 1 / 20)), {"ar": s, "a0": np.array(ages)}
    policy.annual_number_of_replacements(50, **state)
    policy.annual_number_of_failures(50, **state)
    values = policy.expected_net_present_value(50, 51, cf=500.0, cp=100.0, **state)[1]
    return (values[-1] if len(values) == 51 else values[:, -1]).sum()


QUIET = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
WORKS = {
    "relife": lambda: AgeReplacementPolicy(Weibull(2.5, 1 / 1000)).compute_optimal_ar(cf=5.0, cp=1.0),
    "potatopt": lambda: potatopt.calculate_optimal_pm_interval(2.5, 1000, 1, 5)["interval"],
    "reliability": lambda: optimal_replacement_time(1, 5, 1000, 2.5, **QUIET).ORT,
    "repyability": repyability_age,
    "repyability-block": repyability_block,
    "repyability-voting": repyability_voting,
    "repyability-renewals": repyability_renewals,
    "surpyval": surpyval_weibull,
    "surpyval-conditions": surpyval_conditions,
    "relife-forecast": relife_forecast,
    "pandas-orders": pandas_orders,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, repeats, *arguments = json.loads(line)
        times = []
        with contextlib.redirect_stdout(sys.stderr):
            for _ in range(repeats):
                start = perf_counter()
                answer = WORKS[name](*arguments)
                times.append(perf_counter() - start)
        print(json.dumps([min(times), np.squeeze(answer).tolist()]), flush=True)
