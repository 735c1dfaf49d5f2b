"""A file of records: which column has which role, and its cells as numbers or dates."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.diagnostics import column_option
from optimiser.core.errors import InputError
from optimiser.core.space import Floats
from optimiser.core.text import nearest
from optimiser.core.units import PER_YEAR, Units
from optimiser.records.headings import HeadingRule, Kind, plain_words, rule_for
from optimiser.records.options import Options
from optimiser.sheets import TableSource, read_sheet
from optimiser.sheets.cells import Texts, error_complaint, hours_in, is_date, is_value, quoted
from optimiser.sheets.dates import ORDERS, date_order, days_of

NO_VALUE = ["", "-", "*", "NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "None", "none", "NaT"]
LARGEST = 1e100


class Records:
    """Gathers, as the file is read, all that the user must be told of how."""

    def __init__(
        self, source: TableSource, options: Options, rules: Sequence[HeadingRule], units: Units | None = None
    ) -> None:
        self.options, self.rules, self.units = options, rules, units or Units()
        self.sheet = sheet = read_sheet(source, options.format, lambda name: rule_for(name, None, rules) is not None)
        if not len(sheet.lines):
            raise InputError("there are no rows of records; the file should hold a table, with a row for each")
        self.names = [name or f"column {i}" for i, name in enumerate(sheet.header or [""] * len(sheet.columns), 1)]
        self.roles: dict[str, int] = {}
        self.settled: set[str] = set()
        """The roles that the user gave, or said that no column has."""
        self.read: set[int] = set()
        """The columns that were read although they have no role."""
        self.reserved: set[int] = set()
        """Those of them that can be given no role, such as conditions."""
        self.notes: list[str] = list(sheet.notes)
        self.cautions: list[str] = []
        self.counts: dict[str, int] = {}
        self.tally = ""
        self._whole = sheet
        self._kinds: dict[int, Kind] = {}
        for row, fault in sheet.faults.items():
            raise InputError(f"line {sheet.lines[row]}: {fault}")

    def keep(self, rows: Mask) -> None:
        sheet = self.sheet
        self.sheet = replace(sheet, columns=tuple(cells[rows] for cells in sheet.columns), lines=sheet.lines[rows])

    def assign(self, roles: Sequence[str]) -> dict[str, list[int]]:
        """Takes the user's choices, and returns the best-named columns for each of the other roles."""
        for role, name in self.options.columns.items():
            if (role := role.lower()) not in roles:
                raise InputError(f"{role!r} is not a role of a column; {nearest(role, roles)}")
            self.settled.add(role)
            if (column := self.find(str(name))) in self.roles.values():
                raise InputError(f"the column {name!r} is given two roles; give it one")
            if column is not None:
                self.roles[role] = column
        named = [(rule, column) for column in self.unused() if (rule := self.rule(column))]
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
        named = [c for c in self.unused() if (rule := rule_for(self.names[c], None, self.rules)) and rule.role == role]
        if not self.take(role, candidates or named):
            raise InputError(
                f"no column gives the {role}, among {self.listed(range(len(self.names)), 'and')}; "
                f"name it with {column_option(role)}{other_cure}"
            )

    def find(self, name: str) -> int | None:
        for same in (str.strip, str.casefold, plain_words):
            found = [column for column, own in enumerate(self.names) if same(own) == same(name) != ""]
            if len(found) > 1:
                raise InputError(f"several columns are named {name!r}; give the one you mean by its number, from 1")
            if found:
                return found[0]
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if name.lower() in ("none", ""):
            return None
        raise InputError(f"there is no column {name!r}; {nearest(name, self.names)}")

    def rule(self, column: int) -> HeadingRule | None:
        name = self.sheet.header[column] if self.sheet.header else ""
        return rule_for(name, self.kind(column), self.rules)

    def unused(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in {*self.roles.values(), *self.reserved}]

    def nameless(self, *kinds: Kind) -> list[int]:
        """The unused columns of these kinds whose names say nothing."""
        return [column for column in self.unused() if self.kind(column) in kinds and not self.rule(column)]

    def sample(self, column: int) -> list[str]:
        cells = self.sheet.columns[column]
        rows = np.flatnonzero(cells != "")
        return [cell for cell in cells[rows[:: len(rows) // 200 + 1]].tolist() if cell not in NO_VALUE]

    def kind(self, column: int) -> Kind:
        """What most of its cells hold."""
        if column not in self._kinds:
            kinds = Counter(map(_kind, self.sample(column)))
            self._kinds[column] = max(("number", "date", "text"), key=kinds.__getitem__) if kinds else "empty"
            if self.is_time_of_day(column):
                self._kinds[column] = "text"
        return self._kinds[column]

    def is_time_of_day(self, column: int) -> bool:
        """Whether every cell could be one, and so need not be a duration."""
        hours = [hours_in(cell) for cell in self.sample(column)]
        return bool(hours) and all(hour is not None and hour < 24 for hour in hours)

    def listed(self, columns: Sequence[int], joiner: str) -> str:
        names = [quoted(self.names[column]) for column in columns[:12]] + ["others"] * (len(columns) > 12)
        return f"{', '.join(names[:-1])} {joiner} {names[-1]}" if len(names) > 1 else names[0]

    def handle(self, column: int) -> str:
        """What to call the column in an option: its name if that needs no quotes, and else its number."""
        name = self.names[column]
        return name if name.isidentifier() and self.names.count(name) == 1 else str(column + 1)

    def cells(self, role: str) -> Texts:
        return self.sheet.columns[self.roles[role]]

    def cell(self, role: str, row: int) -> str:
        return quoted(str(self.cells(role)[row]))

    def refuse(self, bad: Mask, complaint: Callable[[int], str]) -> None:
        """Names the first bad row, and counts the others."""
        if len(rows := np.flatnonzero(bad)):
            lines = self.sheet.lines[rows]
            more = f" (and likewise {self.lines(lines[1:])})" if len(rows) > 1 else ""
            raise InputError(f"line {lines[0]}: {complaint(int(rows[0]))}{more}")

    @staticmethod
    def lines(lines: Indices) -> str:
        listed = ", ".join(map(str, lines[:5])) + f" and {len(lines) - 5:,} more" * (len(lines) > 5)
        return f"line{'s' * (len(lines) > 1)} {listed}"

    def numbers(self, role: str, *, blanks: bool = False, negative: bool = False, endless: bool = False) -> Floats:
        """With `blanks`, a missing value is NaN."""
        values = self.column_numbers(self.roles[role], blanks=blanks, endless=endless)
        if not negative:
            self.refuse(values < 0, lambda row: f"the {role} {self.cell(role, row)} is negative; correct it")
        return values

    def column_numbers(self, column: int, *, blanks: bool, endless: bool = False) -> Floats:
        numbers, name = self.sheet.numbers(column), quoted(self.names[column])
        bad = np.isnan(numbers.values)
        if blanks:
            bad[bad] = [cell not in NO_VALUE for cell in numbers.cells[bad].tolist()]
        self.refuse(bad, lambda row: f"under {name}, {numbers.complaint(row)}")
        size = np.abs(numbers.values)
        self.refuse(
            (size > LARGEST) & ~(endless & np.isinf(size)) | (size > 0) & (size < 1 / LARGEST),
            lambda row: (
                f"under {name}, {quoted(numbers.cells[row])} is outside {1 / LARGEST:g} to {LARGEST:g}; correct it"
            ),
        )
        self.note(numbers.note)
        self.caution(self.sheet.blank_caution(column))
        return numbers.values

    def days(self, *roles: str) -> tuple[list[Floats], str | None]:
        """These columns' dates as days, NaN where there is none, and the order in which they are written."""
        columns = [distinct(self.cells(role)) for role in roles]
        # The rows that were left out may show the order too.
        shown = (
            [distinct(self._whole.columns[self.roles[role]]) for role in roles]
            if self._whole is not self.sheet
            else columns
        )
        order = self.options.date_order or date_order(cell for cells, _ in shown for cell in cells)
        self.note(f"dates {ORDERS[order]}" if order else "")
        return [self._days(role, *column, order) for role, column in zip(roles, columns, strict=True)], order

    def _days(self, role: str, cells: list[str], index: Indices, order: str | None) -> Floats:
        days = np.array([days_of(cell, order, self.sheet.serial_shift) for cell in cells])
        bad = np.isnan(days) & [cell not in NO_VALUE for cell in cells]
        name = quoted(self.names[self.roles[role]])
        errors = bad & [bool(error_complaint(cell)) for cell in cells]
        self.refuse(errors[index], lambda row: f"under {name}, {error_complaint(cells[index[row]])}")
        self.caution(self.sheet.blank_caution(self.roles[role]))
        self.refuse(
            bad[index],
            lambda row: (
                f"under {name}, {self.cell(role, row)} is not a date"
                + (f" with the {ORDERS[order]}" if order else "")
                + "; give its day, month and year (from 1800 to 2200), as in 2024-03-31"
            ),
        )
        return days[index]

    def as_of(self, text: str, order: str | None) -> float:
        if math.isnan(days := days_of(text, order or date_order([text]))):
            raise InputError(f"the as-of date {text!r} is not a date; write it as 2024-03-31")
        self.note(f"running units as of {text}")
        return days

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
        return units.times + f", at {units.per_year or 0:g} a year" * bool(units.per_year) if units.time else "days"

    def caution(self, caution: str) -> None:
        if caution and caution not in self.cautions:
            self.cautions.append(caution)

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


def distinct(cells: Texts) -> tuple[list[str], Indices]:
    """The different cells in order of appearance, and which of them each row holds."""
    places: dict[str, int] = {}
    index = np.empty(len(cells), np.intp)
    for start in range(0, len(cells), 2**16):
        chunk = cells[start : start + 2**16].tolist()
        for cell in dict.fromkeys(chunk):
            places.setdefault(cell, len(places))
        index[start : start + len(chunk)] = np.fromiter(map(places.__getitem__, chunk), np.intp, len(chunk))
    return list(places), index


def _kind(cell: str) -> Kind:
    return "date" if is_date(cell) else "number" if is_value(cell) or cell.lower() in ("inf", "infinity") else "text"
