"""What the benchmarks share. Each is a module here whose `measure()` yields ratios."""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "optimiser"]
PEERS = Path(__file__).with_name("peers.txt")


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


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def megabytes_of(line: Sequence[str | Path], folder: Path) -> float:
    """Runs a command, and gives the most memory that it held. A small parent keeps ours out of the count."""
    watcher = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True)"
    report = "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10))"
    return float(subprocess.check_output([COMMAND[0], "-c", watcher + report, *line], cwd=folder))


def output_of(line: Sequence[str | Path], folder: str | Path | None = None) -> str:
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, line))} failed:\n{done.stderr}")
    return done.stdout


def in_empty_folder(line: Sequence[str | Path]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return output_of(line, folder)


def floor() -> None:
    """The least that any tool on SciPy and Optuna's storage can do."""
    code = "import scipy.optimize, optuna; optuna.storages.RDBStorage('sqlite:///floor.db')"
    in_empty_folder([sys.executable, "-c", code])


@cache
def peer_python() -> Path:
    """The interpreter of an environment that holds the peers, made on first use, at their pinned versions."""
    folder = ROOT / ".venv-peers"
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    installed, wanted = folder / "installed", PEERS.read_text()
    if not installed.exists() or installed.read_text() != wanted:
        output_of([sys.executable, "-m", "venv", folder])
        output_of([python, "-m", "pip", "install", "--quiet", "--requirement", PEERS])
        installed.write_text(wanted)
    return python


@dataclass(frozen=True)
class Peers:
    """They live in a process of their own, which waits while ours is timed."""

    process: subprocess.Popen

    def race(
        self, ours: Callable[[], Any], theirs: str, *arguments: Any, rounds: int = 5, repeats: int = 3
    ) -> tuple[tuple[float, Any], tuple[float, Any]]:
        """The least time and the answer of our work, and of the one so named in peer_works.py, taking turns."""
        our_times, their_times = [], []
        for _ in range(rounds):
            print(json.dumps([theirs, repeats, *arguments]), file=self.process.stdin, flush=True)
            their_time, their_answer = json.loads(self.process.stdout.readline())
            their_times.append(their_time)
            our_times += side_by_side(ours, repeats=repeats)
        return (min(our_times), ours()), (min(their_times), their_answer)


@contextmanager
def peers() -> Iterator[Peers]:
    line = [peer_python(), Path(__file__).with_name("peer_works.py")]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Peers(process)
