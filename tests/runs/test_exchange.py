"""export and import."""

import io
import json
import math
from functools import partial
from pathlib import Path

import pytest
from platforms import IS_WINDOWS
from store.mishaps import disk_of
from store.rules import VALLEY, Bowl, Noisy
from store.support import PUMP, Process, names, stop_after, whole

import optimiser
from optimiser import InputError


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "source.db"
    optimiser.run(PUMP, policy=["age", "run-to-failure"], tags=["Süd"], store=path)
    return path.read_bytes()


@pytest.fixture
def exported(source):
    """The text of an export of two studies, from a store of its own."""
    Path("source.db").write_bytes(source)
    optimiser.export_studies(out=(text := io.StringIO()), store="source.db")
    return text.getvalue()


def test_nothing_is_lost_on_the_way_through_another_store(store):
    source = {"store": "source.db"}
    optimiser.run(PUMP, name='=<b>"泵"', overrides={"lifetime.shape": 1}, tags=["inf", "$float"], **source)
    optimiser.run(VALLEY, policy=[Bowl, Noisy], seed=2**63 - 1, **source)
    with pytest.raises(KeyboardInterrupt):
        optimiser.run(PUMP, policy=["age", "block"], progress=stop_after(1), **source)
    sent = optimiser.export_studies(out="there.json", **source)
    assert optimiser.import_studies("there.json") == sent == names("source.db")
    assert optimiser.list_studies() == optimiser.list_studies(**source)
    assert optimiser.show(sent[0]).params["s"] == math.inf
    assert all(whole(name) == whole(name, "source.db") for name in sent)
    optimiser.export_studies(out="back.json")
    assert Path("back.json").read_bytes() == Path("there.json").read_bytes()
    json.loads(Path("back.json").read_text("ascii"), parse_constant=pytest.fail)
    assert [study.name for study in optimiser.resume("pump")] == ["pump/age", "pump/block"]


def test_the_commands_select_and_use_files_or_pipes(cli, exported):
    assert cli("export --store source.db").out == exported
    assert cli("export pump --policy age --out a.json --store source.db --json").json["exported"] == ["pump/age"]
    assert cli("import a.json --json").json == {"imported": ["pump/age"], "diagnostics": []}
    assert optimiser.import_studies(io.BytesIO(exported.encode()), store="piped.db") == names("source.db")


def test_a_name_in_use_refuses_the_whole_import_unless_it_replaces(store, exported):
    Path("a.json").write_text(exported)
    before = optimiser.run(PUMP, name="pump/run-to-failure")
    with pytest.raises(InputError, match=r"'pump/run-to-failure' is in use.*--replace"):
        optimiser.import_studies("a.json")
    assert optimiser.list_studies() == before
    optimiser.import_studies("a.json", replace=True)
    assert optimiser.list_studies() == optimiser.list_studies(store="source.db")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: json.dumps(json.loads(text), indent=2, sort_keys=True, ensure_ascii=False).encode(),
        lambda text: text.replace(".0,", ",").encode(),
    ],
    ids=["PowerShell", "Notepad", "tidied", "JavaScript's numbers"],
)
def test_a_file_that_was_saved_again_is_the_same_file(exported, save):
    optimiser.import_studies(io.BytesIO(save(exported)))
    assert optimiser.list_studies() == optimiser.list_studies(store="source.db")


def last_replaced(old, new):
    return lambda text: new.join(text.rsplit(old, 1))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: "", "empty"),
        (lambda text: text[:-200], "cut short"),
        (lambda text: "[" * 100_000, "deeply nested"),
        (lambda text: '{"studies": []}', "not an export"),
        (lambda text: "[1]", "not an export"),
        (lambda text: "SQLite format 3\0", "a store, not an export"),
        (lambda text: text.replace('"format": 3', '"format": 4', 1), "format 4, from a later release"),
        (lambda text: text.replace('"format": 3', '"format": "3"', 1), "its format is '3'"),
        (lambda text: text.replace('"studies": [', '"studies": [7,', 1), "study number 1 has no name"),
        (last_replaced('"format": 3', '"format": 4'), "format 4, from a later release"),
        (last_replaced('"cost": 0.00', '"cost": 0.01'), "checksum"),
        (last_replaced('"stderr": 0', '"stderr": NaN, "x": 0'), "damaged"),
        (last_replaced('"columns": "e', '"columns": "f'), "history of study 'pump/run-to-failure' is damaged"),
        (last_replaced('"history"', '"story"'), "has no history"),
        (last_replaced('"plan": {}', '"plan": 3'), "damaged"),
        (last_replaced("pump/run-to-failure", "pump/age"), "two studies are named"),
        (last_replaced("pump/run-to-failure", "a\\u0000"), "control character"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_whole(cli, exported, damage, words):
    Path("a.json").write_text(damage(exported))
    reply = cli("import a.json")
    assert reply.status == 2
    assert "a.json" in reply.err
    assert words in reply.err
    assert not Path("optimiser.db").exists()


def test_an_export_overwrites_nothing_by_accident(cli, exported):
    Path("a.json").write_text("mine")
    for line in ("--out a.json", "--out source.db --replace", "--out no/a.json", "pmup --out b.json"):
        assert cli(f"export {line} --store source.db").status == 2
    assert cli("export --out b.json").status == 2
    if not IS_WINDOWS:  # which has no limit on a file's size
        full = Process("export --out a.json --replace --store source.db", partial(disk_of, 1000)).wait()
        assert "a.json cannot be written" in full.err
    assert Path("a.json").read_text() == "mine"
    assert sorted(path.name for path in Path().iterdir() if path.is_file()) == ["a.json", "source.db"]
    assert cli("export --out a.json --replace --store source.db").status == 0
    assert Path("a.json").read_text() == exported
