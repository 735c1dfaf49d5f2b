"""The everyday decisions: each beside `block` in process, and a store of 20,000 items from CSV to CSV."""

import csv
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w
from measure import COMMAND, Ratio, floor, output_of, side_by_side

import optimiser

ITEMS = 20_000
BLOCK = {
    "policy": "block",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000},
    "costs": {"preventive": 1, "corrective": 5},
}
CHECK = {
    "policy": "on-condition",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 60},
    "warning": {"interval": 3, "detection": 0.9},
    "costs": {"preventive": 2000, "corrective": 30000, "inspection": 50},
}
TRUCK = {
    "policy": "economic-life",
    "ownership": {"price": 85000, "running": [5000 + 450 * age**2 for age in range(1, 16)], "depreciation": 0.22},
}
STOCK = {
    "policy": "reorder",
    "lifetime": {"law": "exponential", "rate": 2},
    "supply": {"units": 40, "lead_time": 0.1},
    "costs": {"holding": 30, "shortage": 2000, "order": 150},
}
FILLED = {**STOCK, "costs": {"holding": 30, "order": 150}, "constraints": {"fill_rate": {"min": 0.99}}}
TRIP = {
    "policy": "failure-finding",
    "system": {
        "structure": "1oo2",
        "components": [{"law": "exponential", "rate": 0.01}],
        "common_cause": 0.1,
        "failures": "hidden",
    },
    "costs": {"inspection": 800, "corrective": 3000},
    "constraints": {"pfd_avg": {"max": 1e-3}},
}
STUDIES = {
    "on-condition": CHECK,
    "on-condition, with a random P-F interval": {
        **CHECK,
        "warning": {"interval": {"law": "weibull", "shape": 2, "scale": 3}, "detection": 0.9},
    },
    "economic-life": TRUCK,
    "reorder by cost": STOCK,
    "reorder by fill rate": FILLED,
    "proof tests of 1oo2": TRIP,
    "proof tests of 1oo2, with overhauls": {
        **TRIP,
        "test": {"coverage": 0.9},
        "costs": {**TRIP["costs"], "preventive": 20000},
    },
}


def write_items(path: Path) -> None:
    """Synthetic: from a part that is used once in 20 years to one that is used 2,000 times a year."""
    rng = np.random.default_rng(0)
    columns = {
        "asset": [f"item-{number}" for number in range(ITEMS)],
        "lifetime.mtbf": (10 ** rng.uniform(-1, 1.3, ITEMS)).round(3),
        "supply.units": (10 ** rng.uniform(0, 2.3, ITEMS)).astype(int),
        "supply.lead_time": rng.uniform(0.02, 0.6, ITEMS).round(3),
        "costs.holding": (10 ** rng.uniform(0, 3.5, ITEMS)).round(2),
    }
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def measure() -> Iterator[Ratio]:
    for work, study in STUDIES.items():
        ours, block = side_by_side(partial(optimiser.solve, study), partial(optimiser.solve, BLOCK), repeats=9)
        detail = f"{1e3 * ours:.3g} ms; block {1e3 * block:.3g} ms"
        yield Ratio(f"{work}: time over block's", ours / block, at_most=10, detail=detail)
    with tempfile.TemporaryDirectory() as folder:
        write_items(Path(folder, "items.csv"))
        for aim, study in ("cost", STOCK), ("fill rate", FILLED):
            Path(folder, "stock.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
            line = [*COMMAND, "fleet", "stock.toml", "items.csv", "--out", "out.csv", "--replace", "--strict"]
            ours, least = side_by_side(partial(output_of, line, folder), floor, repeats=3)
            detail = f"{ours:.3g} s; floor {least:.3g} s"
            yield Ratio(
                f"reorder by {aim}, {ITEMS:,} items from CSV to CSV: floors", ours / least, at_most=10, detail=detail
            )
