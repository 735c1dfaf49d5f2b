"""Streams a fleet's results to a file, so that a stopped fleet can go on from where it was.

Beside an unfinished FILE lies FILE.unfinished. Each of its lines, written after the rows that it speaks of, says how
long the file then was, its checksum, the sums so far and which inputs they came from.
"""

import json
import os
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

from optimiser.core.contract.vectors import place_of
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.fleets import results_csv
from optimiser.fleets.results import Asset, AssetResults, FleetTotals
from optimiser.output.guard import unwritable

BLOCK = 2**20


@dataclass
class JournalEntry:
    inputs: str
    size: int = 0
    checksum: int = 0
    params: list[str] = field(default_factory=list)
    tally: FleetTotals = field(default_factory=FleetTotals)


class OutFile:
    def __init__(self, path: Path, journal: BinaryIO, inputs: str, overwrite: bool, figures: Sequence[str]) -> None:
        self._path, self._journal, self._figures = path, journal, figures
        earlier = None if overwrite else self._last_mark()
        if earlier and earlier.inputs != inputs and earlier.tally.count:
            raise InputError(
                f"{path} holds {earlier.tally.count:,} assets of an unfinished fleet with other inputs or versions; "
                "restore those to finish it, name another --out, or add --replace"
            )
        if not earlier and not overwrite and path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if not results_csv.is_header(file.readline(BLOCK)):
                    raise InputError(
                        f"{path} exists and is not a fleet's results; name another --out, or add --replace"
                    )
            warn("results-replaced", f"replacing the earlier results in {path}", option="out")
        self._mark = earlier if earlier and earlier.inputs == inputs else JournalEntry(inputs)
        self.tally = self._mark.tally
        if self._mark.size:
            os.truncate(path, self._mark.size)  # a kill may have left part of a row

    def write(self, names: Sequence[str], answers: AssetResults) -> None:
        """Add assets that are already in the tally. Until the first of them, what the file held is left alone."""
        try:
            self._write(names, answers)
        except OSError as error:
            cure = "mend that, and the same command will go on"
            raise OptimiserError(f"{self._path} cannot be written: {error.strerror}; {cure}") from None

    def _write(self, names: Sequence[str], answers: AssetResults) -> None:
        mark = self._mark
        params = sorted({*mark.params, *answers.params}, key=place_of)
        if mark.size and params != mark.params:
            self._widen(params)
        mark.params = params
        rows = b"" if mark.size else results_csv.header(params, self._figures)
        rows += results_csv.body(names, answers, params, self._figures)
        with self._path.open("ab" if mark.size else "wb") as file:
            file.write(rows)
        mark.size, mark.checksum = mark.size + len(rows), zlib.crc32(rows, mark.checksum)
        self._note(mark)

    def assets(self) -> Iterator[Asset]:
        with self._path.open(encoding="utf-8", newline="") as lines:
            yield from results_csv.assets(lines, self._figures)

    def _widen(self, params: list[str]) -> None:
        mark, wider = self._mark, self._path.with_name(f"{self._path.name}.unfinished.wider")
        with self._path.open(encoding="utf-8", newline="") as lines, wider.open("wb") as file:
            mark.size = mark.checksum = 0
            for rows in results_csv.widened(lines, mark.params, params, self._figures):
                mark.size, mark.checksum = mark.size + file.write(rows), zlib.crc32(rows, mark.checksum)
        wider.replace(self._path)

    def _note(self, mark: JournalEntry) -> None:
        # The newline comes first, to part this line from one that a kill has cut short.
        self._journal.write(b"\n" + json.dumps({**vars(mark), "tally": vars(mark.tally)}).encode())

    def _last_mark(self) -> JournalEntry | None:
        """The last mark that the file bears out. After a power cut, the journal may be ahead of it."""
        found, checksum = None, 0
        self._journal.seek(0)
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in self._journal.read().splitlines():
                with suppress(ValueError, TypeError):
                    mark = JournalEntry(**json.loads(line))
                    if mark.size < file.tell():
                        checksum = file.seek(0)
                    while block := file.read(min(BLOCK, mark.size - file.tell())):
                        checksum = zlib.crc32(block, checksum)
                    if (file.tell(), checksum) == (mark.size, mark.checksum):
                        found = replace(mark, tally=FleetTotals(**json.loads(line)["tally"]))
        return found


@contextmanager
def writing(path: Path, inputs: str, overwrite: bool, figures: Sequence[str]) -> Iterator[OutFile]:
    """`inputs` is a digest of all that the results depend on. The file is finished if the block ends without error."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file; name one for --out")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".json"):
        raise InputError(f"{path} would hold CSV; end its name in .csv")
    journal_path = path.with_name(f"{path.name}.unfinished")
    try:
        if path.exists():
            path.open("ab").close()
        journal = journal_path.open("a+b", buffering=0)
    except OSError as error:
        raise unwritable(path, error) from None
    _lock(journal, path)
    try:
        yield OutFile(path, journal, inputs, overwrite, figures)
        journal.truncate(0)
    finally:
        unfinished = journal.seek(0, os.SEEK_END) > 0
        journal.close()
        if not unfinished:
            journal_path.unlink(missing_ok=True)


def _lock(journal: BinaryIO, path: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            # A locked byte cannot be read or written there, so it lies far past the end.
            place = journal.tell()
            journal.seek(2**31 - 2)
            msvcrt.locking(journal.fileno(), msvcrt.LK_NBLCK, 1)
            journal.seek(place)
        else:
            import fcntl

            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        journal.close()
        raise InputError(f"another fleet is writing to {path}; wait for it, or name another --out") from None
    except OSError:
        pass  # a file system without locks
