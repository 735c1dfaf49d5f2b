"""`data` in a study file's [lifetime] or [wear]."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optimiser.core.diagnostics import worded_as_keys
from optimiser.core.errors import InputError, naming
from optimiser.core.tables import read_table
from optimiser.core.text import nearest
from optimiser.fitting.common import FittedRecords, checked_numbers, pop_options, warn
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.options import LifetimeOptions
from optimiser.fitting.ranking import parameters
from optimiser.fitting.sources import fit_lifetimes
from optimiser.fitting.wear.sources import fit_wear_table
from optimiser.models.lifetime import FITTABLE
from optimiser.models.units import unit_models

Tables = dict[str, Mapping[str, Any]]


def fit_tables(
    tables: Mapping[str, Mapping[str, Any]], folder: Path
) -> tuple[Tables, Tables, dict[str, Sequence[Fitted]]]:
    """The tables with fitted values in place of `data`; and for each fitted one, how its file was read and its fits."""
    resolved: Tables = dict(tables)
    readings: Tables = {}
    fits: dict[str, Sequence[Fitted]] = {}
    for name, model in unit_models(tables).items():
        if not model.records or "data" not in tables[name]:
            continue
        values = dict(tables[name])
        if not isinstance(data := values.pop("data"), str):
            raise InputError(f"{name}.data is {data!r}; it should be a file's path, in quotes")
        with worded_as_keys():
            outcome, resolved[name] = FITTERS[model.records](values, folder / data)
        records = outcome.records
        best = outcome.ranked[0]
        estimated = {axis.name for axis in best.estimate.surface.axes}
        held = [key for key in best.params if key not in estimated and key in tables[name]]
        if not estimated:
            records.cautions.append(
                f"the records change nothing, because [{name}] gives {' and '.join(held)} too; "
                "remove what should be estimated"
            )
        warn(data, records)
        fits[name] = tuple(outcome.ranked)
        readings[name] = {
            "file": data,
            "sha256": records.sheet.sha256,
            "summary": records.summary,
            "columns": records.columns,
            "counts": records.counts,
            "fixed": held,
            "ranking": [{"law": fit.law, "params": dict(fit.params), "aic": fit.aic} for fit in outcome.ranked],
            "cautions": records.cautions,
        }
    return resolved, readings, fits


def _fit_lifetime(values: dict[str, Any], path: Path) -> tuple[FittedRecords, dict[str, Any]]:
    law = values.pop("law", None)
    if law is not None and not (isinstance(law, str) and law in FITTABLE):
        cannot = ", which cannot be fitted" * (law == "uniform")
        raise InputError(f"lifetime.law is {law!r}{cannot}; {nearest(str(law), FITTABLE)}")
    valid = {name for each in ([law] if law else FITTABLE) for name in parameters(each)}
    options = read_table(LifetimeOptions, "lifetime", pop_options(values, LifetimeOptions))
    for key in values:
        if key not in valid:
            raise InputError(
                f"lifetime.{key} is not a known key; {nearest(key, [*valid, 'law', *LifetimeOptions.model_fields])}"
            )
    fixed = checked_numbers(values, valid, "lifetime")
    with naming(f"lifetime.data: {path}"):
        outcome = fit_lifetimes(path, options, law, fixed)
    return outcome, {"law": outcome.ranked[0].law, **outcome.ranked[0].params}


FITTERS = {"lives": _fit_lifetime, "readings": fit_wear_table}
