"""`review`: a plant's ranked decisions, stored as studies, with the page and the files that go with them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace as replaced
from datetime import date
from pathlib import Path
from typing import Any

from optimiser.cluster.parallel import check_cluster
from optimiser.core.messages.diagnostics import Option, said_so_far, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.output.guard import Target, check_output, write_output
from optimiser.reporting.fits.account import check_account_path
from optimiser.reporting.reviews.workbook import write_account, write_workbook
from optimiser.reviews.results import Review
from optimiser.reviews.running import review_plant
from optimiser.reviews.settings import ReviewOptions, ReviewSettings, review_file_text, settings_of
from optimiser.reviews.studies import ReviewStore
from optimiser.store.location import StoreLocation


@with_diagnostics
def review(
    orders: Any,
    *,
    register: Any = None,
    since: str | date | None = None,
    as_of: str | date | None = None,
    group: str | None = None,
    part: str | None = None,
    parts: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
    words: Mapping[str, Sequence[str]] | None = None,
    downtime: float | None = None,
    currency: str | None = None,
    planned_share: float | None = None,
    planned_hours: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    status: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    contains: Mapping[str, str | Sequence[str]] | None = None,
    merge_within: float | None = None,
    register_sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    most: int | None = None,
    against: str | None = None,
    name: str | None = None,
    replace: bool = False,
    store: StoreLocation = None,
    out: str | os.PathLike[str] | None = None,
    workbook: str | os.PathLike[str] | None = None,
    account: str | os.PathLike[str] | None = None,
    save: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Review:
    """The `Review` of a plant's work orders: what to do with each part in each group of assets, and what that saves.

    Args:
        orders: An export's path, a DataFrame, or a list of those; or a review file, whose keys the others override.
        register, register_sheet: A table of the assets, with their installation and retirement; and its sheet.
        since, as_of: The day from which the export is complete, and the day on which it was made.
        group, part: The column that says which assets are alike; the column of codes that name the part, or "none".
        parts: The names of the parts wanted, or the words for each. By default the review proposes them.
        words: More words for the vocabulary, by class: renew, failed, symptom, upkeep, support, planned or ordinary.
        downtime, currency: The price of an hour out of service; what to call the money.
        planned_share, planned_hours: For an item with no planned job, the price of one over a failure's, and its hours
            out of service. By default those of the plant's other planned jobs.
        columns, status, where, contains, merge_within, date_order, decimal, separator, encoding, sheet: As in `fit`.
        most: The most replacements in a month of the workbook's work list.
        against: The name of an older review in the store, whose verdicts are set beside these.
        name, replace, store: Each item is stored as the study NAME/GROUP/PART. They are otherwise as in `run`.
        out, workbook, account, save: Files to write: the page; the items, assets, work list and account as .xlsx;
            each order with its fate; and a review file of every choice that was made.
        workers, scheduler: So many local processes, or a Dask scheduler's address, to share the items among.

    >>> jobs = {"asset": ["P1"] * 3, "date": ["2020-01-05", "2021-02-01", "2022-01-20"], "text": ["seal failed"] * 3}
    >>> [(item.part, item.failures) for item in review(jobs, as_of="2022-06-30").items]
    [('seal', 3)]
    """
    given = {key: value for key, value in locals().items() if key == "register" or key in ReviewOptions.model_fields}
    check_cluster(workers, scheduler)
    settings = settings_of(orders, given)
    _check_outputs(settings, out, workbook, account, save, replace)
    _check_most(most, workbook)
    with ReviewStore(store, name, settings.name, replace, against) as stored:
        reviewed = review_plant(settings, workers, scheduler)
        reviewed = replaced(reviewed, review=stored.put(reviewed))
    result = replaced(reviewed.review, diagnostics=said_so_far())
    if save is not None:
        write_output(save, review_file_text(settings, result, Path(save).parent), replaces="a study file")
    if account is not None:
        write_account(account, reviewed.plant)
    if out is not None:
        from optimiser.reporting.reviews.page import review_page

        write_output(out, review_page(result))
    if workbook is not None:
        write_workbook(workbook, reviewed, most)
    return result


def _check_most(most: int | None, workbook: Target | None) -> None:
    if most is not None and (isinstance(most, bool) or not isinstance(most, int) or most < 1):
        raise InputError(f"most is {most!r}; it should be a whole number of replacements in a month, from 1")
    if most is not None and workbook is None:
        raise InputError(
            f"{Option('most')} spreads the work list, which is in the workbook; add {Option('workbook', 'FILE.xlsx')}"
        )


def _check_outputs(
    settings: ReviewSettings,
    out: Target | None,
    workbook: Target | None,
    account: Target | None,
    save: Target | None,
    replace: bool,
) -> None:
    targets = [Path(target).resolve() for target in (out, workbook, account, save) if target is not None]
    if len(set(targets)) < len(targets):
        raise InputError("two of the files to write have one name; give each its own")
    for target, what, endings in (
        (out, "page", (".html", ".htm")),
        (workbook, "workbook", (".xlsx",)),
        (save, "review file", (".toml",)),
    ):
        if target is not None and Path(target).suffix.lower() not in endings:
            raise InputError(f"the {what} {target} should end in {endings[0]}; rename it")
        check_output(target, settings.paths, replaces="a study file" if replace and target is save else None)
    if account is not None:
        check_account_path(account, settings.paths)
    if save is not None and not all(isinstance(each, Path | None) for each in (*settings.orders, settings.register)):
        raise InputError("a review file names its tables by their paths; give files, or leave out save")
