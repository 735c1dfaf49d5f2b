"""The problem (model tables and costs), and which policies fit it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from optimiser.core.constraints import Constraints
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Space, Value
from optimiser.core.messages.diagnostics import note, warn
from optimiser.core.messages.errors import Declined, InputError, OptimiserError, PolicyError
from optimiser.core.settings import Search
from optimiser.core.tables import Table, explain, keys_of, read_table
from optimiser.core.terms import NO_TERMS, SETTING_TERMS, TERMS, Durations, Terms, read_terms
from optimiser.core.units import Units
from optimiser.evaluation import Objective, objective_of
from optimiser.evaluation.averaged import uncertain_table
from optimiser.evaluation.calls import guarding
from optimiser.evaluation.durations import check_durations, job_prices
from optimiser.models import Lifetime
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.models.units import derived_lifetime, unit_models, unread_by_policies
from optimiser.problems import registry
from optimiser.problems.keys import COSTS, check_keys, fields_of, stray_key
from optimiser.problems.registry import Plugin

if TYPE_CHECKING:
    from optimiser.fitting.tables import FittedTables

REPAIRS = {"new": "a unit as good as new", "minimal": "a minimal repair", "partial": "a partial repair"}


@dataclass(frozen=True)
class Problem:
    tables: Mapping[str, Mapping[str, Any]]
    """The values by table, with fitted ones in place of `data`."""
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each fitted table, how its data file was read."""
    fits: "FittedTables | None" = None
    """The estimates, with their uncertainty."""


@dataclass(frozen=True)
class Candidate:
    """A policy bound to a problem that it fits."""

    plugin: Plugin
    policy: Policy
    optional: bool = False
    """It came from "all", so its failure must not stop the others."""
    terms: Terms = NO_TERMS

    @classmethod
    def of(cls, plugin: Plugin, problem: Problem, optional: bool = False) -> "Candidate":
        """Raises Declined if the policy does not fit."""
        return cls(plugin, bind(plugin, problem), optional, terms_of(plugin, problem))

    def objective(self, free: Space, pinned: Mapping[str, Value], search: Search, simulate: bool = False) -> Objective:
        return objective_of(self.plugin.name, self.policy, free, pinned, search, self.terms, simulate=simulate)


@lru_cache(256)
def own_terms(policy: type[Policy]) -> frozenset[str]:
    """The names among `TERMS` that a plug-in gives to tables of its own."""
    fields = policy.model_fields
    kinds = {name: registry.table_class(fields[name].annotation) for name in TERMS if name in fields}
    return frozenset(name for name, kind in kinds.items() if kind not in (Units, Durations, Constraints))


def terms_of(plugin: Plugin, problem: Problem) -> Terms:
    return read_terms(problem.tables, own_terms(plugin.policy))


def resolve(tables: Mapping[str, Any], folder: Path) -> Problem:
    """The problem of a study file, with its data files fitted."""
    for name, values in tables.items():
        if not isinstance(values, dict):
            raise InputError(stray_key(name, values, registry.load_all()[0]))
    models = unit_models(tables)
    if len(models) > 1:
        raise InputError(f"{' and '.join(f'[{name}]' for name in models)} each model the unit; keep one of them")
    for name, model in models.items():
        with keys_of(name):
            tables = {**tables, name: model.canonical(tables[name])}
    if "prior" in tables.get("lifetime", {}) and "data" not in tables["lifetime"]:
        raise InputError('lifetime.prior goes beside records; add data = "FILE.csv", even if none in it has failed')
    if not any("data" in values for values in tables.values()):
        return Problem(tables)
    from optimiser.fitting import fit_tables

    return Problem(*fit_tables(tables, folder))


def uncharged(name: str, policy: Policy, problem: Problem) -> list[str]:
    """The problem's costs that this policy does not charge."""
    with guarding(name, "in unused_costs()"):
        charged = {key for key, _ in getattr(policy, COSTS, None) or ()} - set(policy.unused_costs())
    if "durations" in problem.tables and "durations" not in own_terms(type(policy)):
        charged.add("downtime")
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
        warn("unused-key", f"{COSTS}.{key} changes nothing, because no policy that fits this problem charges it")
    for text in unread_by_policies(problem.tables):
        warn("unused-key", text)
    timed = [candidate for candidate in candidates if candidate.terms.durations]
    for job, time in problem.tables["durations"].items() if timed else ():
        if time and not any(job in job_prices(candidate.policy, candidate.terms) for candidate in timed):
            warn("unused-key", f"durations.{job} changes nothing, because no policy here does that job")
    _warn_of_instant_jobs(problem, timed)
    if any(
        each.terms.hidden and limit.measure == "failure_rate" for each in candidates for limit in each.terms.constraints
    ):
        warn(
            "hidden-failure-rate",
            "constraints.failure_rate can be met by leaving a failed unit unfound, since failures are hidden; to "
            "limit the time spent failed, constrain availability or pfd_avg",
        )


def _warn_of_instant_jobs(problem: Problem, timed: Sequence[Candidate]) -> None:
    """A policy must not win because the time that its own answer to a failure takes was left out."""
    for job, other in ("repair", "corrective"), ("corrective", "repair"):
        doers = [each.plugin.name for each in timed if job in dict(getattr(each.policy, COSTS, None) or ())]
        if doers and job not in problem.tables["durations"] and problem.tables["durations"].get(other):
            warn(
                "instant-job",
                f"durations.{job} is not given, so under {' and '.join(doers)} a failure takes no time to put right, "
                "which flatters the availability and the cost; give it, even if it is 0",
            )


