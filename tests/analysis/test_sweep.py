import math
from dataclasses import replace
from pathlib import Path

import pytest
from analysis_problems import PUMP, TANK, Contract, NoisyRefill, NoisyTwin, Outright, Refill, least_age_cost

import optimiser
from optimiser import InputError, PolicyError
from optimiser.analysis.winners import changes_along
from optimiser.solver import variants


def changes(swept):
    return [(change.input, change.between, change.before, change.after, change.held) for change in swept.changes]


def test_each_value_is_optimised_again(cli, study_file, read_csv):
    reply = cli(f"sweep {study_file(PUMP)} --vary 'costs.corrective=1, 10,2.5' --csv table.csv --json").json
    assert [point["inputs"] for point in reply["points"]] == [{"costs.corrective": c} for c in (1, 10, 2.5)]
    never, *others = reply["points"]
    assert (never["params"], never["cost"]) == ({"s": "inf"}, pytest.approx(1 / (1000 * math.gamma(1.4))))
    assert [p["cost"] for p in others] == pytest.approx([least_age_cost(corrective=c) for c in (10, 2.5)])
    assert [float(row["params.s"]) for row in read_csv("table.csv")][:2] == [math.inf, others[0]["params"]["s"]]
    assert not Path("optimiser.db").exists()


def test_the_winner_changes_where_the_costs_cross():
    # 2 sqrt(refill * holding) passes 5 where the product is 6.25.
    vary = {"tank.refill": [9, 1, 4], "tank.holding": [1, 2]}
    swept = optimiser.sweep(TANK, vary, policy=[Refill, Contract, Outright], plot="map.svg")
    costs = [point.cost for point in swept.points if point.policy == "refill"]
    assert costs == pytest.approx([2 * math.sqrt(refill * holding) for refill in (9, 1, 4) for holding in (1, 2)])
    assert changes(swept) == [
        ("tank.refill", (4, 9), "refill", "contract", {"tank.holding": 1}),
        ("tank.refill", (1, 4), "refill", "contract", {"tank.holding": 2}),
        ("tank.holding", (1, 2), "refill", "contract", {"tank.refill": 4}),
    ]
    assert all(point.winner for point in swept.points if point.policy == "outright")
    assert "tank.holding" in Path("map.svg").read_text()


def test_an_exact_tie_goes_to_the_simpler_policy(cli, study_file):
    line = f"sweep {study_file(PUMP)} --policy age --policy run-to-failure --vary costs.corrective=0.5,1,50"
    out = cli(f"{line} --plot curves.svg").out
    assert out.endswith("The winner changes from run-to-failure to age between costs.corrective = 1 and 50.\n")
    assert "the winner changes" in Path("curves.svg").read_text()


def test_luck_changes_no_winner():
    source = {**TANK, "space": {"s": 2}, "search": {"precision": 0.01}}
    swept = optimiser.sweep(source, {"search.seed": range(12)}, policy=[NoisyRefill, NoisyTwin], plot="luck.png")
    assert len({point.policy for point in swept.points if point.winner}) == 2
    assert (swept.changes, any(point.distinct for point in swept.points)) == ((), False)


def test_a_noisy_change_spans_the_values_that_cannot_be_told_apart():
    study = replace(optimiser.solve(TANK, policy=Contract)[0], stderr=0.1)
    costs = [4.0, 5.1, 4.9, 5.2, 6.0]
    line = [(value, [study, replace(study, policy="rising", cost=cost)]) for value, cost in enumerate(costs)]
    assert [(c.between, c.before, c.after) for c in changes_along("x", {}, line)] == [((0, 4), "rising", "contract")]
    assert not list(changes_along("x", {}, line[1:]))


def test_each_point_is_what_solving_with_that_value_gives_on_records(records):
    for key, values in ("costs.corrective", [3, 9]), ("lifetime.shape", [2, 4]), ("lifetime.law", ["gamma", "normal"]):
        costs = [point.cost for point in optimiser.sweep(records, {key: values}).points]
        assert costs == pytest.approx([optimiser.solve(records, overrides={key: v})[0].cost for v in values])
        assert costs[0] != costs[1]


def test_values_may_be_words_tables_and_limits(cli, study_file):
    file = study_file(PUMP)
    laws = "lifetime={law='exponential',rate=1},{law='exponential',rate=2}"
    points = cli("sweep", file, "--vary", laws, "--plot", "laws.png", "--json").json["points"]
    assert [point["cost"] for point in points] == pytest.approx([5, 10])
    points = cli(f"sweep {file} --vary space.s=400,inf --vary search.method=auto,grid --plot s.png --json").json[
        "points"
    ]
    assert [point["params"]["s"] for point in points] == [400, 400, "inf", "inf"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary costs.corrective=5,-1", "with costs.corrective = -1"),
        ("--vary costs.corrective=5,nan", "costs.corrective"),
        ("--vary costs.corrective=5,x", "number"),
        ("--vary costs.corective=5", "did you mean corrective?"),
        ("--vary space.s=100,-1", "space.s"),
        ("--vary space.t=1", "space.t"),
        ("--vary costs.corrective", "KEY=V1,V2"),
        ("--vary costs.corrective=1,,2", "empty"),
        ("--vary costs.corrective=1 --vary costs.corrective=2", "twice"),
        ("--vary costs.corrective=5 --vary costs.preventive=1 --vary lifetime.shape=2", "one or two"),
        ("--vary policy=age,block", "--policy"),
        ("--vary costs.corrective=5 --plot curves.doc", ".png"),
        ("--vary costs.corrective=5 --plot a.svg --csv a.svg", "both"),
    ],
)
def test_bad_input_is_refused_before_any_search(cli, study_file, monkeypatch, options, words):
    monkeypatch.setattr(variants, "solve_bound", pytest.fail)
    reply = cli(f"sweep {study_file(PUMP)} {options}")
    assert (reply.status, words in reply.err) == (2, True), reply.err


def test_too_many_combinations_are_refused():
    with pytest.raises(InputError, match="10,000"):
        optimiser.sweep(PUMP, {"costs.corrective": range(1, 102), "costs.preventive": range(1, 101)})


def test_an_input_that_nothing_reads_is_pointed_out(warned):
    optimiser.sweep(PUMP, {"costs.repair": [1, 2], "costs.corrective": [5]})
    assert warned() == ["no policy in this sweep reads costs.repair, so it changes nothing"]


def test_a_policy_that_fails_is_named_with_the_value():
    class Brittle(Contract):
        def cycle(self):
            return optimiser.Cycle(cost=1 / (self.tank.refill - 2), length=1)

    with pytest.raises(PolicyError, match=r"tank.refill = 2.*ZeroDivisionError"):
        optimiser.sweep(TANK, {"tank.refill": [3, 2]}, policy=Brittle)


def test_workers_change_nothing(records):
    vary = {"costs.corrective": [3, 9]}
    assert optimiser.sweep(records, vary, workers=1) == optimiser.sweep(records, vary)
