"""The scaffold and the examples, installed with pip and run through the command."""

import ast
import json
import shutil
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import optimiser
from optimiser import models, testing

ROOT = Path(__file__).parents[2]


def test_they_install_pass_their_own_tests_and_run(shell, cli):
    assert cli("plugin new my-rule --json").json["dir"] == "my-rule"
    folders = ["my-rule", "delay-time", "adaptive-inspection"]
    for name in folders[1:]:
        shutil.copytree(ROOT / "plugins" / name, name)
    shell("pip install " + " ".join(f"./{name}" for name in folders))

    listed = {info["name"]: info for info in json.loads(shell("optimiser policies --json"))["policies"]}
    assert [listed[name]["distribution"] for name in folders] == [f"optimiser-{name}" for name in folders]
    assert json.loads(shell("optimiser plugin check my-rule --json"))["passed"]
    assert " passed" in shell("pytest -q -p no:hypothesispytest " + " ".join(folders))

    for name in folders:
        shell(f"optimiser run {name}/study.toml --with search.precision=0.004")
    # This process has none of the three, so these are also studies whose plug-ins are gone.
    assert optimiser.show("my-rule/my-rule").params["s"] == pytest.approx(493.047, rel=1e-5)
    assert optimiser.show("bottling-line").problem["defects"]["delay"] == {"law": "exponential", "rate": 0.04}
    adaptive, periodic = cli("compare liner --json").json["studies"]
    assert (adaptive["policy"], periodic["distinct"]) == ("adaptive-inspection", True)


def test_the_benchmark_installs_and_passes_its_own_tests(shell):
    shutil.copytree(ROOT / "plugins" / "k-out-of-n", "k-out-of-n")
    shell("pip install ./k-out-of-n")
    assert " passed" in shell("pytest -q -p no:hypothesispytest k-out-of-n")


@pytest.mark.parametrize("path", sorted(ROOT.glob("plugins/**/*.py")), ids=lambda path: path.name)
def test_the_examples_use_only_the_public_interface(path):
    public = {module.__name__: module.__all__ for module in (optimiser, models, testing)}
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "optimiser":
            assert {alias.name for alias in node.names} <= set(public[node.module])
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            assert ast.unparse(node.value) == "self"


def test_the_templates_ship_in_the_wheel(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    templates = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("optimiser/authoring/scaffold/templates/*")}
    assert templates
    with zipfile.ZipFile(wheel) as archive:
        assert templates <= set(archive.namelist())


@pytest.mark.parametrize("name", ["policy", "none", "table", "a1_b-2"])
def test_an_awkward_name_still_gives_a_working_policy(name, install):
    folder = optimiser.new_plugin(name, "deep/er")
    entry = next(line for line in (folder / "pyproject.toml").read_text().splitlines() if line.startswith(f"{name} = "))
    module, kind = entry.split('"')[1].split(":")
    install((folder / f"{module}.py").read_text() + f"\nMine = {kind}\n", name)
    assert optimiser.solve(folder / "study.toml")[0].policy == name


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("My Rule", "as in my-rule"),
        ("../up", "--dir"),
        ("2nd", "starting with a letter"),
        ("x" * 51, "up to 50"),
        ("age", "taken"),
        ("all", "taken"),
        ("policies", "taken"),
        ("used", "not an empty folder"),
        ("fine|--dir|used/notes.txt", "not an empty folder"),
        ("fine|--dir|used/notes.txt/below", "cannot be written"),
    ],
)
def test_a_bad_name_or_folder_is_refused_and_nothing_is_written(cli, arguments, complaint):
    Path("used").mkdir()
    Path("used/notes.txt").write_text("mine")
    reply = cli("plugin", "new", *arguments.split("|"))
    assert reply.status == 2
    assert complaint in reply.err
    assert sorted(map(Path.as_posix, Path().rglob("*"))) == ["used", "used/notes.txt"]
