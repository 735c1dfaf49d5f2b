"""Starts the service, and runs it until it is told to stop."""

import os
import re
import secrets
import socket
from collections.abc import Callable, Sequence
from contextlib import closing
from urllib.parse import quote

import uvicorn

from optimiser.cluster.parallel import check_cluster
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.service.app import create_app
from optimiser.service.context import Context
from optimiser.service.guards import EVERY_ADDRESS, LOOPBACK
from optimiser.service.jobs.pool import working
from optimiser.service.settings import Limits, Settings
from optimiser.store.address import address_of
from optimiser.store.location import locate
from optimiser.store.service_tables import ServiceDatabase

MAX_DEFAULT_WORKERS = 4
SHUTDOWN_SECONDS = 5
BACKLOG = 2048


def serve(
    *,
    host: str,
    port: int,
    store: str | None,
    workers: int | None,
    scheduler: str | None,
    allowed_hosts: Sequence[str],
    limits: Limits,
    announce: Callable[[str], None],
) -> None:
    """`announce` is given the address to open, with its token, once requests are accepted."""
    if scheduler is not None:
        check_cluster(workers, scheduler)
    token, location = _token(), locate(store)
    settings = Settings(
        store=str(address_of(location).path or location),
        limits=limits,
        host=host,
        allowed_hosts=tuple(allowed_hosts),
        workers=workers or min(os.cpu_count() or 1, MAX_DEFAULT_WORKERS),
        scheduler=scheduler,
    )
    if host not in LOOPBACK:
        warn("no-tls", "other machines can reach this server, and nothing is encrypted; put a proxy with TLS before it")
    with _listening(host, port) as listener, closing(ServiceDatabase(location)) as database:
        database.create_tables()
        context = Context(settings, database)
        config = uvicorn.Config(
            create_app(context, token),
            log_level="warning",
            access_log=False,  # an address may hold the token
            server_header=False,
            lifespan="off",
            ws="none",
            backlog=BACKLOG,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        with working(settings, context.jobs, context.arrived):
            announce(f"http://{_in_url(host)}:{listener.getsockname()[1]}/?token={quote(token, safe='')}")
            uvicorn.Server(config).run([listener])


def _token() -> str:
    token = os.environ.get("OPTIMISER_TOKEN", "").strip() or secrets.token_urlsafe(24)
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError("OPTIMISER_TOKEN should hold only ASCII letters, digits and punctuation, with no spaces")
    return token


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise OptimiserError(f"cannot listen on {host}, port {port}: {reason}; try another --port or --host") from None
    # Each connection inherits this. Without it, the body of a reply waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _in_url(host: str) -> str:
    if host in EVERY_ADDRESS:
        return "[::1]" if ":" in host else "127.0.0.1"
    return f"[{host}]" if ":" in host else host
