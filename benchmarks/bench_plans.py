"""A fleet's forecast beside relife's, and schedules as whole processes. The fleets are synthetic."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import COMMAND, Ratio, floor, output_of, peers, side_by_side

import optimiser

STUDY = """policy = "age"
lifetime = { law = "weibull", shape = 3.5, scale = 20 }
costs = { preventive = 100, corrective = 500 }
"""
SCHEDULES = {
    "10,000 assets under a count": (10_000, "--most", "700"),
    "10,000 assets under a budget": (10_000, "--budget", "73000"),
    "1,000 assets at 100 sites": (1000, "--setup", "10"),
}


def simulated_spend(ages: np.ndarray, s: float, years: int, repeats: int = 40) -> float:
    rng, age = np.random.default_rng(2), np.tile(ages, repeats)
    clock, spent = np.zeros(len(age)), 0.0
    while len(clock):
        life, wait = (
            20 * ((age / 20) ** 3.5 + rng.exponential(size=len(age))) ** (1 / 3.5) - age,
            np.maximum(s - age, 0),
        )
        within = (clock := clock + np.minimum(life, wait)) < years
        spent += np.where(life < wait, 500, 100)[within].sum()
        clock, age = clock[within], np.zeros(within.sum())
    return spent / repeats


def forecast(study: Path) -> Ratio:
    s = optimiser.solve(study)[0].params["s"]
    ages = np.random.default_rng(1).uniform(0, s, 10_000)
    assets = {"asset": np.arange(len(ages)).astype(str), "age": ages}

    def spend() -> float:
        return sum(period.cost for period in optimiser.plan(study, assets, periods=50).periods)

    with peers() as peer:
        (ours, total), (theirs, their_total) = peer.race(
            spend, "relife-forecast", ages.tolist(), s, rounds=2, repeats=1
        )
    true = simulated_spend(ages, s, 50)
    detail = (
        f"{ours:.2f} s, {total / true - 1:+.2%} from simulation; relife {theirs:.2f} s, {their_total / true - 1:+.2%}"
    )
    return Ratio("a forecast of 10,000 assets over 50 years: speed over relife's", theirs / ours, 3, detail=detail)


def scheduled(folder: str, name: str) -> Ratio:
    (count, *options), rng, plans = SCHEDULES[name], np.random.default_rng(1), []
    rows = enumerate(rng.uniform([0, 60], [16, 140], (count, 2)).round(2).tolist())
    lines = (f"T{row},{age},{price},S{row % 100}\n" for row, (age, price) in rows)
    Path(folder, "assets.csv").write_text("asset,age,costs.preventive,site\n" + "".join(lines))
    line = [*COMMAND, "plan", "study.toml", "assets.csv", "--json", *options]
    ours, least = side_by_side(lambda: plans.append(json.loads(output_of(line, folder))), floor, repeats=2)
    gap = plans[0]["gap"] / plans[0]["scheduled_spend"]
    detail = f"{ours:.1f} s; the gap is {gap:.4%} of the spend"
    return Ratio(f"scheduling {name}, in floors", ours / least if gap <= 1e-4 else np.inf, at_most=10, detail=detail)


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder, "study.toml")).write_text(STUDY)
        yield forecast(study)
        yield from (scheduled(folder, name) for name in SCHEDULES)
