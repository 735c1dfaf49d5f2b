"""The k-out-of-n example, against the costs that the authors of the IMPRL suite published for their solver."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from measure import COMMAND, ROOT, Ratio, output_of

PLUGIN = ROOT / "plugins" / "k-out-of-n"
SARSOP = {1: 50.41, 2: 138.59, 3: 303.93, 4: 747.54}


def measure() -> Iterator[Ratio]:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        output_of([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, PLUGIN])
        for needed, published in SARSOP.items():
            start, line = time.perf_counter(), [*COMMAND, "run", PLUGIN / f"{needed}-of-4.toml", "--json"]
            reply = subprocess.check_output(
                line, cwd=folder, env={**os.environ, "PYTHONPATH": folder}, stderr=subprocess.DEVNULL
            )
            seconds, (best, plain) = time.perf_counter() - start, json.loads(reply)["studies"]
            ratios.append(best["cost"] / published)
            detail = f"{best['cost']:.2f} +/- {best['stderr']:.2f}, {best['status']}; thresholds {plain['cost']:.2f}"
            yield Ratio(f"{needed} of 4: cost over SARSOP's", ratios[-1], at_most=1.05, detail=detail)
            yield Ratio("its seconds", seconds, at_most=120)
    yield Ratio("the mean cost over SARSOP's", sum(ratios) / len(ratios), at_most=1.02)
