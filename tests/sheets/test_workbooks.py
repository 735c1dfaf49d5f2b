"""What a workbook holds that its reader does not show."""

import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from optimiser import InputError, fit
from optimiser.sheets import read_sheet, workbook

SHEET = "xl/worksheets/sheet1.xml"


def xlsx(rows, change=lambda book: None, edit=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("book.xlsx", "w") as edited:
        for name in plain.namelist():
            edited.writestr(name, edit(plain.read(name).decode()) if name == SHEET else plain.read(name))
    return Path("book.xlsx")


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([["hours", "entry"], [5, 1], [7], [9, 2]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.row(2).set_cell_error(1, "#N/A!")
    sheet.row(3).hidden = True
    book.save("book.xls")
    return Path("book.xls")


def ods():
    def row(*cells, more=""):
        return f"<table:table-row{more}>{''.join(cells)}</table:table-row>"

    def cell(value, kind="float", more=""):
        number = f' office:value="{value}"' * (kind == "float")
        return f'<table:table-cell office:value-type="{kind}"{number}{more}><text:p>{value}</text:p></table:table-cell>'

    error = cell("#N/A", "string", ' table:formula="of:=NA()" office:string-value="" calcext:value-type="error"')
    rows = row(cell("hours", "string"), cell("entry", "string")) + row(cell(5), cell(1)) + row(cell(7), error)
    rows += row(cell(9), cell(2), more=' table:visibility="collapse"')
    table = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile("book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        book.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    return Path("book.ods")


def reordered_xlsx():
    def hide(book):
        book.active.row_dimensions[4].hidden = True

    rows = [["hours", "entry"], [5, 1], [7, "#N/A"], [9, 2]]
    return xlsx(rows, hide, lambda xml: re.sub(r'<c (r="\w+") (t="e")', r"<c \2 \1", xml))


@pytest.mark.parametrize("written", [xls, ods, reordered_xlsx])
def test_an_error_is_no_empty_cell_and_a_hidden_row_is_named(written):
    with pytest.raises(InputError, match="line 3: under 'entry', '#N/A' is a spreadsheet's error"):
        fit(path := written())
    assert "hidden line 4 read like the others" in read_sheet(path).notes


def test_a_format_that_hides_errors_is_said_to(monkeypatch):
    monkeypatch.setattr(workbook, "survey", lambda content: None)
    assert "hides an error" in fit(xls()).cautions[0]


def test_a_formula_saved_as_zero_was_never_calculated_unless_its_neighbours_were():
    def saved_as(*values):
        rest = iter(values)
        rows = [["hours", "failed"], [5, "=1"], [7, "=0"], [9, 1]]
        return xlsx(rows, edit=lambda xml: re.sub(r"<v ?/>|<v></v>", lambda _: f"<v>{next(rest)}</v>", xml))

    with pytest.raises(InputError, match=r"line 2: .*formula"):
        fit(saved_as(0, 0))
    assert fit(saved_as(1, 0), law="exponential").counts["censored"] == 1


def test_serial_dates_count_from_the_workbook_s_own_first_day():
    path = xlsx(
        [["installed", "removed"], [42369, 42379], [42369]], lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)
    )
    assert fit(path, law="exponential", as_of="2020-01-31").fits[0].params["rate"] == pytest.approx(1 / 40)


def test_a_formatted_blank_far_down_is_no_part_of_the_table():
    path = xlsx([["hours"], [5], [7]], lambda book: setattr(book.active["CZ1000000"], "number_format", "0.0"))
    assert fit(path, law="exponential").fits[0].params["rate"] == pytest.approx(1 / 6)
