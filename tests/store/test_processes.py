"""Nothing is lost when real processes race or die."""

import itertools
import json
import signal
from functools import partial

import pytest
from platforms import HANG_UP, KILL, KILLED, windows_lacks
from store import mishaps
from store.rules import VALLEY
from store.support import PROCESSES, PUMP, Process, names, whole

import optimiser


def together(line):
    prepare = partial(mishaps.start_together, PROCESSES.Barrier(8))
    return [process.wait() for process in [Process(line, prepare) for _ in range(8)]]


def test_eight_runs_at_once_on_a_store_that_does_not_exist_yet(store, study_file):
    ends = together(f"run {study_file(PUMP)} --json")
    assert [(end.status, end.err) for end in ends] == [(0, "")] * 8
    reported = sorted(json.loads(end.out)["studies"][0]["name"] for end in ends)
    assert reported == sorted(names()) == ["pump", *(f"pump-{number}" for number in range(2, 9))]
    assert all(whole(name) == whole("pump") for name in reported)


def test_of_eight_runs_for_one_name_one_gets_it(store, study_file):
    ends = together(f"run {study_file(PUMP)} --name mine")
    assert sorted(end.status for end in ends) == [0] + [2] * 7
    assert names() == ["mine"]


def test_kill_9_while_the_store_is_created(store, study_file):
    line = f"run {study_file(PUMP)}"
    for number in itertools.count(1, 23):
        if (end := Process(line, partial(mishaps.signal_at_statement, number)).wait()).status == 0:
            break
        assert (end.status, end.out, names()) == (KILLED, "", [])
    assert number > 20
    assert whole("pump")[0].status == "converged"


def test_kill_9_during_replace_leaves_all_the_old_or_all_the_new(store, study_file):
    both = {**PUMP, "policy": ["age", "run-to-failure"]}
    optimiser.run(both)
    old = {name: whole(name) for name in names()}
    line = f"run {study_file(both)} --replace --with costs.corrective=9"
    for number in itertools.count(0, 9):
        if (end := Process(line, partial(mishaps.signal_at_statement, number)).wait()).status == 0:
            break
        assert (end.status, end.out) == (KILLED, "")
        assert {name: whole(name) for name in names()} == old
    assert number > 20
    assert [whole(name)[0].problem["costs"]["corrective"] for name in names()] == [9, 9]


def test_kill_9_within_sqlites_commit(study_file):
    optimiser.run(PUMP)
    line = f"run {study_file(PUMP)} --json"
    for seconds in (0, 0.0002, 0.0005, 0.001, 0.002, 0.005):
        end = Process(line, partial(mishaps.kill_in_commit, seconds)).wait()
        assert all(whole(name) == whole("pump") for name in names())
        assert not end.out or json.loads(end.out)["studies"][0]["name"] in names()


def test_ctrl_c_during_the_write_waits_for_it(store, study_file):
    end = Process(f"run {study_file(PUMP)}", partial(mishaps.signal_at_statement, 9, signal.SIGINT)).wait()
    assert (end.status, end.err) == (0, "")
    assert "Stored as pump" in end.out
    assert whole("pump")[0].status == "converged"


@windows_lacks("SIGHUP")
def test_a_run_under_nohup_outlives_its_terminal(plugins, study_file):
    file = study_file({**VALLEY, "policy": "bowl"})
    end = Process(f"run {file} --name night", partial(mishaps.hang_up_under_nohup, "bowl", 90)).wait()
    assert (end.status, optimiser.show("night").status) == (0, "converged")


@pytest.mark.parametrize(
    ("store", "fault"),
    [
        ("sqlite", signal.SIGINT),
        pytest.param("sqlite", HANG_UP, marks=windows_lacks("SIGHUP")),
        ("postgres", signal.SIGTERM),
        ("sqlite", KILL),
    ],
    indirect=["store"],
)
def test_a_stopped_process_is_resumed_to_the_same_result(store, plugins, study_file, cli, fault):
    file = study_file({**VALLEY, "policy": "bowl"})
    end = Process(f"run {file} --name stopped --json", partial(mishaps.signal_in_search, "bowl", 90, fault)).wait()
    stopped = optimiser.show("stopped")
    assert stopped.status == "interrupted"
    assert 0 < stopped.evaluations < 90
    if fault != KILL:
        assert end.status == 1
        assert json.loads(end.out)["studies"][0]["cost"] == stopped.cost
        assert "optimiser resume stopped" in end.err
    assert cli("resume stopped").status == cli(f"run {file} --name calm").status == 0
    assert whole("stopped") == whole("calm")
