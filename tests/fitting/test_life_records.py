from datetime import date

import openpyxl
import pytest

from optimiser import InputError, fit


def weibull(path, **options):
    return fit(path, law="weibull", **options).fits[0].params


def rows(header, failed, censored, form="{},{}"):
    """Failures at 300, 500 and 900, and two units censored at 1000."""
    cells = [(300, failed), (500, failed), (900, failed), (1000, censored), (1000, censored)]
    return "\n".join([header, *(form.format(*pair) for pair in cells)])


FIVE = pytest.approx({"shape": 1.851269, "scale": 1036.8027}, rel=1e-6)
SPELLS = [("2019-03-04", "2019-12-29"), ("2019-04-20", "2020-09-01"), ("2019-05-27", "2021-11-12")]


def dated(form):
    def spelt(day):
        return f'"{date.fromisoformat(day):{form}}"'

    lines = [f"{spelt(start)},{spelt(end)},failed" for start, end in SPELLS]
    others = [f"{spelt('2019-07-03')},{spelt('2022-03-29')},preventive", f"{spelt('2019-08-09')},,running"]
    return "\n".join(["Install Date,Removal Date,Status", *lines, *others])


@pytest.mark.parametrize(
    "text",
    [
        rows("time,event", 1, 0),
        rows("AGE,Status", "F", "S"),
        rows("Operating Hours,Outcome", "Corrective", "Preventive removal"),
        rows("TimeToFailure,Failed?", "yes", "no"),
        rows("km,failed", "T", "F"),
        rows("time,censored", 0, 1),
        rows("time,is_censored", "FALSE", "TRUE"),
        rows("time,still running", "no", "yes"),
        rows("time,Right Censored", "failed", "censored"),
        rows("time,censored (1 = yes)", 0, 1),
        rows("Durée (h);État", "Panne", "En service", "{};{}"),
        rows("Laufleistung,Befund", "failed", "suspended"),
        rows("", 1, 0),
        rows("", "F", "S", "{1} {0}"),
        rows("serial,life,repair time,year,cost,status", "failed", "running", "77,{},4,2015,120.5,{}"),
        rows("hours  mode       event", "seal       Failure", "Censored   Censored", "{:<7}{}"),
        rows("time,failed,censored", "1,0", "0,1"),
        rows("time,event,entry", "1,", "0,0"),
        "hours,status,qty\n300,F,1\n500,F,1\n700,F,0\n900,F,1\n1000,S,2\n",
        "N,hours,status\n1,300,F\n2,500,F\n3,900,F\n4,1000,S\n5,1000,S\n",
        "lower,upper\n300,300\n500,500\n900,900\n1000,\n1000,inf\n",
        "time,upper,status\n300,,failed\n500,500,failed\n900,,failed\n1000,,right\n1000,1000,right\n",
    ],
)
def test_the_same_records_in_other_words(saved, text):
    result = fit(saved(text), law="weibull")
    assert result.fits[0].params == FIVE
    assert result.summary.startswith("3 failed, 2 censored")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%Y%m%d",
        "%Y/%m/%d 00:00",
        "%m/%d/%Y 12:00 AM",
    ],
)
def test_dates_give_ages_in_days(saved, form):
    assert weibull(saved(dated(form)), as_of="2022-05-05") == FIVE


def test_dates_in_a_workbook():
    book = openpyxl.Workbook()
    for row in [("installed", "removed"), *([date.fromisoformat(day) for day in spell] for spell in SPELLS)]:
        book.active.append(row)
    for _ in range(2):
        book.active.append([date(2019, 8, 9)])
    book.save("book.xlsx")
    assert weibull("book.xlsx", as_of=date(2022, 5, 5)) == FIVE


def test_an_ambiguous_date_needs_its_order(saved):
    path = saved("installed,removed\n03/04/2020,05/04/2020\n")
    with pytest.raises(InputError, match=r"3 April 2020 or 4 March 2020.*--date-order"):
        fit(path)
    rates = [fit(path, law="exponential", date_order=order).fits[0].params["rate"] for order in ("dmy", "mdy")]
    assert rates == pytest.approx([1 / 2, 1 / 61])


