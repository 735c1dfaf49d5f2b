"""The cells of a table of assets, as overrides of a study."""

import math
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.quantities import Wanted
from optimiser.core.units import Units
from optimiser.fleets.columns import is_expected, read_columns
from optimiser.fleets.results import Where
from optimiser.problems.registry import Plugin
from optimiser.sheets import Format, Numbers, TableSource, read_sheet
from optimiser.sheets.cells import is_number, quoted, without_label

Cells: TypeAlias = tuple[tuple[str, float | str], ...]
"""A row's keys and cells, the empty ones left out."""


@dataclass(frozen=True)
class Rows:
    """Some assets. The two tables have a row for each key and a column for each asset."""

    keys: tuple[str, ...]
    numbers: Floats
    """NaN where the cell holds no number."""
    texts: NDArray[Any]
    """None where the cell holds a number or nothing."""
    faults: NDArray[Any]
    """Why an asset's cells cannot be read, or None."""

    def __len__(self) -> int:
        return len(self.faults)

    def __getitem__(self, where: Where) -> "Rows":
        return Rows(self.keys, self.numbers[:, where], self.texts[:, where], self.faults[where])

    def cells(self, row: int) -> Cells:
        found = zip(self.keys, self.numbers[:, row].tolist(), self.texts[:, row], strict=True)
        return tuple((key, text or number) for key, number, text in found if text or not math.isnan(number))


class AssetTable:
    def __init__(
        self,
        path: TableSource,
        given: Format,
        plugins: Sequence[Plugin],
        units: Units,
        planning: bool = False,
        roles: Mapping[str, object] | None = None,
        tables: Collection[str] = (),
    ) -> None:
        self.sheet = sheet = read_sheet(path, given, lambda name: is_expected(name) or name in (roles or {}).values())
        self.label, self.units = str(path), units
        self._columns = read_columns(sheet, plugins, planning, roles or {}, tables)
        self.states = self._columns.states
        if not len(sheet.lines):
            raise InputError("the table has a header and no assets; add a row for each")
        self.keys, self.lines, self.identity = tuple(self._columns.keys), sheet.lines, (sheet.sha256, given)
        self._numbers = [self._read(key, column, units) for key, column in self._columns.keys.items()]
        notes = [*sheet.notes, *map(sheet.blank_caution, self._columns.keys.values())]
        for key, numbers in zip(self.keys, self._numbers, strict=True):
            notes += [numbers.note, f"{key}: {numbers.caution}" if numbers.caution else ""]
        if any(notes):
            warn("how-read", "; ".join(dict.fromkeys(filter(None, notes))), file=path)
        empty = np.logical_and.reduce([numbers.cells == "" for numbers in self._numbers])
        lines = sheet.lines[empty]
        if self.keys and not planning and len(lines):
            which = f"line {lines[0]}" + (f" and {len(lines) - 1:,} more" if len(lines) > 1 else "")
            warn(
                "empty-rows",
                f"{which}: a row with no values counts as an asset with the study file's own",
                file=path,
                lines=lines,
            )

    def _read(self, key: str, column: int, units: Units) -> Numbers:
        # The heading is a key, in which a word such as days is no unit.
        return replace(self.sheet, header=None).numbers(column, wanted=Wanted.for_key(key, units))

    def __len__(self) -> int:
        return len(self.lines)

    def names(self, start: int, stop: int) -> list[str]:
        column = self._columns.names
        lines = self.lines[start:stop].tolist()
        names = [""] * len(lines) if column is None else self.sheet.columns[column][start:stop].tolist()
        return [name.replace("\r", "") or f"line {line}" for name, line in zip(names, lines, strict=True)]

    def __getitem__(self, where: slice) -> Rows:
        start, stop, _ = where.indices(len(self))
        values = np.array([numbers.values[start:stop] for numbers in self._numbers]).reshape(-1, stop - start)
        texts, faults = np.full(values.shape, None), np.full(values.shape[1], None)
        for index, (key, numbers) in enumerate(zip(self.keys, self._numbers, strict=True)):
            bad = np.flatnonzero(numbers.bad[start:stop])
            texts[index, bad] = cells = numbers.cells[start:stop][bad].tolist()
            doubtful = {cell for cell in set(cells) if is_number(without_label(cell)[0])}
            for row, cell in zip(bad.tolist(), cells, strict=True) if doubtful else ():
                if cell in doubtful:
                    faults[row] = f"{key}: {numbers.complaint(start + row)}"
        for row in self.sheet.faults.keys() & range(start, stop) if self.sheet.faults else ():
            faults[row - start] = self.sheet.faults[row]
        return Rows(self.keys, values, texts, faults)

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each key, with each different cell under it that is not a number."""
        for key, numbers in zip(self.keys, self._numbers, strict=True):
            yield from ((key, cell) for cell in dict.fromkeys(numbers.cells[numbers.bad].tolist()))


def value_of(key: str, cell: float | str) -> Any:
    """A cell as the study file would hold it."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if not cell.startswith(("[", "{")):
        return cell.lower() if key.endswith(".law") else cell
    try:
        return tomllib.loads(f"value = {cell}")["value"]
    except (ValueError, RecursionError):
        raise InputError(f"{key} is {quoted(cell)}; write a list or a table as in a study file") from None
