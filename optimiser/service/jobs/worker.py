"""A worker process. It talks in pickles over its standard input and output, and ends with the process named.

It says its process id when it is warm. Then for each job it sends Steps, each answered by whether to go on, and an
Outcome. It reads only when an answer is due: on Windows, a thread that waits on standard input hangs imports in others.
"""

import contextlib
import logging
import os
import pickle
import shutil
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO, Any

import psutil

import optimiser
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.progress import Step, watching
from optimiser.service.jobs.commands import command
from optimiser.service.jobs.work import Outcome, perform
from optimiser.service.problems import problem, problem_of
from optimiser.store.claims import ClaimLost
from optimiser.store.jobs import Assignment
from optimiser.store.service_tables import ServiceDatabase
from optimiser.store.uploads import Uploads

STEP_SECONDS = 0.25
PARENT_SECONDS = 0.2
NICENESS = 5
WARM_UP = {"lifetime": {"law": "weibull", "shape": 2, "scale": 1}, "costs": {"preventive": 1, "corrective": 5}}


class Channel:
    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer

    def send(self, message: object) -> None:
        pickle.dump(message, self._writer)
        self._writer.flush()

    def receive(self) -> Any:
        return pickle.load(self._reader)


def main() -> None:
    channel = _own_channel()
    parent, folder = psutil.Process(int(sys.argv[1])), sys.argv[2]
    threading.Thread(target=_end_with, args=[parent, folder], daemon=True).start()
    logging.getLogger("optimiser").addHandler(logging.NullHandler())  # warnings travel in the results
    with contextlib.suppress(EOFError, BrokenPipeError):
        store = channel.receive()
        uploads = Uploads(ServiceDatabase(store))
        _warm_up()
        channel.send(os.getpid())
        while True:
            job = channel.receive()
            own_folder = Path(folder, job.claim.job)
            own_folder.mkdir(exist_ok=True)
            with contextlib.chdir(own_folder):
                outcome = _outcome(job, store, uploads, channel)
            shutil.rmtree(own_folder, ignore_errors=True)
            channel.send(outcome)
    shutil.rmtree(folder, ignore_errors=True)


def _own_channel() -> Channel:
    """Whatever a plug-in prints goes to standard error instead."""
    channel = Channel(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return channel


def _warm_up() -> None:
    command("run")
    with contextlib.suppress(OptimiserError):
        optimiser.solve(WARM_UP)
    # The pages come first when the cores are full.
    with contextlib.suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", NICENESS))


def _outcome(job: Assignment, store: str, uploads: Uploads, channel: Channel) -> Outcome | None:
    """None if the job is no longer this worker's."""
    due = 0.0

    def tell(step: Step) -> None:
        nonlocal due
        if time.monotonic() >= due or step.done == step.total:
            due = time.monotonic() + STEP_SECONDS
            channel.send(step)
            if not channel.receive():
                raise ClaimLost

    try:
        with watching(tell):
            return perform(job, store, uploads)
    except ClaimLost:
        return None
    except MemoryError:
        return Outcome(error=problem(500, "the job asked for more memory than there is; ask a smaller question"))
    except (Exception, SystemExit) as error:
        if not isinstance(error, OptimiserError):
            traceback.print_exc()
        return Outcome(error=problem_of(error))


def _end_with(parent: psutil.Process, folder: str) -> None:
    with contextlib.suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main()
