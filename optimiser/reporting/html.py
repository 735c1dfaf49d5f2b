"""Writes a page from a template of this package. Each extends base.html, and is one file that needs no network."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import harmless
from optimiser.core.version import __version__
from optimiser.output.guard import Target, check_output


def check_page_path(out: Target) -> None:
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page; end its name in .html, and print it from a browser for a PDF")
    check_output(out)


def render(template: str, *, title: str, introduction: str = "", **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optimiser.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    written = datetime.now(UTC).date().isoformat()
    return environment.get_template(template).render(
        title=title, introduction=introduction, written=written, version=__version__, **values
    )
