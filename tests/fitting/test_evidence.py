"""A column takes a role only on evidence, and every other reading that the data allow is named."""

from datetime import timedelta

import openpyxl
import pytest

from optimiser import InputError, fit

HOURS = [410, 520, 610, 680, 750, 830]


def mean_life(path, **options):
    return pytest.approx(1 / fit(path, law="exponential", **options).fits[0].params["rate"], rel=1e-7)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Tyre age": [1.2, 0.8, 2.1, 1.5, 0.6, 1.9], "Survival": HOURS}, {"time": "Survival"}),
        ({"L": HOURS, "U": [h + 50 for h in HOURS], "T": [9, 3, 8, 4, 7, 5]}, {"lower": "L", "upper": "U"}),
        ({"time": HOURS, "nrep": [1, 3, 1, 2, 1, 1]}, {"count": "nrep"}),
        ({"x": HOURS, "tl": [0.5, 99, 20, 0, 300, 7]}, {"entry": "tl"}),
        ({"time": HOURS, "Side": ["Left", "Right"] * 3}, {"event": "Side"}),
        ({"Laufleistung": HOURS, "Ort": list("xxyyzz")}, {"time": "Laufleistung"}),
        ({"time": HOURS, "Size": list("SFSFFF")}, {"event": "Size"}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(saved, columns, options):
    path = saved(**columns)
    said = " ".join(fit(path, law="exponential").cautions)
    assert " ".join(f"--column {role}={name}" for role, name in options.items()) in said
    assert not any(
        f"{role}=" in note for note in fit(path, law="exponential", columns=options).cautions for role in options
    )


def test_plain_records_raise_no_doubt(saved):
    path = saved(serial=range(70, 76), hours=HOURS, status=["failed"] * 6, cost=[5, 9, 4, 4, 7, 3], year=[2020] * 6)
    assert not fit(path, law="weibull").cautions


@pytest.mark.parametrize("heading", ["Order", "Beleg"])
def test_serial_numbers_are_not_lives(saved, heading):
    with pytest.raises(InputError, match="--column time="):
        fit(saved(**{heading: [4000101, 4000102, 4000107, 4000119], "Pump": list("abab")}))


def test_readings_at_uneven_times_are_not_lives_in_silence(saved):
    path = saved(
        Percent=[0.2, 0.3, 0.6, 0.1, 0.3, 0.5], Resistor=[1, 1, 1, 2, 2, 2], Hours=[90, 210, 400, 70, 180, 350]
    )
    assert "--wear" in fit(path).cautions[0]


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("duration,event,weights\n10,1,2\n30,0,4\n", 70),
        ("x,c,n\n10,0,1\n20,0,2\n30,1,3\n", 140 / 3),
        ("hours,side\n10,Left\n20,Right\n30,Right\n", 20),
        ("hours,status\n10,failed\n20,R-censored\n", 30),
        ('"hours" "failed"\n"3" 10 1\n"7" 20 0\n', 30),
        ('"hours","failed"\n"a",10,1\n"b",20,0\n', 30),
        ('"","hours","failed"\n"3",10,1\n"7",20,0\n', 30),
        ("  hours failed\n1    10      1\n2    20      0\n3    30      1\n", 30),
        ("tag,Run hours\nA,1200:30\nB,900:15:36\n", 1050.38),
        ("Run time\n100:30\n9:30\n", 55),
    ],
)
def test_the_conventions_of_other_programs(saved, text, mean):
    assert mean_life(saved(text)) == mean


def test_left_censoring_in_other_words(saved):
    for text in "x,c,n\n10,-1,1\n20,0,1\n", "hours,status\n10,L-censored\n20,failed\n":
        assert fit(saved(text), law="exponential").counts["left_censored"] == 1


def test_a_time_of_day_is_no_life(saved):
    with pytest.raises(InputError, match="times of day"):
        fit(saved("date,time\n2020-01-05,08:30\n2020-03-09,14:10\n"))


def test_a_workbook_s_durations_are_hours():
    book = openpyxl.Workbook()
    for cell in "hours", timedelta(hours=100.5), timedelta(hours=49.5):
        book.active.append([cell])
    book.save("book.xlsx")
    assert mean_life("book.xlsx") == 75
