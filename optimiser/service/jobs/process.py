"""A worker process as its supervisor sees it: something to start, talk to, measure and kill."""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

import psutil

from optimiser.core.files import MEGABYTE

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
EXIT_SECONDS = 2


class WorkerDied(Exception):
    """With its exit status."""


class WorkerProcess:
    def __init__(self, store: str) -> None:
        self._folder = tempfile.mkdtemp(prefix="optimiser-")
        # It works in a folder of uploads, from which nothing may be imported: hence -P, and absolute paths.
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "optimiser.service.jobs.worker", str(os.getpid()), self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**ONE_THREAD, **os.environ, "PYTHONPATH": path, "OPTIMISER_TOKEN": ""},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._interpreter: psutil.Process | None = None
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()
        self.send(store)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def is_warm(self, timeout: float) -> bool:
        if self._interpreter is None:
            # On Windows, the process that was started may be only a launcher of the interpreter.
            with suppress(TimeoutError, psutil.Error):
                self._interpreter = psutil.Process(self.receive(timeout))
        return self._interpreter is not None

    def send(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # `receive` tells of its death
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, timeout: float) -> Any:
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError from None
        if isinstance(message, WorkerDied):
            raise message
        return message

    def megabytes(self) -> float:
        with suppress(psutil.Error):
            return float(self._interpreter.memory_info().rss / MEGABYTE) if self._interpreter else 0.0
        return 0.0

    def kill(self) -> None:
        with suppress(psutil.Error):
            for child in psutil.Process(self._process.pid).children(recursive=True) if self.is_alive else ():
                child.kill()
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._inbox.put(pickle.load(stream))
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)
        self._inbox.put(WorkerDied(self._process.returncode))
