"""Vectors in a space, from the policy's evaluators to the store and the tables."""

import json
from itertools import combinations
from math import inf

import numpy as np
import pytest
from click.testing import CliRunner

import optimiser
from optimiser import Categorical, Cycle, Floats, InputError, Integer, Policy, Positive, Real, Table
from optimiser.cli import main
from optimiser.core.contract.space import decode, expanded
from optimiser.testing import assert_conforms, check_policy

PLUGIN = '''
import numpy as np
from optimiser import Cycle, Floats, Policy, Positive, Real, Table

class Mission(Table):
    length: Positive

class Mine(Policy):
    """Checks at given times."""
    mission: Mission
    example = {"mission": {"length": 12}}

    def space(self):
        return {"t": Real(0, self.mission.length, size=11, increasing=True, help="the times")}

    def cycle(self, t: Floats):
        gaps = np.diff(t, axis=0, prepend=0, append=self.mission.length)
        return Cycle((gaps**2).sum(axis=0), self.mission.length)
'''


class Mission(Table):
    length: Positive


class Checks(Policy):
    """The gaps between checks cost their squares, so even ones are best."""

    mission: Mission
    example = {"mission": {"length": 4}}

    def space(self):
        return {"t": Real(0, self.mission.length, size=3, increasing=True), "x": Real(-1, 1)}

    def cycle(self, t: Floats, x: Floats):
        assert (np.diff(t, axis=0) > 0).all()
        gaps = np.diff(t, axis=0, prepend=0, append=self.mission.length)
        return Cycle((gaps**2).sum(axis=0) + (x - 0.5) ** 2, 1)

    def simulate(self, rng, n, t, x):
        return Cycle(self.cycle(t, x).cost + rng.normal(0, 0.2, n), 1)


class OneAtATime(Checks):
    """The same, without arrays of candidates."""

    def cycle(self, t, x):
        assert t.shape == (3,)
        return super().cycle(t, x)


class Simulated(Checks):
    def exact(self):
        return False


@pytest.mark.parametrize(("policy", "error"), [(Checks, 1e-5), (OneAtATime, 1e-5), (Simulated, 0.05)])
def test_even_gaps_are_found(policy, error):
    (study,) = optimiser.solve(Checks.example, policy=policy)
    assert study.params == {"t": pytest.approx([1, 2, 3], abs=error), "x": pytest.approx(0.5, abs=error)}
    assert study.near_optimal["t[1]"] == pytest.approx([2 - 0.02**0.5, 2 + 0.02**0.5], abs=0.05)


@pytest.mark.parametrize("policy", [Checks, OneAtATime])
def test_a_policy_with_a_vector_conforms(policy):
    assert_conforms(policy)


def test_a_vector_is_reported_and_plotted_whether_or_not_its_policy_is_installed(loadable):
    (study,) = optimiser.run(Checks.example, policy=Checks, name="checks")
    assert len(optimiser.plot(study, policy=Checks).axes) > len(study.params["t"])
    with pytest.raises(optimiser.InputError, match="give its class"):
        optimiser.plot(study)
    assert "only what was stored" in optimiser.report("checks", "page.html").read_text(encoding="utf-8")
    loadable(Checks)
    page = optimiser.report("checks", "page.html").read_text(encoding="utf-8")
    assert ("only what was stored" in page, "t[1]" in page) == (False, True)


def test_a_sum_over_the_candidates_too_fails_its_check():
    class Slip(Checks):
        """It forgets the axis."""

        def cycle(self, t: Floats, x: Floats):
            return Cycle((t**2).sum() + x, 1)

    assert check_policy(Slip, checks="arrays")[0].status == "failed"


def test_whole_times_that_may_be_never_are_those_of_enumeration():
    def cost(t):
        made = np.array([time for time in t if time < inf])
        return 9 * len(made) + (np.diff(made, prepend=0, append=9) ** 2 * (1 + np.arange(len(made) + 1) / 7)).sum()

    class Whole(Policy):
        def space(self):
            return {"t": Integer(1, 8, limits=[inf], size=4, increasing=True)}

        def cycle(self, t):
            return Cycle(cost(t), 1)

    best = min((t for count in range(5) for t in combinations(range(1, 9), count)), key=cost)
    assert optimiser.solve({}, policy=Whole)[0].params["t"] == [*best, *[inf] * (4 - len(best))]


