"""Several files as one table."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import listed
from optimiser.core.quantities import Wanted
from optimiser.records.headings import plain_words
from optimiser.sheets import Format, Numbers, Sheet, TableSource, read_sheet
from optimiser.sheets.layout import Known
from optimiser.sheets.limits import check_size

MAX_FILES = 200


@dataclass(frozen=True)
class JoinedSheet(Sheet):
    parts: tuple[Sheet, ...] = ()
    """Each with all the columns, since each file has its own way to write a number."""

    def numbers(self, column: int, rows: int | None = None, wanted: Wanted | None = None) -> Numbers:
        own = [part.numbers(column, rows, wanted) for part in self.parts]
        starts = np.cumsum([0, *(len(each.values) for each in own)])

        def complaint(row: int) -> str:
            part = int(np.searchsorted(starts, row, "right")) - 1
            return own[part].complaint(row - starts[part])

        cells, values, bad = (np.concatenate([vars(each)[key] for each in own])[:rows] for key in Numbers.BY_ROW)
        note = "; ".join(dict.fromkeys(each.note for each in own if each.note))
        caution = "; ".join(dict.fromkeys(each.caution for each in own if each.caution))
        return Numbers(cells, values, bad, note, caution, complaint)


def label_of(sources: Sequence[TableSource]) -> str:
    return listed(sources, 3)


def read_files(sources: Sequence[TableSource], given: Format, known: Known) -> Sheet:
    if len(sources) == 1:
        return read_sheet(sources[0], given, known)
    if len(sources) > MAX_FILES:
        raise InputError(f"there are {len(sources):,} files, and the limit is {MAX_FILES}; join some of them")
    sheets = []
    for source in sources:
        with naming(str(source)):
            sheets.append(read_sheet(source, given, known))
            _check_joinable(sheets[-1], sheets[0], sources[0])
        check_size(sum(len(sheet.lines) for sheet in sheets), max(len(sheet.columns) for sheet in sheets))
    headings: dict[tuple[str, int], str] = {}
    for sheet in sheets:
        for key, name in zip(_keys(sheet), sheet.header or (), strict=True):
            headings.setdefault(key, name)
    parts = [_with_columns(sheet, headings) for sheet in sheets]
    starts = np.cumsum([0, *(len(sheet.lines) for sheet in sheets)]).tolist()
    notes = [f"{source}: {note}" for source, sheet in zip(sources, sheets, strict=True) for note in sheet.notes]
    for source, sheet in zip(sources, sheets, strict=True):
        lacking = [name for key, name in headings.items() if key not in _keys(sheet)]
        if lacking:
            notes.append(f"{source} has no {listed(lacking, joiner='or')}")
    return JoinedSheet(
        header=tuple(headings.values()),
        columns=tuple(map(np.concatenate, zip(*(part.columns for part in parts), strict=True))),
        lines=np.concatenate([sheet.lines for sheet in sheets]),
        faults={starts[at] + row: fault for at, sheet in enumerate(sheets) for row, fault in sheet.faults.items()},
        sha256=joint_digest([sheet.sha256 for sheet in sheets]),
        notes=tuple(notes),
        separator=sheets[0].separator,
        decimal=sheets[0].decimal,
        hides_errors=any(sheet.hides_errors for sheet in sheets),
        serial_shift=sheets[0].serial_shift,
        parts=tuple(parts),
    )


def joint_digest(digests: Sequence[str]) -> str:
    return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()


def _keys(sheet: Sheet) -> list[tuple[str, int]]:
    """Each heading, with how often it came before: SAP calls several columns Description."""
    names = [plain_words(name) for name in sheet.header or ()]
    return [(name, names[:column].count(name)) for column, name in enumerate(names)]


def _check_joinable(sheet: Sheet, first: Sheet, first_source: TableSource) -> None:
    if sheet.header is None:
        raise InputError("it has no header by which to join it to the other files; add one")
    shared = set(_keys(sheet)) & set(_keys(first))
    if 2 * len(shared) <= min(len(sheet.columns), len(first.columns)):
        raise InputError(f"its headings are not those of {first_source}; give the same columns the same names")
    if sheet.serial_shift != first.serial_shift:
        raise InputError(f"it counts its dates from another year than {first_source} does; save both as CSV")


def _with_columns(sheet: Sheet, headings: dict[tuple[str, int], str]) -> Sheet:
    own = dict(zip(_keys(sheet), sheet.columns, strict=True))
    blank = np.full(len(sheet.lines), "", np.dtypes.StringDType())
    return replace(sheet, header=tuple(headings.values()), columns=tuple(own.get(key, blank) for key in headings))
