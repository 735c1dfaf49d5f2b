"""`fit`: from a file of records to estimates."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from optimiser.core.diagnostics import Option
from optimiser.core.display import with_figure
from optimiser.core.errors import InputError, naming
from optimiser.core.tables import explain, keys_of, plain
from optimiser.fitting import names
from optimiser.fitting.columns import Records
from optimiser.fitting.common import FittedRecords, Part, Plotted, checked_numbers, warn
from optimiser.fitting.fitted import Fit, Fits, Group
from optimiser.fitting.options import LifetimeOptions, Options
from optimiser.fitting.ranking import parameters
from optimiser.fitting.sources import fit_lifetimes
from optimiser.fitting.tables import life_tables
from optimiser.fitting.wear import gamma_process
from optimiser.fitting.wear.log_records import read_log
from optimiser.fitting.wear.monitoring import TABLES, fit_log
from optimiser.fitting.wear.options import WearOptions
from optimiser.fitting.wear.sources import fit_readings
from optimiser.models.lifetime import FITTABLE
from optimiser.models.lifetime.synonyms import canonical
from optimiser.sheets import table_source

AnyOptions = TypeVar("AnyOptions", bound=Options)


def fit(
    data: Any,
    *,
    law: str | None = None,
    fix: Mapping[str, float] | None = None,
    fit_location: bool = False,
    fit_noise: bool = False,
    fit_exponent: bool = False,
    repair: str | None = None,
    where: Mapping[str, Any] | None = None,
    by: str | None = None,
    modes: str | None = None,
    conditions: Sequence[str] | None = None,
    wear: bool = False,
    log: bool = False,
    threshold: float | None = None,
    failure_level: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    status: Mapping[str, str] | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Fits:
    """The maximum-likelihood `Fits` to records: lives, a history, totals, readings of `wear`, or a monitoring `log`.

    Args:
        data: A file's path, a DataFrame, or a mapping from names to arrays.
        repair: How old a history's repairs leave the unit: new, minimal or partial.
        where: By column, the value that a row must have, or a list of values.
        by, modes: A column whose values are fitted apart: as kinds of unit, or as ways in which one unit fails.
        conditions: The columns whose effects on the hazard are estimated.
        law, fix, fit_location: The one law to fit, or else all are ranked by AIC; the parameters to hold at given
            values; and whether to estimate a Weibull's location.
        fit_noise, fit_exponent: Whether to estimate a gauge's error, and how the speed of wear changes with age.
        threshold, failure_level: The reading from which a period of a log is stressed; the wear at failure.
        columns, status, as_of, date_order, layout, decimal, separator, encoding, sheet: How to read the file, where
            it does not show that. They are the options of `optimiser fit`.
        plot: A picture to write.

    >>> _ = Path("lives.csv").write_text("hours,status\\n100,failed\\n300,running\\n")
    >>> round(1 / fit("lives.csv", law="exponential").fits[0].params["rate"])
    400
    """
    source, fix = table_source(data), plain(fix or {})
    reading = {"columns": columns, "date_order": date_order, "decimal": decimal, "separator": separator}
    reading |= {"encoding": encoding, "sheet": sheet}
    for_lives: dict[str, Any] = {"status": status, "as_of": as_of, "fit_location": fit_location or None}
    for_lives |= {"repair": repair, "where": where, "by": by, "modes": modes}
    for_lives["conditions"] = [conditions] if isinstance(conditions, str) else list(conditions or ()) or None
    levels = plain(_given({"threshold": threshold, "failure_level": failure_level}))
    for_wear = {"fit_noise": fit_noise or None, "fit_exponent": fit_exponent or None}
    _check_kind(wear, log, _given({"law": law, "layout": layout, **for_lives, **for_wear, **levels}))
    levels = checked_numbers(levels, levels)
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot, [source] if isinstance(source, Path) else [])
    with naming(str(source)):
        if log:
            fixed = checked_numbers(fix, [name for table in TABLES.values() for name in table])
            records = Records(source, _options(Options, reading), names.LOGS)
            outcome = FittedRecords(records, [Part(observed := read_log(records), ())])
            fits = [(fit_log(observed, levels["threshold"], levels.get("failure_level"), fixed, records),)]
        else:
            if wear:
                fixed = checked_numbers(fix, gamma_process.PARAMETERS)
                options = _options(WearOptions, {**reading, **for_wear, "layout": layout})
                outcome = fit_readings(source, options, fixed, failure_level=levels.get("failure_level"))
            else:
                with keys_of():
                    fix = canonical(fix, law)
                law = fix.pop("law", None)
                fixed = checked_numbers(fix, {"retained", *(name for each in FITTABLE for name in parameters(each))})
                of_lives = _options(LifetimeOptions, {**reading, **for_lives, "layout": layout})
                outcome = fit_lifetimes(source, of_lives, law, fixed)
            fits = [tuple(fitted.report() for fitted in part.ranked if not part.error) for part in outcome.parts]  # type: ignore[misc]
    records, parts, is_split = outcome.records, outcome.parts, by is not None or modes is not None
    warn(str(source), records)
    result = Fits(
        fits=() if is_split else fits[0],
        groups=tuple(map(_group, parts, fits)) if is_split else (),
        tables=_tables(fits[0], levels) if wear or log else {} if by is not None else _life_tables(parts),
        file=str(source),
        sha256=records.sheet.sha256,
        summary=records.summary,
        columns=records.columns,
        ignored=records.ignored,
        counts=records.counts,
        left_out={} if is_split else parts[0].left_out,
        cautions=tuple(records.cautions),
    )
    draw = partial(_figure, Plotted.of(outcome, fits[0][:1], levels))
    if plot is not None:
        from optimiser.output.plotting import save_figure

        save_figure(draw(), plot)
    return with_figure(result, draw)


def _figure(plotted: Plotted) -> Any:
    from optimiser.fitting.plots import fit_figure

    return fit_figure(plotted)


def _group(part: Part, fits: tuple[Fit, ...]) -> Group:
    if part.error or not part.sample:
        return Group(group=part.name, error=part.error)
    counts, summary = dict(part.sample.counts), part.sample.tally
    if (failed := int(part.data.failures)) != counts["failed"]:
        counts, summary = part.data.tally(), f"{failed} failed in this way"
    return Group(group=part.name, fits=fits, summary=summary, counts=counts)


def _life_tables(parts: Sequence[Part]) -> dict[str, dict[str, Any]]:
    costs = dict(parts[0].sample.mean_costs) if parts[0].sample else {}
    return life_tables(parts, {}, {}).best | ({"costs": costs} if costs else {})


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value != {}}


def _options(kind: type[AnyOptions], values: Mapping[str, Any]) -> AnyOptions:
    try:
        return kind.model_validate(plain(_given(values)))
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
        "layout": ["--wear", "lifetimes"],
    }
    for name in given:
        if kind not in (kinds := users.get(name, ["lifetimes"])):
            raise InputError(f"{Option(name)} is only for {' and '.join(kinds)}; leave it out")


def _tables(fits: Sequence[Fit], levels: Mapping[str, float]) -> dict[str, dict[str, Any]]:
    params, given = fits[0].params, {"wear": "failure_level", "stress": "threshold"}
    values = {**params, **levels}
    known = {**TABLES, "wear": gamma_process.PARAMETERS}
    tables = {table: [*keys, given.get(table, "")] for table, keys in known.items() if keys[0] in params}
    return {table: {key: values[key] for key in keys if key in values} for table, keys in tables.items()}
