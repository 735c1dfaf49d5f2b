"""Takes jobs from the queue to one worker process, and holds them to their limits."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial

from optimiser.core.messages.errors import OptimiserError, StoreError
from optimiser.core.messages.progress import Step
from optimiser.service.jobs.process import WorkerDied, WorkerProcess
from optimiser.service.jobs.work import Outcome
from optimiser.service.problems import problem
from optimiser.service.settings import Settings
from optimiser.store.jobs import Assignment, Jobs

log = logging.getLogger("optimiser.service")

MAX_CRASHES = 3
"""A job that crashes its worker cannot be told from one whose worker was killed, but for its doing so each time."""
CHECK_SECONDS = 0.1
RENEW_SECONDS = 0.5
CANCEL_SECONDS = 2.0
"""How long a cancelled job has to stop by itself, which keeps its worker warm."""
WRITE_ATTEMPTS = 10


class Supervisor:
    _in_hand: dict["Supervisor", str] = {}
    """The job of each one in this process."""

    def __init__(self, settings: Settings, jobs: Jobs, stopping: threading.Event) -> None:
        self._settings, self._jobs, self._stopping = settings, jobs, stopping
        self._worker: WorkerProcess | None = None
        self._step: Step | None = None
        self._at_start = 0.0

    def do_next_job(self) -> bool:
        """Returns whether there was one."""
        worker = self._warm_worker()
        job = self._jobs.claim(list(self._in_hand.values())) if worker else None
        if worker is None or job is None:
            return False
        self._in_hand[self] = job.claim.job
        try:
            self._do(worker, job)
        finally:
            del self._in_hand[self]
        return True

    def _do(self, worker: WorkerProcess, job: Assignment) -> None:
        self._step = None
        try:
            outcome = self._attend(worker, job)
        except WorkerDied as death:
            self.close()
            if job.crashes + 1 < MAX_CRASHES:
                self._insist(partial(self._jobs.release, job.claim, crashed=True))
                return
            detail = f"the job crashed its worker {MAX_CRASHES} times (exit status {death}); a plug-in may be at fault"
            outcome = Outcome(error=problem(500, detail))
        if outcome is None:
            self._insist(partial(self._jobs.release, job.claim, crashed=False))
        else:
            self._insist(partial(self._jobs.finish, job.claim, self._step, outcome.parts, outcome.error))

    def close(self) -> None:
        if self._worker:
            self._worker.kill()
            self._worker = None

    def _warm_worker(self) -> WorkerProcess | None:
        """None if the server stops first."""
        limit = self._settings.limits.job_megabytes
        # What earlier jobs left in memory must not count against the next.
        if self._worker and (
            not self._worker.is_alive or self._worker.megabytes() > max(limit / 2, self._at_start * 2)
        ):
            self.close()
        is_new = self._worker is None
        worker = self._worker = self._worker or WorkerProcess(self._settings.store)
        try:
            while not worker.is_warm(CHECK_SECONDS):
                if self._stopping.is_set():
                    return None
        except WorkerDied as death:
            self.close()
            raise OptimiserError(f"a worker process ended as it started (exit status {death})") from None
        if is_new:
            self._at_start = worker.megabytes()
        return worker

    def _attend(self, worker: WorkerProcess, job: Assignment) -> Outcome | None:
        """None if the job was stopped before its end."""
        worker.send(job)
        started = renewed = time.monotonic()
        is_ours = True
        while True:
            try:
                message: Step | Outcome | None = worker.receive(CHECK_SECONDS)
            except TimeoutError:
                pass
            else:
                if not isinstance(message, Step):
                    return message
                self._step = message
                worker.send(is_ours)
            if is_ours and time.monotonic() > renewed + RENEW_SECONDS:
                is_ours, renewed = self._renew(job), time.monotonic()
            is_overdue = not is_ours and time.monotonic() > renewed + CANCEL_SECONDS
            excess = self._excess(worker, time.monotonic() - started)
            if excess or is_overdue or self._stopping.is_set():
                self.close()
                return Outcome(error=problem(500, excess)) if excess else None

    def _excess(self, worker: WorkerProcess, seconds: float) -> str | None:
        limits = self._settings.limits
        cure = "ask a smaller question, or start the server with a higher"
        if seconds > limits.job_seconds:
            return f"the job passed its time limit of {limits.job_seconds:,g} s; {cure} --time-limit"
        if worker.megabytes() > limits.job_megabytes:
            return f"the job passed its memory limit of {limits.job_megabytes:,} MB; {cure} --memory-limit"
        return None

    def _renew(self, job: Assignment) -> bool:
        try:
            return self._jobs.renew(job.claim, self._step)
        except StoreError as error:  # the work goes on, and is refused at its end if the job was claimed again
            log.warning("%s", error)
            return True

    def _insist(self, write: Callable[[], None]) -> None:
        """If even this fails, the job's lease runs out and it is done again."""
        for _ in range(WRITE_ATTEMPTS):
            try:
                return write()
            except StoreError as error:
                log.warning("%s", error)
            if self._stopping.wait(1):
                break
        return None
