"""What ties a job to the studies that it stores, so that they are stored once however often it is begun."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import sqlalchemy as sql

from optimiser.store import rows
from optimiser.store.service_tables import JOBS, now

LEASE_SECONDS = 10.0


@dataclass(frozen=True)
class Claim:
    """The right to work on a job. It is lost when the job is cancelled, or is begun again elsewhere."""

    job: str
    attempt: int

    @property
    def holds(self) -> sql.ColumnElement[bool]:
        return (JOBS.c.id == self.job) & (JOBS.c.attempt == self.attempt) & (JOBS.c.state == "running")


class ClaimLost(BaseException):
    """Ends the work on a job. It is no Exception, so that nothing on the way takes it for one policy's failure."""


_claim: ContextVar[Claim | None] = ContextVar("claim", default=None)


def lease_end(connection: sql.Connection) -> sql.ColumnElement[float]:
    return now(connection) + LEASE_SECONDS


@contextmanager
def storing_for(claim: Claim) -> Iterator[None]:
    """Within the block, a write of studies is noted with the job, and is refused if the claim is lost."""
    token = _claim.set(claim)
    try:
        yield
    finally:
        _claim.reset(token)


def note_write(
    connection: sql.Connection, removed: Collection[str], summaries: Mapping[str, str], is_checkpoint: bool
) -> None:
    """To be called in the transaction that writes the studies."""
    claim = _claim.get()
    if claim is None:
        return
    earlier = connection.scalar(sql.select(JOBS.c.studies).where(claim.holds))
    if earlier is None:
        raise ClaimLost
    studies = {name: digest for name, digest in json.loads(earlier).items() if name not in removed}
    studies |= {name: _digest(text) for name, text in summaries.items()}
    # A long write has kept the lease from being renewed.
    noted = {"studies": json.dumps(studies), "is_checkpoint": is_checkpoint, "lease_ends": lease_end(connection)}
    connection.execute(JOBS.update().where(claim.holds).values(noted))


def discard_studies(connection: sql.Connection, job: str) -> None:
    """Delete what the job has stored, unless somebody has put another study under that name."""
    studies = json.loads(connection.scalar(sql.select(JOBS.c.studies).filter_by(id=job)) or "{}")
    if studies:
        own = [name for name, digest in studies.items() if _digest(rows.summary(connection, name) or "") == digest]
        rows.delete(connection, own)
        connection.execute(JOBS.update().filter_by(id=job).values(studies="{}", is_checkpoint=False))


def _digest(summary: str) -> str:
    return hashlib.sha256(summary.encode()).hexdigest()
