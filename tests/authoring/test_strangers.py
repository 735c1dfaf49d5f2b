"""Plug-ins as strangers write them: what they add shows everywhere, and a bad one stops nothing else."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import optimiser

SOUND = '''
import sys
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from optimiser import *
from optimiser.models import Lifetime


class Costs(Table):
    preventive: NonNegative
    corrective: NonNegative
    #costs


class Mine(Policy):
    """Replace at age s, dearly."""

    lifetime: Lifetime
    costs: Costs
    example = {"lifetime": {"law": "exponential", "rate": 1}, "costs": {"preventive": 1, "corrective": 5}}

    def space(self):
        return {"s": Real(100, 1000)}

    def cycle(self, s: Floats):
        return Cycle(9 + (s / 500) ** 2, s)

    #members
'''
PUMP = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}
BUILT_IN = ["age", "block", "run-to-failure"]


def source(members="", costs="", top=""):
    return top + SOUND.replace("#members", members).replace("#costs", costs)


def validator(body):
    return f'@field_validator("preventive")\n    @classmethod\n    def checked(cls, value): {body}'


UNLOADABLE = {
    "ModuleNotFoundError": "import no_such_package",
    "SyntaxError": "def f(:",
    "SystemExit: 3 (stranger_": "import sys; print('bye'); sys.exit(3)",
    "has no attribute 'Mine'": "",
    "not a subclass of optimiser.Policy": "def Mine(): pass",
    "no evaluator": source() + "del Mine.cycle",
    "def simulate(self, rng, n": source("def simulate(self, s): pass"),
    "cannot be called search": source("search: Costs"),
    "cannot be called name": source("name: str = 'mine'"),
    "the field factor should be one subclass": source("factor: float = 2"),
    "to define [costs]": source(costs="weights: np.ndarray"),
    "'Nowhere' is not defined": source(costs="other: 'Nowhere'"),
    "has an alias": source(costs="rate: float = Field(1, alias='lambda')"),
}
FAILING = {
    "on this problem: SystemExit": source("def check(self): sys.exit(0)"),
    "on this problem: KeyError": source("def model_post_init(self, context): {}[1]"),
    "reading [costs]: ZeroDivisionError": source(costs=validator("1 / 0")),
    "reading [costs]: KeyError": source(costs="@classmethod\n    def variant(cls, values): return values['kind']"),
    "in space(): ValueError": source("def space(self): return {'s': Real(2, 1)}"),
    "unexpected keyword argument 's'": source("def cycle(self, t): pass"),
    "at s = 100: SystemExit": source("def cycle(self, s): sys.exit(0)"),
    "NaN at s = 9": source("def cycle(self, s: Floats): return Cycle(np.where(s > 900, np.nan, 1), s)"),
    "a cost of -inf": source("def cycle(self, s: Floats): return Cycle(np.where(s > 900, -np.inf, 1), s)"),
    "NaN for the cost at s = ": source("def simulate(self, rng, n, s): return Cycle(np.sqrt(rng.normal(3, size=n)), s)")
    + "del Mine.cycle",
    "in baseline()": source("def baseline(self): return 3"),
    "in criterion()": source("def criterion(self): return 'least'"),
}
REFUSING = {
    "it should be greater than 2": source(costs="preventive: float = Field(gt=2)"),
    "too hot": source("def space(self): raise Declined('too hot')"),
    "too cold": source("def cycle(self, s): raise InputError('too cold')"),
    "infinite cost at every point": source("def cycle(self, s: Floats): return Cycle(np.inf, s)"),
}
BAD = {**UNLOADABLE, **FAILING, **REFUSING}


@pytest.mark.parametrize("fault", BAD)
def test_all_skips_a_bad_plug_in_and_naming_it_is_an_error(fault, install, cli, study_file):
    install(BAD[fault], "a-rule")
    file = study_file(PUMP)
    reply = cli("run", file, "--json")
    assert [study["policy"] for study in reply.json["studies"]] == BUILT_IN
    assert "Warning: skipped: policy a-rule" in reply.err
    assert fault in reply.err
    named = cli("run", file, "--policy", "a-rule")
    assert named.status == (2 if fault in REFUSING else 1)
    assert fault in named.err
    assert cli("plugin check a-rule").status == 1
    listed = {info["name"]: info for info in cli("policies --json").json["policies"]}
    assert (fault in listed["a-rule"].get("error", "")) == (fault in UNLOADABLE)
    assert "error" not in listed["age"]


@pytest.mark.parametrize(
    "fault", ["SystemExit: 3 (stranger_", "reading [costs]: KeyError", "at s = 100: SystemExit", "too hot"]
)
def test_a_bad_plug_in_stops_no_other_command(fault, install, cli, study_file):
    install(BAD[fault], "a-rule")
    file = study_file(PUMP)
    Path("assets.csv").write_text("asset,costs.corrective\n" + "".join(f"p{i},{5 + i}\n" for i in range(20)))
    assert cli(f"evaluate {file} --policy age --set s=400 --json").json["cost"] > 0
    points = cli(f"sweep {file} --vary costs.corrective=5,6 --json").json["points"]
    assert {point["policy"] for point in points} == set(BUILT_IN)
    assert {asset.get("policy") for asset in cli(f"fleet {file} assets.csv --json").json["assets"]} == {"age"}
    for line in (f"sensitivity {file} --policy age", f"reliability {file}", f"spares {file} --periods 2", "init age"):
        assert cli(f"{line} --json").json
    assert "did you mean corrective" in cli(f"run {file} --with costs.corective=9").err
    assert "space.q is not a parameter" in cli(f"run {file} --policy age --with space.q=9").err


def test_what_a_plug_in_prints_stays_out_of_the_reply(install, cli, study_file):
    install(source("def cycle(self, s): print('debug'); return Cycle(9, s)", top="print('banner')"))
    listing = cli("policies")
    assert ("banner" in listing.err, "banner" in listing.out) == (True, False)
    reply = cli("run", study_file(PUMP), "--json")
    assert len(reply.json["studies"]) == 4
    assert "debug" in reply.err


def test_an_array_call_that_raises_is_reported_with_the_point_at_fault(install):
    install(source("def cycle(self, s: Floats): assert s.max() < 1000; return Cycle(9, s)"))
    with pytest.raises(optimiser.PolicyError, match="policy mine failed at s = 1000: AssertionError"):
        optimiser.solve(PUMP, policy="mine")


def test_a_name_claimed_twice_is_reported_for_both(install, cli, study_file):
    install(source(), distribution="one")
    install(source(), distribution="other")
    claims = [info for info in cli("policies --json").json["policies"] if info["name"] == "mine"]
    assert sorted(info["distribution"] for info in claims) == ["one", "other"]
    assert all("claimed by one and other" in info["error"] for info in claims)
    assert "claimed by one and other" in cli("policies").out
    assert cli("run", study_file(PUMP), "--policy", "mine").status == 1
    assert [study.policy for study in optimiser.solve(PUMP)] == BUILT_IN


@pytest.mark.parametrize("example", ["None", "{'costs': 3}", "{'costs': {'preventive': 1}}", "{'search': {'seed': 1}}"])
def test_a_broken_example_is_the_policys_fault_and_spoils_no_study(example, install, cli):
    install(source(f"example = {example}"))
    reply = cli("init mine")
    assert (reply.status, "example" in reply.err, Path("mine.toml").exists()) == (1, True, False)
    (details,) = cli("policies mine --json").json["policies"]
    assert "example" in details["error"]
    assert [table["name"] for table in details["tables"]] == ["lifetime", "costs"]
    assert optimiser.solve(PUMP, policy="mine")[0].status == "at-bound"


def test_with_no_example_init_leaves_the_keys_to_fill_in(install):
    install(source("example = {}"))
    text = optimiser.init("mine").read_text()
    assert tomllib.loads(text) == {"policy": "mine", "lifetime": {}, "costs": {}}
    assert "# corrective = ..." in text


@pytest.mark.parametrize("policy", ["planted:Mine", "planted.py", "./planted.py:Mine", "planted"])
def test_a_study_file_never_loads_code_by_path(policy, cli, study_file, monkeypatch, tmp_path):
    Path("planted.py").write_text("open('ran', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    reply = cli("run", study_file({**PUMP, "policy": policy}))
    assert (reply.status, "is not installed" in reply.err, Path("ran").exists()) == (2, True, False)


CREWS = '''
from optimiser import *
from optimiser.models import Lifetime


class Mine(Policy):
    """Send a crew every s."""

    site: "Site"
    costs: "Costs"
    example = {
        "site": {"road": {"length": 30}, "wait": {"law": "exponential", "rate": 0.5}, "gates": {"north gate": 1}},
        "costs": {"fuel": 2},
    }

    def space(self):
        return {"s": Real(1, 100, log=True), "crew": Categorical(["own", "hired"], help="who\\ngoes")}

    def cycle(self, s: Floats, crew):
        driven = self.site.road.length * (1 if crew == "hired" else 2)
        return Cycle({"fuel": self.costs.fuel * driven, "wear": s * s / self.site.wait.mttf}, s, driven=driven)


class Road(Table):
    length: Positive
    """there and back"""


class Site(Table):
    """Where the unit stands."""

    road: Road
    wait: Lifetime
    gates: dict[str, int] = {}


class Costs(Table):
    fuel: NonNegative
    """per unit of length"""
'''


def test_new_tables_costs_and_measures_show_everywhere(install, cli):
    install(CREWS)
    described = cli("policies mine").out
    for words in ("[site] Where the unit", "road.length", "there and back", "per unit of length", '"hired"', "driven"):
        assert words in described
    assert re.search(r"road.length = 30 +# there and back", optimiser.init("mine").read_text())
    for change, cure in {
        "site.road.lenght=3": "did you mean length",
        "site.road.length=-3": "site.road.length is -3",
        "costs.feul=3": "did you mean fuel",
        "sight.road=3": "did you mean site",
        "space.crew=hire": "did you mean hired",
    }.items():
        reply = cli("run", "mine.toml", "--with", change)
        assert (reply.status, cure in reply.err) == (2, True), reply.err
    (near,) = cli("run mine.toml --name near --policy all --json").json["studies"]
    assert near["params"] == {"s": pytest.approx(120**0.5), "crew": "hired"}
    cli("run mine.toml --name far --with site.road.length=60 --with site.wait.rate=1 --with costs.fuel=3")
    compared = cli("compare near far --json").json
    assert compared["differences"] == ["costs.fuel", "site.road.length", "site.wait.rate"]
    assert [study["measures"]["driven"] for study in compared["studies"]] == [30, 60]
    assert "driven" in cli("compare near far").out


def test_a_stored_study_outlives_its_plug_in(install, cli):
    remove = install(CREWS)
    cli("init mine")
    (study,) = cli("run mine.toml --json").json["studies"]
    assert study["versions"]["stranger"] == "1.2"
    remove()
    assert cli("show mine --json").json == study
    for line in ("list", "show mine --history", "compare mine", "report mine --out page.html"):
        assert cli(line).status == 0
    assert "hired" in Path("page.html").read_text(encoding="utf-8")
    assert "is not installed" in cli("run mine.toml").err
    assert cli("delete mine --json").json == {"deleted": ["mine"], "diagnostics": []}


def test_two_plug_ins_may_mean_different_things_by_one_table(install):
    install(CREWS)
    install(source("site: Lifetime"), "another", "other")
    assert [study.policy for study in optimiser.solve(optimiser.init("mine"), policy="all")] == ["mine"]


def test_only_a_lifetime_has_a_stand_in(install):
    install(source("delay: Lifetime"))
    worn = {"wear": {"shape": 1, "rate": 1, "failure_level": 5, "failures": "evident"}, "costs": PUMP["costs"]}
    with pytest.raises(optimiser.InputError, match=r"it needs \[delay\]"):
        optimiser.solve(worn, policy="mine")


def test_a_class_needs_no_package_and_no_file():
    code = source() + f"\nprint(*(study.name for study in run({PUMP}, policy=[Mine, 'age'])), describe(Mine).summary)"
    done = subprocess.run([sys.executable, "-"], input=code, capture_output=True, text=True)
    assert done.stdout == "study/age study/mine Replace at age s, dearly.\n", done.stderr
    assert optimiser.show("study/mine").params == {"s": 1000}


def test_a_class_never_passes_for_the_installed_policy_of_its_name():
    class Age(optimiser.Policy):
        def cycle(self):
            return optimiser.Cycle(7, 1)

    (study,) = optimiser.solve({}, policy=Age)
    assert (study.policy, study.cost) == ("age-local", 7)
    with pytest.raises(optimiser.InputError, match="name or its class"):
        optimiser.solve({}, policy=[Age()])
