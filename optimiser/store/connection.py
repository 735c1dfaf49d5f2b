"""Opens the database without changing it, and puts its failures into words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from optimiser.core.messages.errors import InputError, OptimiserError, StoreError
from optimiser.store import schema
from optimiser.store.address import CURE, address_of, sqlite_uri
from optimiser.store.location import StoreLocation, locate

LOCK_SECONDS = 15.0
CONNECT_SECONDS = 5
SILENT_SECONDS = 30
WRITERS_LOCK = int.from_bytes(b"optimise")
SQLITE_HEADER_BYTES = 100
CAUSES = {
    "database is locked": "another program holds its lock; try again when that has finished",
    "lock timeout": "it is locked by another session; try again when that has finished",
    "readonly database": f"it or its folder is read-only; {CURE}",
    "unable to open": "check the permissions of the file and its folder",
    "permission denied for": "its owner must grant your role its tables and sequences, as docs/store.md shows",
    "disk is full": f"free some space, or {CURE}",
    "disk I/O error": "the disk may be full or failing, or a quota reached",
}


class Database:
    """Each use has a connection of its own, so none goes stale during a long search or a laptop's sleep.

    A server's is `pooled`, since a connection to PostgreSQL takes longer to make than to use.
    """

    def __init__(self, store: StoreLocation, *, pooled: bool = False) -> None:
        self.address = address_of(locate(store))
        self.label, self.path, url = self.address.label, self.address.path, self.address.url
        self._options: dict[str, Any] = {"poolclass": sql.NullPool}
        if self.path:
            self._options["creator"] = self._connect_sqlite
        else:
            defaults = {"connect_timeout": CONNECT_SECONDS, "client_encoding": "utf8"}
            self._options["connect_args"] = {key: value for key, value in defaults.items() if key not in url.query}
        pool = {"poolclass": sql.QueuePool, "pool_pre_ping": True} if pooled and not self.path else {}
        try:
            self.engine = sql.create_engine(url, **{**self._options, **pool})
        except ImportError:
            raise InputError(
                f"store {self.label}: its driver is missing; "
                'pip install "maintenance-optimiser[postgres]", and begin the URL with postgresql://'
            ) from None
        except (ArgumentError, ValueError):
            raise InputError(f"store {self.label}: the URL's driver or options are unknown; check them") from None

    @contextmanager
    def reading(self, patience: float | None = None) -> Iterator[sql.Connection | None]:
        """None if there is no store yet. `patience` is how many seconds to wait for a lock."""
        with self._explaining("read"):
            if not self._exists():
                yield None
                return
            with self._connection(patience) as connection:
                yield connection if schema.is_there(connection, self.label) else None

    @contextmanager
    def writing(self, patience: float | None = None) -> Iterator[sql.Connection]:
        """All of the block's writes, or none. Writers queue, so what the block reads stays true."""
        with self._explaining("written"):
            if self.path and not self._exists():
                self.path.touch()
            with self._connection(patience) as connection:
                if not schema.is_there(connection, self.label):
                    schema.load_optuna()  # slow, so not while others wait for the lock
                self.lock(connection)
                schema.prepare(connection, self.label, self._options)
                yield connection
                connection.commit()

    @contextmanager
    def unchecked(self, doing: str) -> Iterator[sql.Connection]:
        """A connection to a store that is known to be there, and to be ours."""
        with self._explaining(doing), self._connection(None) as connection:
            yield connection

    def check_folder(self) -> None:
        with suppress(OSError):  # one that may not be entered shows as the store's failure
            if self.path and not self.path.parent.is_dir():
                raise InputError(f"store {self.label}: there is no folder {self.path.parent}; create it, or {CURE}")

    def lock(self, connection: sql.Connection) -> None:
        if self.path:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            # A laptop that is closed in the middle of a write must not keep the whole team out.
            connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{SILENT_SECONDS}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({WRITERS_LOCK})")

    def _exists(self) -> bool:
        if not self.path:
            return True
        if not self.path.exists():
            return False
        if self.path.is_dir():
            raise InputError(f"store {self.label} is a folder; name a file in it, such as optimiser.db")
        # SQLite takes a file of one byte for an empty database, and would write over it.
        if not self.path.is_file() or 0 < self.path.stat().st_size < SQLITE_HEADER_BYTES:
            raise InputError(f"store {self.label} is not a database; {CURE}")
        return True

    @contextmanager
    def _connection(self, patience: float | None) -> Iterator[sql.Connection]:
        milliseconds = round(1000 * (patience or LOCK_SECONDS))
        with self.engine.connect() as connection:
            setting = "PRAGMA busy_timeout" if self.path else "SET LOCAL lock_timeout"
            connection.exec_driver_sql(f"{setting} = {milliseconds}").close()
            yield connection

    @contextmanager
    def _explaining(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OptimiserError:
            raise
        except Exception as error:
            cause = _database_cause(error)
            if cause is None:
                raise
            reason = self.address.censored(str(cause)).strip().partition("\n")[0]
            if "not a database" in reason:
                raise InputError(f"store {self.label} is not a database; {CURE}") from None
            if "malformed" in reason:
                raise InputError(f"store {self.label} is damaged ({reason}); restore it, or {CURE}") from None
            hint = "".join(f"; {hint}" for sign, hint in CAUSES.items() if sign in reason)
            raise StoreError(f"store {self.label} cannot be {doing}: {reason}{hint}") from None

    def _connect_sqlite(self) -> sqlite3.Connection:
        assert self.path
        return sqlite3.connect(f"{sqlite_uri(self.path)}?mode=rw", uri=True)


def _database_cause(error: BaseException | None) -> BaseException | None:
    """Optuna wraps a database's error in one of its own that guesses at the cause."""
    while error is not None:
        if isinstance(error, DBAPIError):
            return error.orig
        if isinstance(error, SQLAlchemyError | OSError | UnicodeError):
            return error
        error = error.__cause__
    return None
