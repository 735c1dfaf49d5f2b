"""The store. It writes through Optuna, and reads the summaries with one query of Optuna's tables."""

import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

import sqlalchemy as sql

from optimiser.errors import InputError, StoreError
from optimiser.results import History, Study
from optimiser.store import format
from optimiser.store.connection import CURE, Database
from optimiser.store.location import StoreLocation
from optimiser.store.names import OnClash, full_names, refuse_clashes, unused

if TYPE_CHECKING:
    from optuna.storages import RDBStorage

CREATION_ATTEMPTS = 12
SUMMARIES = sql.text(
    "SELECT s.study_name, a.value_json FROM studies s JOIN study_user_attributes a ON a.study_id = s.study_id"
    " WHERE a.key = :key ORDER BY s.study_id"
)
HISTORY = sql.text(
    "SELECT a.value_json FROM studies s JOIN trials t ON t.study_id = s.study_id"
    " JOIN trial_system_attributes a ON a.trial_id = t.trial_id WHERE a.key = :key AND s.study_name = :name"
)
NAMES = sql.text("SELECT study_name FROM studies")


class Store:
    """Reading creates and changes nothing."""

    def __init__(self, location: StoreLocation) -> None:
        self._database = Database(location)
        self.label = self._database.label

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._database.engine.dispose()

    def summaries(self) -> dict[str, str]:
        """Each study's stored text by name, oldest first, for `format.decode_study`."""
        return dict(self._rows(SUMMARIES, key=format.SUMMARY_KEY))

    def history(self, name: str) -> History:
        rows = self._rows(HISTORY, key=format.HISTORY_KEY, name=name)
        return format.decode_history(name, rows[-1][0] if rows else "")

    def check_writable(self, new_names: Sequence[str]) -> None:
        """Refuse a wrong store or a name in use before the work is done. Other faults wait for the write."""
        path = self._database.path
        try:
            taken = {name for (name,) in self._rows(NAMES)}
        except StoreError:
            return
        if path and not path.parent.is_dir():
            raise InputError(f"store {self.label}: there is no folder {path.parent}; create it, or {CURE}")
        refuse_clashes(new_names, taken)

    def add(self, base: str, solved: Sequence[tuple[Study, History]], on_clash: OnClash) -> list[str]:
        """Store the studies under `base` in one transaction, and return their names."""
        from optuna.study import StudyDirection

        from optimiser.store.trials import leading_trials

        trials = [leading_trials(study, history) for study, history in solved]
        with self._writing() as (storage, connection):
            taken = set(connection.scalars(NAMES))
            names = full_names(unused(base, taken) if on_clash == "suffix" else base, [s.policy for s, _ in solved])
            if on_clash != "replace":
                refuse_clashes(names, taken)
            for name, (study, _), leading in zip(names, solved, trials, strict=True):
                if name in taken:
                    storage.delete_study(storage.get_study_id_from_name(name))
                study_id = storage.create_new_study([StudyDirection.MINIMIZE], name)
                for trial in leading:
                    storage.create_new_trial(study_id, trial)
                storage.set_study_user_attr(study_id, format.SUMMARY_KEY, format.encode_study(study))
        return names

    def delete(self, names: Sequence[str]) -> None:
        with self._writing() as (storage, connection):
            for name in set(names).intersection(connection.scalars(NAMES)):
                storage.delete_study(storage.get_study_id_from_name(name))

    def _rows(self, query: sql.TextClause, **values: str) -> list[Any]:
        if not self._database.is_ready():
            return []
        with self._database.explaining("read"), self._database.engine.connect() as connection:
            return [tuple(row) for row in connection.execute(query, values)]

    @contextmanager
    def _writing(self) -> Iterator[tuple["RDBStorage", sql.Connection]]:
        from optimiser.search.samplers import quiet_optuna

        with self._database.explaining("written"), quiet_optuna():
            storage = self._open_storage()
            try:
                with self._database.transaction() as connection:
                    # Optuna commits after every call. Joined to this transaction, its commits wait for ours.
                    storage.scoped_session.remove()
                    storage.scoped_session.configure(bind=connection, join_transaction_mode="rollback_only")
                    yield storage, connection
            finally:
                storage.scoped_session.remove()
                storage.engine.dispose()

    def _open_storage(self) -> "RDBStorage":
        from optuna.storages import RDBStorage

        database = self._database
        for attempt in range(CREATION_ATTEMPTS):
            ready = database.is_ready()
            if database.path and not database.path.exists():
                database.path.touch()
            try:
                url = database.url.render_as_string(hide_password=False)
                return RDBStorage(url, engine_kwargs=database.engine_options, skip_table_creation=ready)
            except Exception as error:
                # When processes create one store at the same moment, all but one fail.
                raced = any(sign in f"{error} {error.__cause__}".lower() for sign in ("already exists", "unique"))
                if raced and attempt < CREATION_ATTEMPTS - 1:
                    time.sleep(random.SystemRandom().uniform(0.02, 0.2))
                elif isinstance(error, RuntimeError):
                    raise StoreError(f"store {self.label} cannot be written: {error}") from None
                else:
                    raise
        raise AssertionError("the last attempt returns or raises")
