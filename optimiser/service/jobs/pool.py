"""Keeps the server's workers at their jobs: a thread and a process for each, or else a Dask cluster."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from optimiser.core.messages.errors import OptimiserError
from optimiser.service.jobs.supervisor import Supervisor, log
from optimiser.service.settings import Settings
from optimiser.store.jobs import Jobs

IDLE_SECONDS = 0.5
"""How often to look for jobs that another server accepted or abandoned."""
RETRY_SECONDS = 2.0


@contextmanager
def working(settings: Settings, jobs: Jobs, arrived: threading.Event) -> Iterator[None]:
    """`arrived` is set when this server queues a job. At the end, the jobs in hand go back to the queue."""
    stopping = threading.Event()
    if settings.scheduler:
        from optimiser.service.jobs.on_dask import check_cluster_can_work, feed_cluster

        check_cluster_can_work(settings)
        loops = [partial(feed_cluster, settings, jobs, arrived, stopping)]
    else:
        loops = [partial(_supervise, settings, jobs, arrived, stopping) for _ in range(settings.workers)]
    threads = [threading.Thread(target=loop, daemon=True) for loop in loops]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        arrived.set()
        for thread in threads:
            thread.join()


def _supervise(settings: Settings, jobs: Jobs, arrived: threading.Event, stopping: threading.Event) -> None:
    supervisor = Supervisor(settings, jobs, stopping)
    while not stopping.is_set():
        try:
            arrived.clear()
            if not supervisor.do_next_job():
                arrived.wait(IDLE_SECONDS)
        except OptimiserError as error:
            log.error("%s", error)
            stopping.wait(RETRY_SECONDS)
        except Exception:
            log.exception("a worker is restarted after an unexpected error")
            supervisor.close()
            stopping.wait(RETRY_SECONDS)
    supervisor.close()
