"""Runs the benchmarks, or those named: python benchmarks/run.py [startup ...]"""

import compileall
import logging
import os
import sys
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if __name__ == "__main__":
    logging.getLogger("optimiser").setLevel(logging.ERROR)
    for package in ("optimiser", "policies"):  # as pip leaves them, even where Python may write no bytecode
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    names = sys.argv[1:] or sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
    )
    print("| work | ratio | target | met | detail |\n| --- | --- | --- | --- | --- |")
    for name in names:
        for ratio in import_module(f"bench_{name}").measure():
            target = (
                f"at least {ratio.at_least}" if ratio.at_least else f"at most {ratio.at_most}" if ratio.at_most else ""
            )
            met = "yes" if ratio.met else "NO"
            print(f"| {ratio.work} | {ratio.value:.3g} | {target} | {met} | {ratio.detail} |", flush=True)
