"""The service's tables, which stand beside Optuna's. Only `serve` creates them, and other programs pass them over."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import sqlalchemy as sql

from optimiser.store.connection import Database
from optimiser.store.location import StoreLocation

METADATA = sql.MetaData()
JOBS = sql.Table(
    "optimiser_jobs",
    METADATA,
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("id", sql.String(32), nullable=False, unique=True),
    sql.Column("command", sql.String(32), nullable=False),
    sql.Column("title", sql.Text, nullable=False),
    sql.Column("state", sql.String(16), nullable=False),
    sql.Column("for_page", sql.Boolean, nullable=False),
    sql.Column("created", sql.Double, nullable=False),
    sql.Column("ended", sql.Double),
    # Each claim has its own number, and only the latest may write.
    sql.Column("attempt", sql.Integer, nullable=False, default=0),
    sql.Column("crashes", sql.Integer, nullable=False, default=0),
    sql.Column("lease_ends", sql.Double),
    sql.Column("progress", sql.Text),
    sql.Column("error", sql.Text),
    # The digest of each study that this attempt has stored, by name, and whether those are a checkpoint.
    sql.Column("studies", sql.Text, nullable=False, default="{}"),
    sql.Column("is_checkpoint", sql.Boolean, nullable=False, default=False),
    sql.Index("optimiser_jobs_by_state", "state", "for_page", "number"),
)
JOB_PARTS = sql.Table(
    "optimiser_job_parts",
    METADATA,
    sql.Column("job", sql.String(32), primary_key=True),
    sql.Column("name", sql.String(64), primary_key=True),
    sql.Column("content", sql.LargeBinary, nullable=False),
)
"""What is large and written once: a job's arguments, its result and its downloads."""
JOB_UPLOADS = sql.Table(
    "optimiser_job_uploads",
    METADATA,
    sql.Column("job", sql.String(32), primary_key=True),
    sql.Column("upload", sql.String(32), primary_key=True),
)
UPLOADS = sql.Table(
    "optimiser_uploads",
    METADATA,
    sql.Column("id", sql.String(32), primary_key=True),
    sql.Column("name", sql.Text, nullable=False),
    sql.Column("size", sql.BigInteger, nullable=False),
    sql.Column("sha256", sql.String(64), nullable=False),
    sql.Column("created", sql.Double, nullable=False),
    sql.Column("content", sql.LargeBinary, nullable=False),
)


def now(connection: sql.Connection) -> sql.ColumnElement[float]:
    """Seconds since 1970 by the database's clock, since two servers' own clocks may differ."""
    if connection.dialect.name == "sqlite":
        return sql.literal_column("((julianday('now') - 2440587.5) * 86400)", sql.Double)
    return sql.literal_column("CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)", sql.Double)


class ServiceDatabase:
    """Connections for the many small reads and writes of a server's threads."""

    def __init__(self, location: StoreLocation) -> None:
        self._database = Database(location, pooled=True)
        self.label = self._database.label
        # SQLite's own wait for a lock is by ever longer sleeps, in which a thread can starve.
        self._turn: AbstractContextManager[object] = threading.Lock() if self._database.path else nullcontext()

    def create_tables(self) -> None:
        self._database.check_folder()
        with self._database.writing() as connection:
            METADATA.create_all(connection)

    def close(self) -> None:
        self._database.engine.dispose()

    def reading(self) -> AbstractContextManager[sql.Connection]:
        return self._database.unchecked("read")

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """All of the block's writes, or none. They queue with the writers of studies, whose rows a job may delete."""
        with self._turn, self._database.unchecked("written") as connection:
            self._database.lock(connection)
            yield connection
            connection.commit()
