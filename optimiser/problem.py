"""The problem (model tables and costs), and which policies fit it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from optimiser import registry
from optimiser.errors import Declined, InputError, OptimiserError, PolicyError
from optimiser.policy import Policy
from optimiser.registry import Plugin
from optimiser.studyfile import SETTINGS
from optimiser.tables import Table, explain, read_table
from optimiser.text import nearest

log = logging.getLogger("optimiser")

COSTS = "costs"
UNIT_MODELS = ("lifetime", "wear")


@dataclass(frozen=True)
class Problem:
    tables: Mapping[str, Mapping[str, Any]]
    """The values by table, with fitted ones in place of `data`."""
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each fitted table, how its data file was read."""


@dataclass(frozen=True)
class Candidate:
    """A policy bound to a problem that it fits."""

    plugin: Plugin
    policy: Policy
    optional: bool = False
    """It came from "all", so its failure must not stop the others."""


def resolve(tables: Mapping[str, Any], folder: Path) -> Problem:
    """The problem of a study file, with its data files fitted."""
    for name, values in tables.items():
        if not isinstance(values, dict):
            raise InputError(_stray_key(name, values, registry.load_all()[0]))
    if len(units := [f"[{name}]" for name in UNIT_MODELS if name in tables]) > 1:
        raise InputError(f"{' and '.join(units)} each model the unit; keep one of them")
    if not any("data" in values for values in tables.values()):
        return Problem(tables)
    from optimiser.fitting import fit_tables

    return Problem(*fit_tables(tables, folder))


def select(problem: Problem, names: Sequence[str]) -> list[Candidate]:
    """The named policies, which must fit, and for "all" every other one that does."""
    named = [registry.load(name) for name in dict.fromkeys(names) if name != "all"]
    others: list[Plugin] = []
    if "all" in names:
        plugins, errors = registry.load_all()
        others = [plugin for plugin in plugins if plugin not in named]
        for error in errors:
            log.warning("skipped: %s", error)
    _check_keys(problem, named + others)
    candidates, reasons = [], []
    for plugin in named:
        try:
            candidates.append(Candidate(plugin, bind(plugin, problem)))
        except Declined as reason:
            raise InputError(f"policy {plugin.name} does not fit: {reason}") from None
    for plugin in others:
        try:
            candidates.append(Candidate(plugin, bind(plugin, problem), optional=True))
        except Declined as reason:
            reasons.append(f"\n  {plugin.name}: {reason}")
        except PolicyError as error:
            log.warning("skipped: %s", error)
    if not candidates:
        raise InputError("no installed policy fits; `optimiser init POLICY` writes a file to copy" + "".join(reasons))
    return candidates


def bind(plugin: Plugin, problem: Problem) -> Policy:
    """The policy for this problem. Raises Declined if it lacks an input or would ignore a model."""
    inputs: dict[str, Table] = {}
    missing: list[str] = []
    ignored = [f"[{name}]" for name in problem.tables if name != COSTS and name not in plugin.tables]
    for name, kind in plugin.tables.items():
        if name not in problem.tables:
            if plugin.policy.model_fields[name].is_required():
                missing.append(f"[{name}]")
            continue
        values = problem.tables[name]
        fields = _fields(kind, name, values)
        if name != COSTS:
            ignored += [f"{name}.{key}" for key in values if key not in fields]
        if absent := [f"{name}.{key}" for key, info in fields.items() if info.is_required() and key not in values]:
            missing += absent
        else:
            inputs[name] = read_table(kind, name, {key: values[key] for key in values if key in fields})
    if missing or ignored:
        needs = [f"it needs {', '.join(missing)}"] if missing else []
        raise Declined(", and ".join(needs + ([f"it would ignore {', '.join(ignored)}"] if ignored else [])))
    try:
        policy = plugin.policy(**inputs)
        policy.check()
    except ValidationError as error:
        raise InputError(explain(error)) from None
    except OptimiserError:
        raise
    except Exception as error:
        raise PolicyError(f"policy {plugin.name} failed on this problem: {type(error).__name__}: {error}") from error
    return policy


def resolved_tables(problem: Problem, policy: Policy) -> dict[str, dict[str, Any]]:
    """The problem as a study keeps it: with the models' defaults filled in, and each data file's hash."""
    tables = {name: dict(values) for name, values in problem.tables.items()}
    for name, values in tables.items():
        if name != COSTS and isinstance(table := getattr(policy, name, None), Table):
            values.update(table.model_dump(mode="json", exclude_none=True))
        if name in problem.records:
            values["data_sha256"] = problem.records[name]["sha256"]
    return tables


def _fields(kind: type[Table], name: str, values: Mapping[str, Any]) -> Mapping[str, Any]:
    try:
        return kind.variant(values).model_fields
    except ValueError:
        read_table(kind, name, values)  # raises the same complaint, with its key
        raise


def _check_keys(problem: Problem, plugins: Sequence[Plugin]) -> None:
    """Refuse a key that no installed policy reads, and a bad value even where these policies would not read it."""
    for name, values in problem.tables.items():
        known = _known_keys(name, values, plugins)
        if not known or any(key not in known for key in values):
            installed = registry.load_all()[0]
            known = _known_keys(name, values, [*plugins, *installed])
            if not known:
                tables = {table for plugin in installed for table in plugin.tables}
                raise InputError(f"[{name}] is not a known table; {nearest(name, [*tables, 'space', 'search'])}")
        for key, value in values.items():
            if key in SETTINGS and key not in known:
                raise InputError(f"{name}.{key} is not a known key; move {key} to the top, above the first table")
            if key not in known:
                valid = [*known, "data"] if name in UNIT_MODELS else known
                raise InputError(f"{name}.{key} is not a known key; {nearest(key, valid)}")
            if name == COSTS:
                _check_cost(key, value, known[key])


def _known_keys(name: str, values: Mapping[str, Any], plugins: Iterable[Plugin]) -> dict[str, Any]:
    kinds = [plugin.tables[name] for plugin in plugins if name in plugin.tables]
    return {key: info for kind in reversed(kinds) for key, info in _fields(kind, name, values).items()}


def _check_cost(key: str, value: object, info: Any) -> None:
    if type(value) in (int, float) and 0 < value < 1e300:  # type: ignore[operator]
        return
    annotation: Any = Annotated[info.annotation, *info.metadata, None]
    try:
        config = None if isinstance(value, dict) else ConfigDict(allow_inf_nan=False)
        TypeAdapter(annotation, config=config).validate_python(value)
    except ValidationError as error:
        raise InputError(explain(error, COSTS, key)) from None


def _stray_key(key: str, value: object, plugins: Sequence[Plugin]) -> str:
    tables = {name: kind for plugin in plugins for name, kind in plugin.tables.items()}
    if key in tables:
        return f"{key} is {value!r}; it should be a table, as in [{key}]"
    dotted = [f"{name}.{k}" for plugin in plugins for name, kind in plugin.tables.items() for k in kind.model_fields]
    return f"{key} is not a known key; {nearest(key, [*SETTINGS, 'search.seed', 'search.method', *tables, *dotted])}"
