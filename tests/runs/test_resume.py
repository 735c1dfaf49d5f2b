"""Ctrl-C, checkpoints and `resume`."""

from pathlib import Path

import pytest
from store.rules import VALLEY, Bowl
from store.support import PASSWORD, PUMP, PUMP_AGE, engine, execute, names, stop_after, whole

import optimiser
from optimiser import InputError, PolicyError, StoreError
from optimiser.runs import checkpoints
from optimiser.store.database import Store

THREE = {**VALLEY, "policy": ["dish", "bowl", "plate"], "space": {"y": {"low": 0.1, "high": 0.9}, "z": 0.5}}
# Few evaluations, for the tests in which each one is a checkpoint.
BRIEF = {"search": {"method": "quasi-newton", "budget": 6}}
DISH = {**VALLEY, **BRIEF, "policy": "dish"}


@pytest.fixture
def eager(monkeypatch):
    """Every chance of a checkpoint is taken."""
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "WORK_PER_CHECKPOINT", 0)


def interrupted(call, *arguments, **options):
    with pytest.raises(KeyboardInterrupt) as raised:
        call(*arguments, **options)
    return raised.value.studies


def statuses():
    return {study.name: study.status for study in optimiser.list_studies()}


@pytest.mark.parametrize("method", ["auto", "quasi-newton", "tpe"])
def test_a_resumed_study_equals_an_uninterrupted_one_and_repeats_no_point(plugins, method):
    source = {**VALLEY, "policy": "dish", "tags": ["north"], "search": {"method": method, "seed": 3}}
    optimiser.run(source, name="calm")
    calm = len(plugins.calls["dish"])
    (first,) = interrupted(optimiser.run, source, name="stopped", progress=stop_after(5))
    assert first.cost == optimiser.history("stopped").costs.min()
    (second,) = interrupted(optimiser.resume, "stopped", progress=stop_after(first.evaluations + 1))
    plugins.calls.clear()
    (resumed,) = optimiser.resume("stopped")
    assert len(plugins.calls["dish"]) == calm - second.evaluations
    assert resumed.params["y"] == pytest.approx(0.3, abs=1e-6)
    assert whole("stopped") == whole("calm")


