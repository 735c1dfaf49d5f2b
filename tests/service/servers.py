"""Servers of our own on loopback, and a plug-in that misbehaves on demand."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

TOKEN = "a-token-for-the-tests"
PUMP = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}
BEST_AGE = 493.046957
LIVES = b"hours,status\n310,failed\n520,failed\n700,failed\n820,failed\n640,failed\n900,running\n"
PLUGIN = '''
import os, pathlib, time
from typing import Literal
from optimiser import Cycle, Policy, Real, Table


class Mishap(Table):
    """What goes wrong."""

    kind: Literal["none", "crash", "hang", "swell", "gate", "crawl"] = "none"
    """how it goes wrong"""
    centre: float
    """where the cost is least"""
    gate: str = ""


class Wayward(Policy):
    """Least, 1, at the centre."""

    mishap: Mishap
    example = {"mishap": {"centre": 0.3}}

    def space(self):
        return {"x": Real(0, 1), "y": Real(0, 1)}

    def cycle(self, x, y):
        kind, gate = self.mishap.kind, pathlib.Path(self.mishap.gate)
        print("noise on standard output")
        if kind == "crash":
            os._exit(7)
        if kind == "swell":
            held = b"x" * (900 * 2**20)
        if kind == "gate":
            gate.with_suffix(".pid").write_text(str(os.getpid()))
        if kind == "crawl" and not gate.exists():
            time.sleep(0.1)
        while kind in ("hang", "swell") or (kind == "gate" and not gate.exists()):
            time.sleep(0.02)
        return Cycle(1 + (float(x) - self.mishap.centre) ** 2 + (float(y) - 0.5) ** 2, 1)
'''


def wayward(kind, gate=""):
    return {"source": {"mishap": {"kind": kind, "centre": 0.3, "gate": str(gate)}}, "policy": "wayward"}


def with_plugin(folder):
    """An environment in which the plug-in is installed."""
    info = Path(folder, "site", "wayward-1.0.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: wayward\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[optimiser.policies]\nwayward = wayward_rule:Wayward\n")
    (info.parent / "wayward_rule.py").write_text(PLUGIN)
    path = os.pathsep.join(filter(None, [str(info.parent), os.environ.get("PYTHONPATH")]))
    return {**os.environ, "PYTHONPATH": path, "OPTIMISER_TOKEN": TOKEN}


def until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.05)
    return found


class Server:
    def __init__(self, folder, *options, store="store.db", environment=None):
        self.folder, self.log = Path(folder), Path(folder, "server.log")
        self.store = store if "://" in store else str(self.folder / store)
        line = [sys.executable, "-m", "optimiser", "serve", "--port", "0", "--store", store, *options]
        if not {"--workers", "--scheduler"} & set(options):
            line += ["--workers", "1"]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                line, cwd=folder, env=environment or with_plugin(folder), stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.printed = self.process.stdout.readline().strip()
        assert self.printed, self.log.read_text()
        self.url = self.printed.partition("/?")[0]
        headers = {"Authorization": f"Bearer {TOKEN}"}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.http.close()
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def kill(self):
        """Returns the workers that it leaves behind."""
        workers = psutil.Process(self.process.pid).children()
        self.process.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.wait()
        return workers

    def upload(self, content, name="lives.csv"):
        reply = self.http.post("/api/files", files={"file": (name, content)})
        assert reply.status_code == 201, reply.text
        return {"file": reply.json()["id"]}

    def send(self, command, **arguments):
        reply = self.http.post(f"/api/jobs/{command}", json=arguments)
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def job(self, place):
        return self.http.get(place).json()

    def ended(self, place):
        until(lambda: self.job(place)["state"] not in ("queued", "running"))
        return self.job(place)

    def result(self, command, **arguments):
        job = self.ended(self.send(command, **arguments))
        assert job["state"] == "done", job["error"]
        return job["result"]

    def studies(self):
        return {study["name"]: study for study in self.http.get("/api/studies").json()["studies"]}


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
