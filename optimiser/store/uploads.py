"""The files that were sent to the service."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sql

from optimiser.core.messages.errors import InputError, NotFound
from optimiser.store.service_tables import JOB_UPLOADS, JOBS, UPLOADS, ServiceDatabase, now

DAY_SECONDS = 86_400
DESCRIPTION = sql.select(UPLOADS.c.id, UPLOADS.c.name, UPLOADS.c.size, UPLOADS.c.created)
NEEDED = (
    sql.select(JOB_UPLOADS.c.upload)
    .join(JOBS, JOBS.c.id == JOB_UPLOADS.c.job)
    .where(JOBS.c.state.in_(["queued", "running"]))
)


@dataclass(frozen=True)
class Upload:
    """A file that a job can be given, as {"file": ID}."""

    id: str
    name: str
    size: int
    created: str


def new_id() -> str:
    return secrets.token_hex(16)


def searchable(id: str) -> str:
    """PostgreSQL refuses some characters even in a query, and no id holds them."""
    return id if id.isascii() and id.isalnum() else ""


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def check_uploads(connection: sql.Connection, ids: Collection[str]) -> None:
    for id in ids:
        _find(connection, id)


class Uploads:
    def __init__(self, database: ServiceDatabase) -> None:
        self._database = database

    def add(self, name: str, content: bytes) -> Upload:
        row = {"id": new_id(), "name": name, "size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        with self._database.writing() as connection:
            connection.execute(UPLOADS.insert().values(**row, content=content, created=now(connection)))
            return _find(connection, str(row["id"]))

    def get(self, id: str) -> Upload:
        with self._database.reading() as connection:
            return _find(connection, id)

    def content(self, id: str) -> bytes:
        with self._database.reading() as connection:
            content: bytes | None = connection.scalar(sql.select(UPLOADS.c.content).filter_by(id=searchable(id)))
        if content is None:
            raise _unknown(id)
        return content

    def with_digest(self, sha256: str, name: str) -> str | None:
        """The id of an upload with that content, which is how a study knows its records; of that name if possible."""
        query = sql.select(UPLOADS.c.id).filter_by(sha256=sha256).order_by(UPLOADS.c.name != name)
        with self._database.reading() as connection:
            id: str | None = connection.scalar(query.limit(1))
        return id

    def newest(self, most: int) -> list[Upload]:
        with self._database.reading() as connection:
            return list(map(_upload, connection.execute(DESCRIPTION.order_by(UPLOADS.c.created.desc()).limit(most))))

    def delete(self, id: str) -> None:
        with self._database.writing() as connection:
            upload = _find(connection, id)
            if connection.scalar(NEEDED.where(JOB_UPLOADS.c.upload == id).limit(1)):
                raise InputError(f"{upload.name} is needed by a job that has not ended; cancel that, or wait for it")
            connection.execute(UPLOADS.delete().filter_by(id=id))

    def delete_older(self, days: float) -> list[str]:
        """All but those that a job still needs. Returns their ids."""
        with self._database.writing() as connection:
            doomed = (UPLOADS.c.created <= now(connection) - days * DAY_SECONDS) & UPLOADS.c.id.not_in(NEEDED)
            ids = list(connection.scalars(sql.select(UPLOADS.c.id).where(doomed)))
            for id in ids:
                connection.execute(UPLOADS.delete().filter_by(id=id))
        return ids


def _find(connection: sql.Connection, id: str) -> Upload:
    row = connection.execute(DESCRIPTION.filter_by(id=searchable(id))).first()
    if row is None:
        raise _unknown(id)
    return _upload(row)


def _upload(row: sql.Row[str, str, int, float]) -> Upload:
    return Upload(row.id, row.name, row.size, timestamp(row.created))


def _unknown(id: str) -> NotFound:
    return NotFound(f"there is no uploaded file {id[:40]!r}; it may have been deleted, so upload it again")
