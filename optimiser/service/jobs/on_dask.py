"""Jobs on a Dask cluster.

Each task takes the next job from the store itself, and gives it to a warm process beside its Dask worker. So a job has
the same limits there as here, and one that crashes takes no Dask worker with it.
"""

import pickle
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import optimiser
from optimiser.cluster.jobs import needs_of, pack, packed_call, perform
from optimiser.cluster.session import Session, Ticket, connected
from optimiser.core.messages.errors import OptimiserError, StoreError
from optimiser.service.jobs.supervisor import Supervisor, log
from optimiser.service.settings import Settings
from optimiser.store.address import address_of
from optimiser.store.jobs import Jobs
from optimiser.store.service_tables import ServiceDatabase

POLL_SECONDS = 0.1
RETRY_SECONDS = 5.0


def check_cluster_can_work(settings: Settings) -> None:
    with connected(None, settings.scheduler) as session:
        session.check_workers(optimiser.__version__, _needs())
        if session.threads():
            _collect(session, _submit(session, _reach_store, settings))


def feed_cluster(settings: Settings, jobs: Jobs, arrived: threading.Event, stopping: threading.Event) -> None:
    while not stopping.is_set():
        try:
            with connected(None, settings.scheduler) as session:
                pending: list[Ticket] = []
                while not stopping.is_set():
                    arrived.clear()
                    for ticket in [ticket for ticket in pending if ticket.done()]:  # type: ignore[no-untyped-call]
                        pending.remove(ticket)
                        _collect(session, ticket)
                    if len(pending) < session.threads() and jobs.is_any_waiting():
                        pending.append(_submit(session, _do_next_job, settings))
                    else:
                        arrived.wait(POLL_SECONDS)
        except Exception as error:
            log.error("%s", error, exc_info=not isinstance(error, OptimiserError))
            stopping.wait(RETRY_SECONDS)


@cache
def _needs() -> Mapping[str, str]:
    return needs_of(policy.name for policy in optimiser.policies() if not policy.error)


def _submit(session: Session, work: object, settings: Settings) -> Ticket:
    return session.submit(packed_call(perform, optimiser.__version__, _needs(), pack(work), pack(settings)))


def _collect(session: Session, ticket: Ticket) -> None:
    pickle.loads(session.result(ticket)).deliver()


def _reach_store(settings: Settings) -> None:
    path: Path | None = address_of(settings.store).path
    if path and not path.is_file():
        raise StoreError(f"Dask's workers cannot see the store {path}; use a PostgreSQL store, which they can reach")
    _jobs(settings.store).is_any_waiting()


def _do_next_job(settings: Settings) -> None:
    _supervisor(settings, threading.get_ident()).do_next_job()


@cache
def _jobs(store: str) -> Jobs:
    return Jobs(ServiceDatabase(store))


@cache
def _supervisor(settings: Settings, thread: int) -> Supervisor:
    return Supervisor(settings, _jobs(settings.store), threading.Event())
