"""`fit` of a million work orders: beside pandas' reading of the file, a tenth of them, and under partial repair."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import Ratio, peers, side_by_side

import optimiser

ORDERS, ORDERS_OF_AN_ASSET, AS_OF = 1_000_000, 20, "2024-01-01"
SHAPE, SCALE, PM_DAYS, RETAINED = 2.5, 300, 400, 0.3
TEXTS = ["seal failed", "repl broken bearing", '"Replace belt, seized"', "c/o motor u/s"]


def renewed(rng: np.random.Generator, assets: int) -> tuple[np.ndarray, np.ndarray]:
    """The days between each asset's jobs, and their kinds. Each job makes it new."""
    lives = SCALE * rng.weibull(SHAPE, (assets, ORDERS_OF_AN_ASSET))
    return np.minimum(lives, PM_DAYS), np.where(lives < PM_DAYS, "CM", "PM")


def partly_repaired(rng: np.random.Generator, assets: int) -> tuple[np.ndarray, np.ndarray]:
    """The same, where every fifth job is an overhaul straight after a failure, and a repair leaves part of the age."""
    gaps, age = np.zeros((assets, ORDERS_OF_AN_ASSET)), np.zeros(assets)
    is_overhaul = np.arange(ORDERS_OF_AN_ASSET) % 5 == 0
    for job, renews in enumerate(is_overhaul):
        hazard = (RETAINED * age / SCALE) ** SHAPE + rng.exponential(size=assets)
        gaps[:, job] = 1 if renews else SCALE * hazard ** (1 / SHAPE) - RETAINED * age
        age = np.zeros(assets) if renews else age + gaps[:, job]
    return gaps, np.tile(np.where(is_overhaul, "PM", "CM"), (assets, 1))


def write_orders(path: Path, count: int, jobs: Callable = renewed, is_full: bool = False) -> None:
    """Synthetic, in no order. A twentieth are open or cancelled. A full export has times of day and quoted texts."""
    rng = np.random.default_rng(1)
    assets = count // ORDERS_OF_AN_ASSET
    gaps, kinds = jobs(rng, assets)
    days = gaps.cumsum(axis=1)
    days -= days[:, -1:] + rng.random((assets, 1))
    undone = rng.random(count) < 0.05
    # An order that was not done is a further row, so that it leaves no hole in its asset's history.
    rows = np.append(np.arange(count), np.flatnonzero(undone))[-count:]
    statuses = np.where(np.arange(count) < count - undone.sum(), rng.choice(["CLOSE", "COMP"], count), "CAN")
    moments = np.datetime64(AS_OF, "s") + (86_400 * days.ravel()[rows]).astype(int)
    columns = {
        "WONUM": 1_000_000 + np.arange(count),
        "ASSETNUM": np.strings.add("P-", (rows // ORDERS_OF_AN_ASSET).astype(str)),
        "ACTFINISH": np.strings.replace(np.datetime_as_string(moments, "s" if is_full else "D"), "T", " "),
        "WORKTYPE": kinds.ravel()[rows],
        "STATUS": statuses,
        "ACTTOTALCOST": np.char.mod("%.2f", rng.lognormal(7, 0.6, count)),
    }
    if is_full:
        columns["DESCRIPTION"] = rng.choice(TEXTS, count)
    shuffled = rng.permutation(count)
    lines = map(",".join, zip(*(cells.astype(str)[shuffled].tolist() for cells in columns.values()), strict=True))
    path.write_text("\n".join([",".join(columns), *lines, ""]))


def params_of(path: Path, **options: object) -> dict[str, float]:
    return optimiser.fit(path, law="weibull", as_of=AS_OF, **options).fits[0].params


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder, peers() as peer:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for what, is_full in ("with times of day and quoted texts too", True), ("with statuses and costs", False):
            write_orders(large, ORDERS, is_full=is_full)
            (ours, params), (theirs, _) = peer.race(
                lambda: params_of(large), "pandas-orders", str(large), rounds=3, repeats=1
            )
            assert abs(params["shape"] / SHAPE - 1) < 0.02, params
            detail = f"{ours:.2f} s, shape {params['shape']:.3f}; pandas {theirs:.2f} s"
            yield Ratio(f"1,000,000 work orders {what}: time over pandas'", ours / theirs, at_most=4, detail=detail)
        write_orders(small, ORDERS // 10)
        many, few = side_by_side(lambda: params_of(large), lambda: params_of(small), repeats=2)
        yield Ratio("1,000,000 work orders: time over 100,000's", many / few, at_most=12, detail=f"{many:.1f} s")
        write_orders(large, ORDERS, partly_repaired)
        found: list[dict[str, float]] = []
        partial, minimal = side_by_side(
            lambda: found.append(params_of(large, repair="partial", merge_within=0)),
            lambda: params_of(large, repair="minimal", merge_within=0),
            repeats=2,
        )
        assert abs(found[0]["retained"] - RETAINED) < 0.02, found
        detail = f"{partial:.1f} s, retained {found[0]['retained']:.3f}; {minimal:.1f} s"
        yield Ratio("partial repair: time over minimal repair's", partial / minimal, at_most=3, detail=detail)
