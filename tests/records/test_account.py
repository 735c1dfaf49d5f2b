"""Every row of a messy export gets its true fate, and the lives are those that were simulated."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from messy_exports import AS_OF, SINCE, export
from scipy import stats

import optimiser

OPTIONS = {"since": SINCE, "as_of": AS_OF, "contains": {"Short text": "bearing"}, "law": "weibull"}


def test_a_messy_export_gives_its_true_lives_fates_and_costs(saved):
    for seed in range(3, 7):
        truth = export(seed)
        files = saved(truth.orders), saved(truth.register, "fans.csv")
        result = optimiser.fit(files[0], register=files[1], **OPTIONS, account="account.csv")
        ages, failed = np.array([life for life in truth.lives if life[0]]).T
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData.right_censored(ages, failed == 0), 2, floc=0, scale=600
        )
        assert dict(result.fits[0].params) == pytest.approx({"shape": shape, "scale": scale}, rel=2e-4)
        assert {fate: rows for fate, rows in result.orders.items() if rows} == {
            "read": sum(truth.fates.values()),
            **truth.fates,
        }
        booked = [cost for cost in truth.failure_costs if cost]
        assert result.tables["costs"]["corrective"] == pytest.approx(np.mean(booked))
        with Path("account.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert all(row["reason"] for row in rows)
        lives = [float(row["life"]) for row in rows if row["fate"] == "failed" and row["life"]]
        assert sorted(lives) == sorted(ages[failed == 1])


def test_a_study_reads_it_in_the_same_way_and_its_report_finds_both_files(saved, study_file, cli):
    truth = export()
    saved(truth.orders), saved(truth.register, "fans.csv")
    lifetime = {"data": "records.csv", "register": "fans.csv", **OPTIONS}
    file = study_file({"policy": "age", "lifetime": lifetime, "costs": {"preventive": 1, "corrective": 5}})
    (study,) = cli(f"run {file} --json").json["studies"]
    assert study["records"]["lifetime"]["orders"]["read"] == sum(truth.fates.values())
    assert cli("report study --out page.html").status == 0
    assert "has changed" not in Path("page.html").read_text(encoding="utf-8")
    saved(truth.register + "F-999;A;01.01.2020;\n", "fans.csv")
    cli("report study --out page.html")
    assert "fans.csv has changed" in Path("page.html").read_text(encoding="utf-8")


def test_overlapping_files_are_one_history(saved):
    truth = export()
    _, header, *rows = truth.orders.splitlines()
    whole = optimiser.fit(saved(truth.orders), **OPTIONS)
    swapped = [";".join(reversed(line.split(";"))) for line in [header, *rows[40:]]]
    files = [saved("\n".join([header, *rows[:60]]), "a.csv"), saved("\n".join(swapped), "b.csv")]
    joined = optimiser.fit(files, **OPTIONS)
    assert (joined.fits, joined.tables) == (whole.fits, whole.tables)
    assert joined.orders["read"] == whole.orders["read"] + 20
    with pytest.raises(optimiser.InputError, match="headings"):
        optimiser.fit([files[0], saved("time,event\n1,1\n", "c.csv")])


def test_the_account_keeps_text_as_text_and_never_replaces_records(saved, cli):
    saved("asset,date,text\nA,2020-01-01,=1+1\nA,2020-07-01,@x\nA,2021-03-01,ok\n")
    line = "fit records.csv --as-of 2021-06-01 --law exponential --account"
    assert [cli(f"{line} {name}").status for name in ("a.xlsx", "a.csv", "a.csv", "records.csv")] == [0, 0, 0, 2]
    cell = openpyxl.load_workbook("a.xlsx").active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "'=1+1" in Path("a.csv").read_text()


def test_bad_rows_are_named_or_skipped(saved):
    saved("time,event\n10,1\nsoon,1\n30,maybe\n40,0\n20,1\n")
    with pytest.raises(optimiser.InputError, match=r"line 4.*--skip-bad"):
        optimiser.fit("records.csv")
    result = optimiser.fit("records.csv", skip_bad=True, law="exponential")
    assert result.fits[0].params["rate"] == pytest.approx(2 / 70)
    assert (result.orders["bad"], result.orders["failed"], result.orders["censored"]) == (2, 2, 1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--status brekdown=failed", "brekdown"),
        ("--law weibull", "--law is given more than once"),
        ("--column time=a --column time=time", "--column is given twice"),
        ("--register-sheet x", "--register-sheet"),
    ],
)
def test_an_option_with_no_effect_is_reported(saved, cli, options, said):
    saved("time,event\n10,failed\n30,failed\n40,running\n")
    reply = cli(f"fit records.csv --law exponential {options}" + " --law exponential" * ("weibull" in options))
    assert (reply.status, said in reply.err) == (0, True)


def test_several_columns_make_groups_together():
    records = {"time": [1, 3, 10, 30, 100], "site": list("NNNSS"), "maker": list("AABAA")}
    groups = optimiser.fit(records, by=["site", "maker"], law="exponential").groups
    rates = {group.group: group.fits[0].params["rate"] for group in groups}
    assert rates == pytest.approx({"N / A": 2 / 4, "N / B": 1 / 10, "S / A": 2 / 130})
