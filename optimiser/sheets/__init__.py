"""Reads a table as people really save it: CSV, TSV, aligned text or a workbook. It knows nothing of what is in it.

    sheet = read_sheet(path, Format(decimal="comma"), known=lambda name: name.lower() == "asset")
    sheet.header       the column names ("" for a column with none), or None if the file has no header
    sheet.columns      an array of stripped cell text for each column; `.tolist()` gives plain strings
    sheet.lines        each row's line in the file, counted from 1
    sheet.faults       row -> why its cells cannot be trusted (too many of them, or an unclosed quote)
    sheet.sha256       of the file's bytes
    sheet.notes        how the file was read and which lines were left out, in words, for the caller to show
    numbers = sheet.numbers(column, wanted=Wanted("hours"))
    numbers.values     floats: NaN where the cell is empty or bad
    numbers.bad        True where a cell holds something else, or a number that could be read in two ways
    numbers.complaint(row)    what is wrong with a bad cell, and the cure

`table_source(data)` gives what `read_sheet` takes, from a path, a DataFrame or a mapping of arrays.

`known` says whether a cell is a column name that the caller expects. It tells the header from a title, and the sheet
of data from a sheet of notes. Only a fault of the whole file raises InputError, to which the caller adds the file's
name.
"""

from optimiser.sheets.frames import TableSource, table_source, table_sources
from optimiser.sheets.numbers import Numbers
from optimiser.sheets.reading import Format, read_sheet
from optimiser.sheets.sheet import Sheet

__all__ = ["Format", "Numbers", "Sheet", "TableSource", "read_sheet", "table_source", "table_sources"]