@pytest.mark.parametrize("kind", [Real, Integer])
def test_any_row_stands_for_an_increasing_point_in_the_range(kind):
    space = expanded({"t": kind(1, 6, size=5, increasing=True)})
    for row in np.random.default_rng(0).integers(1, 7, (200, 5)):
        t = decode(space, row)["t"]
        assert 1 <= t[0] < t[1] < t[2] < t[3] < t[4] <= 6


def test_a_vector_is_narrowed_and_pinned():
    def best(t):
        return optimiser.solve({**Checks.example, "space": {"t": t}}, policy=Checks)[0]

    assert best({"high": 1.5}).params["t"] == pytest.approx([0.5, 1, 1.5], abs=1e-5)
    assert best({"high": 1.5}).at_bound == ("t[2]",)
    assert best([1, 2, 4]).cost == pytest.approx(6)


@pytest.mark.parametrize(
    ("t", "message"),
    [
        (2, "should be a list of 3 numbers"),
        ([1, 2], "is a list of 2; it should have 3"),
        ([1, 3, 2], "has 2 after 3"),
        ([1, 1, 2], "has 1 after 1"),
        ([1, "a", 2], r"t\[1\] is 'a'; it should be a number"),
    ],
)
def test_a_bad_vector_is_refused(t, message):
    with pytest.raises(InputError, match=message):
        optimiser.evaluate(Checks.example, {"t": t, "x": 0}, policy=Checks)
    with pytest.raises(InputError, match=message):
        optimiser.solve({**Checks.example, "space": {"t": t}}, policy=Checks)


def test_keyword_arguments_come_in_arrays_but_for_categories():
    sizes = []

    class Many(Policy):
        """A bowl."""

        def space(self):
            return {"a": Real(0, 3), "b": Integer(0, 5), "kind": Categorical(["x", "y"]), "c": Real(0, 3)}

        def cycle(self, c, **p: Floats):
            assert (type(c), type(p["kind"]), p["a"].shape) == (float, str, p["b"].shape)
            sizes.append(len(p["a"]))
            return Cycle((p["a"] - 1) ** 2 + (p["b"] - 2) ** 2 + (c - 2) ** 2 + (p["kind"] == "x") + 1, 1)

    (study,) = optimiser.solve({}, policy=Many)
    assert study.params == pytest.approx({"a": 1, "b": 2, "kind": "y", "c": 2}, abs=1e-5)
    assert max(sizes) > 10


def test_the_commands_take_and_show_a_vector(install, tmp_path, monkeypatch):
    def run(line):
        done = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    install(PLUGIN)
    monkeypatch.chdir(tmp_path)
    even = list(range(1, 12))
    run("init mine")
    assert "# t = { low = 0, high = 12 }" in (tmp_path / "mine.toml").read_text()
    assert "11 increasing reals" in run("policies mine")
    assert str(even) in run("run mine.toml")
    assert json.loads(run("show mine --json"))["params"]["t"] == pytest.approx(even, abs=1e-4)
    written = str(even).replace(" ", "")
    assert json.loads(run(f"evaluate mine.toml --set t={written} --json"))["cost"] == 1
    moved = json.loads(run("evaluate mine.toml --from mine --set t[0]=1.5 --json"))
    assert moved["cost"] == pytest.approx(12.5 / 12, rel=1e-4)
    run("list --csv all.csv")
    assert "params.t[10]" in (tmp_path / "all.csv").read_text()
    (tmp_path / "assets.csv").write_text("asset,mission.length\nlong,24\n")
    (asset,) = json.loads(run("fleet mine.toml assets.csv --json"))["assets"]
    assert asset["params"]["t"] == pytest.approx(2 * np.array(even), abs=1e-3)
    run("sensitivity mine.toml")
