"""Simulated studies and a fleet, beside the first release on its own study files."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import COMMAND, ROOT, Ratio, output_of, side_by_side

import optimiser

RELEASE = "8bdc085"
PERIODS, SWITCHING, SHOCKS = "stress-speeds-wear.toml", "switching-environment.toml", "wearing-unit.toml"
PERMANENT = {"stress.effect": "permanent", "stress.extra_shape": 0.05}
CHART, SHOCKED = {"tau": 14, "xi": 1.7, "ucl": 66}, {"tau": 5, "xi": 0.55, "ucl": 63, "delta": 3}
PAIRS = {"tau_calm": 4.9, "xi_calm": 3.6, "tau_stressed": 2.8, "xi_stressed": 2.7}
POINTS = {
    "periods, transient stress": (PERIODS, "shrinking-inspection", {**CHART, "tau": 18}, {}),
    "periods, permanent stress": (PERIODS, "advancing-inspection", {**CHART, "tau": 10}, PERMANENT),
    "periods, with shocks": (SHOCKS, "advancing-inspection", SHOCKED, {}),
    "switching-inspection": (SWITCHING, "switching-inspection", PAIRS, {}),
    "tracking-inspection": (SWITCHING, "tracking-inspection", {"tau_scale": 0.87, "xi_scale": 0.97}, {}),
}
VARIANCE_SECONDS = """
import json, sys, time, optimiser
file, policy, params, overrides = json.loads(sys.argv[1])
def timed(cycles):
    start = time.perf_counter()
    found = optimiser.evaluate(file, params, policy=policy, overrides=overrides, cycles=cycles)
    return time.perf_counter() - start, found.stderr
setting_up = min(timed(64) for _ in range(3))[0]
seconds, stderr = min(timed(2**21) for _ in range(3))
print((seconds - setting_up) * stderr**2)
"""


class Versions:
    """Both are installed afresh beside the release's study files, and run there."""

    def __init__(self, folder: Path) -> None:
        output_of(["git", "archive", "--output", folder / "release.tar", RELEASE], ROOT)
        output_of(["tar", "xf", "release.tar"], folder)
        self.studies, self.paths = folder / "studies", {version: str(folder / version) for version in ("old", "new")}
        for source, target in zip((folder, ROOT), self.paths.values(), strict=True):
            output_of([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source])

    def output(self, version: str, line: list[str]) -> str:
        settings = {**os.environ, "PYTHONPATH": self.paths[version], "OPTIMISER_STORE": f"{version}.db"}
        return subprocess.run(line, cwd=self.studies, env=settings, check=True, capture_output=True, text=True).stdout

    def race(self, line: str, repeats: int) -> tuple[float, str, dict[str, str]]:
        """The speed over the release's, the two times, and each version's output."""
        said: dict[str, str] = {}
        works = [
            lambda v=version: said.update({v: self.output(v, [*COMMAND, *line.split()])}) for version in self.paths
        ]
        old, new = side_by_side(*works, repeats=repeats)
        return old / new, f"{new:.2f} s, from {old:.2f} s", said


def dearer_by(file: Path, said: dict[str, str]) -> float:
    """The most by which a policy's optimum truly costs more than the release's, on common random numbers."""
    old, new = (
        {
            each["policy"]: optimiser.evaluate(file, each["params"], policy=each["policy"], cycles=2**21, seed=1).cost
            for each in json.loads(said[version])["studies"]
            if each["stderr"]
        }
        for version in ("old", "new")
    )
    return max(new[policy] / old[policy] - 1 for policy in old)


def write_fleet(folder: Path) -> None:
    rows = np.random.default_rng(1).uniform([1.5, 500], [4, 2000], (10_000, 2)).round(4).tolist()
    lines = (f"A{number},{shape},{scale}\n" for number, (shape, scale) in enumerate(rows))
    (folder / "assets.csv").write_text("asset,lifetime.shape,lifetime.scale\n" + "".join(lines))
    (folder / "fleet.toml").write_text('[lifetime]\nlaw = "weibull"\n[costs]\npreventive = 1\ncorrective = 5\n')


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        versions = Versions(Path(folder))
        for name, point in POINTS.items():
            line = [sys.executable, "-c", VARIANCE_SECONDS, json.dumps(point)]
            old, new = (float(versions.output(version, line)) for version in ("old", "new"))
            yield Ratio(f"variance times seconds, {name}", old / new, at_least=10 if "periods" in name else 3)
        for file, target in (PERIODS, 4), (SWITCHING, 3):
            speed, detail, said = versions.race(f"run {file} --replace --json", repeats=3)
            detail += f"; at worst {dearer_by(versions.studies / file, said):.3%} dearer"
            yield Ratio(f"run {file}", speed, at_least=target, detail=detail)
            speed, detail, _ = versions.race(f"report {file.removesuffix('.toml')} --out page.html", repeats=2)
            yield Ratio("its report", speed, at_least=3, detail=detail)
        write_fleet(versions.studies)
        for line, repeats, target in (
            (f"sensitivity {PERIODS} --policy shrinking-inspection", 1, 10),
            ("fleet fleet.toml assets.csv --out fleet.csv --replace", 1, 10),
            (f"run {SHOCKS} --replace", 3, None),
            ("--help", 9, None),
        ):
            speed, detail, _ = versions.race(line, repeats)
            yield Ratio(line, speed, at_least=target, detail=detail)
