"""What a job makes for the pages beside its result: a report, files to download, and a look at an export."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import optimiser
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import watching
from optimiser.service.jobs.files import Copies
from optimiser.sheets import Format, read_sheet
from optimiser.store.uploads import Uploads

REPORT = "report"
"""The command that draws stored studies. Only the pages ask for it."""
PAGE, PREVIEW = "report.html", "preview.json"
TARGETS = {
    "plan": {"out": "work-list.xlsx"},
    "review": {"out": PAGE, "workbook": "review.xlsx", "account": "account.csv", "save": "review.toml"},
}
"""For each command, the arguments that make it write a file."""
FORMAT_OPTIONS = ("decimal", "separator", "encoding", "sheet")
PREVIEW_ROWS, SAMPLED_ROWS, MAX_WORDS, MAX_CELL_LENGTH = 5, 20_000, 30, 200


def of_result(command: str, result: Any) -> dict[str, bytes]:
    parts = {name: Path(name).read_bytes() for name in TARGETS.get(command, {}).values()}
    if command == "plan":
        parts[PAGE] = optimiser.report_html(result).encode()
    return parts


def preview(arguments: Mapping[str, Any]) -> dict[str, bytes]:
    """An export's headings, first rows and recurring words, by which a review that fails can be corrected."""
    found: dict[str, Any] = {"headings": [], "rows": [], "words": [], "register_headings": []}
    with suppress(InputError), watching(lambda step: None):
        given = Format(**{option: arguments.get(option) for option in FORMAT_OPTIONS})
        sheet = read_sheet(Path(arguments["orders"][0]), given)
        columns = [cells[:SAMPLED_ROWS].tolist() for cells in sheet.columns]
        found["headings"] = list(sheet.header or map(str, range(1, len(columns) + 1)))
        first_cells = [[cell[:MAX_CELL_LENGTH] for cell in cells[:PREVIEW_ROWS]] for cells in columns]
        found["rows"] = list(zip(*first_cells, strict=True))
        found["words"] = list(map(_recurring, columns))
        if arguments.get("register"):
            found["register_headings"] = read_sheet(Path(arguments["register"])).header or []
    return {PREVIEW: json.dumps(found).encode()}


def _recurring(cells: Sequence[str]) -> dict[str, int]:
    counts = Counter(cells)
    return dict(counts.most_common()) if len(counts) <= MAX_WORDS else {}


def report(names: Sequence[str], store: str, uploads: Uploads, copies: Copies) -> dict[str, bytes]:
    """A study's records are plotted if they are in the working folder, so those that were uploaded are put there."""
    for study in optimiser.list_studies(names, store=store):
        for reading in study.records.values():
            for file in reading.get("files", [reading]):
                id = uploads.with_digest(file["sha256"], file["file"]) if file.get("path") else None
                if id:
                    copies.name_of(id)
    return {PAGE: optimiser.report_html(names, store=store).encode()}
