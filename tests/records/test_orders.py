"""Which orders count, and as what. A constant hazard's rate is failures over running time, so it shows both."""

import math

import numpy as np
import pytest

import optimiser
from optimiser.core.messages.diagnostics import Option


def rate(text, saved, **options):
    options = {"as_of": "2020-12-31", "law": "exponential", **options}
    return optimiser.fit(saved(text), **options).fits[0].params["rate"]


def orders(header, *more, cell=""):
    rows = [f"A,2020-01-01{cell}", f"A,2020-04-10{cell}", f"A,2020-07-19{cell}", *more]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("done", "undone"),
    [
        ("TECO CNF PRC", ["REL PCNF", "CRTD", "TECO NCMP", "CLSD DLFL", "REL NMAT"]),
        ("REL CNF", ["OSNO", "NOPR ORAS"]),
        ("CLOSE", ["WAPPR", "APPR", "WSCH", "WMATL", "WPCOND", "INPRG", "CAN"]),
        ("Completed", ["Not completed", "On hold", "Cancelled", "Open"]),
    ],
)
def test_orders_that_were_not_done_are_left_out(saved, done, undone):
    more = [f"A,2020-09-{10 + day},{status}" for day, status in enumerate(undone)]
    assert rate(orders("asset,date,status", *more, cell=f",{done}"), saved) == pytest.approx(2 / 365)


def test_an_unknown_status_is_named_and_can_be_explained(saved):
    text = orders("asset,date,order status", "A,2020-10-01,Z7", cell=",COMP")
    assert any(
        "Z7" in caution for caution in optimiser.fit(saved(text), as_of="2020-12-31", law="exponential").cautions
    )
    assert rate(text, saved, status={"Z7": "not_done"}) == pytest.approx(2 / 365)


@pytest.mark.parametrize("day", ["2021-01-01", "1900-01-01", "1899-12-30", "1970-01-01", "0000-00-00", "9999-12-31"])
def test_a_future_or_placeholder_date_is_left_out_by_its_line(saved, day):
    result = optimiser.fit(saved(orders("asset,date", f"A,{day}")), as_of="2020-12-31", law="exponential")
    assert result.fits[0].params["rate"] == pytest.approx(2 / 365)
    assert any("line 5" in caution for caution in result.cautions)


@pytest.mark.parametrize("moment", ["2020-12-31 23:30", "2020-12-31T23:30:00-05:00", "2020-12-31T01:00:00+09:00"])
def test_a_job_on_the_as_of_day_counts_in_any_zone(saved, moment):
    result = optimiser.fit(saved(orders("asset,date", f"A,{moment}")), as_of="2020-12-31", law="exponential")
    assert result.counts["failed"] == 3


def test_failures_merge_with_the_first_and_not_in_a_chain(saved):
    text = "asset,date,cost\n" + "".join(f"A,2020-{day},10\n" for day in ("01-01", "03-01", "03-06", "03-11"))
    result = optimiser.fit(saved(text), as_of="2020-12-31", law="exponential", merge_within=7)
    assert (result.orders["failed"], result.orders["merged"]) == (3, 1)
    assert result.tables["costs"]["corrective"] == pytest.approx(40 / 3)


def test_short_gaps_that_the_law_explains_are_kept():
    days = np.datetime64("2000-01-01") + np.cumsum(1 + (20 * np.random.default_rng(2).weibull(0.8, 300)).astype(int))
    result = optimiser.fit({"asset": ["A"] * 300, "date": days}, as_of=str(days[-1]), law="weibull")
    assert result.orders["merged"] == 0


def test_time_under_repair_is_no_running_time(saved):
    text = (
        "Equipment,Malfunction start,Malfunction end\nA,2020-01-01,2020-01-31\nA,2020-01-20,\nA,2020-06-01,2020-06-11\n"
    )
    assert rate(text, saved) == pytest.approx(1 / (365 - 40))
    assert rate(text.replace("A,2020-01-20,\n", ""), saved, repair="minimal") == pytest.approx(1 / (365 - 40))


def test_counts_are_failures_of_a_repaired_machine(saved):
    text = "engine,days,event,count\nA,10,failed,2\nA,30,failed,3\nA,40,failed,0\nA,100,end,0\n"
    assert rate(text, saved, as_of=None, repair="minimal") == pytest.approx(5 / 100)
    renewed = optimiser.fit(saved(text), law="exponential")
    assert renewed.counts["failed"] == 2
    assert any("--repair minimal" in caution for caution in renewed.cautions)


def test_times_between_failures_are_summed(saved):
    gaps = optimiser.fit(saved("unit,TBF\nA,50\nB,40\nA,20\nA,5\nB,9\n"), repair="minimal", law="weibull")
    clock = optimiser.fit(saved("unit,time\nA,50\nB,40\nA,70\nA,75\nB,49\n"), repair="minimal", law="weibull")
    assert gaps.fits == clock.fits


@pytest.mark.parametrize(("passed", "failed"), [("PASS", "FAIL"), ("OK", "failed"), ("passed", "found")])
def test_a_failure_that_a_test_finds_lies_between_two_tests(saved, passed, failed):
    results = [passed, passed, failed, passed, passed, failed, passed]
    rows = [f"V1,{44000 + 100 * test},{result}" for test, result in enumerate(results)]
    fits = optimiser.fit(saved("\n".join(["tag,date,result", *rows]))).fits
    assert (fits[0].law, fits[0].params["rate"]) == ("exponential", pytest.approx(-math.log(4 / 6) / 100))