def test_a_dated_entry_is_an_age(saved):
    path = saved("installed,removed,entry\n2020-01-01,2020-01-31,2020-01-21\n2020-02-01,2020-02-11,2020-01-21\n")
    assert fit(path, law="exponential").fits[0].params["rate"] == pytest.approx(2 / 20)


def test_options_override_the_names(saved):
    path = saved(rows("hours,miles,code", "X1", "Z", "7,{},{}"))
    result = fit(path, law="weibull", columns={"time": "MILES", "event": 3}, status={"x1": "failed", "Z": "censored"})
    assert result.fits[0].params == FIVE
    assert (result.columns, result.ignored) == ({"time": "miles", "event": "code"}, ("hours",))
    assert fit(saved(rows("time,event", 1, 0)), columns={"event": "none"}).counts["failed"] == 5


def test_a_flag_of_unknown_sense_is_not_taken_in_silence(saved, caplog):
    assert weibull(saved(rows("time,marker", 1, 0))) == FIVE
    assert "censored=marker" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Title\n\ntime,event\n3,1\n-9,1\n", ["line 5", "-9"]),
        ("time,event\n3,1\nabc,1\n4,1\n", ["line 3", "abc"]),
        ("time,event\nabc,failed\n3,failed\n4,failed\n", ["line 2", "abc"]),
        ("3,1\n5,1\nabc,failed\n4,1\n", ["line 3"]),
        ("time,event\n3,1\n4,2\n", ["line 3", "'2'", "--status"]),
        ("time,event\n3,1\n4\n5,1\n", ["line 3", "status"]),
        ("time,event\n3,\n4,\n", ["line 2", "status"]),
        ("time,event\n3,1\n1,234,1\n5,0\n", ["line 3", "more cells"]),
        ("time,event\n0,1\n5,1\n", ["line 2", "age 0"]),
        ("time,event\n3,interval\n", ["lower and upper"]),
        ("time,count\n3,1.5\n", ["1.5", "whole"]),
        ("time,entry\n3,1\n4,5\n", ["line 3", "entry '5'"]),
        ("time,failed,censored\n3,1,0\n4,1,1\n", ["line 3", "disagree"]),
        ("lower,upper\n1,2\n5,4\n", ["line 3", "wrong order"]),
        ("lower,upper,event\n1,2,right\n", ["contradict"]),
        ("hours,miles\n3,4\n5,6\n", ["'hours' or 'miles'", "--column time="]),
        ("start,end,event\n1,4,1\n2,6,0\n", ["entry=start", "lower=start"]),
        ("30,1,2\n50,1,4\n60,0,3\n", ["--column"]),
        ("Pumps\n3,1\n5,1\n10,0\n", ["--separator", "--decimal"]),
        ("time;event\n1,234;1\n2,500;1\n", ["1,234", "--decimal"]),
        ("time,remark\n3,leak\n4,noise\n5,running\n", ["remark", "--status"]),
        ("installed,removed\n2020-01-01,\n", ["line 2", "--as-of"]),
        ("installed,removed\n2020-01-01,2019-01-01\n", ["line 2", "before"]),
        ("installed,removed\n2020-01-01,2020-02-30\n", ["line 2", "2020-02-30"]),
        ("installed,removed\n2020-01-01,March 2021\n", ["line 2", "March 2021"]),
        ("installed,removed\n13/01/2020,01/14/2021\n", ["13/01/2020", "01/14/2021"]),
        ("installed,removed,status\n2020-01-01,,failed\n", ["line 2", "missing"]),
        ("unit,hours,depth\na,1,0.1\na,2,0.3\nb,1,0.2\nb,2,0.4\n", ["--wear"]),
        ("time,event\n", ["no rows"]),
        ("", ["empty"]),
    ],
)
def test_bad_or_ambiguous_records_are_refused_with_the_cause(saved, text, words):
    with pytest.raises(InputError) as raised:
        fit(saved(text))
    for word in ["records.csv", *words]:
        assert word in str(raised.value)
