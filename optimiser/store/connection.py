"""Opens the database without changing it, and puts its failures into words."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from optimiser.errors import InputError, StoreError
from optimiser.store.location import StoreLocation, locate

LOCK_SECONDS = 30
CURE = "name another with --store or OPTIMISER_STORE"
OPTUNA_TABLES = ("studies", "study_", "trials", "trial_", "version_info", "alembic_version")


class Database:
    def __init__(self, store: StoreLocation) -> None:
        location = locate(store)
        self.path: Path | None = None
        try:
            self.url = sql.make_url(location) if "://" in location else sql.URL.create("sqlite", database=location)
        except (ArgumentError, ValueError):
            # The URL is not quoted, since it may hold a password.
            raise InputError("the store's URL cannot be read; write it as scheme://user@host/database") from None
        self.engine_options: dict[str, Any] = {}
        if self.url.get_backend_name() == "sqlite":
            if self.url.database in (None, "", ":memory:"):
                raise InputError(f"store {location}: a store in memory would keep nothing; {CURE}")
            self.label = str(self.url.database)
            self.path = Path(os.path.expanduser(self.label)).absolute()  # noqa: PTH111 (Path's raises on ~unknown)
            self.url = sql.URL.create("sqlite", database=str(self.path))
            self.engine_options = {"creator": self._connect_sqlite, "poolclass": sql.NullPool}
        else:
            self.label = self.url.set(query={}).render_as_string(hide_password=True)
        try:
            self.engine = sql.create_engine(self.url, **self.engine_options)
        except ImportError as error:
            raise InputError(f"store {self.label}: its driver is missing; install {error.name}") from None
        except ArgumentError:
            raise InputError(f"store {self.label}: {self.url.drivername} is not a known database; {CURE}") from None

    def is_ready(self) -> bool:
        """Whether Optuna's tables are there. Refuses a file or database that is somebody else's."""
        with self.explaining("read"):
            if self.path and self.path.is_dir():
                raise InputError(f"store {self.label} is a folder; name a file in it, such as optimiser.db")
            if self.path and not self.path.exists():
                return False
            # SQLite takes a file of one byte for an empty database, and would write over it.
            if self.path and 0 < self.path.stat().st_size < 100:
                raise InputError(f"store {self.label} is not a database; {CURE}")
            with self.engine.connect() as connection:
                inspector = sql.inspect(connection)
                tables = set(inspector.get_table_names())
                columns = {c["name"] for c in inspector.get_columns("studies")} if "studies" in tables else set()
        # Optuna creates its tables one by one, `studies` and `version_info` first.
        begun = all(table.startswith(OPTUNA_TABLES) for table in tables)
        if tables - {"version_info"} and not ("study_name" in columns and (begun or "trial_params" in tables)):
            raise InputError(f"store {self.label} is some other program's database; {CURE}")
        return {"studies", "study_user_attributes", "alembic_version"} <= tables

    @contextmanager
    def transaction(self) -> Iterator[sql.Connection]:
        """All of the block's writes, or none."""
        with self.engine.begin() as connection:
            if self.path:
                # Taking the lock first makes writers queue, where upgrading a read lock would fail at once.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def explaining(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (InputError, StoreError):
            raise
        except Exception as error:
            cause = _database_cause(error)
            if cause is None:
                raise
            reason = str(cause).strip().partition("\n")[0]
            if "not a database" in reason:
                raise InputError(f"store {self.label} is not a database; {CURE}") from None
            if "malformed" in reason:
                raise InputError(f"store {self.label} is damaged ({reason}); restore it, or {CURE}") from None
            raise StoreError(f"store {self.label} cannot be {doing}: {reason}") from None

    def _connect_sqlite(self) -> sqlite3.Connection:
        assert self.path
        return sqlite3.connect(f"{self.path.as_uri()}?mode=rw", uri=True, timeout=LOCK_SECONDS)


def _database_cause(error: BaseException | None) -> BaseException | None:
    """Optuna wraps a database's error in one of its own that guesses at the cause."""
    while error is not None:
        if isinstance(error, DBAPIError):
            return error.orig
        if isinstance(error, SQLAlchemyError | OSError):
            return error
        error = error.__cause__
    return None
