"""`fleet`, from the files to the total."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimiser import parallel, studyfile
from optimiser.errors import InputError, naming
from optimiser.fleets import inputs
from optimiser.fleets.answers import Answers, Asset, Tally
from optimiser.fleets.brief import Brief
from optimiser.fleets.outfile import OutFile, writing
from optimiser.fleets.rows import AssetTable
from optimiser.fleets.schedule import answers_in_order
from optimiser.optimum import Progress
from optimiser.outputs import check_output
from optimiser.policy import Criterion
from optimiser.sheets import Format
from optimiser.solving import Policies, listed
from optimiser.studyfile import Source

log = logging.getLogger("optimiser")
MOST_WARNINGS = 50


@dataclass(frozen=True)
class Fleet:
    assets: tuple[Asset, ...]
    """In the table's order. Empty where they went to a file and were not kept."""
    count: int
    failed: int
    """How many assets have an error, and so are not in the total."""
    total: float | None
    """The sum of the assets' costs. None if there is none, or if some are rates and some are totals."""
    stderr: float
    """At least the total's standard error: the sum of the assets' own, since they share their random numbers."""
    criterion: Criterion | None
    policies: Mapping[str, int]
    """For how many assets each policy is the cheapest."""
    statuses: Mapping[str, int]


def fleet(
    source: Source,
    assets: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    replace: bool = False,
    keep: bool = False,
    strict: bool = False,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Fleet:
    """The cheapest policy of each asset in a table, whose columns override the study's keys. Nothing is stored.

    With `out` the results stream to that CSV file, a stopped fleet goes on from where it was unless `replace` is set,
    and the assets are returned too only if `keep` is. A bad row is a warning, or with `strict` an InputError.
    """
    parallel.check_cluster(workers, scheduler)
    with ExitStack() as stack:
        stack.enter_context(_few_warnings())
        brief = Brief(studyfile.load(source, overrides, seed), listed(policy)).with_fit()
        with naming(brief.file.label):
            plugins = brief.plugins(brief.file)
        with naming(str(assets)):
            table = AssetTable(Path(assets), Format(decimal, separator, encoding, sheet), plugins)
        inputs.check_study(brief, table)
        plugins = inputs.plugins_of(brief, table)
        file: OutFile | None = None
        if out is not None:
            records = inputs.data_files(brief, table)
            check_output(out, [Path(assets), Path(brief.file.label), *records])
            file = stack.enter_context(writing(Path(out), inputs.digest(brief, table, plugins, records), replace))
        tally, kept = file.tally if file else Tally(), list[Asset]()
        if tally.count:
            log.warning("%s already holds %s assets; going on from there", out, f"{tally.count:,}")
        if strict and tally.first_error:
            raise InputError(tally.first_error)
        for answers in answers_in_order(brief, table, tally.count, workers, scheduler, [each.name for each in plugins]):
            names = table.names(tally.count, tally.count + len(answers))
            _report(answers, names, table, tally, strict)
            tally.add(answers)
            if file:
                file.write(names, answers)
            else:
                kept += answers.assets(names)
            if progress:
                progress("fleet", tally.count, tally.cost)
        return _fleet(tuple(file.assets() if file and keep else kept), tally)


def _fleet(assets: tuple[Asset, ...], tally: Tally) -> Fleet:
    kinds: list[Any] = sorted(tally.criterion)
    adds_up = bool(kinds) and (kinds == ["total"] or "total" not in kinds)
    return Fleet(
        assets=assets,
        count=tally.count,
        failed=tally.failed,
        total=tally.cost if adds_up else None,
        stderr=tally.stderr,
        criterion=kinds[0] if adds_up else None,
        policies=dict(sorted(tally.policy.items())),
        statuses=dict(sorted(tally.status.items())),
    )


def _report(answers: Answers, names: list[str], table: AssetTable, tally: Tally, strict: bool) -> None:
    for kind in ("error", "caution"):
        for row in answers.rows_with(kind).tolist():
            line = table.lines[tally.count + row]
            message = f"{table.label}: line {line}, asset {names[row]}: {answers.fields[kind][row]}"
            if kind == "error":
                if strict:
                    raise InputError(message)
                tally.first_error = tally.first_error or message
            log.warning("%s", message)


@contextmanager
def _few_warnings() -> Iterator[None]:
    """Each warning once, and only so many: a fault in a million rows is still one fault."""
    said: set[str] = set()
    unsaid = 0

    def is_news(record: logging.LogRecord) -> bool:
        nonlocal unsaid
        if record.levelno < logging.INFO:
            return True
        if (message := record.getMessage()) in said:
            return False
        if len(said) == MOST_WARNINGS:
            unsaid += 1
            return False
        said.add(message)
        return True

    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)
    if unsaid:
        log.warning("and %s more; the results give each bad row's error", f"{unsaid:,}")
