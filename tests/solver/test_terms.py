"""Units, today's practice and time out of service, against the textbook's formulas."""

import math

import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import optimiser

SEAL = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 100},
    "costs": {"preventive": 1000, "corrective": 5000},
}
UNITS = {"time": "weeks", "currency": "EUR"}
DOWN = {"durations": {"preventive": 0.2, "corrective": 2}, "costs": {**SEAL["costs"], "downtime": 300}}
WEEKS = 365.25 / 7


def survival(age):
    return math.exp(-((age / 100) ** 2.5))


def by_age(s, planned=0, forced=0, price=0):
    """The cost and the availability."""
    working, down = quad(survival, 0, s)[0], planned * survival(s) + forced * (1 - survival(s))
    spent = 1000 * survival(s) + 5000 * (1 - survival(s)) + price * down
    return spent / (working + down), working / (working + down)


def test_costs_are_said_by_the_year_and_against_todays(cli, study_file):
    file = study_file({**SEAL, "units": UNITS, "current": {"policy": "age", "s": 26}})
    (study,) = cli("run", file, "--json").json["studies"]
    best, today = by_age(study["params"]["s"])[0] * WEEKS, by_age(26)[0] * WEEKS
    assert (study["annual_cost"], study["current"]["annual_cost"]) == pytest.approx((best, today))
    said = " ".join(cli("run", file).out.split())
    assert all(part in said for part in ("49.3 weeks", f"€{best:,.0f} a year", f"€{today - best:.0f}"))


def test_a_label_gives_no_year_until_it_is_told_one():
    assert optimiser.solve({**SEAL, "units": {"time": "km"}})[0].annual_cost is None
    (study,) = optimiser.solve({**SEAL, "units": {"time": "km", "per_year": 300}})
    assert study.annual_cost == pytest.approx(300 * study.cost)


def test_studies_in_other_units_are_ranked_by_the_year_and_other_currencies_never(cli):
    optimiser.run({**SEAL, "units": UNITS}, name="weeks")
    optimiser.run({**SEAL, "units": {**UNITS, "time": "days"}}, name="days", overrides={"lifetime.scale": 350})
    optimiser.run({**SEAL, "units": {**UNITS, "currency": "USD"}}, name="dollars")
    first, second = cli("compare weeks days --json").json["studies"]
    assert (first["name"], second["excess"]) == ("weeks", pytest.approx(1))
    assert [each["excess"] or 0 for each in cli("compare days dollars --json").json["studies"]] == [0, 0]


def test_a_decision_is_not_carried_into_another_unit_of_time():
    (study,) = optimiser.solve({**SEAL, "units": UNITS})
    with pytest.raises(optimiser.InputError, match="counts in weeks"):
        optimiser.transfer(study, {**SEAL, "units": {"time": "days"}})


def test_a_tiny_saving_is_not_worth_the_trouble(cli, study_file):
    reply = cli("run", study_file(SEAL), "--with", "lifetime.shape=1.2", "--with", "costs.corrective=3500")
    assert "not worth the trouble" in " ".join(reply.out.split())


def test_durations_lengthen_the_cycle_and_are_priced():
    (study,) = optimiser.solve({**SEAL, **DOWN})
    best = minimize_scalar(lambda s: by_age(s, 0.2, 2, 300)[0], bounds=(5, 200), options={"xatol": 1e-8})
    assert study.params["s"] == pytest.approx(best.x, rel=1e-5)
    assert (study.cost, study.measures["availability"]) == pytest.approx(by_age(best.x, 0.2, 2, 300))
    assert "availability" not in optimiser.solve(SEAL)[0].measures


def test_repairs_take_their_time_too():
    problem = {**SEAL, "costs": {"preventive": 1000, "repair": 400}, "durations": {"preventive": 1, "repair": 0.5}}
    found, repairs = optimiser.evaluate(problem, {"s": 150}, policy="minimal-repair"), 1.5**2.5
    length = 150 + 1 + 0.5 * repairs
    assert (found.cost, found.measures["availability"]) == pytest.approx(
        ((1000 + 400 * repairs) / length, 150 / length)
    )


@pytest.mark.parametrize("policy", ["age", "block"])
def test_simulated_durations_agree_with_exact_ones(policy):
    exact = optimiser.evaluate({**SEAL, **DOWN}, {"s": 70}, policy=policy)
    simulated = optimiser.evaluate({**SEAL, **DOWN}, {"s": 70}, policy=policy, cycles=200_000)
    assert simulated.cost == pytest.approx(exact.cost, abs=4 * simulated.stderr)
    assert simulated.measures["availability"] == pytest.approx(exact.measures["availability"], abs=2e-4)


def test_ages_from_dates_come_in_the_studys_unit(saved):
    saved("installed,removed\n2020-01-01,2020-01-15\n2020-01-01,2020-02-12\n")
    problem = {**SEAL, "lifetime": {"data": "records.csv", "law": "exponential"}, "units": UNITS}
    assert optimiser.solve(problem)[0].problem["lifetime"]["rate"] == pytest.approx(1 / 4)
    with pytest.raises(optimiser.InputError, match="per_year"):
        optimiser.solve({**problem, "units": {"time": "km"}})


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"current": {"policy": "chart-only", "ucl": 3}}, "current"),
        ({"current": {"policy": "age"}}, "current"),
        ({"current": {"policy": "age", "s": -1}}, "current"),
        ({"units": {"per_year": 0}}, "units.per_year"),
        ({"durations": {"preventive": -1}}, "durations.preventive"),
        ({"constraints": {"failure_rte": {"max": 1}}}, "failure_rate"),
        ({"constraints": {"failure_rate": {"min": 2, "max": 1}}}, "constraints.failure_rate"),
        ({"constraints": {"availability": {"min": 0.9}}}, "durations"),
    ],
)
def test_bad_terms_are_named(cli, study_file, tables, named):
    reply = cli("run", study_file({**SEAL, **tables}))
    assert (reply.status, named in reply.err) == (2, True), reply.err
