"""`fit`: from a file of records to estimates."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from optimiser.core.errors import InputError, naming
from optimiser.core.tables import explain, keys_of, plain
from optimiser.fitting import names
from optimiser.fitting.columns import Records
from optimiser.fitting.common import checked_numbers, warn
from optimiser.fitting.fitted import Fit, Fits
from optimiser.fitting.likelihood import Lives
from optimiser.fitting.options import LifetimeOptions, Options
from optimiser.fitting.ranking import parameters
from optimiser.fitting.sources import fit_lifetimes
from optimiser.fitting.wear import gamma_process
from optimiser.fitting.wear.log_records import Log, read_log
from optimiser.fitting.wear.monitoring import TABLES, fit_log
from optimiser.fitting.wear.options import WearOptions
from optimiser.fitting.wear.readings import Readings
from optimiser.fitting.wear.sources import fit_readings
from optimiser.models.lifetime import FITTABLE
from optimiser.models.lifetime.synonyms import canonical

AnyOptions = TypeVar("AnyOptions", bound=Options)


def fit(
    data: str | os.PathLike[str],
    *,
    law: str | None = None,
    fix: Mapping[str, float] | None = None,
    fit_location: bool = False,
    fit_noise: bool = False,
    fit_exponent: bool = False,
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
    """The maximum-likelihood `Fits` to the file `data`: of lifetimes, of readings of `wear`, or of a monitoring `log`.

    Args:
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
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"data is a {type(data).__name__}; it should be a file's path")
    path, fix = Path(data), plain(fix or {})
    reading = {"columns": columns, "date_order": date_order, "decimal": decimal, "separator": separator}
    reading |= {"encoding": encoding, "sheet": sheet}
    for_lives = {"status": status, "as_of": as_of, "fit_location": fit_location or None}
    levels = plain(_given({"threshold": threshold, "failure_level": failure_level}))
    for_wear = {"layout": layout, "fit_noise": fit_noise or None, "fit_exponent": fit_exponent or None}
    _check_kind(wear, log, _given({"law": law, **for_lives, **for_wear, **levels}))
    levels = checked_numbers(levels, levels)
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot, [path])
    observed: Lives | Readings | Log
    left_out: Mapping[str, str] = {}
    with naming(str(path)):
        if log:
            fixed = checked_numbers(fix, [name for table in TABLES.values() for name in table])
            records = Records(path, _options(Options, reading), names.LOGS)
            observed = read_log(records)
            fits = [fit_log(observed, levels["threshold"], levels.get("failure_level"), fixed, records)]
        else:
            if wear:
                fixed = checked_numbers(fix, gamma_process.PARAMETERS)
                options = _options(WearOptions, {**reading, **for_wear})
                outcome = fit_readings(path, options, fixed, failure_level=levels.get("failure_level"))
            else:
                with keys_of():
                    fix = canonical(fix, law)
                law = fix.pop("law", None)
                fixed = checked_numbers(fix, {name for each in FITTABLE for name in parameters(each)})
                outcome = fit_lifetimes(path, _options(LifetimeOptions, {**reading, **for_lives}), law, fixed)
            records, observed, left_out = outcome.records, outcome.data, outcome.left_out
            fits = [fitted.report() for fitted in outcome.ranked]
    warn(str(path), records)
    if plot is not None:
        from optimiser.fitting.plots import draw

        draw(observed, fits, records, levels, plot)
    return Fits(
        fits=tuple(fits),
        tables=_tables(fits, levels) if wear or log else {"lifetime": {"law": fits[0].law, **fits[0].params}},
        file=str(path),
        sha256=records.sheet.sha256,
        summary=records.summary,
        columns=records.columns,
        ignored=records.ignored,
        counts=records.counts,
        left_out=left_out,
        cautions=tuple(records.cautions),
    )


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
    }
    for name in given:
        if kind not in (kinds := users.get(name, ["lifetimes"])):
            raise InputError(f"--{name.replace('_', '-')} is only for {' and '.join(kinds)}; leave it out")


def _tables(fits: Sequence[Fit], levels: Mapping[str, float]) -> dict[str, dict[str, Any]]:
    params, given = fits[0].params, {"wear": "failure_level", "stress": "threshold"}
    values = {**params, **levels}
    known = {**TABLES, "wear": gamma_process.PARAMETERS}
    tables = {table: [*keys, given.get(table, "")] for table, keys in known.items() if keys[0] in params}
    return {table: {key: values[key] for key in keys if key in values} for table, keys in tables.items()}
