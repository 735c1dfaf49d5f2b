"""The processes of a local cluster.

Dask's own nannies use multiprocessing, which runs the caller's script again in each worker, and they pass on Ctrl-C.
"""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Self

from optimiser.core.messages.errors import OptimiserError

THREAD_VARIABLES = (
    "OPTIMISER_THREADS",
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
MAX_DEATHS = 8
"""How often each worker may die, with no job finished in between."""


class Workers:
    """They start at once, so that they import Dask while the caller does, and wait for `join`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.deaths = 0
        self._address = ""
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        self._processes += [self._start() for _ in range(self.count)]
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def join(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._direct(process)

    def revive(self) -> None:
        """Replace those that have died."""
        for index, process in enumerate(self._processes):
            status = process.poll()
            if status is not None:
                self.deaths += 1
                if self.deaths > MAX_DEATHS * self.count:
                    raise OptimiserError(f"the workers keep dying (exit status {status}); run without --workers")
                _end(process)
                self._processes[index] = self._start()
                self._direct(self._processes[index])

    def stop(self) -> None:
        while self._processes:
            _end(self._processes.pop())

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "optimiser.cluster.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, **dict.fromkeys(THREAD_VARIABLES, "1"), "PYTHONPATH": path},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _direct(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError):  # it has died already, and `revive` will see to it
            process.stdin.write(f"{self._address}\n".encode())


def _end(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    process.stdin.close()
    process.kill()
    process.wait()
