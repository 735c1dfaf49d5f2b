"""One local worker. It reads its scheduler's address from standard input, and ends with the process named."""

import asyncio
import logging
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

POLL_SECONDS = 0.1
SETTINGS = {
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


def main() -> None:
    import dask
    from distributed import Worker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(SETTINGS)
    address = sys.stdin.readline().strip()
    if not address:
        return

    async def serve() -> None:
        loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with Worker(address, nthreads=1, memory_limit=0, death_timeout=60, **loopback) as worker:
            await worker.finished()

    threading.Thread(target=_end_with, args=[psutil.Process(int(sys.argv[1]))], daemon=True).start()
    asyncio.run(serve())
    os._exit(1)


def _end_with(parent: psutil.Process) -> None:
    """By polling: on Windows, a thread that waits on standard input hangs the first import of SciPy in another."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
