"""Plans from a plant's own registers and histories."""

import pytest

import optimiser

COSTS = {"preventive": 1, "corrective": 5}
STUDY = {
    "policy": "age",
    "units": {"time": "days"},
    "lifetime": {"law": "weibull", "shape": 3, "scale": 300},
    "costs": COSTS,
}


def codes(result):
    return {each.code for each in result.diagnostics}


def test_the_units_in_place_come_from_the_work_orders(saved):
    rows = ["A,2020-01-01,CM", "A,2020-06-01,PM", "A,2020-12-01,CM", "B,2020-02-01,CM", "B,2020-11-01,PM"]
    rows += ["C,2020-01-01,CM", "C,2020-08-01,CM", "C,2020-09-01,retired"]
    lifetime = {"data": str(saved("\n".join(["asset,date,type", *rows]))), "law": "weibull", "as_of": "2020-12-31"}
    plan = optimiser.plan({**STUDY, "lifetime": lifetime, "space": {"s": 100}})
    assert [(each.asset, each.due_date) for each in plan.assets] == [("A", "2021-03-11"), ("B", "2021-02-09")]


def test_the_next_test_follows_the_last_in_the_records(saved):
    rows = ["A,2018-01-01,pass", "A,2019-01-01,fail", "A,2020-06-01,pass", "B,2018-01-01,pass", "B,2020-10-01,fail"]
    lifetime = {"data": str(saved("\n".join(["tag,date,result", *rows]))), "failures": "hidden", "law": "exponential"}
    costs = {"inspection": 1, "corrective": 5, "downtime": 1}
    study = {**STUDY, "policy": "failure-finding", "lifetime": lifetime, "costs": costs, "space": {"tau": 365}}
    plan = optimiser.plan(study, as_of="2020-12-31")
    assert [(each.action, each.due_date) for each in plan.assets] == [("test", "2021-06-01"), ("test", "2021-10-01")]


def test_a_list_of_lives_is_no_table_of_assets():
    with pytest.raises(optimiser.InputError, match="no history of jobs"):
        optimiser.plan({**STUDY, "lifetime": {"data": {"time": [100, 200, 250]}}})


def test_a_register_is_read_by_its_own_headings():
    register = {"Plant No.": ["A", "B", "C"], "age": [10, 20, 30], "State": ["in service", "Scrapped", "in service"]}
    plan = optimiser.plan(STUDY, register | {"Date out of service": ["", "", "2020-01-01"]})
    assert (plan.assets[0].asset, plan.out_of_service) == ("A", ("B", "C"))


def test_what_would_inflate_a_budget_is_said():
    register = {"asset": ["A", "A"], "age": [10, 20], "Condition": ["good", "Scrapped"], "Price": [3, 4]}
    plan = optimiser.plan(STUDY, register, budget=2, period=100)
    assert {"repeated-assets", "unread-status"} <= codes(plan)
    assert "costs.preventive=Price" in " ".join(plan.cautions)
    assert "2 each period, for planned replacements alone" in optimiser.report_html(plan)


def test_an_optimum_far_from_today_suggests_a_slip_of_units():
    for today, is_doubted in (0.5, True), (100, False):
        studies = optimiser.solve({**STUDY, "current": {"s": today}})
        assert ("far-from-current" in codes(studies)) == is_doubted


def test_a_heading_is_no_key_of_a_policy_that_the_study_cannot_feed():
    register = {"asset": ["A"], "lifetime.scale": [300], "Price": [4], "Order": [4], "Interval": [4], "Spread": [4]}
    assert optimiser.fleet({**STUDY, "policy": "all"}, register).assets[0].policy == "age"
    stock = {"lifetime": STUDY["lifetime"], "supply": {"units": 2, "lead_time": 9}, "costs": {"holding": 1}}
    with pytest.raises(optimiser.InputError, match=r"costs\.order"):
        optimiser.fleet(stock, register)


def test_how_the_files_were_read_comes_last_on_a_managers_page():
    page = optimiser.report_html(optimiser.plan(STUDY, {"asset": ["A", "B"], "age": [10, "?"], "kV": [11, 33]}))
    top, notes = page.split("Technical notes")
    assert ("kV" in top, "kV" in notes, "2 points on how the files were read" in top) == (False, True, True)
