"""The service, on a SQLite store: one job against the floor, and its pages while 32 clients send 1,000 jobs."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
from measure import COMMAND, Ratio, floor, side_by_side

CLIENTS, JOBS = 32, 1000
TOKEN = "for-the-benchmark"
PAGES = ("/", "/studies", "/ask/age")
PUMP = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}


@contextmanager
def served() -> Iterator[httpx.Client]:
    line, environment = [*COMMAND, "serve", "--port", "0"], {**os.environ, "OPTIMISER_TOKEN": TOKEN}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            url, headers = server.stdout.readline().partition("/?")[0], {"Authorization": f"Bearer {TOKEN}"}
            with httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def send(client: httpx.Client, corrective: float, name: str | None = None) -> str:
    body = {"source": PUMP, "policy": "age", "overrides": {"costs.corrective": corrective}, "name": name}
    return client.post("/api/jobs/run", json=body).raise_for_status().headers["Location"]


def solve_one(client: httpx.Client) -> None:
    place = send(client, 5)
    while (job := client.get(place).json())["state"] in ("queued", "running"):
        time.sleep(0.005)
    assert abs(job["result"]["studies"][0]["params"]["s"] - 493.047) < 0.001


def is_busy(client: httpx.Client) -> bool:
    return bool(client.get("/api/jobs", params={"state": ["queued", "running"], "limit": 1}).json()["jobs"])


def time_pages(client: httpx.Client, times: dict[str, list[float]]) -> None:
    for page in PAGES:
        times.setdefault(page, []).append(client.get(page).raise_for_status().elapsed.total_seconds())
    time.sleep(0.1)


def measure() -> Iterator[Ratio]:
    with served() as client:
        solve_one(client)
        ours, least = side_by_side(lambda: solve_one(client), floor, repeats=7)
        work = "a Weibull age, from request to stored result, over the floor"
        yield Ratio(work, ours / least, at_most=0.2, detail=f"{ours:.3f} s and {least:.2f} s")

        start, busy, idle = time.perf_counter(), {}, {}
        with ThreadPoolExecutor(CLIENTS) as clients:
            places = list(clients.map(lambda number: send(client, 5 + number / 100, f"pump-{number}"), range(JOBS)))
        sent = time.perf_counter() - start
        while is_busy(client):
            time_pages(client, busy)
        drained = time.perf_counter() - start
        for _ in range(30):
            time_pages(client, idle)

        done = sum(client.get(place).json()["state"] == "done" for place in places)
        studies = client.get("/api/studies", params={"name": "pump-*"}).json()["studies"]
        right = sum(each["problem"]["costs"]["corrective"] == 5 + int(each["name"][5:]) / 100 for each in studies)
        work = f"the share of {JOBS:,} jobs from {CLIENTS} clients that are done and stored once"
        detail = f"accepted in {sent:.0f} s, and done in {drained:.0f} s"
        yield Ratio(work, min(done, right) / max(JOBS, len(studies)), at_least=1, detail=detail)
        for page in PAGES:
            slow, quick = statistics.median(busy[page]), statistics.median(idle[page])
            work = f"the page `{page}` while the workers are busy, over its idle time"
            yield Ratio(work, slow / quick, at_most=3, detail=f"medians of {1000 * slow:.0f} and {1000 * quick:.0f} ms")
