"""Carries studies between stores, as one file of JSON. See docs/store.md."""

import os
from pathlib import Path
from typing import BinaryIO, TextIO

from optimiser.core.files import MEGABYTE, read_bytes
from optimiser.core.messages.errors import InputError, naming
from optimiser.output.guard import check_output, write_output
from optimiser.runs.queries import Words, selected
from optimiser.store.archive import read_archive, write_archive
from optimiser.store.database import Store
from optimiser.store.location import StoreLocation

MAX_BYTES = 1024 * MEGABYTE


def export_studies(
    names: Words = (),
    *,
    out: str | os.PathLike[str] | TextIO,
    policy: Words = (),
    tags: Words = (),
    replace: bool = False,
    store: StoreLocation = None,
) -> list[str]:
    """Write studies and their histories to `out`, a path or a text stream. Returns their names.

    `names`, `policy`, `tags` and `store` select as in `list_studies`. `replace` allows overwriting an earlier export.
    """
    if isinstance(out, str | os.PathLike):
        check_output(out, replaces="exported studies")
        if Path(out).is_file() and not replace:
            raise InputError(f"{out} exists; name another file, or overwrite it with --replace")
    chosen = [study.name for study in selected(names, policy, tags, store)]
    with Store(store) as database:
        if not chosen:
            raise InputError(f"store {database.label} has no study that can be exported")
        text = write_archive(database.entries(chosen))
    if len(text) > MAX_BYTES:
        raise InputError(f"the export would pass the limit of {MAX_BYTES // MEGABYTE} MB; select fewer studies")
    if isinstance(out, str | os.PathLike):
        write_output(out, text, replaces="exported studies")
    else:
        out.write(text)
    return chosen


def import_studies(
    source: str | os.PathLike[str] | BinaryIO, *, replace: bool = False, store: StoreLocation = None
) -> list[str]:
    """Put the studies of `source`, an export's path or stream, in `store`: all of them or none. Returns their names.

    They keep their names, and overwrite studies of the same names only with `replace`.
    """
    if isinstance(source, str | os.PathLike):
        with naming(os.fspath(source)):
            entries = read_archive(read_bytes(Path(source), MAX_BYTES))
    else:
        entries = read_archive(source.read(MAX_BYTES))
    with Store(store) as database:
        database.put(entries, replace)
    return [entry.study.name for entry in entries]