def repair_caution(problem: Problem, candidate: Candidate) -> str | None:
    """Where a history was fitted for one kind of repair, and the policy pays for another."""
    costs = dict(getattr(candidate.policy, COSTS, None) or ())
    kinds = {"partial": "repair" in candidate.plugin.tables, "minimal": "repair" in costs, "new": "corrective" in costs}
    assumed = next((kind for kind, holds in kinds.items() if holds), None)
    for fitted in (reading.get("repair") for reading in problem.records.values()):
        if fitted and assumed and fitted != assumed:
            return (
                f"it assumes that a failure is met with {REPAIRS[assumed]}, but the records were fitted for "
                f'{REPAIRS[fitted]}; if the work will be as it was, give repair = "{assumed}" or choose another policy'
            )
    return None


def tell_how_read(problem: Problem) -> None:
    """For the results that do not carry their records' summary."""
    for reading in problem.records.values():
        note("how-read", reading["summary"], file=reading["file"])


def select(problem: Problem, names: Sequence[str | type[Policy]]) -> list[Candidate]:
    """The named policies, which must fit, and for "all" every other one that does."""
    named = [registry.find(name) for name in dict.fromkeys(names) if name != "all"]
    others: list[Plugin] = []
    if "all" in names:
        plugins, errors = registry.load_all()
        others = [plugin for plugin in plugins if plugin not in named and plugin.policy.ranked_in_all]
        for error in errors:
            warn("policy-skipped", f"skipped: {error}")
    check_keys(problem.tables, named + others)
    candidates, reasons, refusals = [], [], {}
    for plugin in named:
        try:
            candidates.append(Candidate.of(plugin, problem))
        except Declined as reason:
            raise InputError(f"policy {plugin.name} does not fit: {reason}") from None
    for plugin in others:
        try:
            candidates.append(Candidate.of(plugin, problem, optional=True))
        except Declined as reason:
            reasons.append(f"\n  {plugin.name}: {reason}")
        except PolicyError as error:
            warn("policy-skipped", f"skipped: {error}")
        except InputError as error:
            refusals[plugin.name] = error
    for name, refusal in refusals.items():
        # The input is bad only if no policy takes it: one may be stricter, or mean something else by a table.
        if not candidates:
            raise refusal
        warn("policy-skipped", f"skipped: policy {name}: {refusal}")
    if not candidates:
        raise InputError("no installed policy fits; `optimiser init POLICY` writes a file to copy" + "".join(reasons))
    return candidates


def bind(plugin: Plugin, problem: Problem) -> Policy:
    """The policy for this problem. Raises Declined if it does not fit."""
    inputs, terms = inputs_of(plugin, problem), terms_of(plugin, problem)
    with guarding(plugin.name, "on this problem"):
        try:
            policy = plugin.policy(**inputs)
            policy.check()
            check_durations(policy, terms)
            if uncertain_table(policy) and not policy.exact():
                raise Declined("its cost is simulated here, and only a formula is averaged over a prior")
        except ValidationError as error:
            raise InputError(explain(error)) from None
    return policy


def inputs_of(plugin: Plugin, problem: Problem) -> dict[str, Table]:
    """The policy's tables. Raises Declined if it lacks an input or would ignore a model."""
    inputs: dict[str, Table] = {}
    missing: list[str] = []
    accounted = {COSTS, *TERMS, *plugin.tables}
    derived = derived_lifetime(problem.tables) if _takes_derived_lifetime(plugin.policy, problem) else None
    if derived:
        inputs["lifetime"] = derived.lifetime
        accounted |= set(derived.tables)
    ignored = [f"[{name}]" for name in problem.tables if name not in accounted]
    if not plugin.policy.hidden_failures:
        units = [name for name in ("lifetime", "system") if problem.tables.get(name, {}).get("failures") == "hidden"]
        declared = [
            name
            for name in units
            if name not in plugin.tables or plugin.tables[name].__module__.startswith("optimiser.")
        ]
        ignored += [f'{name}.failures = "hidden"' for name in declared if name in accounted]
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
            absent = [f"{name}.{key}" for key, info in fields.items() if info.is_required() and key not in values]
            if absent:
                missing += absent
            else:
                inputs[name] = read_table(kind, name, {key: values[key] for key in values if key in fields})
    if missing or ignored:
        needs = [f"it needs {', '.join(missing)}"] if missing else []
        raise Declined(", and ".join(needs + ([f"it would ignore {', '.join(ignored)}"] if ignored else [])))
    return inputs


def _takes_derived_lifetime(policy: type[Policy], problem: Problem) -> bool:
    """Whether another model stands in for [lifetime]. One for hidden failures that can do without reads it itself."""
    field = policy.model_fields.get("lifetime")
    if not field or registry.table_class(field.annotation) is not Lifetime or "lifetime" in problem.tables:
        return False
    return field.is_required() or not policy.hidden_failures


def resolved_tables(problem: Problem, policy: Policy) -> dict[str, dict[str, Any]]:
    """The problem as a study keeps it: with the models' defaults filled in, and each data file's hash."""
    settings = set(SETTING_TERMS) - set(own_terms(type(policy)))
    tables = {name: dict(values) for name, values in problem.tables.items() if name not in settings}
    derived = derived_lifetime(problem.tables) if getattr(policy, "lifetime", None) else None
    for name, values in tables.items():
        table = getattr(policy, name, derived.tables.get(name) if derived else None)
        if name != COSTS and isinstance(table, Table):
            values.update(table._written())
        if name in problem.records:
            values["data_sha256"] = problem.records[name]["sha256"]
            values.pop(POSTERIOR, None)  # the study's records hold it
    return tables
