"""A connection to a Dask scheduler, ours or the user's, with its failures put into words."""

# mypy: disable-error-code="no-untyped-call"

import asyncio
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any, TypeAlias

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, Security, connect
from distributed.versions import VersionMismatchWarning

from optimiser.cluster import jobs
from optimiser.cluster.local import Workers
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.progress import pulse
from optimiser.core.version import DISTRIBUTION

Ticket: TypeAlias = "Future[bytes]"
CONNECT_SECONDS = 5
EMPTY_SECONDS = 60
"""How long a cluster may have no worker at all."""
POLL_SECONDS = 0.5
LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    # One job to a worker, so that none waits behind a long one while another worker is idle.
    "distributed.scheduler.worker-saturation": 1.0,
    # A long call into compiled code silences a worker. Its process shows whether it lives.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


class Session:
    def __init__(self, client: Client, local: Workers | None, address: str) -> None:
        self._client, self._local = client, local
        self._label = "the local cluster" if local else f"scheduler {address}"
        self._key, self._submitted = f"optimiser-{uuid.uuid4().hex}", 0
        self._threads, self._counted = 0, 0.0
        self._last_manned = time.monotonic()

    def threads(self) -> int:
        """How many jobs the cluster can work on at once."""
        if self._local:
            return self._local.count
        if time.monotonic() > self._counted + 1:
            with self._explaining():
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def check_workers(self, release: str, needs: Mapping[str, str]) -> None:
        """Refuse a cluster in which any worker could not do the jobs, and name each such worker."""
        with self._explaining():
            names = self._client.scheduler_info(n_workers=-1)["workers"]
            answers = self._ask(jobs.complaint, release, needs)
            faults = {
                jobs.worker_label(address, names.get(address, {}).get("name")): (
                    f"lacks {DISTRIBUTION} {release}" if isinstance(answer, ImportError) else answer
                )
                for address, answer in answers.items()
                if isinstance(answer, ImportError | str) and answer
            }
            if faults:
                raise jobs.unfit(faults)
            for package in ("numpy", "scipy"):
                for address, theirs in self._ask(version, package).items():
                    ours = version(package) if isinstance(theirs, str) else theirs
                    if theirs != ours:
                        warn(
                            "worker-version",
                            f"worker {address} has {package} {theirs}, not {ours}, so results may differ",
                            technical=True,
                        )

    def submit(self, call: bytes) -> Ticket:
        self._submitted += 1
        with self._explaining(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, call, key=(self._key, self._submitted))

    def result(self, ticket: Ticket) -> bytes:
        """Waits as long as the job takes, while there is a worker to do it."""
        while True:
            pulse()
            if self._local:
                self._local.revive()
            with self._explaining():
                try:
                    reply: bytes = ticket.result(timeout=POLL_SECONDS)
                except TimeoutError:
                    self._check_manned()
                    continue
            self._last_manned = time.monotonic()
            if self._local:
                self._local.deaths = 0
            return reply

    def _check_manned(self) -> None:
        if self.threads():
            self._last_manned = time.monotonic()
        elif time.monotonic() > self._last_manned + EMPTY_SECONDS:
            raise OptimiserError(f"{self._label} has had no workers for {EMPTY_SECONDS} s; start some with dask worker")

    def _ask(self, function: Any, *arguments: Any) -> dict[str, Any]:
        return dict(self._client.run(pickle.loads, jobs.packed_call(function, *arguments), on_error="return"))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise OptimiserError(
                f"one job killed {error.allowed_failures + 1} workers in turn, the last {error.last_worker.address}; "
                "it may need more memory, or a plug-in may crash: run it without a cluster to see"
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise OptimiserError(f"{self._label} was lost before the work was done") from None
            raise


@contextmanager
def connected(local: Workers | None, scheduler: str | None) -> Iterator[Session]:
    with ExitStack() as stack:
        # Dask logs what it recovers from, and we report the rest.
        dask_log = logging.getLogger("distributed")
        stack.callback(dask_log.setLevel, dask_log.level)
        dask_log.setLevel(logging.CRITICAL + 1)
        if local:
            with dask.config.set(LOCAL_SETTINGS):
                loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
                cluster = LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=False, scheduler_kwargs=loopback)
            stack.enter_context(cluster)
            stack.callback(local.stop)
            scheduler = cluster.scheduler_address
            local.join(scheduler)
        assert scheduler is not None
        client = _client(scheduler, 60 if local else CONNECT_SECONDS)
        stack.callback(client.close)
        session = Session(client, local, scheduler)
        if not session.threads():
            warn("no-workers", f"scheduler {scheduler} has no workers; waiting up to {EMPTY_SECONDS} s for one")
        yield session


def _client(scheduler: str, seconds: float) -> Client:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VersionMismatchWarning)
        try:
            with ThreadPoolExecutor(1) as pool:  # a notebook's own thread has an event loop already
                pool.submit(asyncio.run, asyncio.wait_for(_greet(scheduler, seconds), seconds + 1)).result()
            return Client(scheduler, timeout=seconds, set_as_default=False)
        except Exception as error:
            reason = str(error.__cause__ or error).rpartition(">: ")[2] if isinstance(error, OSError) else ""
            raise OptimiserError(
                f"scheduler {scheduler} cannot be reached ({reason or 'no answer from Dask'}); "
                "check that it is running, and that this is its own port and not its dashboard's"
            ) from None


async def _greet(scheduler: str, seconds: float) -> None:
    """Client itself would wait for ever at a port where something else listens."""
    connection = await connect(scheduler, timeout=seconds, **Security().get_connection_args("client"))
    await connection.close()
