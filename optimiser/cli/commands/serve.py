"""serve."""

import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from optimiser.cli.options import Command, store_option
from optimiser.cli.output import say
from optimiser.service.settings import Limits

POSITIVE = click.IntRange(min=1)


def _limit(flag: str, name: str, metavar: str, help: str, kind: Any = POSITIVE) -> Callable[[Command], Command]:
    default = getattr(Limits, name)
    return click.option(flag, name, type=kind, default=default, metavar=metavar, help=f"{help} [default: {default}]")


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8750, show_default=True, help="0 takes any free one.")
@store_option
@click.option("--workers", type=click.IntRange(1, 256), help="How many jobs run at once. [default: the cores, up to 4]")
@click.option("--scheduler", metavar="URL", help="Run the jobs on an existing Dask cluster.")
@click.option("--allow-host", "allowed_hosts", metavar="NAME", multiple=True, help="A name to answer to. Repeatable.")
@_limit("--time-limit", "job_seconds", "SECONDS", "For one job.")
@_limit("--memory-limit", "job_megabytes", "MB", "For one job.")
@_limit("--upload-limit", "upload_megabytes", "MB", "For one upload.", click.IntRange(1, 256))
@_limit("--queue-limit", "queue", "JOBS", "The most that may wait.")
def serve(job_seconds: int, job_megabytes: int, upload_megabytes: int, queue: int, **options: Any) -> None:
    """Serve the pages and the HTTP API.

    Open the address that it prints, which holds the token: $OPTIMISER_TOKEN, or else a random one.
    """
    from optimiser.service import server

    def announce(url: str) -> None:
        click.echo(url)
        say("Open that address in a browser. Ctrl-C stops the server.")

    # uvicorn passes on the signal that stopped it, and the jobs in hand must still go back to the queue.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server.serve(limits=Limits(upload_megabytes, queue, job_seconds, job_megabytes), announce=announce, **options)
