import math
from itertools import product
from pathlib import Path
from typing import Annotated

import pytest
from analysis_problems import PUMP, TANK, Contract, NoisyRefill, Outright, Refill, Tank, age_cost, least_age_cost
from pydantic import Field

import optimiser
from optimiser import InputError, Real, Table
from optimiser.analysis import regret as module

GIVEN = {"shape": 2.5, "scale": 1000, "preventive": 1, "corrective": 5}


@pytest.fixture(scope="module")
def pump():
    return optimiser.sensitivity(PUMP)


def true_regret(s, values):
    inputs = {key.rpartition(".")[2]: value for key, value in values.items()}
    return age_cost(s, **inputs) / least_age_cost(**inputs) - 1


def test_regrets_match_quadrature_and_are_ranked(pump):
    assert len(pump.inputs) == 8
    for row in pump.inputs:
        assert row.values == {row.input: pytest.approx(GIVEN[row.input.partition(".")[2]] * (1 + row.change))}
    for row in (*pump.inputs, *pump.together):
        assert row.regret == pytest.approx(true_regret(pump.nominal.params["s"], row.values), abs=1e-9)
        assert row.regret == pytest.approx(row.cost / row.best_cost - 1)
    assert [row.regret for row in pump.inputs] == sorted((row.regret for row in pump.inputs), reverse=True)
    assert pump.skipped == {"lifetime.location": "it is zero"}


def test_the_worst_mix_is_the_worst_of_all_sixteen_corners(pump):
    corners = product(*([0.9 * value, 1.1 * value] for value in GIVEN.values()))
    worst = max(true_regret(pump.nominal.params["s"], dict(zip(GIVEN, corner, strict=True))) for corner in corners)
    assert [row.input for row in pump.together] == ["worst mix", "all up", "all down"]
    assert pump.together[0].regret == pytest.approx(worst)


def test_units_change_nothing(pump):
    overrides = {"lifetime.scale": 1e-6, "costs.preventive": 1e9, "costs.corrective": 5e9}
    scaled = optimiser.sensitivity(PUMP, overrides=overrides, inputs="lifetime.scale")
    assert [row.regret for row in scaled.inputs] == pytest.approx([row.regret for row in pump.inputs[:2]], rel=1e-4)


def test_fitted_values_move_one_at_a_time_with_no_new_fit(records):
    result = optimiser.sensitivity(records, inputs="lifetime")
    fitted = {key: result.nominal.problem["lifetime"][key] for key in ("shape", "scale")}
    assert {row.input for row in result.inputs} == {"lifetime.shape", "lifetime.scale"}
    for row in result.inputs:
        assert row.regret == pytest.approx(true_regret(result.nominal.params["s"], fitted | row.values), abs=1e-9)


class Pipe(Table):
    length: float


class Works(Tank):
    crews: int
    share: Annotated[float, Field(le=1)]
    chance: Annotated[float, Field(lt=1)]
    full: Annotated[float, Field(le=1)] = 1
    pipes: list[Pipe]
    covered: bool = True


class Worked(Refill):
    tank: Works


def test_a_plug_ins_counts_are_skipped_and_its_values_clipped(warned):
    tank = {**TANK["tank"], "crews": 10, "share": 0.96, "chance": 0.95, "pipes": [{"length": 20}]}
    result = optimiser.sensitivity({"tank": tank}, policy=Worked)
    raised = {row.input: row.values[row.input] for row in result.inputs if row.change > 0}
    assert 0.999 < raised.pop("tank.chance") < 1
    expected = {"refill": 4.4, "holding": 1.1, "share": 1, "full": 1, "pipes.0.length": 22}
    assert raised == {f"tank.{key}": value for key, value in expected.items()}
    assert result.skipped == {"tank.crews": "it is a count"}
    assert optimiser.sensitivity({"tank": tank}, policy=Worked, inputs="tank.crews").inputs == ()
    assert "tank.crews is skipped" in warned()[0]


def test_a_decision_is_kept_as_nearly_as_its_new_range_allows():
    class Capped(Refill):
        def space(self):
            return {"s": Real(0.1, self.tank.holding, maximum=self.tank.holding)}

    rows = optimiser.sensitivity(TANK, policy=Capped, inputs="tank.holding").inputs
    assert next(row.cost for row in rows if row.change < 0) == pytest.approx(4 / 0.9 + 0.9 * 0.9)


@pytest.mark.parametrize(("by", "distinct"), [(0.01, False), (0.9, True)])
def test_a_simulated_regret_counts_only_beyond_its_noise(by, distinct):
    source = {**TANK, "search": {"precision": 0.003}}
    result = optimiser.sensitivity(source, policy=NoisyRefill, by=by, inputs="tank.refill", plot="tornado.svg")
    s = result.nominal.params["s"]
    for row in result.inputs:
        refill = 4 * (1 + row.change)
        assert row.regret == pytest.approx((refill / s + s) / (2 * math.sqrt(refill)) - 1, abs=0.02)
        assert (row.distinct, row.regret >= 0, row.stderr > 0) == (distinct, True, True)
    assert ("within the noise" in Path("tornado.svg").read_text()) is not distinct


def test_of_several_policies_the_cheapest_is_examined(warned):
    assert optimiser.sensitivity(TANK, policy=[Contract, Refill], inputs="tank.refill").nominal.policy == "refill"
    assert "refill, the cheapest of 2" in warned()[0]
    with pytest.raises(InputError, match="different kinds"):
        optimiser.sensitivity(TANK, policy=[Outright, Refill])


def test_the_command_prints_and_writes_its_table(cli, study_file, read_csv):
    line = f"sensitivity {study_file(PUMP)} --with costs.repair=2 --input costs --csv table.csv --plot tornado.png"
    out = cli(line).out
    assert "-10%, to 4.5" in out
    assert "Not moved, as age does not read it: costs.repair." in out
    rows = read_csv("table.csv")
    assert [row["input"] for row in rows[:5]] == [
        f"costs.{key}" for key in ("corrective", "preventive", "preventive", "corrective")
    ] + ["worst mix"]
    assert float(rows[0]["change"]) == -0.1
    assert Path("tornado.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--by 10", "0.1 for 10%"),
        ("--by 0", "between 0 and 1"),
        ("--by nan", "between 0 and 1"),
        ("--input lifetime.scael", "did you mean lifetime.scale?"),
        ("--input lifetime.law", "numbers"),
        ("--plot nowhere/tornado.png", "no folder"),
    ],
)
def test_bad_input_is_refused_before_any_search(cli, study_file, monkeypatch, options, words):
    monkeypatch.setattr(module, "optimise_all", pytest.fail)
    reply = cli(f"sensitivity {study_file(PUMP)} {options}")
    assert (reply.status, words in reply.err) == (2, True), reply.err


def test_inputs_that_limit_each_other_stay_in_order():
    source = {**PUMP, "lifetime": {"law": "uniform", "low": 95, "high": 100}}
    result = optimiser.sensitivity(source, inputs="lifetime")
    moved = {(row.input, row.change): row.values for row in (*result.inputs, *result.together)}
    assert moved["lifetime.low", 0.1] == {"lifetime.low": 99.99}
    assert moved["lifetime.high", -0.1] == {"lifetime.high": 95.1}
    assert moved["all up", 0.1] == {"lifetime.low": 104.5, "lifetime.high": 110}
    assert moved["worst mix", 0.1]["lifetime.low"] < moved["worst mix", 0.1]["lifetime.high"]
