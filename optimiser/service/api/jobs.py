"""The routes for jobs, and for the files that they read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response, UploadFile

from optimiser.core.messages.errors import NotFound
from optimiser.core.messages.text import nearest
from optimiser.service.api.description import replying, taking
from optimiser.service.api.studies import Deleted
from optimiser.service.context import Given
from optimiser.service.jobs.commands import COMMANDS, command
from optimiser.service.jobs.requests import read_body
from optimiser.service.replies import reply
from optimiser.store.jobs import Job, State
from optimiser.store.uploads import Upload

router = APIRouter(tags=["jobs"])
MAX_LISTED = 100_000
Most = Annotated[int, Query(ge=1, le=MAX_LISTED, description="How many to list at most.")]
Days = Annotated[float, Query(ge=0, le=100_000)]


@dataclass(frozen=True)
class JobList:
    """The newest first."""

    jobs: list[Job]


@dataclass(frozen=True)
class UploadList:
    """The newest first."""

    files: list[Upload]


async def _body(request: Request) -> bytes:
    return await request.body()


def _submitter(name: str) -> Callable[..., Response]:
    def submit(context: Given, body: Annotated[bytes, Depends(_body)]) -> Response:
        job = context.submit(name, read_body(command(name), body))
        return reply(job, 202, {"Location": f"/api/jobs/{job.id}"})

    return submit


for _name in COMMANDS:
    router.post(f"/jobs/{_name}", **replying(Job, 202, errors=(429,)), **taking(command(_name)))(_submitter(_name))


@router.post("/jobs/{name}", include_in_schema=False)
def unknown_command(name: str) -> Response:
    raise NotFound(f"there is no command {name[:40]!r}; {nearest(name, COMMANDS)}")


@router.get("/jobs", **replying(JobList))
def list_jobs(
    context: Given, state: Annotated[list[State], Query(default_factory=list)], limit: Most = MAX_LISTED
) -> Response:
    """Without their results."""
    return reply(JobList(context.jobs.newest(COMMANDS, state, limit)))


@router.delete("/jobs", **replying(Deleted))
def delete_old_jobs(context: Given, older_than_days: Days) -> Response:
    """Those that ended so long ago. Their studies stay."""
    return reply(Deleted(context.jobs.delete_older(older_than_days)))


@router.get("/jobs/{id}", **replying(Job, errors=(404,)))
def show_job(context: Given, id: str) -> Response:
    return reply(context.jobs.get(id))


@router.delete("/jobs/{id}", **replying(Job, errors=(404,)))
def cancel_job(context: Given, id: str, forget: bool = False) -> Response:
    """A job that has ended stays as it is. With `forget`, the job and its result are then deleted."""
    job = context.jobs.cancel(id)
    if forget:
        context.jobs.delete(id)
    return reply(job)


@router.post("/files", **replying(Upload, 201))
def upload_file(context: Given, file: UploadFile) -> Response:
    return reply(context.keep(file), 201)


@router.get("/files", **replying(UploadList))
def list_files(context: Given, limit: Most = MAX_LISTED) -> Response:
    return reply(UploadList(context.uploads.newest(limit)))


@router.delete("/files", **replying(Deleted))
def delete_old_files(context: Given, older_than_days: Days) -> Response:
    """Those that were uploaded so long ago, unless a job still needs them."""
    return reply(Deleted(context.uploads.delete_older(older_than_days)))


@router.delete("/files/{id}", **replying(Deleted, errors=(404,)))
def delete_file(context: Given, id: str) -> Response:
    context.uploads.delete(id)
    return reply(Deleted([id]))
