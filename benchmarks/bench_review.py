"""`review` from the command line, beside the floor: a small plant, and a million orders. The plants are synthetic."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import COMMAND, Ratio, floor, in_empty_folder, megabytes_of, side_by_side

PARTS = ["seal", "bearing", "impeller", "belt", "motor", "gearbox", "coupling", "valve", "filter", "hose"]
WORDINGS = {
    "failed": ["{} failed", "repl broken {}", "c/o {} u/s"],
    "planned": ["replace {} as per plan", "scheduled {} change"],
    "upkeep": ["inspect {}", "grease {}", "clean {} area", "lube route"],
}
YEARS, ORDERS_PER_ASSET = 6, 50


def write_plant(folder: Path, orders: int, groups: int) -> list[str | Path]:
    """Half of the orders renew a part. Each text ends in a number of its own, so that no two are alike."""
    rng, assets = np.random.default_rng(1), orders // ORDERS_PER_ASSET
    shapes, planned_ages = rng.uniform(0.8, 4, (groups, 10)), rng.choice([2.0, np.inf], (groups, 10))
    group = np.arange(assets) % groups
    lives = 2.8 * rng.weibull(shapes[group][..., np.newaxis], (assets, 10, 24))
    served = np.minimum(lives, planned_ages[group][..., np.newaxis])
    times = served.cumsum(axis=2) - rng.uniform(5, 10, (assets, 1, 1))
    is_seen = (times > 0) & (times < YEARS)
    asset, part, _ = np.nonzero(is_seen)
    kinds, others = np.where(served < lives, "planned", "failed")[is_seen], orders - len(asset)
    asset, part = np.append(asset, rng.integers(assets, size=others)), np.append(part, rng.integers(10, size=others))
    years, kinds = np.append(times[is_seen], rng.uniform(0, YEARS, others)), np.append(kinds, ["upkeep"] * others)
    days = (np.datetime64("2020-01-01") + (365.25 * years).astype(int)).astype(str)
    prices = rng.gamma(9, np.where(kinds == "upkeep", 10, 200))
    with (folder / "orders.csv").open("w") as file:
        file.write("WONUM,DESCRIPTION,ASSETNUM,WORKTYPE,STATUS,ACTFINISH,ACTTOTALCOST,DOWNTIME\n")
        for row in np.argsort(years).tolist():
            kind = str(kinds[row])
            text = WORDINGS[kind][row % len(WORDINGS[kind])].format(PARTS[part[row]])
            work, hours = {"failed": ("CM", 20), "planned": ("PM", 3), "upkeep": ("PM", 0)}[kind]
            file.write(f"{row},{text} #{row},A-{asset[row]},{work},COMP,{days[row]},{prices[row]:.2f},{hours}\n")
    listing = "".join(f"A-{each},class {group[each]},2010-01-01\n" for each in range(assets))
    (folder / "register.csv").write_text("ASSETNUM,Class,INSTALLDATE\n" + listing)
    options = ["--group", "Class", "--since", "2020-01-01", "--as-of", "2026-01-01", "--downtime", "250"]
    return [*COMMAND, "review", folder / "orders.csv", "--register", folder / "register.csv", *options]


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        line = write_plant(Path(folder), 5000, 4)
        ours, least = side_by_side(lambda: in_empty_folder(line), floor)
        yield Ratio("review of 5,000 orders: floors", ours / least, at_most=3, detail=f"{ours:.1f} s")
        line, start = write_plant(Path(folder), 1_000_000, 200), time.perf_counter()
        peak, seconds = 2**20 * megabytes_of(line, Path(folder)), time.perf_counter() - start
        work = "review of 1,000,000 orders on 2,000 items"
        yield Ratio(f"{work}: floors", seconds / least, at_most=40, detail=f"{seconds:.0f} s")
        yield Ratio(f"{work}: GB of memory", peak / 1e9, at_most=2)
