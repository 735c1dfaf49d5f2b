"""Looks over a fleet's inputs as a whole, before any asset is solved."""

import hashlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from optimiser.core.messages.errors import InputError, OptimiserError, naming
from optimiser.core.units import Units, units_in
from optimiser.fleets.rows import AssetTable, Cells, value_of
from optimiser.fleets.spec import FleetSpec
from optimiser.problems.problem import select, warn_of_uncharged
from optimiser.problems.registry import Plugin
from optimiser.sheets import Format, table_source
from optimiser.solver.candidates import Searches
from optimiser.solver.current import current_of

SAMPLE = 50


def read_assets(
    spec: FleetSpec, assets: object, given: Format, planning: bool = False, roles: Mapping[str, object] | None = None
) -> tuple[FleetSpec, AssetTable]:
    """The table, and the spec with one of its assets as the neighbour of the rest."""
    source = table_source(assets, "assets")
    with naming(spec.file.label):
        plugins = spec.plugins(spec.file)
        units = units_in(spec.file.tables) if isinstance(spec.file.tables.get("units"), dict) else Units()
    with naming(str(source)):
        table = AssetTable(source, given, plugins, units, planning, roles, spec.file.tables)
    return replace(spec, neighbour=_check_study(spec, table)), table


def _check_study(spec: FleetSpec, table: AssetTable) -> Cells | None:
    """A valid row. Refuses a fault that lies in the study file or in a heading, rather than blame every row for it."""
    spread = range(0, len(table), 1 + len(table) // SAMPLE)
    faults, sample = set(), []
    for row in spread:
        rows = table[row : row + 1]
        if not rows.faults[0]:
            fault = _fault(spec, rows.cells(0))
            if fault is None:
                return rows.cells(0)
            faults.add(str(fault))
            sample.append(dict(rows.cells(0)))
    if len(faults) == 1:
        (message,) = faults
        # One complaint about a key, whatever its value, is about the key.
        if any(key in message and len({cells.get(key) for cells in sample} - {None}) > 1 for key in table.keys):
            raise InputError(f"{table.label}: {message}")
    own = _fault(spec, ())
    # A file that leaves keys to the columns is incomplete by itself, and that may hide its real fault.
    for message in faults if own and len(faults) == 1 else faults & {str(own)}:
        if not any(key in message for key in table.keys):
            raise InputError(f"{spec.file.label}: {message}".removeprefix(": "))
    return None


def _fault(spec: FleetSpec, cells: Cells) -> InputError | None:
    try:
        file, problem = spec.pose(cells)
        candidates = select(problem, spec.wanted(file))
        warn_of_uncharged(problem, candidates)
        Searches(file, problem, candidates, lambda error: None).check_space()
        current_of(file, problem, candidates)
    except OptimiserError as error:
        return error if isinstance(error, InputError) else None
    return None


def plugins_of(spec: FleetSpec, table: AssetTable) -> list[Plugin]:
    """Every policy that any asset may be given."""
    plugins = spec.plugins(spec.file)
    for key, value in _values(table):
        if key == "policy":
            with suppress(OptimiserError):
                names = tuple(map(str, value if isinstance(value, list) else [value]))
                plugins += [each for each in spec.plugins(replace(spec.file, policies=names)) if each not in plugins]
    return plugins


def data_files(spec: FleetSpec, table: AssetTable) -> list[Path]:
    named: list[object] = []
    for key, value in [*spec.file.tables.items(), *_values(table)]:
        if key.endswith((".data", ".register")):
            named.append(value)
        elif isinstance(value, dict):
            named += [value.get("data"), value.get("register")]
    files = [file for each in named for file in (each if isinstance(each, list) else [each])]
    return [spec.file.folder / file for file in files if isinstance(file, str)]


def digest(spec: FleetSpec, table: AssetTable, plugins: Sequence[Plugin], records: Sequence[Path]) -> str:
    """A hash of every input and version that the results depend on, by which a stopped fleet knows its own file."""
    versions = [version(package) for package in ("maintenance-optimiser", "numpy", "scipy")]
    policies = [(plugin.name, plugin.version, _hash_of(_source(plugin))) for plugin in plugins]
    parts = [spec.content(), bool(spec.policies), table.identity, policies, versions, list(map(_hash_of, records))]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _source(plugin: Plugin) -> Path:
    """A plug-in that is being written changes without its version doing so."""
    return Path(getattr(sys.modules.get(plugin.policy.__module__), "__file__", None) or "")


def _hash_of(path: Path) -> str:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _values(table: AssetTable) -> Iterator[tuple[str, Any]]:
    for key, cell in table.texts():
        with suppress(InputError):
            yield key, value_of(key, cell)
