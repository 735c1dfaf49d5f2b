"""`data` in a study file's [lifetime] or [wear]."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optimiser.core.diagnostics import worded_as_keys
from optimiser.core.errors import InputError, naming
from optimiser.core.tables import read_table
from optimiser.core.text import assignments, nearest
from optimiser.core.units import units_in
from optimiser.fitting.common import FittedRecords, checked_numbers, pop_options, warn
from optimiser.fitting.covariates import EFFECT
from optimiser.fitting.lives.ranking import parameters
from optimiser.fitting.lives.sources import fit_lifetimes
from optimiser.fitting.tables import FittedTables, life_tables
from optimiser.fitting.wear.sources import fit_wear_table
from optimiser.models.lifetime import FITTABLE
from optimiser.models.units import unit_models
from optimiser.records.options import LifetimeOptions
from optimiser.sheets import TableSource, table_source

Tables = Mapping[str, Mapping[str, Any]]


def fit_tables(tables: Tables, folder: Path) -> tuple[Tables, Tables, FittedTables | None]:
    """The tables with fitted values in place of `data`; how its file was read, by the fitted table; and the fits."""
    for name, model in unit_models(tables).items():
        if not model.records or "data" not in tables[name]:
            continue
        given = dict(tables[name])
        source = table_source(data := given.pop("data"), f"{name}.data", folder)
        outcome, fitted = fit_table(name, given, source, tables)
        records, parts, best = outcome.records, outcome.parts, fitted.best
        estimated = {axis.name for part in parts for axis in part.ranked[0].estimate.surface.axes}
        held = [key for key in parts[0].ranked[0].params if key not in estimated and key in given]
        if not estimated:
            records.caution(
                f"the records change nothing, because [{name}] gives {' and '.join(held)} too; "
                "remove what should be estimated"
            )
        warn(file := data if isinstance(data, str) else str(source), records)
        table, *supplied = best
        reading = {
            "file": file,
            "path": str(source.resolve()) if isinstance(source, Path) else None,
            "given": json.loads(json.dumps(given, default=str)),
            "sha256": records.sheet.sha256,
            "summary": records.summary,
            "columns": records.columns,
            "counts": records.counts,
            "fixed": held,
            "supplied": supplied,
            "repair": given.get("repair", "new") if parts[0].sample and parts[0].sample.layout == "history" else None,
            "ranking": [
                {
                    "law": fit.law,
                    "params": dict(fit.params),
                    "aic": fit.aic,
                    **({"mode": part.name} if part.name else {}),
                }
                for part in parts
                for fit in part.ranked
            ],
            "cautions": records.cautions,
        }
        if len(parts) > 1 or supplied:
            reading["fitted"] = "; ".join(
                f"{part.name}: " * bool(part.name) + assignments({"law": part.ranked[0].law, **part.ranked[0].params})
                for part in parts
            )
        others = {key: values for key, values in tables.items() if key != name or key in best}
        return {**others, **best}, {table: reading}, fitted
    return tables, {}, None


def fit_table(
    name: str, given: Mapping[str, Any], source: TableSource, tables: Tables
) -> tuple[FittedRecords, FittedTables]:
    """`given` holds the keys beside `data`."""
    with worded_as_keys():
        if unit_models([name])[name].records != "readings":
            return _fit_lifetime(dict(given), source, tables)
        outcome, values = fit_wear_table(dict(given), source, tables)
    return outcome, FittedTables(outcome.parts, lambda choices: {name: {**choices[0][1], **values}})


def _fit_lifetime(values: dict[str, Any], source: TableSource, tables: Tables) -> tuple[FittedRecords, FittedTables]:
    law = values.pop("law", None)
    if law is not None and not (isinstance(law, str) and law in FITTABLE):
        cannot = ", which cannot be fitted" * (law == "uniform")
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
    if options.repair == "partial" and "retained" in tables.get("repair", {}):
        values["retained"] = tables["repair"]["retained"]
    valid = {"retained", *(name for each in ([law] if law else FITTABLE) for name in parameters(each))}
    for key in values:
        if key not in valid:
            known = [*valid, "law", "failures", "effects", *LifetimeOptions.model_fields]
            raise InputError(f"lifetime.{key} is not a known key; {nearest(key, known)}")
    fixed = checked_numbers(values, valid, "lifetime")
    with naming(f"lifetime.data: {source}"):
        outcome = fit_lifetimes(source, options, law, fixed | effects, units_in(tables))
        for part in outcome.parts:
            for name in (
                name for name in effects if part.covariates and name[len(EFFECT) :] not in part.covariates.names
            ):
                raise InputError(f"{name} is one number, but that condition is in words; leave it to be estimated")
    if options.conditions and not conditions and (covariates := outcome.parts[0].covariates):
        outcome.records.caution(
            f"conditions gives no values, so the unit is a typical one, with {assignments(covariates.typical())}; "
            "give its own, as in conditions = { load = 0.8 }"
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
