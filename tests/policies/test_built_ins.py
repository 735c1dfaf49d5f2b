"""The built-in policies are held to all that a stranger's is."""

import re
import tomllib
from pathlib import Path

import pytest

import optimiser
from optimiser.testing import assert_conforms

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
pytestmark = pytest.mark.parametrize("name", PROJECT["entry-points"]["optimiser.policies"])


def test_it_passes_every_check(name):
    assert_conforms(name)


def test_its_template_runs_and_is_described(name, cli):
    file = cli("init", name, "--json").json["file"]
    (study,) = cli("run", file, "--with", "search.precision=0.02", "--json").json["studies"]
    (details,) = cli("policies", name, "--json").json["policies"]
    assert study["policy"] == name
    assert study["status"] == "converged"
    assert study["stderr"] <= 0.02 * study["cost"]
    assert [parameter["name"] for parameter in details["parameters"]] == list(study["params"])
    assert details["measures"] == list(study["measures"])
    assert {table["name"] for table in details["tables"]} >= set(study["problem"])


def test_the_ranges_and_settings_in_its_template_hold_once_uncommented(name):
    text = optimiser.init(name).read_text(encoding="utf-8")
    start = re.search(r"^# \[(space|search)\]", text, re.MULTILINE).start()
    content = tomllib.loads(text[:start] + re.sub(r"^# (?!budget)", "", text[start:], flags=re.MULTILINE))
    highs = {key: ends["high"] for key, ends in content.get("space", {}).items()}
    cycles = None if "analytic" in optimiser.describe(name).evaluators else 16
    assert optimiser.evaluate(content, highs, cycles=cycles).cost > 0
