"""A job's progress and outcome, its downloads, and the list of jobs."""

from pathlib import PurePath
from typing import Annotated

from fastapi import APIRouter, Form as FormField, Response

from optimiser.core.names import bare_name
from optimiser.service.context import Context, Given
from optimiser.service.jobs.commands import COMMANDS
from optimiser.service.jobs.outputs import PAGE, PREVIEW, REPORT
from optimiser.service.pages.rendering import download, go_to, page, report_body
from optimiser.store.jobs import Job

router = APIRouter()
MAX_LISTED = 50
DOWNLOADS = {"work-list.xlsx": "Work list (Excel)", PAGE: "Report"}


@router.get("/jobs")
def list_jobs(context: Given) -> Response:
    jobs = context.jobs.newest(COMMANDS, most=MAX_LISTED)
    return page("jobs.html", jobs=jobs, is_cut=len(jobs) == MAX_LISTED, limits=context.settings.limits)


@router.post("/jobs/delete-old")
def delete_old(context: Given, days: Annotated[float, FormField(ge=0, le=100_000)]) -> Response:
    context.jobs.delete_older(days)
    context.uploads.delete_older(days)
    return go_to("/jobs")


@router.get("/jobs/{id}")
def show_job(context: Given, id: str) -> Response:
    job, parts = context.jobs.get(id, with_result=False), context.jobs.part_names(id)
    if PREVIEW in parts:
        return go_to(f"/review/{id}/reading")
    if job.state == "done" and job.command == "run":
        best = context.jobs.get(id).result["studies"][0]
        return go_to("/study", name=bare_name(best["name"], best["policy"]), job=id)
    return page(
        "job.html",
        job=job,
        body=report_body(context.jobs.part(id, PAGE)) if PAGE in parts else None,
        downloads={name: label for name, label in DOWNLOADS.items() if name in parts},
        form_address=_form_address(context, job) if job.state in ("failed", "cancelled") else None,
    )


@router.post("/jobs/{id}/cancel")
def cancel(context: Given, id: str) -> Response:
    context.jobs.cancel(id)
    return go_to(f"/jobs/{id}")


@router.post("/jobs/{id}/redraw")
def redraw(context: Given, id: str) -> Response:
    """A report that failed is forgotten, so that its page asks for it again."""
    names = context.jobs.arguments(id).get("names", [])
    if context.jobs.get(id, with_result=False).command == REPORT:
        context.jobs.delete(id)
    return go_to("/study" if len(names) == 1 else "/compare", name=names)


@router.get("/jobs/{id}/downloads/{name}")
def download_part(context: Given, id: str, name: str) -> Response:
    content, job = context.jobs.part(id, name), context.jobs.get(id, with_result=False)
    title = PurePath(job.title).stem if job.command == "review" else job.title
    stem = f"{title or job.command} {PurePath(name).stem}"
    return download(content, stem, PurePath(name).suffix)


def _form_address(context: Context, job: Job) -> str | None:
    """Where the job's inputs can be changed."""
    source = context.jobs.arguments(job.id).get("source")
    policy = source.get("policy") if job.command == "run" and isinstance(source, dict) else None
    first = policy[0] if isinstance(policy, list) else policy
    return f"/ask/{first}?job={job.id}" if isinstance(first, str) and first != "all" else None
