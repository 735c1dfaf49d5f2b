import math
from dataclasses import replace

import pytest
from analysis_problems import PUMP, TANK, Contract, NoisyRefill, Outright, Refill, Tank, age_cost, least_age_cost

import optimiser
from optimiser import InputError


def solved(source=PUMP, **options):
    return optimiser.solve(source, **options)[0]


def test_rank_and_excess_match_closed_forms():
    studies = optimiser.solve(PUMP, policy=["run-to-failure", "age"])
    comparison = optimiser.compare(studies[::-1])
    first, second = comparison.ranking
    assert (first.study.policy, first.rank, first.excess, first.distinct) == ("age", 1, 0, False)
    assert second.excess == pytest.approx(5 / (1000 * math.gamma(1.4)) / least_age_cost() - 1)
    assert (second.rank, second.distinct, comparison.same_problem, comparison.differences) == (2, True, True, ())


@pytest.mark.parametrize(("cost", "distinct"), [(10.14, False), (10.16, True), (math.inf, True)])
def test_noisy_costs_are_told_apart_beyond_three_joint_errors(cost, distinct):
    study = solved(TANK, policy=Contract)
    pair = [replace(study, cost=10.0, stderr=0.03), replace(study, cost=cost, stderr=0.04)]
    assert optimiser.compare(pair).ranking[1].distinct is distinct


def test_a_gap_within_the_noise_is_not_printed_as_a_figure(cli):
    for seed in (1, 2):
        optimiser.run({**TANK, "space": {"s": 2}}, policy=NoisyRefill, seed=seed, name=f"seed-{seed}")
    out = cli("compare 'seed-*'").out
    assert "within noise" in out
    assert "%" not in out


def test_criteria_are_ranked_apart(cli):
    optimiser.run(TANK, policy=[Refill, Contract, Outright], name="tank")
    reply = cli("compare tank --json")
    places = {study["policy"]: (study["rank"], study["excess"]) for study in reply.json["studies"]}
    assert places == {"refill": (1, 0), "contract": (2, pytest.approx(0.25)), "outright": (1, 0)}
    assert "different kinds" in reply.err
    with pytest.raises(InputError, match="different kinds"):
        optimiser.show("tank")


def test_different_problems_are_flagged_with_just_the_inputs_that_differ(cli, read_csv):
    optimiser.run(PUMP, name="a")
    optimiser.run(PUMP, name="b", seed=3, overrides={"costs.corrective": 10, "costs.preventive": 1.0})
    reply = cli("compare a b --json --csv table.csv")
    assert (reply.json["differences"], reply.json["same_problem"]) == (["costs.corrective"], False)
    assert "different problems" in reply.err
    assert [row["inputs.costs.corrective"] for row in read_csv("table.csv")] == ["5", "10"]
    lines = cli("compare a b").out.splitlines()
    assert lines[-1].split() == ["costs.corrective", "5", "10"]
    assert "Where the money goes" in lines


def test_a_default_that_only_one_policy_reads_is_no_difference():
    class LinedTank(Tank):
        lining: float = 2.0

    class Lined(Contract):
        tank: LinedTank

    studies = optimiser.solve(TANK, policy=[Contract, Lined])
    assert studies[0].problem != studies[1].problem
    comparison = optimiser.compare(studies)
    assert (comparison.same_problem, comparison.differences) == (True, ())


def test_a_price_that_only_one_policy_needs_leaves_the_problem_the_same():
    repaired = solved(policy="minimal-repair", overrides={"costs.repair": 2})
    comparison = optimiser.compare([solved(), repaired])
    assert (comparison.same_problem, comparison.differences) == (True, ("costs.repair",))
    dearer = solved(policy="minimal-repair", overrides={"costs.repair": 3})
    assert not optimiser.compare([solved(), repaired, dearer]).same_problem


@pytest.mark.parametrize(
    ("first", "second", "keys"),
    [
        ({"unit": {"parts": [{"a": 1}, {"a": 2}]}}, {"unit": {"parts": [{"a": 1}, {"a": 3}]}}, ("unit.parts.1.a",)),
        ({"unit": {"a": 1}}, {"unit": {"a": 1}, "shocks": {"b": 1}}, ("shocks.b",)),
        ({"unit": {"a": 1}}, {"unit": {"b": 1}}, ("unit.a", "unit.b")),
        ({"unit": {"a": 1}}, {"unit": {"a": 1, "dependence": {"rho": 0.5}}}, ("unit.dependence.rho",)),
    ],
)
def test_models_that_differ_do_so_across_policies_too(first, second, keys):
    study = solved(TANK, policy=Contract)
    comparison = optimiser.compare([replace(study, problem=first), replace(study, policy="other", problem=second)])
    assert (comparison.same_problem, comparison.differences) == (False, keys)


@pytest.mark.parametrize(
    ("measures", "share"),
    [({"downtime": 1, "cycle_length": 50}, 0.98), ({"downtime": math.inf, "cycle_length": math.inf}, 0), ({}, None)],
)
def test_availability(measures, share):
    study = replace(solved(TANK, policy=Contract), measures=measures)
    assert optimiser.compare(study).ranking[0].availability == share


def test_status_and_intervals_are_shown_beside_the_figures(cli, records):
    optimiser.run(records, name="drawn", draws=20)
    optimiser.run(PUMP, name="cut", overrides={"search.budget": 5})
    for line in ("list", "compare"):
        out = cli(line).out
        assert "budget-spent" in out
        assert "drawn: 95% intervals from the fit: s from" in out


def test_the_leeway_ends_where_the_cost_has_risen_by_one_percent(cli):
    (study,) = optimiser.run(PUMP, name="pump")
    assert [age_cost(s) / least_age_cost() for s in study.near_optimal["s"]] == pytest.approx([1.01, 1.01], abs=1e-5)
    assert "at most 1% dearer for s from 436 to 558" in cli("show pump").out


def test_a_stored_decision_is_priced_under_another_model(cli, study_file):
    (study,) = optimiser.run(PUMP, name="pump")
    reply = cli(f"evaluate {study_file(PUMP)} --from pump --with lifetime.scale=600 --json").json
    cost, least = age_cost(study.params["s"], scale=600), least_age_cost(scale=600)
    assert (reply["cost"], reply["best_cost"], reply["regret"]) == pytest.approx((cost, least, cost / least - 1))