def test_a_simulated_study_too(plugins):
    source = {**VALLEY, "policy": "noisy"}
    (calm,) = optimiser.run(source, name="calm")
    (first,) = interrupted(optimiser.run, source, name="stopped", progress=stop_after(calm.evaluations // 2))
    assert first.stderr > 0
    optimiser.resume("stopped")
    assert whole("stopped") == whole("calm")


@pytest.mark.parametrize(
    ("policy", "call", "stored"),
    [
        ("dish", 40, {"run/dish": "interrupted"}),
        ("bowl", 1, {"run/dish": "interrupted"}),
        ("bowl", 90, {"run/bowl": "interrupted", "run/dish": "converged"}),
    ],
)
def test_a_run_of_several_policies_is_finished_from_wherever_it_stopped(store, plugins, policy, call, stored):
    optimiser.run(THREE, name="calm")
    plugins.set(policy, call)
    studies = interrupted(optimiser.run, THREE, name="run")
    assert studies == optimiser.list_studies("run")
    assert {study.name: study.status for study in studies} == stored
    plugins.calls.clear()
    assert [study.name for study in optimiser.resume("run")] == ["run/plate", "run/bowl", "run/dish"]
    assert ("dish" in plugins.calls) == (stored["run/dish"] == "interrupted")
    assert all(whole(f"run/{policy}") == whole(f"calm/{policy}") for policy in THREE["policy"])
    assert not execute(store, "SELECT * FROM study_system_attributes")


def test_ctrl_c_before_any_result_stores_nothing(plugins, cli, study_file):
    plugins.set("dish", 1)
    assert cli("run", study_file(THREE)).status == 1
    assert not Path("optimiser.db").exists()


def test_the_command_shows_the_best_point_and_how_to_go_on(postgres, plugins, cli, study_file):
    plugins.set("bowl", 90)
    reply = cli("run", study_file(THREE), "--name", "my run", "--store", postgres)
    assert reply.status == 1
    assert "was interrupted" in reply.out
    assert "not yet tried, and perhaps cheaper: plate" in reply.err
    assert f"optimiser resume 'my run' --store {postgres.replace(f':{PASSWORD}', '')}\n" in reply.err


def test_a_spent_budget_can_be_raised_and_lifted(store, caplog):
    (spent,) = optimiser.run(PUMP, overrides={"search.budget": 6})
    before = optimiser.history("pump").points.tolist()
    for budget in (spent.evaluations, 0, 1.5):
        with pytest.raises(InputError, match="budget"):
            optimiser.resume("pump", budget=budget)
    (more,) = optimiser.resume("pump", budget=9)
    assert (spent.status, more.status, more.evaluations) == ("budget-spent", "budget-spent", 9)
    assert more.cost <= spent.cost
    (done,) = optimiser.resume("pump")
    assert (done.status, done.params["s"]) == ("converged", pytest.approx(PUMP_AGE))
    assert optimiser.history("pump").points.tolist()[:6] == before
    assert optimiser.resume("pump", budget=10**6) == [done] == optimiser.list_studies()
    assert "nothing to resume" in caplog.text


def test_studies_whose_turn_had_not_come_survive_an_interrupted_resume(plugins):
    optimiser.run({**THREE, **BRIEF, "space": {}})
    before = whole("study/bowl"), whole("study/dish")
    assert len(interrupted(optimiser.resume, "study", progress=stop_after(1))) == 3
    assert statuses()["study/plate"] == "interrupted"
    assert (whole("study/bowl"), whole("study/dish")) == before
    assert [study.cost for study in optimiser.resume("study", budget=10_000)] == pytest.approx([0.5, 1, 2])


def test_an_interrupted_study_keeps_its_budget(plugins):
    source = {**VALLEY, "policy": "bowl", "search": {"budget": 40}}
    optimiser.run(source, name="calm")
    interrupted(optimiser.run, source, name="stopped", progress=stop_after(1))
    optimiser.resume("stopped")
    assert whole("stopped") == whole("calm")


def test_a_policy_that_is_not_installed_is_given_again():
    interrupted(optimiser.run, VALLEY, policy=Bowl, progress=stop_after(1))
    with pytest.raises(InputError, match="not installed"):
        optimiser.resume("study")
    assert optimiser.resume("study", policy=Bowl)[0].cost == pytest.approx(1)


def test_costs_from_another_version_are_not_trusted(plugins, caplog):
    optimiser.run(VALLEY, policy="dish", name="calm")
    calm = len(plugins.calls["dish"])
    interrupted(optimiser.run, VALLEY, policy="dish", progress=stop_after(5))
    older = """REPLACE(value_json, '"rules": "1.0"', '"rules": "0.9"')"""
    execute("optimiser.db", f"UPDATE study_user_attributes SET value_json = {older}")
    plugins.calls.clear()
    optimiser.resume("study")
    assert len(plugins.calls["dish"]) == calm
    assert "made by rules 0.9 and this is 1.0" in caplog.text


@pytest.mark.parametrize("records", ["kept", "changed", "gone"])
def test_a_study_of_records_keeps_its_fit_and_gets_its_draws(records, caplog):
    lives = [round(1000 * (rank / 12) ** 0.4) for rank in range(1, 20)]  # synthetic
    (data := Path("lives.csv")).write_text("time\n" + "\n".join(map(str, lives)))
    source = {**PUMP, "policy": ["age", "run-to-failure"], "lifetime": {"law": "weibull", "data": "lives.csv"}}
    calm = optimiser.run(source, name="calm", draws=100)
    interrupted(optimiser.run, source, draws=100, progress=stop_after(1))
    if records != "kept":
        data.unlink() if records == "gone" else data.write_text(data.read_text() + "\n5")
    for resumed, expected in zip(optimiser.resume("pump"), calm, strict=True):
        assert (resumed.cost, resumed.problem, resumed.records) == (expected.cost, expected.problem, expected.records)
        assert expected.intervals
        assert resumed.intervals == (expected.intervals if records == "kept" else {})
    assert ("without their uncertainty" in caplog.text) == (records != "kept")


def test_a_quick_run_writes_once(plugins, monkeypatch):
    writes, add = [], Store.add
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 1000)
    monkeypatch.setattr(Store, "add", lambda *given, **options: writes.append(1) or add(*given, **options))
    optimiser.run(THREE)
    assert writes == [1]


def test_checkpoints_leave_no_trace_in_a_finished_run(store, plugins, eager):
    seen = []
    plugins.set("bowl", 5, lambda: seen.append(statuses()))
    studies = optimiser.run({**THREE, **BRIEF})
    assert seen[0]["study/bowl"] == "running"
    assert optimiser.list_studies() == studies
    assert names() == ["study/plate", "study/bowl", "study/dish"]


def test_replace_never_gives_up_a_finished_study_for_a_half_done_one(store, plugins, eager):
    old = optimiser.run(PUMP, name="mine")
    interrupted(optimiser.run, DISH, name="mine", replace=True, progress=stop_after(3))
    assert optimiser.list_studies("mine") == old
    assert statuses() == {"mine": "converged", "mine-2": "interrupted"}
    seen = []
    plugins.set("dish", 5, lambda: seen.append(optimiser.list_studies("mine")))
    optimiser.run(DISH, name="mine", replace=True)
    assert seen == [old]
    assert (names(), optimiser.show("mine").policy) == (["mine-2", "mine"], "dish")


def test_bad_input_that_shows_late_takes_its_checkpoints_back(plugins, eager):
    plugins.set("bowl", 5, InputError("late"))
    with pytest.raises(InputError, match="late"):
        optimiser.run({**THREE, **BRIEF})
    assert names() == []


def test_a_crash_leaves_the_last_checkpoint(plugins, eager, caplog):
    plugins.set("dish", 5, ZeroDivisionError())
    with pytest.raises(PolicyError):
        optimiser.run(DISH)
    assert "stored as study" in caplog.text
    assert optimiser.show("study").evaluations >= 2
    assert optimiser.resume("study")[0].status == "budget-spent"


def test_a_checkpoint_that_fails_warns_once_and_the_search_goes_on(plugins, eager, caplog, monkeypatch):
    monkeypatch.setattr(checkpoints, "BRIEF_SECONDS", 0.001)
    optimiser.run(PUMP)
    with engine("optimiser.db").connect() as other:
        other.exec_driver_sql("BEGIN IMMEDIATE")
        plugins.set("dish", 7, other.rollback)
        assert optimiser.run(DISH) == optimiser.list_studies("study")
    assert caplog.text.count("not being saved") == 1


@pytest.mark.parametrize("resuming", [False, True])
def test_a_study_that_somebody_stored_meanwhile_is_not_overwritten(store, plugins, resuming):
    if resuming:
        interrupted(optimiser.run, VALLEY, policy="dish", name="pump", progress=stop_after(1))
    plugins.set("dish", 2, lambda: optimiser.run(PUMP, replace=True))
    with pytest.raises(StoreError) as raised:
        optimiser.resume("pump") if resuming else optimiser.run(VALLEY, policy="dish", name="pump")
    assert isinstance(raised.value, InputError)
    assert raised.value.studies[0].cost == pytest.approx(2)
    assert optimiser.show("pump").policy == "age"
