"""Storing, naming, replacing and deleting, on each kind of store."""

import math
import subprocess
import sys
from pathlib import Path

import optuna
import pytest
from store.rules import VALLEY, Bowl
from store.support import PUMP, PUMP_AGE, engine, execute, names, whole

import optimiser
from optimiser import InputError
from optimiser.store import rows, schema
from optimiser.store.address import address_of

BOTH = ["age", "block"]


def optuna_storage(store):
    url = address_of(store).url.render_as_string(hide_password=False)
    return optuna.storages.RDBStorage(url, engine_kwargs={"poolclass": engine(store).pool.__class__})


def test_what_is_read_is_what_was_returned(store):
    (finite,) = optimiser.run(PUMP, tags=["north", "inf", "\ud800"], seed=2**63 - 1)
    (never,) = optimiser.run(PUMP, overrides={"lifetime.shape": 1})
    assert optimiser.list_studies() == [finite, never]
    assert finite.params["s"] == pytest.approx(PUMP_AGE)
    assert never.params["s"] == math.inf
    assert optimiser.history("pump").costs.min() == pytest.approx(finite.cost, rel=1e-12)
    assert not any("Infinity" in text for (text,) in execute(store, "SELECT value_json FROM study_user_attributes"))


def test_a_default_name_gets_a_suffix(store):
    for policy in ("age", BOTH, "age"):
        optimiser.run(PUMP, policy=policy)
    assert names() == ["pump", "pump-2/age", "pump-2/block", "pump-3"]


@pytest.mark.parametrize(("first", "second"), [("age", "age"), ("age", BOTH), (BOTH, "age")])
def test_a_given_name_in_use_is_refused_before_the_search(store, first, second):
    before = optimiser.run(PUMP, policy=first, name="mine")
    with pytest.raises(InputError, match=r"'mine.*' is in use.*--replace"):
        optimiser.run(PUMP, policy=second, name="mine", progress=lambda *_: pytest.fail("it searched"))
    assert optimiser.list_studies() == before


def test_replace_leaves_nothing_stale_under_the_name_and_touches_no_other(store):
    optimiser.run(PUMP, name="pump/north")
    optimiser.run(PUMP, policy=[*BOTH, "run-to-failure"], name="pump")
    optimiser.run(PUMP, policy=BOTH, replace=True)
    assert names() == ["pump/north", "pump/age", "pump/block"]
    (dearer,) = optimiser.run(PUMP, overrides={"costs.corrective": 9}, replace=True)
    assert names() == ["pump/north", "pump"]
    assert optimiser.show("pump") == dearer


def test_delete_leaves_no_row_behind(store):
    optimiser.run(PUMP, policy=BOTH, overrides={"search.budget": 20})
    with pytest.raises(InputError, match="nothing"):
        optimiser.delete(["pump", "nothing"])
    assert optimiser.delete("pump") == ["pump/age", "pump/block"]
    assert not any(execute(store, f"SELECT * FROM {table}") for table in (*rows.STUDY_TABLES, *rows.TRIAL_TABLES))


def test_any_text_is_a_name(store):
    odd = ["'; DROP TABLE studies; --", "100%_:name", "<b>=1+1", "Pümpe 泵", "x" * 400, "pump", "PUMP", "pump "]
    for name in odd:
        optimiser.run(PUMP, name=name, policy="run-to-failure")
    assert names() == odd
    assert optimiser.delete(odd[1]) == [odd[1]]
    assert whole(odd[0]) == whole(odd[3])


@pytest.mark.parametrize("name", ["", " ", "x" * 401, "a\0b", "a\nb", "\udc80"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(InputError, match="name"):
        optimiser.run(PUMP, name=name)
    assert not list(Path().iterdir())


def test_reading_and_bad_input_create_nothing(store, cli, study_file):
    assert cli("list --json").json == {"studies": [], "diagnostics": []}
    bad = f"run {study_file(PUMP)} --with space.s={{low=2,high=1}}"
    assert [cli(line).status for line in ("show a", "delete a", "compare a b", "resume a", bad)] == [2] * 5
    if "://" in store:
        assert not execute(store, "SELECT * FROM pg_tables WHERE schemaname = 'public'")
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_reading_changes_no_byte_and_imports_neither_optuna_nor_scipy():
    optimiser.run(PUMP)
    before = Path("optimiser.db").read_bytes()
    code = "import sys, optimiser; optimiser.history('pump'); print({'optuna', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert Path("optimiser.db").read_bytes() == before


def test_optuna_reads_the_store_and_its_own_studies_are_left_alone(store):
    (bowl,) = optimiser.run(VALLEY, policy=Bowl, name="bowl")
    optimiser.run(PUMP, overrides={"lifetime.shape": 1})
    storage = optuna_storage(store)
    assert storage.get_head_version() == schema.REVISION
    best = optuna.load_study(study_name="bowl", storage=storage).best_trial
    assert (best.params, best.value) == (bowl.params, bowl.cost)
    assert optuna.load_study(study_name="pump", storage=storage).best_trial.user_attrs == {"s": "inf"}

    theirs = optuna.create_study(study_name="theirs", storage=storage)
    theirs.optimize(lambda trial: trial.suggest_float("x", 0, 1), 2)
    with pytest.raises(InputError, match="not ours"):
        optimiser.run(PUMP, name="theirs", replace=True)
    assert optimiser.run({**PUMP, "name": "theirs"})[0].name == "theirs-2"
    optuna.delete_study(study_name="bowl", storage=storage)
    assert names() == ["pump", "theirs-2"]
    assert len(theirs.trials) == 2


def test_a_store_that_optuna_began_is_completed(store):
    optuna_storage(store)
    execute(store, "DROP TABLE alembic_version")
    execute(store, "DROP TABLE trial_heartbeats")
    assert names() == []
    optimiser.run(PUMP)
    assert optimiser.delete("pump") == ["pump"]
