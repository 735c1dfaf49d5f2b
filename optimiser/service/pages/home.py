"""The first page, and those that stand alone."""

from importlib.resources import files

from fastapi import APIRouter, Response

from optimiser.runs.queries import newest
from optimiser.service.context import Given
from optimiser.service.pages.rendering import page
from optimiser.service.pages.studies import rows_of

router = APIRouter()
RECENT = 5


@router.get("/")
def home(context: Given) -> Response:
    studies, count = newest("", 0, RECENT, context.store)
    return page("home.html", rows=rows_of(studies), count=count)


@router.get("/report.css")
def report_style() -> Response:
    """The pages show reports, and look like them."""
    return Response(files("optimiser.reporting").joinpath("page.css").read_bytes(), media_type="text/css")


@router.get("/api/docs")
def api_documentation() -> Response:
    return page("api.html")
