"""`--scheduler`: somebody else's cluster, here a scheduler and one `dask worker` on loopback."""

import logging
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

from optimiser import InputError, OptimiserError, PolicyError
from optimiser.cluster import dispatch, jobs, session
from optimiser.cluster.parallel import each
from optimiser.problems import registry

PLUGIN = """
from optimiser_policies.replacement import Age

class Mine(Age):
    '''A policy that the worker does not have.'''
"""


def empty_cluster():
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=logging.CRITICAL, scheduler_kwargs=loopback)


@pytest.fixture(scope="module")
def scheduler():
    with empty_cluster() as cluster:
        line = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--name", "north", "--nthreads", "2"]
        line += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny", "--no-dashboard"]
        with subprocess.Popen(line, stderr=subprocess.DEVNULL) as worker:
            try:
                cluster.wait_for_workers(1, timeout=120)
                yield cluster.scheduler_address
            finally:
                worker.kill()


@pytest.fixture
def plugin(monkeypatch, tmp_path):
    """Installs the policy `mine` in this process alone."""
    (info := Path("mine-1.0.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-rules\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[optimiser.policies]\nmine = my_rules:Mine\n")
    Path("my_rules.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    registry.installed.cache_clear()
    yield registry.load("mine")
    registry.installed.cache_clear()


@pytest.mark.parametrize("kind", [InputError, PolicyError, ZeroDivisionError])
def test_results_warnings_and_errors_come_as_they_would_serially(scheduler, caplog, kind):
    def work(job):
        logging.getLogger("optimiser").warning("job %d is 100%% odd", job)
        if job == 3:
            raise kind("three")
        return job

    def said():
        """The scheduler lives in this process, and logs when it likes."""
        return [record.getMessage() for record in caplog.records if record.name == "optimiser"]

    def trace(**where):
        caplog.clear()
        seen = []
        with pytest.raises(kind) as raised:  # noqa: PT012
            for result in each(work, range(9), **where):
                seen.append((result, said()))
        return seen, said(), str(raised.value)

    assert trace(scheduler=scheduler) == trace()


def test_an_error_in_making_jobs_waits_for_the_earlier_results(scheduler):
    def made():
        yield from (-1, -2)
        raise InputError("line 3")

    results = each(abs, made(), scheduler=scheduler)
    assert [next(results), next(results)] == [1, 2]
    with pytest.raises(InputError, match="line 3"):
        next(results)


def test_an_error_that_does_not_pickle_still_arrives(scheduler):
    def work(job):
        class Odd(Exception):
            def __init__(self, first, second):
                super().__init__(first + second)

        raise Odd("a", "b")

    with pytest.raises(Exception, match="ab"):
        list(each(work, [0], scheduler=scheduler))


@pytest.mark.parametrize("joined_late", [False, True])
def test_a_worker_that_lacks_a_plugin_is_named(scheduler, plugin, monkeypatch, joined_late):
    if joined_late:
        monkeypatch.setattr(session.Session, "check_workers", lambda *_: None)
    with pytest.raises(OptimiserError, match=r"worker north \(tcp://.*\) lacks the policy mine, from my-rules 1.0"):
        list(each(abs, [1], scheduler=scheduler, policies=["age", "mine"]))


def test_a_worker_that_lacks_a_jobs_module_is_named(scheduler, plugin):
    with pytest.raises(OptimiserError, match=r"worker north .* lacks code .*my_rules"):
        list(each(str, [plugin.policy], scheduler=scheduler))


def test_a_worker_with_another_version_is_named(scheduler, monkeypatch):
    monkeypatch.setattr(jobs, "_origin", lambda policy: "maintenance-optimiser 99")
    with pytest.raises(OptimiserError, match=r"worker north .* has the policy age from .*, not .* 99"):
        list(each(abs, [1], scheduler=scheduler, policies=["age"]))
    monkeypatch.setattr(dispatch, "version", lambda package: "99")
    with pytest.raises(OptimiserError, match=r"worker north .* has maintenance-optimiser .*, not 99"):
        list(each(abs, [1], scheduler=scheduler))


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_or_mute_scheduler_is_named(monkeypatch, listening):
    monkeypatch.setattr(session, "CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(OptimiserError, match=f"scheduler {address} cannot be reached"):
            list(each(abs, [1], scheduler=address))


def test_the_dashboards_port_is_not_taken_for_the_schedulers(monkeypatch):
    monkeypatch.setattr(session, "CONNECT_SECONDS", 0.3)
    with empty_cluster() as cluster, pytest.raises(OptimiserError, match="not its dashboard's"):
        list(each(abs, [1], scheduler=f"127.0.0.1:{cluster.scheduler.http_server.port}"))


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_a_wrong_address_is_bad_input(address):
    with pytest.raises(InputError, match="such as tcp://host:8786"):
        list(each(abs, [1], scheduler=address))


def test_a_scheduler_without_workers_does_not_hang(monkeypatch, caplog):
    monkeypatch.setattr(session, "EMPTY_SECONDS", 0)
    with empty_cluster() as cluster, pytest.raises(OptimiserError, match="has had no workers"):
        list(each(abs, [1], scheduler=cluster.scheduler_address))
    assert "has no workers; waiting" in caplog.text


def test_a_scheduler_that_goes_away_does_not_hang(monkeypatch):
    monkeypatch.setattr(session, "CONNECT_SECONDS", 1)
    with empty_cluster() as cluster:

        def made():
            yield 1
            cluster.close()

        with pytest.raises(OptimiserError, match="was lost"):
            list(each(abs, made(), scheduler=cluster.scheduler_address))
