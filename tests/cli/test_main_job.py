"""From a study file to a stored, comparable optimum, through the command."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

import optimiser

STUDIES = Path(__file__).parents[2] / "studies"
PUMP = """\
name = "pump"
policy = "age"

[lifetime]
law = "weibull"
shape = 2.5
scale = 1000

[costs]
preventive = 1
corrective = 5
"""


@pytest.fixture
def pump():
    Path("pump.toml").write_text(PUMP)


def test_run_tells_an_engineer_what_to_do(cli, pump):
    reply = cli("run pump.toml --policy all")
    for words in ("Replace the unit at age 493,", "0.003462 per unit of time", "one every 3000", "38.6%", "4.98%"):
        assert words in reply.out
    assert reply.err == ""


def test_runs_are_stored_shown_and_compared(cli, pump):
    cli("run pump.toml --name by-block --policy block")
    cli("run pump.toml --with lifetime.shape=1 --seed 7")
    shown = cli("show pump --json").json
    assert (shown["params"], shown["seed"], shown["problem"]["lifetime"]["shape"]) == ({"s": "inf"}, 7, 1)
    compared = cli("compare pump by-block --json").json
    assert [study["name"] for study in compared["studies"]] == ["by-block", "pump"]
    assert compared["studies"][1]["excess"] == pytest.approx(0.005 / 0.003643523652524 - 1)
    assert compared["differences"] == ["lifetime.shape"]


def test_evaluate_stores_nothing(cli, pump):
    assert cli("evaluate pump.toml --set s=400 --json").json["cost"] == pytest.approx(0.00356244232762, rel=1e-10)
    assert [path.name for path in Path().iterdir()] == ["pump.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_as_windows_saves_it(cli, encoding):
    Path("pump.toml").write_bytes(f"# Pompe à eau, 80 °C\n{PUMP}".replace("\n", "\r\n").encode(encoding))
    assert cli("run pump.toml --json").json["studies"][0]["params"]["s"] == pytest.approx(493.046957)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run pmup.toml", ["pmup.toml", "did you mean pump.toml"]),
        ("run .", ["folder"]),
        ("run pump.toml --with costs.corective=9", ["pump.toml", "costs.corective", "did you mean corrective"]),
        ("run pump.toml --with lifetim.shape=9", ["[lifetim]", "did you mean lifetime"]),
        ("run pump.toml --with lifetime.law=wiebull", ["lifetime.law", "did you mean weibull"]),
        ("run pump.toml --with polcy=age", ["polcy", "did you mean policy"]),
        ("run pump.toml --policy blok", ["blok", "did you mean block"]),
        ("run pump.toml --policy inspection-chart", ["needs [wear]", "would ignore [lifetime]"]),
        ("run pump.toml --with lifetime.scale=-1", ["lifetime.scale", "-1", "greater than 0"]),
        ("run pump.toml --with lifetime.shape=nan", ["lifetime.shape", "nan"]),
        ("run pump.toml --with costs.preventive=inf", ["costs.preventive", "finite"]),
        ("run pump.toml --with costs.inspection=-1", ["costs.inspection", "-1"]),
        ("run pump.toml --with costs.preventive=true", ["costs.preventive", "true"]),
        ("run pump.toml --with costs.preventive=1,5", ["costs.preventive", "decimal point"]),
        ("run pump.toml --with costs=3", ["costs", "table"]),
        ("run pump.toml --with costs.preventive.x=3", ["costs.preventive is not a table"]),
        ("run pump.toml --with 'space.s={low=400,high=100}'", ["space.s", "empty range"]),
        ("run pump.toml --with space.z=3", ["space.z"]),
        ("run pump.toml --with search.method=tpee", ["search.method", "tpe"]),
        ("run pump.toml --with search.budget=0", ["search.budget"]),
        ("run pump.toml --seed -1", ["seed"]),
        ("run pump.toml --with tags=3", ["tags"]),
        ("run pump.toml --with wear.shape=1", ["[lifetime] and [wear]"]),
        ("run pump.toml --with costs", ["KEY=VALUE"]),
        ("run pump.toml --store pump.toml", ["pump.toml", "not a database"]),
        ("evaluate pump.toml", ["--set s=VALUE"]),
        ("evaluate pump.toml --set s=-4", ["s is -4"]),
        ("evaluate pump.toml --set s=4 --cycles 0", ["cycles"]),
        ("evaluate pump.toml --policy all --set s=4", ["only one policy"]),
        ("rnu pump.toml", ["did you mean run"]),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cli, pump, arguments, words):
    reply = cli(arguments)
    assert (reply.status, reply.out) == (2, "")
    assert all(word in reply.err for word in words), reply.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"pump.toml": PUMP}


@pytest.mark.parametrize(
    "content", [b"[lifetime\n", b"a = 1\na = 2", b"x = 2,5", b"\x89PNG\r\n\x1a\n\xff", b"a=" + b"[" * 9999]
)
def test_broken_toml_is_named(cli, content):
    Path("bad.toml").write_bytes(content)
    reply = cli("run bad.toml")
    assert (reply.status, "bad.toml: this is not valid TOML" in reply.err) == (2, True)


def test_help_imports_nothing_heavy():
    code = "import sys; from optimiser.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "run" in loaded
    assert not {"numpy", "pydantic", "optuna", "rich", "sqlalchemy"} & set(loaded)


def test_an_exact_run_imports_no_compiler(pump):
    code = "import sys, optimiser; optimiser.run('pump.toml', policy='all'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "scipy.stats", "matplotlib", "dask"} & set(loaded)


@pytest.mark.parametrize(
    "name", ["wearing-unit", "stress-speeds-wear", "is-monitoring-worth-it", "switching-environment"]
)
def test_the_wear_examples_run(name):
    studies = optimiser.solve(STUDIES / f"{name}.toml", overrides={"search.budget": 10, "search.precision": 0.02})
    assert len(studies) >= 3
    for study in studies:
        again = optimiser.evaluate(STUDIES / f"{name}.toml", study.params, policy=study.policy, cycles=20_000, seed=5)
        assert study.cost == pytest.approx(again.cost, rel=1e-9, abs=4.5 * math.hypot(study.stderr, again.stderr))
        assert study.advice.endswith(".")