def test_all_the_unknown_words_are_listed_at_once(saved):
    with pytest.raises(optimiser.InputError, match=r"(?=.*ZA1)(?=.*ZB2)"):
        rate(orders("asset,date,order type", "A,2020-08-01,ZA1", "A,2020-09-01,ZB2", cell=",CM"), saved)


def test_a_column_that_could_be_the_kind_of_work_is_asked_about(saved):
    text = orders("asset,date,Job category", "A,2020-08-01,X2", cell=",X1")
    with pytest.raises(optimiser.InputError, match=r"Job category.*event=none"):
        rate(text, saved)
    assert rate(text, saved, columns={"event": "none"}) == pytest.approx(3 / 365)
    explained = {"columns": {"event": "Job category"}, "status": {"X1": "failed", "X2": "ignored"}}
    assert rate(text, saved, **explained) == pytest.approx(2 / 365)


@pytest.mark.parametrize(("heading", "cure"), [("Qty", "count=Qty"), ("Machine", "asset=Machine+asset")])
def test_a_column_that_could_be_a_count_or_the_asset_is_named_with_a_cure_that_works(saved, cli, heading, cure):
    saved(orders(f"asset,date,event,{heading}", "A,2020-08-01,CM,2", "A,2020-11-01,CM,2", cell=",CM,1"))
    line = "fit records.csv --as-of 2020-12-31 --law exponential"
    assert cure in cli(line).err
    cured = cli(f"{line} --column {cure}")
    assert (cured.status, cure in cured.err) == (0, False)


def test_a_word_is_found_whole_and_longer_ones_are_named(saved):
    texts = ["Seal leak", "repl SEALS", "seal/gland", "new sealant", "Lamp"]
    text = "asset,date,text\n" + "".join(f"A,2020-0{month}-01,{each}\n" for month, each in enumerate(texts, 1))
    whole = optimiser.fit(saved(text), as_of="2020-12-31", law="exponential", contains={"text": "seal"})
    assert whole.orders["failed"] == 3
    assert any("sealant" in caution for caution in whole.cautions)
    assert rate(text, saved, contains={"text": "seal*"}) == pytest.approx(3 / 365)


@pytest.mark.parametrize("options", [{}, {"columns": {"time": "Timestamp"}}])
def test_dates_under_any_heading_make_a_history(saved, options):
    assert rate("Turbine,Timestamp\nA,20200101\nA,20200410\nA,20200719\n", saved, **options) == pytest.approx(2 / 365)


@pytest.mark.parametrize(("days", "is_doubted"), [(2, True), (99, False)])
def test_starts_and_ends_of_repairs_are_not_taken_for_lives_in_silence(saved, days, is_doubted):
    starts = np.datetime64("2018-01-01") + 100 * np.arange(8)
    rows = [f"P{at % 2},{start + at},{start + at + 2 * days + at % 3}" for at, start in enumerate(starts)]
    fit = optimiser.fit(saved("\n".join(["Equipment,Start date,End date", *rows])), law="exponential")
    assert any(each.code == "lives-or-history" for each in fit.diagnostics) == is_doubted


def test_a_file_with_no_job_says_what_became_of_its_rows(saved):
    with pytest.raises(optimiser.InputError, match="3 rows: 3 not done"):
        rate(orders("asset,date,status", cell=",WAPPR"), saved)


def test_an_option_that_is_offered_can_be_pasted_into_a_shell():
    assert str(Option("where", {"Code": "(blank)"})) == '--where "Code=(blank)"'


@pytest.mark.parametrize(("heading", "cost"), [("Job Ref", 200), ("Remarks", 250)])
def test_a_copy_of_a_numbered_order_counts_once(saved, heading, cost):
    rows = ["J1,A,2020-01-01,100", "J2,A,2020-04-10,200", "J3,A,2020-07-19,300", "J4,A,2020-09-01,200"]
    text = "\n".join([f"{heading},asset,date,cost", *rows, rows[1]])
    fit = optimiser.fit(saved(text), as_of="2020-12-31", law="exponential")
    assert f"corrective {cost}" in fit.summary


def test_a_tag_is_one_asset_with_or_without_its_hyphen(saved):
    text = "asset,date\nP-101,2020-01-01\nP101,2020-04-10\np 101,2020-07-19"
    assert rate(text, saved) == pytest.approx(2 / 365)
    assert rate(text.replace("P-101", "P1-01").replace("p 101", "P10-1") + "\nP101,2020-05-10", saved) < 2 / 365


def test_two_devices_under_one_name_are_doubted(saved):
    rows = [f"L1,{year}-01-01,{'fail' if year + at == 2020 else 'pass'}" for year in range(2016, 2020) for at in (0, 1)]
    fit = optimiser.fit(saved("\n".join(["asset,date,result", *rows])), law="exponential")
    assert "several-tests" in [each.code for each in fit.diagnostics]


def test_a_register_in_years_may_have_a_word_or_an_early_removal(saved):
    rows = ["11,2000,2010-07-02", "33,2020,2020-03-01", "11,2015,", "66,unknown,"]
    text = "\n".join(["kV,Year commissioned,Date removed", *rows])
    exposure = 10 * 365.25 + 30 + 5.5 * 365.25
    assert rate(text, saved, skip_bad=True) == pytest.approx(2 / exposure, rel=1e-3)
