"""What the benchmarks share. Each is a module here whose `measure()` yields ratios."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "optimiser"]
PEERS = ["relife", "reliability", "repyability", "surpyval", "potatopt"]


@dataclass(frozen=True)
class Ratio:
    work: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    """The two times, and how the answers compare."""

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))


def side_by_side(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least wall time of each, run in turn so that a busy spell slows all alike."""
    times = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def output_of(line: Sequence[str | Path], folder: str | Path | None = None) -> str:
    return subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def in_empty_folder(line: Sequence[str | Path]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return output_of(line, folder)


def floor() -> None:
    """The least that any tool on SciPy and Optuna's storage can do."""
    code = "import scipy.optimize, optuna; optuna.storages.RDBStorage('sqlite:///floor.db')"
    in_empty_folder([sys.executable, "-c", code])


@cache
def peer_python() -> Path:
    """The interpreter of an environment that holds the peers, made on first use."""
    folder = ROOT / ".venv-peers"
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        output_of([sys.executable, "-m", "venv", folder])
        output_of([python, "-m", "pip", "install", "--quiet", *PEERS])
        (folder / "installed").touch()
    return python
