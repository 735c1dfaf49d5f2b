"""The store. Reading creates and changes nothing, and each write is one transaction."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Self

import sqlalchemy as sql

from optimiser.core.messages.errors import InputError, StoreError
from optimiser.core.names import OnClash, bare_name, full_names, unused
from optimiser.core.results import History, Study
from optimiser.store import claims, rows, runners
from optimiser.store.connection import Database
from optimiser.store.format import Entry, Unreadable, decode_entry, decode_study
from optimiser.store.location import StoreLocation

BRIEF_SECONDS = 1.0
"""How long to wait for a lock where the work can go on without the store."""


class Store:
    def __init__(self, location: StoreLocation) -> None:
        self._database = Database(location)
        self.label = self._database.label

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._database.engine.dispose()

    def summaries(self) -> dict[str, str]:
        """Each study's stored text by name, oldest first, for `format.decode_study`."""
        with self._database.reading() as connection:
            return rows.summaries(connection) if connection else {}

    def running(self) -> set[str]:
        """The names of the checkpoints whose runs go on."""
        with self._database.reading() as connection:
            return runners.running(connection) if connection else set()

    def mark_stopped(self, names: Collection[str]) -> None:
        """For the checkpoints of a run that ends with no last write, in a process that may live on."""
        with suppress(StoreError, InputError), self._database.writing(BRIEF_SECONDS) as connection:
            runners.unmark(connection, names)

    def history(self, name: str) -> History:
        return self.entries([name])[0].history

    def entries(self, names: Sequence[str]) -> list[Entry]:
        """All that is kept of each study."""
        with self._database.reading() as connection:
            found = [(name, rows.texts(connection, name) if connection else None) for name in names]
        try:
            return [decode_entry(name, *texts) if texts else self._gone(name) for name, texts in found]
        except Unreadable as error:
            raise InputError(f"store {self.label}: {error}") from None

    def check_writable(self, base: str, policies: Sequence[str], on_clash: OnClash) -> None:
        """Refuse a wrong store or a name in use before the work is done. Other faults wait for the write."""
        self._database.check_folder()
        with suppress(StoreError), self._database.reading(BRIEF_SECONDS) as connection:
            if connection:
                _place(connection, rows.names(connection), base, policies, on_clash, several=False)

    def add(
        self,
        base: str,
        solved: Sequence[Entry | tuple[Study, History]],
        on_clash: OnClash,
        *,
        superseded: Mapping[str, str] | None = None,
        several: bool = False,
        patience: float | None = None,
        goes_on: bool = False,
    ) -> dict[str, str]:
        """Store the studies under `base`, and return their summaries by name.

        They take the place of the `superseded` summaries, unless somebody has changed those. With `several`, even
        a lone study is named after its policy. If the run `goes_on`, what is unfinished is listed as running.
        """
        entries = [Entry(*parts) for parts in solved]
        with self._database.writing(patience) as connection:
            own = [name for name, text in (superseded or {}).items() if rows.summary(connection, name) == text]
            rows.delete(connection, own)
            policies = [entry.study.policy for entry in entries]
            names, replaced = _place(connection, rows.names(connection), base, policies, on_clash, several)
            rows.delete(connection, replaced)
            stored = {name: rows.insert(connection, name, entry) for name, entry in zip(names, entries, strict=True)}
            runners.mark(connection, stored if goes_on else ())
            claims.note_write(connection, own, stored, any(entry.study.status == "interrupted" for entry in entries))
            return stored

    def put(self, entries: Sequence[Entry], replace: bool) -> None:
        """Store each study under its own name."""
        self._database.check_folder()
        with self._database.writing() as connection:
            taken = rows.names(connection)
            clashes = [entry.study.name for entry in entries if entry.study.name in taken]
            _check_clashes(connection, clashes, "" if replace else "import into another --store")
            rows.delete(connection, clashes)
            stored = {entry.study.name: rows.insert(connection, entry.study.name, entry) for entry in entries}
            claims.note_write(connection, (), stored, is_checkpoint=False)

    def delete(self, names: Sequence[str]) -> None:
        if names:
            with self._database.writing() as connection:
                rows.delete(connection, names)

    def _gone(self, name: str) -> Entry:
        raise InputError(f"store {self.label} has no study named {name!r}; it was deleted a moment ago")


def _place(
    connection: sql.Connection,
    taken: Collection[str],
    base: str,
    policies: Sequence[str],
    on_clash: OnClash,
    several: bool,
) -> tuple[list[str], list[str]]:
    """The names for these policies' studies, and those of the studies that they replace."""
    names = full_names(unused(base, taken) if on_clash == "suffix" else base, policies, several)
    clashes = [name for name in names if name in taken]
    if on_clash == "join" and clashes:
        raise InputError(f"study {clashes[0]!r} was changed by somebody else meanwhile, and is left as they made it")
    if on_clash in ("refuse", "replace"):
        # Whatever `base` selects would otherwise pass for a part of this run.
        clashes = sorted({*clashes, *_selected_by(base, connection, taken)})
        _check_clashes(connection, clashes, "choose another --name" if on_clash == "refuse" else "")
    return names, clashes


def _selected_by(base: str, connection: sql.Connection, taken: Collection[str]) -> Iterable[str]:
    if base in taken:
        yield base
    for name in taken:
        if name.startswith(f"{base}/"):
            with suppress(Unreadable):
                if bare_name(name, decode_study(name, rows.summary(connection, name) or "").policy) == base:
                    yield name


def _check_clashes(connection: sql.Connection, clashes: Sequence[str], cure: str) -> None:
    """Without a `cure`, our own studies may be overwritten."""
    for name in clashes:
        if rows.summary(connection, name) is None:
            raise InputError(f"the name {name!r} is in use by an Optuna study that is not ours; choose another")
        if cure:
            raise InputError(f"the name {name!r} is in use; {cure}, or overwrite it with --replace")
