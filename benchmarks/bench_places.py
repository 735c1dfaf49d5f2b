"""Fits and plans from one table of noisy readings, as whole processes. The readings are synthetic."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import COMMAND, Ratio, floor, output_of, side_by_side

STUDY = """policy = "remaining-life-inspection"
units = {{ time = "years", wear = "mm" }}
wear = {{ data = "{}.csv", failures = "evident" }}
costs = {{ preventive = 12000, corrective = 150000, inspection = 500 }}
space = {{ fraction = 0.5, longest = 10, margin = 2 }}
"""
FEW, MANY = 2000, 20_000


def write_places(folder: str, count: int) -> None:
    rng, rows = np.random.default_rng(1), ["CML,Date,Thickness (mm),Nominal (mm),Tmin (mm)"]
    for place in range(count):
        nominal, speed = rng.choice([7.1, 9.3, 12.7]), 0.08 * rng.lognormal(0, 0.5)
        limit, years = nominal * rng.uniform(0.4, 0.6), np.sort(rng.choice(np.arange(1, 16), 5, replace=False))
        walls = nominal - rng.gamma(6 * np.diff(years, prepend=0), speed / 6).cumsum() + rng.normal(0, 0.1, 5)
        rows += [
            f"P{place},{2010 + year}-06-01,{wall:.2f},{nominal},{limit:.1f}"
            for year, wall in zip(years, walls, strict=True)
        ]
    Path(folder, f"{count}.csv").write_text("\n".join(rows) + "\n")
    Path(folder, f"{count}.toml").write_text(STUDY.format(count))


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        plans = []
        for count in FEW, MANY:
            write_places(folder, count)
            plans.append(
                partial(output_of, [*COMMAND, "plan", f"{count}.toml", "--as-of", "2026-01-01", "--json"], folder)
            )
        few, many, least = side_by_side(*plans, floor, repeats=2)
    yield Ratio("fitting and planning 2,000 places, in floors", few / least, at_most=10, detail=f"{few:.1f} s")
    yield Ratio("20,000 places, over the time of 2,000", many / few, at_most=12, detail=f"{many:.1f} s")
