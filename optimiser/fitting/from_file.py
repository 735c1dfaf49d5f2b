"""From a file of records to estimates."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.progress import counted_through
from optimiser.core.tables import explain, keys_of, plain
from optimiser.fitting.common import FittedRecords, Part, Plotted, checked_numbers, say_cautions
from optimiser.fitting.fitted import Fit, Fits, Group
from optimiser.fitting.lives.ranking import parameters
from optimiser.fitting.lives.sources import fit_lifetimes
from optimiser.fitting.tables import life_tables
from optimiser.fitting.wear import gamma_process
from optimiser.fitting.wear.monitoring import TABLES, fit_log
from optimiser.fitting.wear.sources import fit_readings
from optimiser.models.lifetime import FITTABLE
from optimiser.models.lifetime.synonyms import canonical
from optimiser.records import headings
from optimiser.records.files import label_of
from optimiser.records.options import LifetimeOptions, Options
from optimiser.records.table import Records
from optimiser.records.wear.logs import read_log
from optimiser.records.wear.options import WearOptions
from optimiser.sheets import TableSource, table_source

AnyOptions = TypeVar("AnyOptions", bound=Options)


def fit_file(sources: Sequence[TableSource], arguments: Mapping[str, Any]) -> tuple[Fits, Plotted, Records]:
    """`arguments` are those of `optimiser.fit`."""
    given = plain({name: value for name, value in arguments.items() if _is_given(value)})
    wear, log = given.pop("wear", False), given.pop("log", False)
    fix = given.pop("fix", {})
    _check_kind(wear, log, given)
    levels = {name: given.pop(name) for name in ("threshold", "failure_level") if name in given}
    levels = checked_numbers(levels, levels)
    label = label_of(sources)
    with naming(label if len(sources) == 1 else ""):
        if log:
            outcome, fits = _fit_log(sources, given, fix, levels)
        else:
            outcome = _fit_wear(sources, given, fix, levels) if wear else _fit_lives(sources, given, fix)
            fits = [_reported(part) for part in counted_through(outcome.parts, "sets of intervals")]
    records, parts = outcome.records, outcome.parts
    say_cautions(records, label)
    is_split = "by" in given or "modes" in given
    if wear or log:
        levels = {**parts[0].levels, **levels}
        tables = {} if is_split else _tables(fits[0], levels)
    else:
        tables = {} if "by" in given else _life_tables(parts)
    result = Fits(
        fits=() if is_split else fits[0],
        groups=tuple(map(_group, parts, fits)) if is_split else (),
        tables=tables,
        file=label,
        sha256=outcome.sha256,
        summary=outcome.summary,
        columns=records.columns,
        ignored=records.ignored,
        counts=records.counts,
        left_out={} if is_split else parts[0].left_out,
        cautions=tuple(records.cautions),
        orders=outcome.orders,
    )
    return result, Plotted.of(outcome, fits[0][:1], levels), records


def _fit_log(
    sources: Sequence[TableSource], given: Mapping[str, Any], fix: Mapping[str, Any], levels: Mapping[str, float]
) -> tuple[FittedRecords, list[tuple[Fit, ...]]]:
    fixed = checked_numbers(fix, [name for table in TABLES.values() for name in table])
    records = Records(sources, _options(Options, given), headings.LOGS)
    observed = read_log(records)
    fit = fit_log(observed, levels["threshold"], levels.get("failure_level"), fixed, records)
    return FittedRecords(records, [Part(observed, ())]), [(fit,)]


def _fit_wear(
    sources: Sequence[TableSource], given: Mapping[str, Any], fix: Mapping[str, Any], levels: Mapping[str, float]
) -> FittedRecords:
    fixed = checked_numbers(fix, gamma_process.PARAMETERS)
    return fit_readings(sources, _options(WearOptions, given), fixed, failure_level=levels.get("failure_level"))


def _fit_lives(sources: Sequence[TableSource], given: Mapping[str, Any], fix: Mapping[str, Any]) -> FittedRecords:
    given = dict(given)
    with keys_of():
        fix = canonical(fix, given.pop("law", None))
    law = fix.pop("law", None)
    fixed = checked_numbers(fix, {"retained", *(name for each in FITTABLE for name in parameters(each))})
    if isinstance(given.get("conditions"), str):
        given["conditions"] = [given["conditions"]]
    register = table_source(given["register"], "register") if "register" in given else None
    return fit_lifetimes(sources, _options(LifetimeOptions, given), law, fixed, register=register)


def _reported(part: Part) -> tuple[Fit, ...]:
    return () if part.error else tuple(fitted.report() for fitted in part.ranked)


def _group(part: Part, fits: tuple[Fit, ...]) -> Group:
    if part.error or not part.ranked:
        return Group(group=part.name, error=part.error)
    return Group(group=part.name, fits=fits, summary=part.summary, counts=dict(part.counts))


def _life_tables(parts: Sequence[Part]) -> dict[str, dict[str, Any]]:
    costs = dict(parts[0].sample.mean_costs) if parts[0].sample else {}
    return life_tables(parts, {}, {}).best | ({"costs": costs} if costs else {})


def _is_given(value: object) -> bool:
    is_empty = isinstance(value, Mapping | list | tuple) and not value
    return not (value is None or value is False or is_empty)


def _options(kind: type[AnyOptions], values: Mapping[str, Any]) -> AnyOptions:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _check_kind(wear: bool, log: bool, given: Mapping[str, Any]) -> None:
    if wear and log:
        raise InputError("a file is either readings of wear or a monitoring log; give --wear or --log")
    if log and "threshold" not in given:
        raise InputError("a monitoring log needs the reading from which a period is stressed; give --threshold")
    kind = "--log" if log else "--wear" if wear else "lifetimes"
    users = {
        "threshold": ["--log"],
        "failure_level": ["--wear", "--log"],
        **{name: ["--wear"] for name in WearOptions.model_fields},
        **{name: ["--wear", "lifetimes"] for name in WearOptions.model_fields.keys() & LifetimeOptions.model_fields},
    }
    for name in given:
        kinds = users.get(name, ["lifetimes"])
        if name not in Options.model_fields and kind not in kinds:
            raise InputError(f"{Option(name)} is only for {' and '.join(kinds)}; leave it out")


def _tables(fits: Sequence[Fit], levels: Mapping[str, float]) -> dict[str, dict[str, Any]]:
    params, given = fits[0].params, {"wear": "failure_level", "stress": "threshold"}
    values = {**params, **levels}
    known = {**TABLES, "wear": gamma_process.PARAMETERS}
    tables = {table: [*keys, given.get(table, "")] for table, keys in known.items() if keys[0] in params}
    return {table: {key: values[key] for key in keys if key in values} for table, keys in tables.items()}
