import csv
import hashlib
import io
import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from optimiser import InputError, fit
from optimiser.sheets import Format, limits, read_sheet

NAMES = ["asset", "hours", "état"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
tables = st.lists(
    st.tuples(
        st.from_regex(r"[A-Z]{2}-[0-9]{1,3}", fullmatch=True),
        st.integers(1, 10**9).map(lambda cents: cents / 100),
        st.sampled_from(["failed", "still running", "préventif"]),
    ),
    min_size=2,
    max_size=8,
)


def known(name):
    return name.lower() in NAMES


def content_of(sheet):
    return list(
        zip(sheet.columns[0].tolist(), sheet.numbers(1).values.tolist(), sheet.columns[2].tolist(), strict=True)
    )


def spelt(number, marks):
    group, decimal = marks
    return f"{number:,.2f}".translate({ord(","): group, ord("."): decimal})


@settings(max_examples=250)
@given(
    tables,
    st.sampled_from([",", ";", "\t", "|", "aligned"]),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), (" ", ","), ("'", ".")]),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Pump records"], ["Relevé, site nord; 2024", ""], ["# exported", "Printed: 2024-05-01"]]),
    st.booleans(),
    st.booleans(),
)
def test_a_table_reads_back_however_it_is_saved(rows, separator, marks, encoding, ending, titles, header, gaps):
    cells = [NAMES] * header + [[asset, spelt(hours, marks), status] for asset, hours, status in rows]
    if separator == "aligned":
        lines = [f"{asset:<8}{hours:>16}  {status}" for asset, hours, status in cells]
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(cells)
        lines = text.getvalue().splitlines()
    lines = titles + ([spaced for line in lines for spaced in (line, "")] if gaps else lines)
    Path("table.txt").write_bytes(ending.join(lines).encode(encoding))
    sheet = read_sheet(Path("table.txt"), known=known)
    assert sheet.header == (tuple(NAMES) if header else None)
    assert content_of(sheet) == rows
    assert not sheet.faults
    assert all(row[0] in lines[line - 1] for row, line in zip(rows, sheet.lines, strict=True))


def workbook(sheets, top=1, left=1):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for line, row in enumerate(rows, top):
            for column, cell in enumerate(row, left):
                page.cell(line, column, cell)
    book.save("book.xlsx")
    return Path("book.xlsx")


@settings(max_examples=15)
@given(tables, st.integers(1, 4), st.integers(1, 3))
def test_a_workbook_reads_back(rows, top, left):
    sheet = read_sheet(workbook({"Notes": [["Read me"]], "Data": [["Pumps"], NAMES, *rows]}, top, left), known=known)
    assert (sheet.header, content_of(sheet), sheet.lines[0]) == (tuple(NAMES), rows, top + 2)


def test_two_sheets_of_data_need_a_choice():
    path = workbook({"North": [["hours"], [1.234]], "South": [["hours"], [2.345]]})
    with pytest.raises(InputError, match=r"North, South.*--sheet"):
        read_sheet(path)
    assert read_sheet(path, Format(sheet="south", decimal="comma")).numbers(0).values.tolist() == [2.345]
    with pytest.raises(InputError, match="did you mean South"):
        read_sheet(path, Format(sheet="Suth"))


def test_an_error_in_a_workbook_is_not_an_empty_cell():
    sheet = read_sheet(workbook({"Data": [["hours", "entry"], [5, 1], [7, "#N/A"], [8, "#DIV/0!"]]}, 2, 3))
    assert sheet.columns[1].tolist() == ["1", "#N/A", "#DIV/0!"]


PIECES = [*',;\t|"\n\n\n .-#', "\r", "\0", "time", "event", "unit", "lower", "upper", "count", "entry", "installed"]
PIECES += ["removed", "1", "0", "12", "3,5", "1e400", "2020-01-31", "03/04/05", "failed", "left", "é", "inf", "nan"]
noise = st.lists(st.sampled_from(PIECES), max_size=40).map(lambda pieces: "".join(pieces).encode())
starts = st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"time,event\n", b"unit,time,value\n"])


@settings(max_examples=300)
@given(starts, st.binary(max_size=200) | noise, st.sampled_from([{}, {"wear": True}, {"log": True, "threshold": 1}]))
def test_any_bytes_give_a_result_or_a_clear_error(start, content, kind):
    Path("noise.csv").write_bytes(start + content)
    message = None
    try:
        assert math.isfinite(fit("noise.csv", **(kind or {"law": "weibull"})).fits[0].aic)
    except InputError as error:
        message = str(error)
    assert message is None or message.startswith("noise.csv: ")


