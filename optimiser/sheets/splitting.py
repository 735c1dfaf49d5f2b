"""Cuts lines of text into cells, and finds out what separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import mode

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.sheets.cells import Row, filled, is_number, is_value, quoted
from optimiser.sheets.encoding import Lines

GAPS, SPACES, NOTHING = "  ", " ", ""
SEPARATORS = {
    "tab": "\t",
    "semicolon": ";",
    "bar": "|",
    "comma": ",",
    "aligned": GAPS,
    "space": SPACES,
    "none": NOTHING,
}
"""In order of preference: a comma or a space is often part of a cell, and a tab hardly ever."""
UNCLOSED = "\0"
"""Ends the last cell of a row whose quote never closes. The text itself holds no NUL."""
ODD_STARTS = "#-=_:`"
"""A line that starts with one of these may be a comment or a rule."""
SAMPLE_ROWS = 120
MAX_TITLE_LINES = 10
MAX_LINES_IN_A_CELL = 100
_TOKENS = {GAPS: re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*'), SPACES: re.compile(r'"[^"]*"|[^ \t]+')}


def split(lines: Sequence[str], separator: str) -> Iterator[Row]:
    """Every line that is not empty. A quoted cell may run over several."""
    if separator in _TOKENS:
        find = _TOKENS[separator].findall
        for number, line in enumerate(lines, 1):
            cells = find(line)
            if cells:
                yield number, [cell.strip('"') for cell in cells] if '"' in line else cells
        return
    resume = 0
    for number, line in enumerate(lines, 1):
        if number < resume or not line:
            continue
        if separator == NOTHING:
            yield number, [line.strip().strip('"')]
        elif '"' in line:
            cells, taken = _quoted_row(lines, number - 1, separator)
            resume = number + taken
            yield number, cells
        else:
            yield number, line.split(separator)


def delimited_row(lines: Sequence[str], index: int, separator: str) -> tuple[list[str], int]:
    """The cells that begin on this line, and how many lines they take."""
    line = lines[index]
    return _quoted_row(lines, index, separator) if '"' in line else (line.split(separator), 1)


def _quoted_row(lines: Sequence[str], index: int, separator: str) -> tuple[list[str], int]:
    line = lines[index]
    try:
        if line.count('"') % 2 == 0:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True)), 1
        places = range(index, min(index + MAX_LINES_IN_A_CELL, len(lines)))
        following = (text.rstrip(" ") + "\n" for text in map(lines.__getitem__, places))
        reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
        return next(reader), reader.line_num
    except csv.Error:
        return [*line.split(separator), UNCLOSED], 1


def sample(lines: Sequence[str], separator: str) -> list[Row]:
    rows = ((number, cells) for number, cells in split(lines, separator) if any(map(str.strip, cells)))
    return list(islice(rows, SAMPLE_ROWS))


def with_row_names_headed(lines: Lines) -> Lines:
    """R writes a name before each row, and no heading above those. Give them one."""
    start = [(index, line) for index, line in enumerate(lines[:SAMPLE_ROWS]) if line.strip()]
    for separator in ("\t", ";", ",", SPACES) if len(start) > 1 else ():
        header, *rows = [cells for _, cells in split([line for _, line in start], separator)]
        if not rows or any(map(is_value, header)) or any(len(cells) != len(header) + 1 for cells in rows):
            continue
        names = [cells[0].strip() for cells in rows]
        # Without quotes, the extra cell could as well be half of a number such as 1,5 or 1 500.
        counted = (
            len(header) > 1 and len(rows) > 2 and separator != "," and names == [str(n + 1) for n in range(len(rows))]
        )
        if counted or (all(line.startswith('"') for _, line in start) and len(set(names)) == len(names)):
            return lines.with_line(start[0][0], f'"row"{separator}{start[0][1].lstrip(" ")}')
    return lines


def find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """The one that cuts the most lines into values, under a header of the same width."""
    start = [line[:100_000] for line in islice(filter(str.strip, lines), SAMPLE_ROWS)]
    if start and re.fullmatch(r'"?sep=[^"]"?', start[0].strip(" "), re.IGNORECASE):
        return start[0].partition("=")[2][0]
    samples = {separator: sample(start, separator) for separator in SEPARATORS.values()}
    scores = {separator: _score(rows, separator) for separator, rows in samples.items()}
    most = max(count for _, count in scores.values())
    if not most:
        return max("\t;|,", key=lambda separator: sum(len(cells) > 1 for _, cells in samples[separator]))
    if decimal == "," and scores[NOTHING][1] == most and not scores[","][0]:
        return NOTHING
    best = max((separator for separator, (_, count) in scores.items() if 2 * count > most), key=scores.__getitem__)
    if best in _TOKENS:
        # A title that holds a number splits at its spaces too, and must not count for them.
        for mark in "\t;|,":
            has_header, count = scores[mark]
            if has_header and count >= max(most - MAX_TITLE_LINES, most / 2):
                return mark
        if _fills_the_header(samples[SPACES]) and _never_fills_the_header(samples[GAPS]):
            return SPACES
    values = [line.strip() for line in start if is_number(line.strip())]
    if best == NOTHING and values and all(re.fullmatch(r"\d+,[01]", value) for value in values):
        if decimal is None:
            raise InputError(
                f"{quoted(values[0])} may be two cells under a title, or one number with a decimal comma; "
                f"give {Option('separator', 'comma')} or {Option('decimal', 'comma')}"
            )
        return ","
    return best


def _fills_the_header(rows: list[Row]) -> bool:
    return len({len(cells) for _, cells in rows}) == 1


def _never_fills_the_header(rows: list[Row]) -> bool:
    return all(len(cells) < len(rows[0][1]) for _, cells in rows[1:])


def _score(rows: list[Row], separator: str) -> tuple[bool, int]:
    """Whether a row of names fits the rows of values, and how many of those there are."""
    several = separator != NOTHING
    names = []
    values: list[int] = []
    for _, cells in rows:
        texts = filled(cells)
        if separator in _TOKENS and any(text.endswith((",", ";", "|", ":")) for text in texts):
            continue
        if not any(map(is_value, texts)):
            if several or not re.search(r"[\t;|,]", texts[0]):
                names.append((len(values), len(texts)))
        elif len(cells) > several:
            values.append(len(texts))
    if not values:
        return False, 0
    width = mode(values)
    above = [count for before, count in names if 2 * before < len(values)]
    if separator in _TOKENS:
        # Any title splits at its spaces, so only the nearest rows count. Gaps must not be mere padding.
        return any(width <= count <= max(values) + 1 for count in above[-2:]), len(values)
    return any(count >= max(width, 1 + several) for count in above), len(values)


def tabs_only_align(rows: Sequence[Row]) -> bool:
    """True where runs of tabs line the columns up, and so do not stand for empty cells."""
    counts = [len(filled(cells)) for _, cells in rows]
    usual = mode(counts)
    full = [cells for (_, cells), count in zip(rows, counts, strict=True) if count == usual]
    layouts = {tuple(index for index, cell in enumerate(cells) if cell.strip()) for cells in full}
    return usual == max(counts) and len(layouts) > 1 and len({len(cells) for cells in full}) > 1


def by_position(line: str, header: str, separator: str) -> list[str] | None:
    """The cells of an aligned line that lacks some, each put under its name. None if they do not line up."""
    spans = [match.span() for match in _TOKENS[separator].finditer(header.expandtabs())]
    cells = [""] * len(spans)
    for match in _TOKENS[separator].finditer(line.expandtabs()):
        under = [index for index, (start, end) in enumerate(spans) if start < match.end() and match.start() < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = match[0].strip('"')
    return cells
