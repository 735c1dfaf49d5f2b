"""A file of records: which column has which role, and its cells as numbers or dates."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import MAX_LINES, Diagnostic, Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import listed, named_lines, nearest
from optimiser.core.quantities import Wanted, is_currency
from optimiser.core.units import PER_YEAR, Units
from optimiser.records.account import Account, Fate
from optimiser.records.files import JoinedSheet, label_of, read_files
from optimiser.records.headings import YEAR_HEADING, HeadingRule, Kind, plain_words, rule_for
from optimiser.records.options import Options
from optimiser.sheets import TableSource
from optimiser.sheets.cells import LIKE_DIGITS, Texts, distinct, hours_in, is_date, is_value, quoted, without_label
from optimiser.sheets.dates import COMPACT, YEAR, is_no_date

NO_VALUE = ["", "-", "*", "NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "None", "none", "NaT"]
LARGEST = 1e100


class Records:
    """Gathers, as the file is read, all that the user must be told of how."""

    def __init__(
        self,
        sources: TableSource | Sequence[TableSource],
        options: Options,
        rules: Sequence[HeadingRule],
        units: Units | None = None,
    ) -> None:
        self.sources = list(sources) if isinstance(sources, Sequence) else [sources]
        self.options, self.rules, self.units = options, rules, units or Units()
        sheet = read_files(self.sources, options.format, lambda name: rule_for(name, None, rules) is not None)
        if not len(sheet.lines):
            raise InputError("there are no rows of records; the file should hold a table, with a row for each")
        self.sheet = sheet
        self.names = [name or f"column {i}" for i, name in enumerate(sheet.header or [""] * len(sheet.columns), 1)]
        self.width = len(self.names)
        """How many of the columns are the file's own."""
        parts = sheet.parts if isinstance(sheet, JoinedSheet) else [sheet]
        self.file_of_row = np.repeat(np.arange(len(parts)), [len(part.lines) for part in parts])
        self.roles: dict[str, int] = {}
        self.settled: set[str] = set()
        """The roles that the user gave, or said that no column has."""
        self.read: set[int] = set()
        """The columns that were read although they have no role."""
        self.reserved: set[int] = set()
        """Those of them that can be given no role, such as conditions."""
        self.account = Account(len(sheet.lines))
        self.notes: list[str] = list(sheet.notes)
        self.diagnostics: list[Diagnostic] = []
        self.counts: dict[str, int] = {}
        self.tally = ""
        self.date_order: str | None = options.date_order
        self._kinds: dict[int, Kind] = {}
        self._samples: dict[int, list[str]] = {}
        self._distinct: dict[int, tuple[list[str], Indices]] = {}
        is_faulty = np.zeros(len(self), bool)
        is_faulty[list(sheet.faults)] = True
        self.refuse(is_faulty, sheet.faults.__getitem__)

    def __len__(self) -> int:
        return len(self.sheet.lines)

    @property
    def label(self) -> str:
        return label_of(self.sources)

    def assign(self, roles: Sequence[str]) -> dict[str, list[int]]:
        """Takes the user's choices, and returns the best-named columns for each of the other roles."""
        for role, name in self.options.columns.items():
            role = role.lower()
            if role not in roles:
                raise InputError(f"{role!r} is not a role of a column; {nearest(role, roles)}")
            self.settled.add(role)
            column = self.find(str(name))
            if column in self.roles.values():
                raise InputError(f"the column {name!r} is given two roles; give it one")
            if column is not None:
                self.roles[role] = column
        rules = {column: self.rule(column) for column in self.unused()}
        named = [(rule, column) for column, rule in rules.items() if rule]
        best = {rule.role: rule.rank for rule, _ in sorted(named, key=lambda pair: pair[0].rank)}
        return {
            role: [column for rule, column in named if (rule.role, rule.rank) == (role, rank)]
            for role, rank in best.items()
            if role and role not in self.settled
        }

    def take(self, role: str, candidates: Sequence[int]) -> bool:
        """Gives the role to the only candidate, unless it is settled. Returns whether a column now has it."""
        candidates = [column for column in candidates if column not in self.roles.values()]
        if candidates and role not in self.roles and role not in self.settled:
            if len(candidates) > 1:
                raise InputError(
                    f"{self.listed(candidates, 'or')} could be the {role}; choose with {column_option(role)}"
                )
            self.roles[role] = candidates[0]
        return role in self.roles

    def require(self, role: str, candidates: Sequence[int], other_cure: str = "") -> None:
        # One with the right name and the wrong content is taken too, so that its first bad cell is named.
        rules = {column: rule_for(self.names[column], None, self.rules) for column in self.unused()}
        named = [column for column, rule in rules.items() if rule and rule.role == role]
        if not self.take(role, candidates or named):
            raise InputError(
                f"no column gives the {role}, among {self.listed(range(len(self.names)), 'and')}; "
                f"name it with {column_option(role)}{other_cure}"
            )

    def find(self, name: str) -> int | None:
        """By its name or its number from 1. None for "none". Line+Point is a new column that joins two."""
        column = self._column_named(name)
        if column is not None or name.lower() in ("none", ""):
            return column
        parts = [self._column_named(part) for part in name.split("+")]
        if None in parts:
            raise InputError(f"there is no column {name!r}; {nearest(name, self.names)}")
        return self._add_joined(name, [part for part in parts if part is not None])

    def has(self, name: str) -> bool:
        return self._column_named(name) is not None

    def _column_named(self, name: str) -> int | None:
        for same in (str.strip, str.casefold, plain_words):
            found = [column for column, own in enumerate(self.names) if same(own) == same(name) != ""]
            if len(found) > 1:
                raise InputError(f"several columns are named {name!r}; give the one you mean by its number, from 1")
            if found:
                return found[0]
        is_number = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.names)
        return int(name) - 1 if is_number else None

    def _add_joined(self, name: str, columns: Sequence[int]) -> int:
        joined = self.sheet.columns[columns[0]]
        for column in columns[1:]:
            joined = joined + " / " + self.sheet.columns[column]
        header = self.sheet.header and (*self.sheet.header, name)
        self.sheet = replace(self.sheet, header=header, columns=(*self.sheet.columns, joined))
        self.names.append(name)
        self.read.update(columns)
        return len(self.names) - 1

    def rule(self, column: int) -> HeadingRule | None:
        name = self.sheet.header[column] if self.sheet.header else ""
        return rule_for(name, self.kind(column), self.rules)

    def named_for(self, role: str) -> list[int]:
        """The unused columns whose names suggest this role."""
        rules = {column: self.rule(column) for column in self.unused()}
        return [column for column, rule in rules.items() if rule and rule.role == role]

    def unused(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in {*self.roles.values(), *self.reserved}]

    def nameless(self, *kinds: Kind) -> list[int]:
        """The unused columns of these kinds whose names say nothing."""
        return [column for column in self.unused() if self.kind(column) in kinds and not self.rule(column)]

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            cells = self.sheet.columns[column]
            rows = np.flatnonzero(cells.astype(bool))
            spread = cells[rows[:: len(rows) // 200 + 1]].tolist()
            self._samples[column] = [cell for cell in spread if cell not in NO_VALUE]
        return self._samples[column]

    def distinct(self, column: int) -> tuple[list[str], Indices]:
        if column not in self._distinct:
            self._distinct[column] = distinct(self.sheet.columns[column])
        return self._distinct[column]

    def is_blank(self, column: int) -> Mask:
        """Whether each cell is empty, or says that it has no value."""
        shapes = self.sheet.shapes(column)
        return np.isin(shapes.texts, NO_VALUE).take(shapes.index)

    def kind(self, column: int) -> Kind:
        """What most of its cells hold."""
        if column not in self._kinds:
            self._kinds[column] = self._kind_of(column)
        return self._kinds[column]

    def _kind_of(self, column: int) -> Kind:
        cells = self.sample(column)
        if not cells:
            return "empty"
        if self.is_time_of_day(column):
            return "text"
        real = [cell for cell in cells if not is_no_date(cell)]
        if real and all(map(COMPACT.fullmatch, real)):
            return "date"
        # A register has a word such as unknown for a year here and there.
        values = [cell for cell in real if not cell.replace(" ", "").isalpha()]
        are_years = 2 * len(values) > len(real) and all(map(YEAR.fullmatch, values))
        if are_years and re.search(YEAR_HEADING, plain_words(self.names[column])):
            return "year"
        kinds = Counter(_kind_of_cell(cell.translate(LIKE_DIGITS)) for cell in cells)
        usual: tuple[Kind, ...] = ("number", "date", "text")
        return max(usual, key=kinds.__getitem__)

    def is_time_of_day(self, column: int) -> bool:
        """Whether every cell could be one, and so need not be a duration."""
        hours = [hours_in(cell) for cell in self.sample(column)]
        return bool(hours) and all(hour is not None and hour < 24 for hour in hours)

    def listed(self, columns: Sequence[int], joiner: str) -> str:
        return listed((quoted(self.names[column]) for column in columns), 12, joiner)

    def handle(self, column: int) -> str:
        """What to call the column in an option: its name if that needs no quotes, and else its number."""
        name = self.names[column]
        return name if name.isidentifier() and self.names.count(name) == 1 else str(column + 1)

    def cells(self, role: str) -> Texts:
        return self.sheet.columns[self.roles[role]]

    def cell(self, role: str, row: int) -> str:
        return quoted(str(self.cells(role)[row]))

    def refuse(self, bad: Mask, complaint: Callable[[int], str]) -> None:
        """Names the first bad row and counts the others, or with skip_bad leaves them out.

        A row that has been left out already, for whatever reason, may hold anything.
        """
        rows = np.flatnonzero(bad & self.account.pending)
        if not len(rows):
            return
        message = f"{self.lines(rows[:1])}: {complaint(int(rows[0]))}"
        if len(rows) > 1:
            message += f" (and likewise {self.lines(rows[1:])})"
        can_skip = getattr(self.options, "skip_bad", None)
        if can_skip:
            self.account.settle(rows, Fate.BAD, complaint)
            self.caution("bad-rows", f"left out as bad: {message}", rows)
        elif can_skip is None:
            raise InputError(message)
        else:
            raise InputError(message, f"or leave out bad rows with {Option('skip_bad')}")

    def lines(self, rows: Mask | Indices) -> str:
        """Where these rows are, in words."""
        lines, files = self.sheet.lines[rows], self.file_of_row[rows]
        if len(self.sources) == 1:
            return named_lines(lines.tolist())
        places = (f"{named_lines(lines[files == at].tolist())} of {self.sources[at]}" for at in np.unique(files))
        return listed(places, 3)

    def numbers(
        self,
        role: str,
        wanted: Wanted | None = None,
        *,
        blanks: bool = False,
        negative: bool = False,
        endless: bool = False,
    ) -> Floats:
        """With `blanks`, a missing value is NaN."""
        values = self.column_numbers(self.roles[role], wanted, blanks=blanks, endless=endless)
        if not negative:
            self.refuse(values < 0, lambda row: f"the {role} {self.cell(role, row)} is negative; correct it")
        return values

    def times(self, role: str, *, blanks: bool = False, endless: bool = False) -> Floats:
        """Ages or spans, in the study's unit of time."""
        return self.numbers(role, Wanted.time(self.units), blanks=blanks, endless=endless)

    def column_numbers(
        self, column: int, wanted: Wanted | None = None, *, blanks: bool, endless: bool = False
    ) -> Floats:
        numbers, name = self.sheet.numbers(column, wanted=wanted), quoted(self.names[column])
        bad = np.isnan(numbers.values)
        if blanks:
            bad[bad] = ~np.isin(numbers.cells[bad], NO_VALUE)
        self.refuse(bad, lambda row: f"under {name}, {numbers.complaint(row)}")
        size = np.abs(numbers.values)
        self.refuse(
            (size > LARGEST) & ~(endless & np.isinf(size)) | (size > 0) & (size < 1 / LARGEST),
            lambda row: (
                f"under {name}, {quoted(numbers.cells[row])} is outside {1 / LARGEST:g} to {LARGEST:g}; correct it"
            ),
        )
        self.note(numbers.note)
        if numbers.caution:
            self.caution("converted-units", f"under {name}, {numbers.caution}")
        self.caution("hidden-errors", self.sheet.blank_caution(column))
        return numbers.values

    def from_days(self, days: Floats) -> Floats:
        """Spans between dates, in the study's unit of time."""
        units = self.units
        if units.time is None:
            return days
        if units.in_a_year is None:
            raise InputError(
                f"the records hold dates, and nothing says how many {units.times} make a year; "
                f"add units.per_year, or give the ages in {units.times}"
            )
        return days * (units.in_a_year / PER_YEAR["days"])

    @property
    def dated_unit(self) -> str:
        """What `from_days` gives."""
        units = self.units
        if not units.time:
            return "days"
        return f"{units.times}, at {units.per_year:g} a year" if units.per_year else units.times

    def caution(
        self, code: str, message: str, rows: Mask | Indices | None = None, option: str = "", *, technical: bool = False
    ) -> None:
        """`option` is the key of the option that settles it."""
        if not message or message in self.cautions:
            return
        # Lines are of one file.
        lines = () if rows is None or len(self.sources) > 1 else self.sheet.lines[rows][:MAX_LINES].tolist()
        settles = Option(option).name if option else None
        self.diagnostics.append(Diagnostic(code, "warning", message, self.label, tuple(lines), settles, technical))

    @property
    def cautions(self) -> list[str]:
        return [diagnostic.message for diagnostic in self.diagnostics]

    def note(self, note: str) -> None:
        if note and note not in self.notes:
            self.notes.append(note)

    @property
    def columns(self) -> dict[str, str]:
        return {role: self.names[column] for role, column in sorted(self.roles.items(), key=lambda item: item[1])}

    @property
    def ignored(self) -> tuple[str, ...]:
        return tuple(self.names[column] for column in self.unused() if column not in self.read)

    @property
    def summary(self) -> str:
        columns = ", ".join(f"{role} = {name}" for role, name in self.columns.items())
        left = f"ignored {', '.join(self.ignored)}" if self.ignored else ""
        return f"{self.tally} ({'; '.join(filter(None, [columns, left, *self.notes]))})"


@lru_cache(2**10)
def _kind_of_cell(cell: str) -> Kind:
    if is_date(cell):
        return "date"
    # A price is never an age or a reading.
    is_number = is_value(cell) and not is_currency(without_label(cell)[1])
    return "number" if is_number or cell.lower() in ("inf", "infinity") else "text"
