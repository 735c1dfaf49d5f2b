"""Fleets as whole processes, CSV to CSV: beside relife, at ten times the size, and on two workers."""

import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from measure import COMMAND, ROOT, Ratio, megabytes_of, peer_python, side_by_side
from scipy import special

ASSETS, SIMULATED_ASSETS = 100_000, 40
STUDY = 'policy = "age"\n[lifetime]\nlaw = "weibull"\n[costs]\npreventive = 1\n'


def write_assets(path: Path, count: int) -> np.ndarray:
    """Synthetic Weibull lives. On many other fleets relife stops with an error, and so could not be timed."""
    rng = np.random.default_rng(1)
    table = rng.uniform([1.5, 500, 3], [4, 2000, 20], (count, 3)).round(4)
    with path.open("w") as file:
        file.write("asset,lifetime.shape,lifetime.scale,costs.corrective\n")
        file.writelines(f"A{row},{a},{b},{c}\n" for row, (a, b, c) in enumerate(table.tolist()))
    return table.T


def wrong(results: Path, assets: np.ndarray, tolerance: float) -> int:
    """How many ages or costs miss the root of the optimality equation, found by bisection."""
    shape, scale, corrective = assets
    low, high = np.zeros_like(shape), np.full_like(shape, 20)
    for _ in range(50):
        age = (low + high) / 2
        hazard = shape * age ** (shape - 1)
        in_service = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        early = hazard * in_service + np.expm1(-(age**shape)) < 1 / (corrective - 1)
        low, high = np.where(early, age, low), np.where(early, high, age)
    with results.open() as file:
        names = file.readline().strip().split(",")
        found = np.loadtxt(file, delimiter=",", usecols=[names.index("s"), names.index("cost")]).T
    right = np.isclose(found, [age * scale, (corrective - 1) * hazard / scale], rtol=tolerance, atol=0)
    return int((~right.all(axis=0)).sum())


def fleet(study: str | Path, assets: str, out: str, *options: str) -> list[str | Path]:
    return [*COMMAND, "fleet", study, assets, "--out", out, "--replace", *options]


def quietly(line: Sequence[str | Path], folder: Path) -> None:
    one_thread = {**os.environ, "OPTIMISER_THREADS": "1"}
    subprocess.run(line, cwd=folder, env=one_thread, check=True, capture_output=True)


def analytic(folder: Path) -> Iterator[Ratio]:
    (folder / "study.toml").write_text(STUDY)
    assets, many = write_assets(folder / "assets.csv", ASSETS), write_assets(folder / "many.csv", 10 * ASSETS)
    line, large_line = fleet("study.toml", "assets.csv", "ours.csv"), fleet("study.toml", "many.csv", "large.csv")
    peer = [peer_python(), Path(__file__).with_name("peer_fleet.py"), "assets.csv", "theirs.csv"]
    memory: list[float] = []
    ours, theirs = side_by_side(lambda: quietly(line, folder), lambda: quietly(peer, folder), repeats=3)
    mistakes, their_mistakes = wrong(folder / "ours.csv", assets, 1e-5), wrong(folder / "theirs.csv", assets, 1e-2)
    detail = f"{ours:.2f} s, {mistakes} wrong by 1e-5; relife {theirs:.2f} s, {their_mistakes} wrong by 1%"
    yield Ratio("100,000 assets: speed over relife's", 0 if mistakes else theirs / ours, at_least=1.5, detail=detail)
    yield Ratio("100,000 assets: memory in MB", megabytes_of(line, folder), at_most=1000)
    large, ours = side_by_side(
        lambda: memory.append(megabytes_of(large_line, folder)), lambda: quietly(line, folder), repeats=3
    )
    mistakes = wrong(folder / "large.csv", many, 1e-5)
    detail = f"{large:.1f} s, {memory[0]:.0f} MB, {mistakes} wrong by 1e-5"
    yield Ratio(
        "1,000,000 assets: time over 100,000's", np.inf if mistakes else large / ours, at_most=11, detail=detail
    )


def simulated(folder: Path) -> Iterator[Ratio]:
    rows = "".join(f"A{row},{1200 + 25 * row}\n" for row in range(SIMULATED_ASSETS))
    (folder / "simulated.csv").write_text("asset,costs.corrective\n" + rows)
    study = ROOT / "studies" / "stress-speeds-wear.toml"
    policy = "--policy", "advancing-inspection", "--with", "search.precision=0.004"
    one, two = (fleet(study, "simulated.csv", f"{count}.csv", "--workers", str(count), *policy) for count in (1, 2))
    alone, shared = side_by_side(lambda: quietly(one, folder), lambda: quietly(two, folder), repeats=1)
    same = (folder / "1.csv").read_bytes() == (folder / "2.csv").read_bytes()
    detail = f"{SIMULATED_ASSETS} assets: {shared:.1f} s and {alone:.1f} s; results {'the same' if same else 'DIFFER'}"
    yield Ratio("simulated fleet: speed on two workers over one", same * alone / shared, at_least=1.7, detail=detail)


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        yield from analytic(Path(folder))
        yield from simulated(Path(folder))
