"""What reads a whole column at once, against what reads one cell or line."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from optimiser.core.quantities import Wanted
from optimiser.sheets import Format, cutting, numbers, read_sheet, reading, splitting
from optimiser.sheets.cells import distinct, without_label
from optimiser.sheets.clocks import split_clocks
from optimiser.sheets.dates import days_of
from optimiser.sheets.packed import Shapes
from optimiser.sheets.quantities import read_quantities
from optimiser.sheets.sheet import in_chunks


def texts(cells):
    return np.array(cells, np.dtypes.StringDType())


def line_by_line(lines, separator, layout):
    return in_chunks(splitting.split(lines, separator), layout)


CELLS = ["", "7", "-1", "pump", " a b ", "é\xa0", '"a,b"', '""', '"a""b"', '2" valve', '"two\nlines"', '"open', "---"]
CELLS += ["# note", ' "a,b"', '"a" ', '"', "x" * 200, '"# note"', '"1\n2,3,4\n5"', "Total"]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=4).map(",".join), max_size=12),
    st.sampled_from([130, 250]),
    st.sampled_from(["", "\n", "\r\n\r\n"]),
)
def test_lines_cut_in_bulk_are_those_cut_one_by_one(odd, place, ending):
    rows = [f"P{row},{row},1" for row in range(270)]
    Path("table.csv").write_bytes(
        ("\n".join(["asset,hours,event", *rows[:place], *odd, *rows[place:]]) + ending).encode()
    )
    found = []
    for chunks in cutting.delimited_chunks, line_by_line:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cutting, "CHUNK_CELLS", 1)
            patch.setattr(reading, "delimited_chunks", chunks)
            sheet = read_sheet(Path("table.csv"), Format(separator="comma"))
        found.append(([cells.tolist() for cells in sheet.columns], sheet.lines.tolist(), sheet.faults, sheet.notes))
    assert found[0] == found[1]


@pytest.mark.parametrize("prefix", ["", "Pumpe-Süd-", "x" * 126])
@pytest.mark.parametrize("kinds", [1, 7, 20_000])
def test_the_distinct_cells_are_those_of_a_dictionary(prefix, kinds):
    cells = [f"{prefix}{number}" for number in np.random.default_rng(1).integers(kinds, size=30_000)] + [""]
    different, index = distinct(texts(cells))
    assert different == list(dict.fromkeys(cells))
    assert [different[place] for place in index] == cells


@pytest.mark.parametrize(("marks", "mark"), [(".,", "."), (".,", ","), (".,", None), (",", ","), (".", ".")])
def test_numbers_read_by_their_shapes_are_those_read_one_by_one(marks, mark):
    rng = np.random.default_rng(2)
    forms = [
        "{:.0f}",
        "{:.2f}",
        "{:,.2f}",
        "{:,.0f}",
        "{:.3f}",
        "{:08.1f}",
        "{:.2e}",
        "{:.14f}",
        "{:.0f}:07",
        "{:.0f}:71",
    ]
    cells = [form.format(value) for form in forms for value in rng.normal(size=60) * 10 ** rng.uniform(-2, 7, 60)]
    cells += [
        cell.translate(str.maketrans(old, new)) for old, new in ((",.", ".,"), (",-", "\xa0\u2212")) for cell in cells
    ]
    cells += [form.format(cell) for form in ("{} EUR", "({} EUR)", "EUR {}-") for cell in cells[::3]]
    cells += ["", "-", "n/a", ".", "0", "0,0", "inf", "9" * 200]

    def read(shapes):
        return numbers.read_numbers(shapes, marks, lambda: mark)

    def alone(cell):
        value = numbers._float(cell, marks, mark)
        return numbers._float(without_label(cell)[0], marks, mark) if math.isnan(value) else value

    found = read_quantities(Shapes.of(texts(cells)), "", Wanted(is_money=True), read)
    np.testing.assert_array_equal(found.values, [alone(cell) for cell in cells])


@pytest.mark.parametrize("day", ["2019-01-26T", "2019-01-26 ", "26.01.2019 ", "26/1/19, ", "26-JAN-19 ", "31.02.2019 "])
def test_timestamps_read_in_bulk_are_those_read_one_by_one(day):
    clocks = ["00:00", "7:05", "23:59:59", "15:04:05.250", "12:10 AM", "12:10 PM", "3:04:05 pm", "25:00", "10:61"]
    clocks += ["15:04:05Z", "15:04:05+05:30", "01:04:05-0800", "13:00 PM", "15:04 UTC"]
    cells = [day + clock for clock in clocks] + ["", "2019-01-26", "43491.5"]
    days, seconds = split_clocks(texts(cells))
    found = np.array([days_of(each, "dmy") for each in days.tolist()]) + seconds / 86_400
    np.testing.assert_allclose(found, [days_of(cell, "dmy") for cell in cells], rtol=1e-15)
    assert np.count_nonzero(seconds) == 9
