"""`--workers`: a cluster of our own. Jobs are local functions, which travel by value."""

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import dask
import psutil
import pytest
from platforms import IS_WINE, KILL

import optimiser
from optimiser import InputError, OptimiserError
from optimiser.cluster import parallel
from optimiser.cluster.dispatch import JOBS_PER_THREAD
from optimiser.cluster.parallel import each


def workers_of(pid):
    return [child for child in psutil.Process(pid).children() if "optimiser.cluster.worker" in child.cmdline()]


def test_endless_jobs_come_back_in_order_from_one_thread_each_on_loopback():
    drawn = itertools.count()

    def work(job):
        time.sleep(0.2 if job == 0 else 0)
        return job, os.getpid(), os.environ["OPTIMISER_THREADS"], os.environ["OPENBLAS_NUM_THREADS"]

    results = each(work, drawn, workers=2)
    assert not workers_of(os.getpid())
    first = list(itertools.islice(results, 40))
    workers = workers_of(os.getpid())
    sockets = [s for process in [psutil.Process(), *workers] for s in process.net_connections() if s.status == "LISTEN"]
    results.close()

    assert [job for job, *_ in first] == list(range(40))
    assert next(drawn) <= 40 + 2 * JOBS_PER_THREAD
    assert {pid for _, pid, *_ in first} <= {worker.pid for worker in workers}
    assert {tuple(threads) for _, _, *threads in first} == {("1", "1")}
    if not IS_WINE:  # which does not say whose a socket is
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    assert 8787 not in {socket.laddr.port for socket in sockets}
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)


def test_a_worker_that_dies_loses_nothing_and_results_equal_serial_ones(tmp_path):
    def work(scale):
        if scale == 300 and not (mark := tmp_path / "died").exists():
            mark.touch()
            os.kill(os.getpid(), KILL)
        tables = {"lifetime": {"law": "weibull", "shape": 2, "scale": scale}}
        (study,) = optimiser.solve({**tables, "costs": {"preventive": 1, "corrective": 5}}, policy="age")
        return study.params, study.cost

    shared = list(each(work, [100, 200, 300, 400], workers=1, policies=["age"]))
    assert (tmp_path / "died").exists()
    assert shared == list(map(work, [100, 200, 300, 400]))


def test_a_job_that_kills_every_worker_is_an_error():
    impatient = dask.config.set({"distributed.scheduler.allowed-failures": 1})
    with impatient, pytest.raises(OptimiserError, match="one job killed 2 workers"):
        list(each(lambda job: os._exit(1), [0], workers=1))


def test_workers_that_cannot_start_are_an_error(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "no-such-encoding")
    monkeypatch.setattr("optimiser.cluster.local.MAX_DEATHS", 1)
    with pytest.raises(OptimiserError, match="keep dying"):
        list(each(abs, [0], workers=1))


def test_a_script_needs_no_main_guard_and_its_workers_end_with_it():
    Path("script.py").write_text(
        "import time\nfrom optimiser.cluster.parallel import each\nprint('top', flush=True)\n"
        "for result in each(lambda job: time.sleep(job) or job, [0, 600], workers=1):\n    print(result, flush=True)\n"
    )
    with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, text=True) as script:
        lines = [script.stdout.readline(), script.stdout.readline()]
        workers = workers_of(script.pid)
        script.kill()
        # The pipe closes only when the worker, which shares it, has gone too.
        assert script.communicate(timeout=60)[0] == ""
    assert lines == ["top\n", "0\n"]
    assert len(workers) == 1


def test_no_jobs_start_no_cluster(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    assert list(each(abs, [], workers=2)) == []


def test_the_default_imports_no_dask():
    code = "import sys; from optimiser.cluster.parallel import each; print(*each(abs, [-1]), 'dask' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1 False\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": 0}, "from 1 to"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": 10**6}, "from 1 to"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "only one"),
    ],
)
def test_bad_options_are_refused_at_once(options, words):
    with pytest.raises(InputError, match=words):
        each(abs, [1], **options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"maintenance-optimiser\[cluster\]"):
        each(abs, [1], workers=2)
