"""The service's queue of jobs, which several servers can share.

A server claims a job for a short lease, and renews that while it works. A job whose lease runs out is claimed again.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import sqlalchemy as sql

from optimiser.core.messages.errors import InputError, NotFound, OptimiserError, ProblemDetails
from optimiser.core.messages.progress import Step
from optimiser.core.serialising import to_json
from optimiser.store.claims import Claim, discard_studies, lease_end
from optimiser.store.service_tables import JOB_PARTS, JOB_UPLOADS, JOBS, ServiceDatabase, now
from optimiser.store.uploads import DAY_SECONDS, check_uploads, new_id, searchable, timestamp

State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
ACTIVE = ("queued", "running")
ARGUMENTS, RESULT = "arguments.json", "result.json"


class QueueFull(OptimiserError):
    """No more jobs are accepted until some have been begun."""


@dataclass(frozen=True)
class Job:
    """One call of a command: its `state` and `progress`, and in the end its `result` or `error`."""

    id: str
    command: str
    title: str
    state: State
    progress: Step | None
    result: Any
    """What the command's --json gives. A list of jobs leaves it out."""
    error: ProblemDetails | None
    created: str
    ended: str | None

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE


@dataclass(frozen=True)
class Assignment:
    """A job as a worker needs it."""

    claim: Claim
    command: str
    arguments: Mapping[str, Any]
    for_page: bool
    crashes: int


class Jobs:
    def __init__(self, database: ServiceDatabase) -> None:
        self._database = database

    def add(
        self,
        command: str,
        title: str,
        arguments: Mapping[str, Any],
        uploads: Collection[str],
        *,
        queue_limit: int,
        for_page: bool = False,
        id: str | None = None,
    ) -> Job:
        """A job `for_page` goes ahead of the others, since a person waits. An `id` that is in use adds nothing."""
        if id:
            with suppress(NotFound):  # which takes no lock
                return self.get(id, with_result=False)
        id = id or new_id()
        with self._database.writing() as connection:
            if connection.scalar(sql.select(JOBS.c.id).filter_by(id=id)):
                return _find(connection, id)
            waiting = connection.scalar(sql.select(sql.func.count()).where(JOBS.c.state == "queued")) or 0
            if waiting >= queue_limit:
                raise QueueFull(f"the queue is at its limit of {queue_limit:,} jobs; send this one again later")
            check_uploads(connection, uploads)
            row = {"id": id, "command": command, "title": title, "state": "queued", "for_page": for_page}
            connection.execute(JOBS.insert().values(**row, created=now(connection)))
            _put_parts(connection, id, {ARGUMENTS: json.dumps(arguments).encode()})
            for upload in set(uploads):
                connection.execute(JOB_UPLOADS.insert(), {"job": id, "upload": upload})
            return _find(connection, id)

    def get(self, id: str, *, with_result: bool = True) -> Job:
        with self._database.reading() as connection:
            job = _find(connection, id)
            result = _part(connection, id, RESULT) if with_result and job.state == "done" else None
        return replace(job, result=json.loads(result)) if result else job

    def newest(self, commands: Collection[str], states: Sequence[str] = (), most: int | None = None) -> list[Job]:
        query = JOBS.select().where(JOBS.c.command.in_(commands)).order_by(JOBS.c.number.desc()).limit(most)
        with self._database.reading() as connection:
            return list(map(_job, connection.execute(query.where(JOBS.c.state.in_(states)) if states else query)))

    def arguments(self, id: str) -> dict[str, Any]:
        return dict(json.loads(self.part(id, ARGUMENTS)))

    def part(self, id: str, name: str) -> bytes:
        with self._database.reading() as connection:
            content = _part(connection, searchable(id), name) if name.isprintable() else None
        if content is None:
            raise NotFound(f"job {id[:40]!r} has no {name[:40]!r}; it may have been deleted")
        return content

    def part_names(self, id: str) -> set[str]:
        with self._database.reading() as connection:
            return set(connection.scalars(sql.select(JOB_PARTS.c.name).filter_by(job=searchable(id))))

    def cancel(self, id: str) -> Job:
        """One that has ended stays as it is."""
        with self._database.writing() as connection:
            if _find(connection, id).is_active:
                _end(connection, id, "cancelled")
        return self.get(id)

    def delete(self, id: str) -> None:
        with self._database.writing() as connection:
            if _find(connection, id).is_active:
                raise InputError("the job has not ended; cancel it first")
            _delete(connection, [id])

    def delete_older(self, days: float) -> list[str]:
        """Those that ended so long ago. Their studies stay. Returns their ids."""
        with self._database.writing() as connection:
            is_old = JOBS.c.ended <= now(connection) - days * DAY_SECONDS
            ids = list(connection.scalars(sql.select(JOBS.c.id).where(is_old)))
            _delete(connection, ids)
        return ids

    def is_any_waiting(self, in_hand: Collection[str] = ()) -> bool:
        with self._database.reading() as connection:
            return _next(connection, in_hand) is not None

    def claim(self, in_hand: Collection[str] = ()) -> Assignment | None:
        """The next job, if there is one. Whatever an earlier attempt stored is discarded.

        The jobs `in_hand` are known to be at work, even if a laptop's sleep or a long lock has ended their leases.
        """
        if not self.is_any_waiting(in_hand):  # an idle server takes no lock
            return None
        with self._database.writing() as connection:
            row = _next(connection, in_hand)
            if row is None:
                return None
            if row.attempt:
                discard_studies(connection, row.id)
            lease_ends = lease_end(connection)
            claimed = {"state": "running", "attempt": row.attempt + 1, "progress": None, "lease_ends": lease_ends}
            connection.execute(JOBS.update().filter_by(id=row.id).values(claimed))
            arguments = json.loads(_part(connection, row.id, ARGUMENTS) or "{}")
        return Assignment(Claim(row.id, row.attempt + 1), row.command, arguments, row.for_page, row.crashes)

    def renew(self, claim: Claim, step: Step | None) -> bool:
        """Returns whether the claim still holds."""
        with self._database.writing() as connection:
            renewed = {"lease_ends": lease_end(connection), "progress": _text(step)}
            return bool(connection.execute(JOBS.update().where(claim.holds).values(renewed)).rowcount)

    def release(self, claim: Claim, *, crashed: bool) -> None:
        """Put the job back in its place in the queue."""
        with self._database.writing() as connection:
            queued = {"state": "queued", "progress": None, "crashes": JOBS.c.crashes + int(crashed)}
            connection.execute(JOBS.update().where(claim.holds).values(queued))

    def finish(self, claim: Claim, step: Step | None, parts: Mapping[str, bytes], error: ProblemDetails | None) -> None:
        """Nothing happens if the claim is lost."""
        with self._database.writing() as connection:
            outcome = {"progress": _text(step), "error": _text(error)}
            if connection.execute(JOBS.update().where(claim.holds).values(outcome)).rowcount:
                _put_parts(connection, claim.job, parts)
                _end(connection, claim.job, "failed" if error else "done")