@settings(max_examples=30)
@given(st.data())
def test_a_damaged_workbook_gives_a_result_or_a_clear_error(data):
    content = bytearray(workbook({"Data": [["hours"], [1], [2]]}).read_bytes())
    content[data.draw(st.integers(0, 4000))] ^= 0xFF
    Path("book.xlsx").write_bytes(content)
    with suppress(InputError):
        assert read_sheet(Path("book.xlsx")).numbers(0).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('x,y\n"1,234",a\n950,b\n', [1234, 950]),
        ('x,y\n"1,234",a\n"2,000.5",b\n', [1234, 2000.5]),
        ("x;y\n1,234;a\n2,5;b\n", [1.234, 2.5]),
        ("x;y\n1.234;0,5\n2.500;1\n", [1234, 2500]),
        ("x;y\n1.234.567;a\n2.500;b\n", [1234567, 2500]),
        ("x\ty\n1.234\ta\n2.500\tb\n", [1.234, 2.5]),
        ("x\n3,5\n12\n4,25\n", [3.5, 12, 4.25]),
        ("x\n1 234\n950\n", [1234, 950]),
        ("x,y\n12 h,a\n15.5 h,b\n", [12, 15.5]),
        ("x,y\n\u22121.5E+03,a\n\uff11\uff12,b\n", [-1500, 12]),
        ('x,y\n"12,34,567",a\n5,b\n', [1234567, 5]),
    ],
)
def test_numbers_follow_what_the_file_shows(saved, text, values):
    assert read_sheet(saved(text)).numbers(0).values.tolist() == values


@pytest.mark.parametrize("text", ["x;y\n1,234;a\n", "x;y\n1.234;a\n", 'x,y\n"1,234",a\n', "x\ty\n1.234\ta\n950\tb\n"])
def test_a_mark_that_may_be_either_needs_the_option(saved, text):
    numbers = read_sheet(saved(text)).numbers(0)
    assert numbers.bad[0]
    assert "--decimal" in numbers.complaint(0)
    read = {read_sheet(saved(text), Format(decimal=mark)).numbers(0).values[0] for mark in ("point", "comma")}
    assert read == {1.234, 1234}


def test_a_bad_cell_or_row_spoils_only_itself(saved):
    path = saved('asset,x\na,oops\nb,2\nc,3,4\n"d,5\ne,\nf,1_0\ng,nan\n"h\nsecond line",7\ni,2²\nj,8\n')
    sheet = read_sheet(path, known=known)
    numbers = sheet.numbers(1)
    assert sheet.lines.tolist() == [2, 3, 4, 5, 6, 7, 8, 9, 11, 12]
    assert sorted(sheet.faults) == [2, 3]
    assert np.flatnonzero(numbers.bad).tolist() == [0, 5, 6, 8]
    assert numbers.values[[1, 7, 9]].tolist() == [2, 7, 8]
    assert sheet.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_lines_that_are_not_data_are_named(saved):
    sheet = read_sheet(saved("Report,2024\n\nasset,hours\n,(h)\na,1\n# checked\nb,2\nTotal,3\n"), known=known)
    assert sheet.columns[0].tolist() == ["a", "b"]
    assert "lines 1, 4, 6, 8 left out" in sheet.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "asset   first    second\nP 1     1        2\nP 2              4\n",
        "asset\tfirst\tsecond\nP 1\t1\t2\nP 2\t\t4\n",
        "| asset | first | second |\n|---|---|---|\n| P 1 | 1 | 2 |\n| P 2 | | 4 |\n",
        "sep=;\nasset;first;second;\nP 1;1;2;\n;;;\nP 2;;4;\n",
    ],
)
def test_an_empty_cell_keeps_its_place(saved, text):
    assert [cells.tolist() for cells in read_sheet(saved(text)).columns] == [["P 1", "P 2"], ["1", ""], ["2", "4"]]


def test_runs_of_tabs_may_only_align(saved):
    sheet = read_sheet(saved("\tx\t\ty\n\t1\t\ta\n\t22222222\tb\n"))
    assert [cells.tolist() for cells in sheet.columns] == [["1", "22222222"], ["a", "b"]]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Насосная станция номер один", "cp1251"), ("北区循环水泵的维修记录", "gbk")]
)
def test_other_code_pages(saved, name, encoding):
    path = saved(f"asset,x\n{name},1\n".encode(encoding))
    assert read_sheet(path).numbers(1).values.tolist() == [1]
    assert read_sheet(path, Format(encoding=encoding)).columns[0].tolist() == [name]


def test_what_is_past_a_limit_is_refused(saved):
    with saved("").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="256 MB"):
        read_sheet(Path("records.csv"))
    with pytest.raises(InputError, match="5,000,000"):
        read_sheet(saved("1\n" * (limits.MAX_ROWS + 1)))
    with pytest.raises(InputError, match="cells"):
        read_sheet(saved(",".join(f"c{i}" for i in range(10_000)) + "\n" + "1,2\n" * 10_000))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save("book.xlsx")
    with pytest.raises(InputError, match="cells"):
        read_sheet(Path("book.xlsx"))


@pytest.mark.parametrize("odd", ["", "# a comment", "---", "7", "7,1,extra", ",", "7,1,\n7", ",1", " 7 , 1 "])
@pytest.mark.parametrize("place", [200, 8191, 8192, 19_999])
def test_a_long_table_reads_the_same_whether_or_not_it_can_be_cut_in_one_go(odd, place):
    rows = [f"{row},1" for row in range(20_000)]
    rows[place] = odd
    sheets = []
    for first in "5,0", '"5",0':
        Path("table.csv").write_text("\n".join(["hours,état", first, *rows]))
        sheet = read_sheet(Path("table.csv"), known=known)
        sheets.append(([cells.tolist() for cells in sheet.columns], sheet.lines.tolist(), sheet.faults, sheet.notes))
    assert sheets[0] == sheets[1]
    assert sheets[0][1][:2] == [2, 3]
