"""Puts the routes, the pages and the guards together."""

import mimetypes
from collections.abc import Mapping
from functools import cache

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from optimiser.core.messages.errors import OptimiserError, ProblemDetails
from optimiser.service.api import jobs as job_routes, studies as study_routes
from optimiser.service.api.description import description_of
from optimiser.service.context import Context
from optimiser.service.guards import Guards
from optimiser.service.pages import home, jobs as job_pages, questions, reviews, studies as study_pages
from optimiser.service.pages.rendering import problem_page
from optimiser.service.problems import problem, problem_of
from optimiser.service.replies import problem_reply, reply

STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
FAULTS = (OptimiserError, HTTPException, RequestValidationError, ClientDisconnect, Exception)


def create_app(context: Context, token: str) -> ASGIApp:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        exception_handlers=dict.fromkeys(FAULTS, _explain),
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    for routes in study_routes, job_routes:
        app.include_router(routes.router, prefix="/api")
    for pages in home, reviews, questions, study_pages, job_pages:
        app.include_router(pages.router, include_in_schema=False)
    # Windows' registry may call these plain text, which a browser then refuses to use.
    for suffix, media_type in STATIC_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_swagger", "resources")]))
    app.mount("/static", StaticFiles(packages=[("optimiser.service.pages", "static")]))
    described = cache(lambda: description_of(app))

    @app.get("/api/openapi.json", include_in_schema=False)
    def description() -> Response:
        return reply(described())

    return Guards(app, context.settings, token, _refusal)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        detail = "there is nothing at this address" if error.status_code == 404 else error.detail
        return _refusal(request, problem(error.status_code, detail), error.headers)
    if isinstance(error, RequestValidationError):
        faults = [f"{fault['loc'][-1]}: {fault['msg'].lower()}" for fault in error.errors()]
        return _refusal(request, problem(422, "; ".join(faults[:3])))
    if isinstance(error, ClientDisconnect):
        return _refusal(request, problem(400, "the connection was closed before the request was whole"))
    return _refusal(request, problem_of(error))


def _refusal(request: Request, details: ProblemDetails, headers: Mapping[str, str] | None = None) -> Response:
    is_for_program = request.scope["path"].startswith("/api/") or "html" not in request.headers.get("accept", "")
    return problem_reply(details, headers) if is_for_program else problem_page(details)
