"""What a job makes for the pages beside its result: a report, and files to download."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import optimiser
from optimiser.service.jobs.files import Copies
from optimiser.store.uploads import Uploads

REPORT = "report"
"""The command that draws stored studies. Only the pages ask for it."""
PAGE = "report.html"
FOLDER = Path("outputs")
TARGETS = {"plan": {"out": "work-list.xlsx"}}
"""For each command, the arguments that make it write a file."""


def targets(command: str) -> dict[str, Path]:
    FOLDER.mkdir()
    return {argument: FOLDER / name for argument, name in TARGETS.get(command, {}).items()}


def of_result(command: str, result: Any) -> dict[str, bytes]:
    parts = {path.name: path.read_bytes() for path in FOLDER.iterdir()}
    if command == "plan":
        parts[PAGE] = optimiser.report_html(result).encode()
    return parts


def report(names: Sequence[str], store: str, uploads: Uploads, copies: Copies) -> dict[str, bytes]:
    """A study's records are plotted if they are in the working folder, so those that were uploaded are put there."""
    for study in optimiser.list_studies(names, store=store):
        for reading in study.records.values():
            for file in reading.get("files", [reading]):
                id = uploads.with_digest(file["sha256"], file["file"])
                if id:
                    copies.name_of(id)
    return {PAGE: optimiser.report_html(names, store=store).encode()}
