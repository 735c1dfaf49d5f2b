"""One local worker. It reads its scheduler's address from standard input, and lives until that input closes."""

import asyncio
import logging
import os
import sys
import threading
from typing import Any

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
    if not (address := sys.stdin.readline().strip()):
        return

    async def serve() -> None:
        loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with Worker(address, nthreads=1, memory_limit=0, death_timeout=60, **loopback) as worker:
            await worker.finished()

    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(serve())
    os._exit(1)


def _end_with_parent() -> None:
    # However the parent ends, even by kill -9, its end of the pipe closes.
    os.read(sys.stdin.fileno(), 1)
    try:
        sys.stdout.flush()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
