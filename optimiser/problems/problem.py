"""The problem (model tables and costs), and which policies fit it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from optimiser.core.diagnostics import log
from optimiser.core.errors import Declined, InputError, OptimiserError, PolicyError
from optimiser.core.policy import Policy
from optimiser.core.tables import Table, explain, keys_of, read_table
from optimiser.evaluation.calls import guarding
from optimiser.models import Lifetime
from optimiser.models.units import derived_lifetime, unit_models
from optimiser.problems import registry
from optimiser.problems.keys import COSTS, check_keys, fields_of, stray_key
from optimiser.problems.registry import Plugin


@dataclass(frozen=True)
class Problem:
    tables: Mapping[str, Mapping[str, Any]]
    """The values by table, with fitted ones in place of `data`."""
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each fitted table, how its data file was read."""
    fits: Mapping[str, Any] = field(default_factory=dict)
    """For each fitted table, the estimates with their uncertainty."""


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
            raise InputError(stray_key(name, values, registry.load_all()[0]))
    if len(models := unit_models(tables)) > 1:
        raise InputError(f"{' and '.join(f'[{name}]' for name in models)} each model the unit; keep one of them")
    for name, model in models.items():
        with keys_of(name):
            tables = {**tables, name: model.canonical(tables[name])}
    if not any("data" in values for values in tables.values()):
        return Problem(tables)
    from optimiser.fitting import fit_tables

    return Problem(*fit_tables(tables, folder))


def uncharged(name: str, policy: Policy, problem: Problem) -> list[str]:
    """The problem's costs that this policy does not charge."""
    with guarding(name, "in unused_costs()"):
        charged = {key for key, _ in getattr(policy, COSTS, None) or ()} - set(policy.unused_costs())
    return [key for key in problem.tables.get(COSTS, {}) if key not in charged]


def warn_of_uncharged(problem: Problem, candidates: Sequence[Candidate]) -> None:
    """One study file may serve several policies, so a cost is out of place only if none that fits charges it."""
    unused = set(problem.tables.get(COSTS, {}))
    for candidate in candidates:
        with suppress(PolicyError):
            unused &= set(uncharged(candidate.plugin.name, candidate.policy, problem))
    for plugin in registry.load_all()[0] if unused else ():
        if COSTS in plugin.tables and unused & plugin.tables[COSTS].model_fields.keys():
            with suppress(OptimiserError):
                unused &= set(uncharged(plugin.name, bind(plugin, problem), problem))
    for key in sorted(unused):
        log.warning("%s.%s changes nothing, because no policy that fits this problem charges it", COSTS, key)


def tell_how_read(problem: Problem) -> None:
    """For the results that do not carry their records' summary."""
    for reading in problem.records.values():
        log.info("%s: %s", reading["file"], reading["summary"])


def select(problem: Problem, names: Sequence[str | type[Policy]]) -> list[Candidate]:
    """The named policies, which must fit, and for "all" every other one that does."""
    named = [registry.find(name) for name in dict.fromkeys(names) if name != "all"]
    others: list[Plugin] = []
    if "all" in names:
        plugins, errors = registry.load_all()
        others = [plugin for plugin in plugins if plugin not in named and plugin.policy.ranked_in_all]
        for error in errors:
            log.warning("skipped: %s", error)
    check_keys(problem.tables, named + others)
    candidates, reasons, refusals = [], [], {}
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
        except InputError as error:
            refusals[plugin.name] = error
    for name, refusal in refusals.items():
        # The input is bad only if no policy takes it: one may be stricter, or mean something else by a table.
        if not candidates:
            raise refusal
        log.warning("skipped: policy %s: %s", name, refusal)
    if not candidates:
        raise InputError("no installed policy fits; `optimiser init POLICY` writes a file to copy" + "".join(reasons))
    return candidates


def bind(plugin: Plugin, problem: Problem) -> Policy:
    """The policy for this problem. Raises Declined if it does not fit."""
    inputs = inputs_of(plugin, problem)
    with guarding(plugin.name, "on this problem"):
        try:
            policy = plugin.policy(**inputs)
            policy.check()
        except ValidationError as error:
            raise InputError(explain(error)) from None
    return policy


def inputs_of(plugin: Plugin, problem: Problem) -> dict[str, Table]:
    """The policy's tables. Raises Declined if it lacks an input or would ignore a model."""
    inputs: dict[str, Table] = {}
    missing: list[str] = []
    accounted = {COSTS, "units", *plugin.tables}
    lacks_lifetime = plugin.tables.get("lifetime") is Lifetime and "lifetime" not in problem.tables
    if lacks_lifetime and (derived := derived_lifetime(problem.tables)):
        inputs["lifetime"] = derived.lifetime
        accounted |= set(derived.tables)
    ignored = [f"[{name}]" for name in problem.tables if name not in accounted]
    for name, kind in plugin.tables.items():
        if name in inputs:
            continue
        if name not in problem.tables:
            if plugin.policy.model_fields[name].is_required():
                missing.append(f"[{name}]")
            continue
        values = problem.tables[name]
        with guarding(plugin.name, f"reading [{name}]"):
            fields = fields_of(kind, name, values)
            if name != COSTS:
                ignored += [f"{name}.{key}" for key in values if key not in fields]
            if absent := [f"{name}.{key}" for key, info in fields.items() if info.is_required() and key not in values]:
                missing += absent
            else:
                inputs[name] = read_table(kind, name, {key: values[key] for key in values if key in fields})
    if missing or ignored:
        needs = [f"it needs {', '.join(missing)}"] if missing else []
        raise Declined(", and ".join(needs + ([f"it would ignore {', '.join(ignored)}"] if ignored else [])))
    return inputs


def resolved_tables(problem: Problem, policy: Policy) -> dict[str, dict[str, Any]]:
    """The problem as a study keeps it: with the models' defaults filled in, and each data file's hash."""
    tables = {name: dict(values) for name, values in problem.tables.items()}
    derived = derived_lifetime(problem.tables) if hasattr(policy, "lifetime") else None
    for name, values in tables.items():
        table = getattr(policy, name, derived.tables.get(name) if derived else None)
        if name not in (COSTS, "units") and isinstance(table, Table):
            values.update(table._written())
        if name in problem.records:
            values["data_sha256"] = problem.records[name]["sha256"]
    return tables
