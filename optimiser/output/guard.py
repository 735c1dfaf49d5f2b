"""The one guard on every file that is written: never over a store, a study file or records, and never by halves."""

import csv
import io
import os
import re
import shutil
import tomllib
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeAlias

from optimiser.core.files import decode_unicode
from optimiser.core.messages.errors import InputError

Target: TypeAlias = str | os.PathLike[str]
Protected: TypeAlias = Literal["a store", "exported studies", "a study file", "records"]

SAMPLE_BYTES = 2**16
SQLITE_MARK = b"SQLite format 3\0"
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
RESULT_COLUMNS = (
    {"cost", "stderr"},
    {"action", "due", "scheduled", "remaining_life", "error"},
    {"fate", "reason", "life"},
)
"""Every table of results has one of these sets, by which an earlier one is told from records."""
OWN_WORKBOOK = b"written by optimiser"
"""Ends a workbook of results, as its archive's comment. Saving it from a spreadsheet drops that."""


def check_output(target: Target | None, inputs: Iterable[Path] = (), *, replaces: Protected | None = None) -> None:
    """Refuse a file that cannot be written, or whose content would be a loss. Call it before any long work too.

    `inputs` are what the command reads. `replaces` is the kind of file that the user asked to overwrite.
    """
    if target is None:
        return
    path = Path(target)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name an ordinary file in it")
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}; create it, or name another")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written: permission denied; name another file")
        if _is_stream(path) or not path.exists():
            return
        if any(os.path.isfile(other) and path.samefile(other) for other in inputs):  # noqa: PTH113 (Path's may raise)
            raise InputError(f"{path} is one of this command's own inputs, and would be lost; name another file")
        held = _protected_content(path)
        if held not in (None, replaces):
            raise InputError(f"{path} seems to hold {held}, which would be lost; name another file, or delete it first")
    except OSError as error:
        raise unwritable(path, error) from None


def write_output(target: Target, content: str | bytes, *, replaces: Protected | None = None) -> None:
    """Write all of the file, or leave what was there."""
    check_output(target, replaces=replaces)
    path = Path(target)
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
            return
        path = path.resolve()
        draft = path.with_name(f".optimiser-{uuid.uuid4().hex[:12]}.part")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(target, error) from None


def unwritable(target: Target, error: OSError) -> InputError:
    return InputError(f"{target} cannot be written: {error.strerror}; close it if it is open, or name another file")


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which cannot be replaced."""
    return path.as_posix().startswith(("/dev/std", "/dev/fd/")) or (path.exists() and not path.is_file())


def _protected_content(path: Path) -> Protected | None:
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
        file.seek(max(path.stat().st_size - len(OWN_WORKBOOK), 0))
        end = file.read(len(OWN_WORKBOOK))
    if start.startswith(SQLITE_MARK):
        return "a store"
    if start.startswith(WORKBOOK_MARKS):
        return None if end == OWN_WORKBOOK else "records"
    text = (decode_unicode(start) or start.decode("latin-1")).strip()
    if text.startswith("{") and re.search(r'"kind":\s*"optimiser studies"|"studies":\s*\[\s*\{\s*"history"', text):
        return "exported studies"
    if text and path.suffix.lower() == ".toml":
        return "a study file"
    with suppress(ValueError, RecursionError):
        if tomllib.loads(text):
            return "a study file"
    return "records" if _is_a_table_of_data(text) else None


def _is_a_table_of_data(text: str) -> bool:
    is_binary = len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) > 2 + len(text) / 50
    if is_binary or re.match(r"[<{]|%(?:PDF|!PS|%)", text):  # a picture, a page or JSON
        return False
    header, *rows = (
        [cell.strip("\"'\0") for cell in re.split(r"[\s,;|]", line)] for line in io.StringIO(text or " ", None)
    )
    is_result = any(columns <= set(header) for columns in RESULT_COLUMNS)
    has_numbers = any(re.match(r"[-+.]?\d", cell) for row in rows for cell in row)
    has_columns = bool(rows) and bool(re.search(r"[,;|\t]", text.partition("\n")[0]))
    return not is_result and (has_numbers or has_columns)


def check_unedited(target: Target, is_as_written: Callable[[dict[str, str]], bool]) -> None:
    """Refuse to replace a CSV file of results to which someone has added. A workbook shows that by itself."""
    path = Path(target)
    if path.suffix.lower() != ".csv" or _is_stream(path) or not path.is_file():
        return
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            # A cell beyond the header comes under the key None.
            is_unedited = all(None not in row and is_as_written(row) for row in csv.DictReader(file))
        except csv.Error:
            is_unedited = False
    if not is_unedited:
        raise InputError(f"{path} holds more than was written to it, which would be lost; name another file")
