"""`fleet`, from the files to the total."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optimiser.cluster import parallel
from optimiser.core.contract.policy import Criterion
from optimiser.core.display import Tabular
from optimiser.core.messages.diagnostics import Diagnostic, warn, with_diagnostics, without_repeats
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counting
from optimiser.core.units import Units, units_in
from optimiser.fleets import inputs
from optimiser.fleets.batching import answers_in_order
from optimiser.fleets.outfile import OutFile, writing
from optimiser.fleets.results import Asset, AssetResults, FleetTotals, note_infeasible
from optimiser.fleets.rows import AssetTable
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.yearly import add_figures, figures_of
from optimiser.output.guard import check_output
from optimiser.problems import studyfile
from optimiser.problems.studyfile import Source
from optimiser.sheets import Format
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, listed

MAX_WARNINGS = 50


@dataclass(frozen=True)
class Fleet(Tabular):
    """The results for `count` assets, and their sum."""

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
    """For how many assets each policy is the cheapest. Those that are infeasible count under none."""
    statuses: Mapping[str, int]
    units: Mapping[str, Any] | None = None
    """The study file's `[units]`."""
    annual_total: float | None = None
    """The total for a year, if every asset's is known."""
    saving: float | None = None
    """Against `[current]`, for the `compared` assets that have one."""
    annual_saving: float | None = None
    compared: int = 0
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _items, _brief = "assets", ("count", "failed", "total", "policies")


@with_diagnostics
def fleet(
    source: Source,
    assets: Any,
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
    """The `Fleet` of each asset's cheapest policy. Nothing is stored.

    Args:
        source, policy, overrides, seed, workers, scheduler, progress: As in `solve`.
        assets: A table's path, a DataFrame or a mapping of arrays. It has a row for each asset, and its columns
            override the keys of `source`.
        out, replace, keep: A CSV file to stream to, from which a stopped fleet goes on unless it is to be replaced;
            and whether the assets are then returned too.
        strict: Whether a bad row is an InputError, and not a warning.
        decimal, separator, encoding, sheet: How to read the table, where it does not show that.
    """
    parallel.check_cluster(workers, scheduler)
    with ExitStack() as stack:
        stack.enter_context(without_repeats(MAX_WARNINGS, "the results give each bad row's error"))
        spec = FleetSpec(studyfile.load(source, overrides, seed), listed(policy)).with_fit()
        spec, table = inputs.read_assets(spec, assets, Format(decimal, separator, encoding, sheet))
        units = units_in(spec.file.tables)
        figures = figures_of(spec, units, table.keys)
        plugins = inputs.plugins_of(spec, table)
        file: OutFile | None = None
        if out is not None:
            records = inputs.data_files(spec, table)
            check_output(out, [Path(table.label), Path(spec.file.label), *records])
            digest = inputs.digest(spec, table, plugins, records)
            file = stack.enter_context(writing(Path(out), digest, replace, figures))
        tally, kept = file.tally if file else FleetTotals(), list[Asset]()
        if tally.count:
            warn(
                "fleet-resumed",
                f"{out} already holds {tally.count:,} assets; going on from there",
                option="replace",
            )
        if strict and tally.first_error:
            raise InputError(tally.first_error)
        advance = stack.enter_context(counting("assets", len(table), tally.count))
        for answers in answers_in_order(spec, table, tally.count, workers, scheduler, [each.name for each in plugins]):
            names = table.names(tally.count, tally.count + len(answers))
            _report(answers, names, table, tally, strict)
            if figures:
                add_figures(answers, table[tally.count : tally.count + len(answers)], units)
            tally.add(answers, figures)
            if file:
                file.write(names, answers)
            else:
                kept += answers.assets(names)
            advance(tally.count)
            if progress:
                progress("fleet", tally.count, tally.cost)
        return _fleet(tuple(file.assets() if file and keep else kept), tally, units)


def _fleet(assets: tuple[Asset, ...], tally: FleetTotals, units: Units) -> Fleet:
    kinds: list[Any] = sorted(tally.criterion)
    adds_up = bool(kinds) and (kinds == ["total"] or "total" not in kinds)
    yearly = adds_up and tally.with_figure.get("annual_cost") == tally.count - tally.failed
    compared = tally.with_figure.get("saving", 0) * adds_up
    return Fleet(
        assets=assets,
        count=tally.count,
        failed=tally.failed,
        total=tally.cost if adds_up else None,
        stderr=tally.stderr,
        criterion=kinds[0] if adds_up else None,
        policies=dict(sorted(tally.policy.items())),
        statuses=dict(sorted(tally.status.items())),
        units=units.model_dump(exclude_none=True) or None,
        annual_total=tally.figures["annual_cost"] if yearly else None,
        saving=tally.figures["saving"] if compared else None,
        annual_saving=tally.figures["annual_saving"] if compared and yearly else None,
        compared=compared,
    )


def _report(answers: AssetResults, names: list[str], table: AssetTable, tally: FleetTotals, strict: bool) -> None:
    note_infeasible(answers)
    for kind in ("error", "caution"):
        for row in answers.rows_with(kind).tolist():
            line = table.lines[tally.count + row]
            fault = f"line {line}, asset {names[row]}: {answers.fields[kind][row]}"
            if kind == "error":
                if strict:
                    raise InputError(f"{table.label}: {fault}")
                tally.first_error = tally.first_error or f"{table.label}: {fault}"
            warn("bad-rows" if kind == "error" else "asset-caution", fault, file=table.label, lines=[line])
