"""Money, units and dates as people type them."""

import math
from datetime import date

import pandas as pd
import pytest

import optimiser

LAW = {"law": "weibull", "shape": 2.5, "scale": 10}


def mean_cost(saved, cells, separator=";"):
    rows = [f"A{separator}2020-0{month}-01{separator}{cell}" for month, cell in enumerate(cells, 1)]
    result = optimiser.fit(
        saved("\n".join([separator.join(["asset", "date", "cost"]), *rows])), as_of="2020-12-31", law="exponential"
    )
    return result.tables.get("costs", {}).get("corrective"), " ".join(result.cautions)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1,250.00", "$870", "($120.00)"],
        ["$1,250", "$870", "-$120"],
        ["1.250,00 EUR", "870,00 €", "120,00- EUR"],
        ["1.250,00", "870,00", "120,00-"],
        ["CHF 1'250.-", "CHF 870.-", "CHF -120.00"],
    ],
)
def test_money(saved, cells):
    assert mean_cost(saved, cells)[0] == pytest.approx(2000 / 3)


@pytest.mark.parametrize(
    ("cells", "said"), [(["15.000", "12.500", "9.250"], "ambiguous"), (["$10", "$20", "30 EUR"], "30 EUR")]
)
def test_doubtful_money_gives_no_mean(saved, cells, said):
    cost, cautions = mean_cost(saved, cells, ",")
    assert (cost, said in cautions) == (None, True)


def mean_life(text, saved, **units):
    problem = {"units": units, "lifetime": {"data": str(saved(text)), "law": "exponential"}}
    return optimiser.reliability(problem).mttf


@pytest.mark.parametrize(
    ("text", "units", "life"),
    [
        ("life\n1461 hours\n2922 h\n", {"time": "months"}, 3),
        ("Life (days)\n7\n21\n", {"time": "weeks"}, 2),
        ("operating_hours\n24\n72\n", {"time": "days"}, 2),
        ("life\n2 years\n12 months\n", {"time": "hours", "per_year": 6000}, 9000),
        ("life\n3 years\n2 years\n12 months\n", {}, 2),
        ("miles\n1000\n3000\n", {"time": "km"}, 3218.688),
    ],
)
def test_a_unit_in_a_cell_or_a_heading_is_converted(saved, text, units, life):
    assert mean_life(text, saved, **units) == pytest.approx(life)


@pytest.mark.parametrize("text", ["km\n10\n20\n", "life\n10 km\n20 km\n", "life\n10 hours\n20 hours\n30\n"])
def test_one_that_cannot_be_is_refused(saved, text):
    with pytest.raises(optimiser.InputError, match=r"km|no unit"):
        mean_life(text, saved, time="months")


def test_round_thousands_are_ambiguous(saved):
    with pytest.raises(optimiser.InputError, match="ambiguous"):
        optimiser.fit(saved("hours,event\n15.000,1\n22.500,1\n"))


def test_prices_and_ages_in_options_and_tables(cli, study_file, saved):
    study = {"policy": "age", "units": {"time": "years", "currency": "USD"}, "lifetime": LAW}
    file = study_file({**study, "costs": {"preventive": 1250, "corrective": 9000}})
    (plain,) = optimiser.solve(file)
    typed = cli("run", file, "--with", "costs.preventive=$1,250.00", "--with", "lifetime.scale=120 months", "--json")
    assert typed.json["studies"][0]["cost"] == pytest.approx(plain.cost)
    assert "not in USD" in cli("run", file, "--with", "costs.preventive=1.250,00 EUR").err
    saved('asset,age,costs.preventive,lifetime.scale\nA,60 months,"$1,250.00",120 months\nB,5,1250,10\n')
    first, second = cli("plan", file, "records.csv", "--budget", "$5,000.00", "--json").json["assets"]
    assert first["due"] == pytest.approx(second["due"]) == max(plain.params["s"] - 5, 0)
    assert first["risk"] == pytest.approx(second["risk"])
    assert "ambiguous" in cli("plan", file, "records.csv", "--budget", "15.000").err


def test_calendar_years_and_years_of_two_digits(saved):
    years = "installed,removed\n1990,2000\n1985,2015\n"
    assert mean_life(years, saved, time="years") == pytest.approx(20)
    days = (date(2001, 3, 15) - date(1962, 3, 15)).days + (date(2020, 3, 15) - date(2010, 3, 15)).days
    assert mean_life("installed,removed\n15/03/62,15/03/01\n15/03/10,15/03/20\n", saved) == pytest.approx(days / 2)
    readings = {"unit": [1] * 4, "wear": [0, 1, 3, 4]}
    aged, dated = (
        optimiser.fit({**readings, **time}, wear=True).fits[0].params
        for time in ({"time": [0, 2, 4, 6]}, {"year": [2012, 2014, 2016, 2018]})
    )
    assert dated["shape"] * 365.25 == pytest.approx(aged["shape"])


def test_whole_numbers_with_a_blank_in_a_frame():
    frame = pd.DataFrame({"time": [10, 20, 30], "cause": pd.array([1, None, 2], dtype="Int64")})
    assert [group.group for group in optimiser.fit(frame, modes="cause", law="exponential").groups] == ["1", "2"]


@pytest.mark.parametrize(
    "text",
    [
        'Jobs since 2021\n"unit no","time"\n"A 1","10"\n"A 2","30"\n',
        "Jobs since 2021\nunit no\ttime\nA 1\t10\nA 2\t30\n",
        "unit\tcode\ttime\nA1     7 10\nA2     8 30\n",
    ],
)
def test_titles_and_odd_separators(saved, text):
    assert mean_life(text, saved) == pytest.approx(20)


def test_a_name_that_recurs_on_several_lines_is_pointed_out(saved, cli):
    rows = [
        f"{line},W1,{time},{math.sqrt(time) * speed}" for line, speed in (("L1", 1), ("L2", 2)) for time in range(4)
    ]
    saved("\n".join(["Line,unit,time,wear", *rows]))
    assert "unit=Line+unit" in cli("fit records.csv --wear").err
    assert cli("fit records.csv --wear --column unit=Line+unit --json").json["counts"]["units"] == 2
