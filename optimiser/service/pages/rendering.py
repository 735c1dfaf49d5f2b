"""From a template to a reply."""

import base64
import hashlib
import re
from typing import Annotated, Any
from urllib.parse import quote, urlencode

import jinja2
from fastapi import Depends, Request, Response, UploadFile
from fastapi.responses import HTMLResponse, RedirectResponse
from markupsafe import Markup
from starlette.datastructures import FormData

import optimiser
from optimiser.core.messages.errors import ProblemDetails
from optimiser.core.messages.text import harmless
from optimiser.service.jobs.files import name_on_disk

MAX_FORM_FIELDS = 5000
MEDIA_TYPES = {
    ".toml": "application/toml",
    ".html": "text/html",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def address(path: str, **query: Any) -> str:
    return f"{path}?{urlencode(query, doseq=True)}" if query else path


def sentence(message: str) -> str:
    """A message of the library's, which is written to follow "Error:". A key or a file's name keeps its case."""
    first = message.partition(" ")[0].rstrip(",;:")
    text = message[:1].upper() + message[1:] if first.isalpha() else message
    return text if text.endswith((".", "?")) else f"{text}."


ENVIRONMENT = jinja2.Environment(
    loader=jinja2.PackageLoader("optimiser.service.pages"),
    autoescape=True,
    auto_reload=False,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: harmless(value) if type(value) is str else value,
)
ENVIRONMENT.globals |= {"address": address, "version": optimiser.__version__}
ENVIRONMENT.filters |= {"sentence": sentence, "moment": lambda stamp: stamp[:16].replace("T", " ")}


def page(template: str, status: int = 200, /, **values: Any) -> Response:
    return HTMLResponse(ENVIRONMENT.get_template(template).render(values), status)


def problem_page(problem: ProblemDetails) -> Response:
    if problem.status not in (400, 401):
        return page("problem.html", problem.status, problem=problem)
    # Nothing else is served to this browser, so the page holds its own style.
    style = ENVIRONMENT.get_template("locked.css").render()
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    response = page("locked.html", problem.status, problem=problem, style=Markup(style))
    response.headers["Content-Security-Policy"] = (
        f"default-src 'none'; style-src 'sha256-{digest}'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )
    return response


def go_to(path: str, **query: Any) -> Response:
    return RedirectResponse(address(path, **query), 303)


def download(content: bytes, stem: str, suffix: str) -> Response:
    name = name_on_disk(stem.replace("/", "-").replace("\\", "-") + ".txt").removesuffix(".txt") + suffix
    plain = re.sub(r"[^\w .-]", "_", name, flags=re.ASCII)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=MEDIA_TYPES.get(suffix), headers={"Content-Disposition": disposition})


def report_body(report: bytes) -> Markup:
    """The substance of one of our own reports, in which users' text is escaped already."""
    text = report.decode()
    body = text[text.index("<main>") + len("<main>") : text.rindex("</main>")]
    footer = text[text.rindex("<footer>") + len("<footer>") : text.rindex("</footer>")]
    scrollable = body.replace('<div class="table">', '<div class="table" tabindex="0">')
    return Markup(f'{scrollable}<p class="soft">{footer}</p>')


async def _form(request: Request) -> Any:
    async with request.form(max_fields=MAX_FORM_FIELDS) as form:
        yield form


Form = Annotated[FormData, Depends(_form)]


def texts_of(form: FormData) -> dict[str, str]:
    return {key: value.strip() for key, value in form.items() if isinstance(value, str)}


def files_of(form: FormData, key: str) -> list[UploadFile]:
    """An input with no file chosen is sent as a file with no name."""
    chosen: list[Any] = [value for value in form.getlist(key) if not isinstance(value, str) and value.filename]
    return chosen