def _next(connection: sql.Connection, in_hand: Collection[str]) -> Any:
    is_abandoned = (JOBS.c.state == "running") & (JOBS.c.lease_ends < now(connection)) & JOBS.c.id.not_in(in_hand)
    is_queued = JOBS.c.state == "queued"
    for condition in is_abandoned, is_queued & JOBS.c.for_page, is_queued & ~JOBS.c.for_page:
        row = connection.execute(JOBS.select().where(condition).order_by(JOBS.c.number).limit(1)).first()
        if row is not None:
            return row
    return None


def _end(connection: sql.Connection, id: str, state: State) -> None:
    if state != "done" and connection.scalar(sql.select(JOBS.c.is_checkpoint).filter_by(id=id)):
        discard_studies(connection, id)
    connection.execute(JOBS.update().filter_by(id=id).values(state=state, ended=now(connection)))


def _delete(connection: sql.Connection, ids: Sequence[str]) -> None:
    for column in (JOB_PARTS.c.job, JOB_UPLOADS.c.job, JOBS.c.id) if ids else ():
        statement = sql.delete(column.table).where(column == sql.bindparam("doomed"))
        connection.execute(statement, [{"doomed": id} for id in ids])


def _put_parts(connection: sql.Connection, id: str, parts: Mapping[str, bytes]) -> None:
    for name, content in parts.items():
        connection.execute(JOB_PARTS.insert(), {"job": id, "name": name, "content": content})


def _part(connection: sql.Connection, id: str, name: str) -> bytes | None:
    content: bytes | None = connection.scalar(sql.select(JOB_PARTS.c.content).filter_by(job=id, name=name))
    return content


def _find(connection: sql.Connection, id: str) -> Job:
    row = connection.execute(JOBS.select().filter_by(id=searchable(id))).first()
    if row is None:
        raise NotFound(f"there is no job {id[:40]!r}; it may have been deleted")
    return _job(row)


def _job(row: Any) -> Job:
    return Job(
        id=row.id,
        command=row.command,
        title=row.title,
        state=row.state,
        progress=Step(**json.loads(row.progress)) if row.progress else None,
        result=None,
        error=ProblemDetails(**json.loads(row.error)) if row.error else None,
        created=timestamp(row.created),
        ended=timestamp(row.ended) if row.ended else None,
    )


def _text(value: Step | ProblemDetails | None) -> str | None:
    return None if value is None else json.dumps(to_json(value))
