"""A checkpoint is listed as running for just as long as its run goes on."""

import socket

import pytest
from store.rules import VALLEY

import optimiser
from optimiser.runs import checkpoints
from optimiser.store import runners


@pytest.fixture(autouse=True)
def eager_checkpoints(monkeypatch):
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "WORK_PER_CHECKPOINT", 0)


def statuses():
    return [study.status for study in optimiser.list_studies()]


def test_a_run_that_fails_in_a_process_that_lives_on_is_no_longer_running(store, plugins):
    seen = []

    def look_and_fail():
        seen.append(statuses())
        raise MemoryError

    plugins.set("bowl", 200, look_and_fail)
    with pytest.raises((MemoryError, optimiser.PolicyError)):
        optimiser.run(VALLEY, policy="bowl")
    assert (seen, statuses()) == ([["running"]], ["interrupted"])


def test_another_machine_believes_a_checkpoint_only_while_it_is_fresh(plugins, monkeypatch):
    seen = []

    def look_from_elsewhere():
        with monkeypatch.context() as patch:
            patch.setattr(socket, "gethostname", lambda: "another")
            seen.append(statuses())
            patch.setattr(runners, "SILENT_SECONDS", 0)
            seen.append(statuses())

    plugins.set("bowl", 200, look_from_elsewhere)
    optimiser.run(VALLEY, policy="bowl")
    assert (seen, statuses()) == ([["running"], ["interrupted"]], ["converged"])
