"""`fit`: the estimates from a file of records, with the picture and the account that go with them."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from optimiser.core.display import with_figure
from optimiser.core.messages.diagnostics import Option, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.fitting.common import Plotted
from optimiser.fitting.fitted import Fits
from optimiser.fitting.from_file import fit_file
from optimiser.reporting.fits.account import check_account_path, write_account
from optimiser.sheets import table_sources


@with_diagnostics
def fit(
    data: Any,
    *,
    law: str | None = None,
    fix: Mapping[str, float] | None = None,
    fit_location: bool = False,
    fit_noise: bool = False,
    fit_exponent: bool = False,
    fit_spread: bool = False,
    repair: str | None = None,
    where: Mapping[str, Any] | None = None,
    contains: Mapping[str, str | Sequence[str]] | None = None,
    by: str | Sequence[str] | None = None,
    modes: str | None = None,
    conditions: Sequence[str] | None = None,
    categories: Sequence[str] | None = None,
    wear: bool = False,
    log: bool = False,
    threshold: float | None = None,
    failure_level: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    status: Mapping[str, str] | None = None,
    as_of: str | date | None = None,
    since: str | date | None = None,
    register: Any = None,
    register_sheet: str | None = None,
    merge_within: float | None = None,
    skip_bad: bool = False,
    date_order: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    account: str | os.PathLike[str] | None = None,
) -> Fits:
    """The maximum-likelihood `Fits` to records: lives, a history, totals, readings of `wear`, or a monitoring `log`.

    Args:
        data: A file's path, a DataFrame, or a mapping from names to arrays; or a list of those, as one table.
        repair: How old a history's repairs leave the unit: new, minimal or partial.
        where, contains: By column, the value that a row must have or the word that it must hold, or a list of those.
        by, modes: A column whose values are fitted apart: as kinds of unit, or as ways in which one unit fails.
        conditions, categories: The columns whose effects on the hazard are estimated; those whose numbers are codes.
        since, register, register_sheet: The day from which a history is complete; a table of its assets.
        merge_within, skip_bad: The days within which an asset's failures are one; whether to leave out bad rows.
        law, fix, fit_location: The one law to fit, or else all are ranked by AIC; the parameters to hold at given
            values; and whether to estimate a Weibull's location.
        fit_noise, fit_exponent, fit_spread: Whether to estimate a gauge's error, how the speed of wear changes with
            age, and how it differs between units.
        threshold, failure_level: The reading from which a period of a log is stressed; the wear at failure.
        columns, status, as_of, date_order, layout, decimal, separator, encoding, sheet: How to read the file, where
            it does not show that. They are the options of `optimiser fit`.
        plot, account: A picture to write; a table to write, of each row with its fate and the reason.

    >>> _ = Path("lives.csv").write_text("hours,status\\n100,failed\\n300,running\\n")
    >>> round(1 / fit("lives.csv", law="exponential").fits[0].params["rate"])
    400
    """
    options = {name: value for name, value in locals().items() if name not in ("data", "plot", "account")}
    sources = table_sources(data)
    inputs = [Path(source) for source in (*sources, register) if isinstance(source, str | os.PathLike)]
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot, inputs)
    if account is not None:
        if wear or log:
            raise InputError(f"{Option('account')} is only for lifetimes; leave it out")
        check_account_path(account, inputs)
    result, plotted, records = fit_file(sources, options)
    if account is not None:
        write_account(account, records)
    draw = partial(_figure, plotted)
    if plot is not None:
        from optimiser.output.plotting import save_figure

        save_figure(draw(), plot)
    return with_figure(result, draw)


def _figure(plotted: Plotted) -> Any:
    from optimiser.reporting.fits.figure import fit_figure

    return fit_figure(plotted)
