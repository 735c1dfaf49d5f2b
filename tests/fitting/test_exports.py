"""What exports and spreadsheets add to their records, and what could pass for data."""

import numpy as np
import openpyxl
import pytest

import optimiser
from optimiser import InputError, fit

HOURS = [1200, 850, 2300, 1750, 990, 3100]
ROWS = [f"P{index},{hours}" for index, hours in enumerate(HOURS)]


def mean_life(path, **options):
    """Under an exponential law it is the total time over the failures."""
    return pytest.approx(1 / fit(path, law="exponential", **options).fits[0].params["rate"], rel=1e-7)


@pytest.mark.parametrize(
    "lines",
    [
        [*ROWS, "Total,10190", "Average,1698.3", "Count,6"],
        [*ROWS, ",10190"],
        [*ROWS, "Total hours,10190"],
        [*ROWS, "Total (6 pumps),10190", "Page 1 of 1"],
        [*ROWS, "Gesamtergebnis,10190"],
        [*ROWS, "6 records", "Exported on,2025-12-30"],
        [*ROWS[:3], "North Total,4350", *ROWS[3:], "South Total,5840", "Grand Total,10190"],
        [*ROWS[:3], "Total,4350", *ROWS[3:], "Total,5840"],
        [f"Total,{hours}" for hours in HOURS],
        [*ROWS[:3], "Total Energies,1750", ROWS[4], "Printed circuit,3100"],
    ],
)
def test_sums_and_footers_are_left_out_and_records_are_not(saved, lines):
    assert mean_life(saved("\n".join(["tag,hours", *lines]))) == np.mean(HOURS)


def test_a_bare_sum_is_one_only_if_it_is_set_apart(saved):
    assert mean_life(saved("hours\n10\n20\n30\n40\n\n100\n")) == 25
    assert mean_life(saved("hours\n10\n20\n30\n40\n100\n")) == 40
    assert fit(saved("lower,upper\n10,15\n20,25\n30,35\n60,\n")).counts["censored"] == 1


@pytest.mark.parametrize(
    "heading", ["Status (0=failure; 1=suspension)", "Status (1=running)", "Event (0=failed)", "Status [1: OK]"]
)
def test_a_legend_in_the_heading_is_believed(saved, heading):
    assert mean_life(saved(f"hours,{heading}\n100,0\n200,0\n300,0\n600,1\n")) == 400


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Number,hours\n104,5\n101,7\n117,9\n109,4\n", "--column count=none"),
        ("Entry,hours\n101,500\n102,700\n103,900\n104,400\n", "--column entry=none"),
        ("installed,removed\n2015-01-01,2018-01-01\n2016-01-01,2099-12-31\n", "line 3: .* no real date"),
        ("P1,n/a,F\nP2,850,F\nP3,900,F\nP4,70,F\n", "line 1: .*'n/a'"),
        ("P1,,F\nP2,850,F\nP3,900,F\nP4,70,F\n", "line 1: .*empty"),
        ("tag,Run hours,cost\nA,1200:30,5\nB,900:75,6\n", "line 3: .*'900:75'"),
    ],
)
def test_what_could_pass_for_data_is_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        fit(saved(text))


def test_a_clock_with_dots(saved):
    text = "installed,removed\n30-Jul-2022 00.00.00,09-Aug-2022 12.00.00\n01-Aug-2022 06.00.00,21-Aug-2022 18.00.00\n"
    assert mean_life(saved(text)) == 15.5


def workbook(rows, merged=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save("book.xlsx")
    return "book.xlsx"


def test_cells_of_a_workbook_that_look_empty_or_plain():
    merged = [["hours", "entry"], [300, 100], [500, None], [700, None]]
    assert mean_life(workbook(merged, "B2:B3")) == (200 + 400 + 700) / 3
    with pytest.raises(InputError, match=r"line 3: .*formula with no saved value"):
        fit(workbook([["hours", "entry"], [300, 100], [500, "=B2"], [700, 0]]))
    with pytest.raises(InputError, match=r"'1.200' is ambiguous"):
        fit(workbook([["hours"], ["1.200"], [850], [2300]]))
    assert mean_life(workbook([["hours"], [1.234], [850]])) == 425.617


def test_wear_by_columns(saved):
    wear = np.random.default_rng(0).gamma(4, 0.1, (3, 8)).cumsum(axis=1).round(2)
    units = {"hours": range(100, 900, 100), **dict(zip("ABC", wear, strict=True))}
    with pytest.raises(InputError, match="--layout columns"):
        fit(saved(**units), wear=True)
    clean = fit(saved(**units), wear=True, layout="columns")
    assert not clean.cautions
    assert fit(saved(**units, Total=wear.sum(axis=0)), wear=True, layout="columns").fits == clean.fits
    raised = {name: values if name == "hours" else values + 5 for name, values in units.items()}
    assert "start from about" in fit(saved(**raised), wear=True, layout="columns").cautions[0]


def test_records_that_change_nothing_are_said_to(saved, cli):
    saved(hours=HOURS)
    optimiser.init("age")
    reply = cli("run age.toml --with lifetime.data=records.csv")
    assert "the records change nothing" in reply.err
    assert "held as given: shape, scale" in reply.out


@pytest.mark.parametrize(
    "line",
    ["evaluate study.toml --set s=500", "sweep study.toml --vary costs.corrective=5,6", "fleet study.toml a.csv"],
)
def test_every_command_says_how_it_read_the_records(saved, cli, study_file, line):
    saved(hours=HOURS)
    saved("asset,costs.corrective\nA,5\nB,6\n", "a.csv")
    study_file({"policy": "age", "lifetime": {"data": "records.csv"}, "costs": {"preventive": 1, "corrective": 5}})
    assert cli(line).err.count("Note: records.csv: 6 failed, 0 censored") == 1
