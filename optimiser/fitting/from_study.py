"""`data` in a study file's [lifetime] or [wear]."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optimiser.core.diagnostics import worded_as_keys
from optimiser.core.errors import InputError, naming
from optimiser.core.tables import read_table
from optimiser.core.text import closest, nearest
from optimiser.fitting import gamma_process
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.options import LifetimeOptions, Options, WearOptions
from optimiser.fitting.ranking import parameters
from optimiser.fitting.sources import FittedRecords, checked_numbers, fit_lifetimes, fit_readings, warn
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
    options = read_table(LifetimeOptions, "lifetime", _pop_options(values, LifetimeOptions))
    for key in values:
        if key not in valid:
            raise InputError(
                f"lifetime.{key} is not a known key; {nearest(key, [*valid, 'law', *LifetimeOptions.model_fields])}"
            )
    fixed = checked_numbers(values, valid, "lifetime")
    with naming(f"lifetime.data: {path}"):
        outcome = fit_lifetimes(path, options, law, fixed)
    return outcome, {"law": outcome.ranked[0].law, **outcome.ranked[0].params}


def _fit_wear(values: dict[str, Any], path: Path) -> tuple[FittedRecords, dict[str, Any]]:
    from optimiser.models import Wear

    options = read_table(WearOptions, "wear", _pop_options(values, WearOptions))
    # Any other key is left for the policies to judge, since a plug-in's [wear] may have more.
    for key in values.keys() - Wear.model_fields.keys():
        if (meant := closest(key, [*Wear.model_fields, *WearOptions.model_fields])) in WearOptions.model_fields:
            raise InputError(f"wear.{key} is not a known key; did you mean {meant}?")
    held = {name: values[name] for name in gamma_process.PARAMETERS if name in values}
    fixed = checked_numbers(held, held, "wear")
    with naming(f"wear.data: {path}"):
        outcome = fit_readings(path, options, fixed)
    return outcome, {**outcome.ranked[0].params, **values}


def _pop_options(values: dict[str, Any], kind: type[Options]) -> dict[str, Any]:
    return {key: values.pop(key) for key in kind.model_fields if key in values}


FITTERS = {"lives": _fit_lifetime, "readings": _fit_wear}
