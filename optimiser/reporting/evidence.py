"""The records behind a study, and their fit, drawn only from the very file that was fitted."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from optimiser.core.messages.diagnostics import screened
from optimiser.core.messages.errors import InputError, OptimiserError
from optimiser.core.results import Study
from optimiser.core.units import Units
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.output.prose import units_of
from optimiser.problems.studyfile import source_of
from optimiser.reporting.charts.pictures import embedded
from optimiser.reporting.charts.posterior import posterior_chart
from optimiser.reporting.charts.running_costs import running_cost_chart


def evidence(study: Study, charted: bool) -> Iterator[dict[str, Any]]:
    for table, reading in study.records.items():
        found = {"file": reading["file"], "summary": reading["summary"], "chart": None, "lost": None}
        try:
            yield {**found, "chart": embedded(_chart(study, table, reading)) if charted else None}
        except OptimiserError as error:
            yield {**found, "lost": error.fault}


def _chart(study: Study, table: str, reading: Mapping[str, Any]) -> Figure:
    if POSTERIOR in reading:
        return posterior_chart(source_of(study)[table], units_of(study))
    return _fit_chart(table, reading, units_of(study))


def _fit_chart(table: str, reading: Mapping[str, Any], units: Units) -> Figure:
    if "running" in reading:
        return running_cost_chart(reading, units)
    if not reading.get("path"):
        raise InputError("the study does not say where its records are kept")
    from optimiser.reporting.fits.figure import table_figure

    given = dict(reading["given"])
    paths = [_found(file) for file in reading.get("files", [reading])]
    if "register" in given:
        given["register"] = paths.pop()
    with screened(lambda record: False):  # the fit's cautions are on the page already
        return table_figure(table, given, paths, units)


def _found(file: Mapping[str, Any]) -> Path:
    # A project's folder may have moved, with its store.
    paths = [path for path in (Path(file["path"]), Path(file["file"])) if _is_file(path)]
    if not paths:
        raise InputError(f"{file['file']} is no longer where it was")
    for path in paths:
        if _sha256(path) == file["sha256"]:
            return path
    raise InputError(f"{file['file']} has changed since the study was run; run it again to use the new records")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}") from None
