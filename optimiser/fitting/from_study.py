"""`data` in a study file's [lifetime] or [wear]."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from optimiser.core.messages.diagnostics import Option, worded_as_keys
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import assignments, listed, nearest
from optimiser.core.tables import read_table
from optimiser.core.units import units_in
from optimiser.fitting import priors, running_costs
from optimiser.fitting.common import FittedRecords, Part, checked_numbers, pop_options, say_cautions
from optimiser.fitting.covariates import EFFECT
from optimiser.fitting.lives.ranking import parameters
from optimiser.fitting.lives.sources import fit_lifetimes, read_lifetimes, read_units_in_place
from optimiser.fitting.tables import FittedTables, life_tables
from optimiser.fitting.wear.sources import fit_wear_table
from optimiser.models.lifetime import FITTABLE
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.models.units import unit_models
from optimiser.records.files import JoinedSheet, label_of
from optimiser.records.options import LifetimeOptions
from optimiser.records.table import Records
from optimiser.sheets import TableSource, table_source, table_sources

Tables = Mapping[str, Mapping[str, Any]]


def fit_tables(tables: Tables, folder: Path) -> tuple[Tables, Tables, FittedTables | None]:
    """The tables with fitted values in place of `data`; how its file was read, by the fitted table; and the fits."""
    for name, model in unit_models(tables).items():
        if not model.records or "data" not in tables[name]:
            continue
        given = dict(tables[name])
        data = given.pop("data")
        sources = table_sources(data, f"{name}.data", folder)
        fitted = None
        if name == "lifetime" and "prior" in given:
            with worded_as_keys():
                outcome, best, found = _with_prior(dict(given), sources, folder, tables)
        else:
            outcome, fitted = fit_table(name, given, sources, folder, tables)
            best, found = fitted.best, _what_was_fitted(name, given, outcome, fitted)
        records = outcome.records
        files = _files(data if isinstance(data, list) else [data], records)
        file = listed((each["file"] for each in files), 3)
        say_cautions(records, file)
        if outcome.register is not None:
            files += _files([given["register"]], outcome.register)
        table, *supplied = best
        reading = {
            "file": file,
            "path": files[0]["path"] if all(each["path"] for each in files) else None,
            "given": json.loads(json.dumps(given, default=str)),
            "sha256": outcome.sha256,
            "summary": outcome.summary,
            "columns": records.columns,
            "counts": records.counts,
            "supplied": supplied,
            **found,
            "cautions": records.cautions,
        }
        if outcome.orders:
            reading["orders"] = outcome.orders
        if len(files) > 1:
            reading["files"] = files
        others = {key: values for key, values in tables.items() if key != name or key in best}
        return {**others, **best}, {table: reading}, fitted
    if "data" in tables.get("ownership", {}):
        return _with_running_costs(tables, folder)
    return tables, {}, None


def assets_in_records(tables: Tables, folder: Path) -> dict[str, list[Any]]:
    """The units in place at the end of the history in [lifetime], as a table of assets."""
    values = {key: value for key, value in tables["lifetime"].items() if key != "prior"}
    sources = table_sources(values.pop("data"), "lifetime.data", folder)
    with worded_as_keys():
        keys = _lifetime_keys(values, folder, tables)
        with naming(f"lifetime.data: {label_of(sources)}"):
            table = read_units_in_place(sources, keys.options, units_in(tables), keys.register)
    if table is None:
        raise InputError(
            f"{label_of(sources)} is no history of jobs, from which the units in place would follow; give a table of "
            f"assets, which may be that same file, or one unit's {Option('age')}"
        )
    return table


def _with_running_costs(tables: Tables, folder: Path) -> tuple[Tables, Tables, None]:
    given = dict(tables["ownership"])
    data = given.pop("data")
    if "running" in given:
        raise InputError("ownership.running and ownership.data both give the running costs; keep one of them")
    sources, keys = table_sources(data, "ownership.data", folder), running_costs.READING_KEYS
    options = read_table(LifetimeOptions, "ownership", {key: given.pop(key) for key in keys if key in given})
    register = None if options.register is None else table_source(options.register, "ownership.register", folder)
    with worded_as_keys(), naming(f"ownership.data: {label_of(sources)}"):
        outcome, found = running_costs.running_costs(sources, options, units_in(tables), register)
    records = outcome.records
    file = listed((each["file"] for each in _files(data if isinstance(data, list) else [data], records)), 3)
    say_cautions(records, file)
    reading: dict[str, Any] = {"file": file, "sha256": outcome.sha256, "summary": records.summary, **found}
    reading |= {"fitted": assignments({"running": found["running"]}), "cautions": records.cautions}
    return {**tables, "ownership": running_costs.ownership_table(given, found["running"])}, {"ownership": reading}, None


def _what_was_fitted(
    name: str, given: Mapping[str, Any], outcome: FittedRecords, fitted: FittedTables
) -> dict[str, Any]:
    parts = outcome.parts
    estimated = {axis.name for part in parts for axis in part.ranked[0].estimate.surface.axes}
    held = [key for key in parts[0].ranked[0].params if key not in estimated and key in given]
    if not estimated:
        outcome.records.caution(
            "nothing-estimated",
            f"the records change nothing, because [{name}] gives {' and '.join(held)} too; "
            "remove what should be estimated",
        )
    found = {
        "fixed": held,
        "repair": given.get("repair", "new") if parts[0].sample and parts[0].sample.layout == "history" else None,
        "ranking": [
            {"law": fit.law, "params": dict(fit.params), "aic": fit.aic, **({"mode": part.name} if part.name else {})}
            for part in parts
            for fit in part.ranked
        ],
    }
    if len(parts) > 1 or len(fitted.best) > 1:
        return {**found, "fitted": "; ".join(map(_in_words, parts))}
    return found


def _with_prior(
    values: dict[str, Any], sources: Sequence[TableSource], folder: Path, tables: Tables
) -> tuple[FittedRecords, Tables, dict[str, Any]]:
    """The records, the table of their posterior, and what a study keeps of it."""
    beliefs = values.pop("prior")
    keys = _lifetime_keys(values, folder, tables)
    prior = priors.read_prior(beliefs, keys.law, keys.fixed, keys.options)
    with naming(f"lifetime.data: {label_of(sources)}"):
        outcome, sample, lives, is_ageless = read_lifetimes(sources, keys.options, units_in(tables), keys.register)
        has_shape = prior.shape or prior.known_shape
        law = keys.law or ("exponential" if is_ageless and not has_shape else "weibull")
        if sample.layout == "totals" and law != "exponential":
            raise InputError("totals say nothing of the ages at failure, so their law is exponential; give no shape")
        posterior = priors.posterior_from(lives, prior, law)
    for conflict in priors.conflicts(prior, posterior):
        outcome.records.caution("prior-conflict", f"{conflict}; check that range, and its units")
    outcome.records.note("costs and spares are averaged over the posterior, and other figures are at its median")
    table = priors.uncertain_table(law, posterior)
    found = {
        "fixed": list(keys.fixed),
        "repair": keys.options.repair or "new" if sample.layout == "history" else None,
        "ranking": [],
        "fitted": priors.in_words(law, posterior),
        POSTERIOR: table[POSTERIOR],
    }
    return outcome, {"lifetime": {**table, **keys.own}}, found


def _files(given: Sequence[object], records: Records) -> list[dict[str, Any]]:
    """What a report needs to find each file again, and to know that it has not changed."""
    sheets = records.sheet.parts if isinstance(records.sheet, JoinedSheet) else [records.sheet]
    return [
        {
            "file": name if isinstance(name, str) else str(source),
            "path": str(source.resolve()) if isinstance(source, Path) else None,
            "sha256": sheet.sha256,
        }
        for name, source, sheet in zip(given, records.sources, sheets, strict=True)
    ]


def _in_words(part: Part) -> str:
    law = assignments({"law": part.ranked[0].law, **part.ranked[0].params})
    return f"{part.name}: {law}" if part.name else law


def fit_table(
    name: str, given: Mapping[str, Any], sources: Sequence[TableSource], folder: Path, tables: Tables
) -> tuple[FittedRecords, FittedTables]:
    """`given` holds the keys beside `data`."""
    with worded_as_keys():
        if unit_models([name])[name].records != "readings":
            return _fit_lifetime(dict(given), sources, folder, tables)
        outcome, values = fit_wear_table(dict(given), sources, tables)
    return outcome, FittedTables(outcome.parts, lambda choices: {name: {**choices[0][1], **values}})


class _LifetimeKeys(NamedTuple):
    """What stands beside `data`."""

    law: str | None
    options: LifetimeOptions
    register: TableSource | None
    fixed: dict[str, float]
    effects: dict[str, float]
    conditions: Mapping[str, Any]
    reference: Mapping[str, float]
    own: dict[str, Any]
    """The keys that go on into the fitted table."""


def _lifetime_keys(values: dict[str, Any], folder: Path, tables: Tables) -> _LifetimeKeys:
    law = values.pop("law", None)
    if law is not None and not (isinstance(law, str) and law in FITTABLE):
        cannot = ", which cannot be fitted" if law == "uniform" else ""
        raise InputError(f"lifetime.law is {law!r}{cannot}; {nearest(str(law), FITTABLE)}")
    if "by" in values:
        raise InputError(
            "lifetime.by gives several fits, and a study needs one; choose a group with where.COLUMN = VALUE"
        )
    own = {"failures": values.pop("failures")} if "failures" in values else {}
    conditions = values["conditions"] if isinstance(values.get("conditions"), Mapping) else {}
    if conditions:
        values["conditions"] = list(conditions)
    options = read_table(LifetimeOptions, "lifetime", pop_options(values, LifetimeOptions))
    effects = _held_effects(values.pop("effects", {}), options)
    reference = values.pop("reference", {})
    if not isinstance(reference, Mapping) or any(type(value) not in (int, float) for value in reference.values()):
        raise InputError("lifetime.reference should give a number for each condition, as in { load = 1013 }")
    register = None if options.register is None else table_source(options.register, "lifetime.register", folder)
    if options.repair == "partial" and "retained" in tables.get("repair", {}):
        values["retained"] = tables["repair"]["retained"]
    valid = {"retained", *(name for each in ([law] if law else FITTABLE) for name in parameters(each))}
    for key in values:
        if key not in valid:
            known = [*valid, "law", "failures", "effects", "prior", *LifetimeOptions.model_fields]
            raise InputError(f"lifetime.{key} is not a known key; {nearest(key, known)}")
    fixed = checked_numbers(values, valid, "lifetime")
    return _LifetimeKeys(law, options, register, fixed, effects, conditions, reference, own)


def _fit_lifetime(
    values: dict[str, Any], sources: Sequence[TableSource], folder: Path, tables: Tables
) -> tuple[FittedRecords, FittedTables]:
    law, options, register, fixed, effects, conditions, reference, own = _lifetime_keys(values, folder, tables)
    with naming(f"lifetime.data: {label_of(sources)}"):
        outcome = fit_lifetimes(sources, options, law, fixed | effects, units_in(tables), register, dict(reference))
        covariates = outcome.parts[0].covariates
        for name in effects:
            if covariates and name.removeprefix(EFFECT) not in covariates.names:
                raise InputError(f"{name} is one number, but that condition is in words; leave it to be estimated")
    if options.condition_columns and not conditions and covariates:
        outcome.records.caution(
            "typical-conditions",
            f"conditions gives no values, so the unit is a typical one, with {assignments(covariates.typical())}; "
            "give its own, as in conditions = { load = 0.8 }",
        )
    return outcome, life_tables(outcome.parts, {k: v for k, v in conditions.items() if v is not None}, own)


def _held_effects(effects: object, options: LifetimeOptions) -> dict[str, float]:
    if not isinstance(effects, Mapping) or not all(
        name in options.conditions and type(value) in (int, float) for name, value in effects.items()
    ):
        raise InputError(
            "lifetime.effects beside data holds known effects, each a number for one of the conditions; correct it"
        )
    return {EFFECT + name: float(value) for name, value in effects.items()}
