"""Tables of assets for the fleet tests, and what `solve` says of each row."""

import csv
from pathlib import Path

import pytest

import optimiser

PUMP = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000},
    "costs": {"preventive": 1, "corrective": 5, "repair": 0.5},
}


def write_table(rows, name="assets.csv"):
    keys = list(dict.fromkeys(key for row in rows for key in row))
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["asset", *(key for key in keys if key != "asset")])
        writer.writeheader()
        writer.writerows({"asset": f"A{index}", **row} for index, row in enumerate(rows))
    return name


def assert_as_solved(asset, study, overrides, policy=None):
    try:
        best = optimiser.solve(study, overrides=overrides, policy=policy)[0]
    except optimiser.OptimiserError as error:
        expected = " ".join(str(error).split())
    else:
        assert (asset.policy, asset.status, asset.error) == (best.policy, best.status, None), overrides
        assert asset.cost == pytest.approx(best.cost, rel=1e-10, abs=0), overrides
        # Where little is saved, the cost is too flat to fix the parameter closely.
        flat = best.baseline and best.cost > best.baseline.cost * (1 - 1e-3)
        assert asset.params == pytest.approx(best.params, rel=1e-2 if flat else 1e-5, abs=0), overrides
        return
    assert (asset.error, asset.cost) == (expected, None)
