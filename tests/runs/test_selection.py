import sqlite3
from contextlib import closing

import pytest
from analysis_problems import PUMP

import optimiser
from optimiser import InputError

EVERY = ["pump/age", "pump/block", "pump-2", "pump1", "pump[1]", "pump/spare", "fan"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("selection") / "store.db"
    optimiser.run(PUMP, name="pump", policy=["age", "block"], tags=["north", "wet"], store=path)
    for name in EVERY[2:]:
        optimiser.run(PUMP, name=name, policy="run-to-failure", tags=["north"] * (name == "fan"), store=path)
    return path.read_bytes()


@pytest.fixture(autouse=True)
def store(stored, tmp_path):
    (tmp_path / "optimiser.db").write_bytes(stored)


def names(*selection, **filters):
    return [study.name for study in optimiser.list_studies(*selection, **filters)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", EVERY),
        ("pump", EVERY[:2]),
        ("fan pump/age fan", ["fan", "pump/age"]),
        ("'pump[1]'", ["pump[1]"]),
        ("'pump[0-9]'", ["pump1"]),
        ("'pum?'", EVERY[:2]),
        ("'*/block'", ["pump/block"]),
        ("'PUMP*'", []),
        ("--policy age --policy block", EVERY[:2]),
        ("--tag north", [*EVERY[:2], "fan"]),
        ("--tag north --tag wet", EVERY[:2]),
        ("'p*' --tag north --policy block", ["pump/block"]),
        ("--tag nrth", []),
    ],
)
def test_selection(cli, line, expected):
    assert [study["name"] for study in cli(f"list {line} --json").json["studies"]] == expected
    compared = cli(f"compare {line} --json")
    if expected:
        assert {study["name"] for study in compared.json["studies"]} == set(expected)
    else:
        assert compared.status == 2


def test_a_misspelt_word_gets_the_nearest(cli):
    assert "did you mean north?" in cli("list --tag nrth").err
    assert "did you mean block?" in cli("compare --policy blok").err
    reply = cli("list fann")
    assert (reply.status, "did you mean fan?" in reply.err) == (2, True)


@pytest.mark.parametrize(
    ("line", "gone"),
    [
        ("pump", EVERY[:2]),
        ("pump --policy block", ["pump/block"]),
        ("'pump[1]'", ["pump[1]"]),
        ("'pump[1]' --yes", ["pump[1]"]),
        ("'pump-*' --yes", ["pump-2"]),
        ("--tag wet --yes", EVERY[:2]),
    ],
)
def test_delete_removes_just_what_was_meant(cli, line, gone):
    assert cli(f"delete {line} --json").json == {"deleted": gone, "diagnostics": []}
    assert names() == [name for name in EVERY if name not in gone]


@pytest.mark.parametrize("line", ["", "--yes", "''", "'*'", "fan 'pump*'", "--tag north", "--tag '' --yes", "fan nil"])
def test_a_doubtful_delete_removes_nothing(cli, line):
    assert cli(f"delete {line}").status == 2
    assert names() == EVERY


def test_deleting_twice_does_not_turn_a_name_into_a_pattern():
    optimiser.delete("pump[1]")
    with pytest.raises(InputError, match="pump1"):
        optimiser.delete("pump[1]")
    assert optimiser.delete([], yes=True) == []
    assert "pump1" in names()


def test_a_damaged_study_is_named_skipped_and_can_be_deleted(warned):
    with closing(sqlite3.connect("optimiser.db")) as database, database:
        study = "SELECT study_id FROM studies WHERE study_name = 'pump/age'"
        database.execute(f"UPDATE study_user_attributes SET value_json = '{{}}' WHERE study_id = ({study})")
    assert names("pump") == ["pump/block"]
    assert "pump/age" in warned()[0]
    with pytest.raises(InputError, match="damaged"):
        names("pump/age")
    assert optimiser.delete("pump/age") == ["pump/age"]


def test_show_gives_the_cheapest_of_a_bare_name_with_its_tags_and_history(cli):
    shown = cli("show pump --history --json").json
    assert (shown["name"], len(shown["history"])) == ("pump/age", shown["evaluations"])
    assert "north, wet" in cli("show pump").out


@pytest.mark.parametrize("line", ["list", "compare"])
def test_listing_imports_nothing_heavy(command, line):
    reply = command(line, PYTHONPROFILEIMPORTTIME="1")
    imported = {row.rpartition("|")[2].strip() for row in reply.err.splitlines()}
    assert (reply.status, "click" in imported) == (0, True)
    assert not imported & {"scipy", "optuna", "rich", "matplotlib", "numba"}
