"""`plan`, from the files to the schedule and the forecast."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from optimiser.cluster import parallel
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, said_so_far, warn, with_diagnostics, without_repeats
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import counted
from optimiser.core.units import Units, units_in
from optimiser.fleets import inputs
from optimiser.fleets.rows import AssetTable
from optimiser.fleets.spec import FleetSpec, has_data
from optimiser.output.guard import Target
from optimiser.planning.assembly import assemble
from optimiser.planning.assumptions import assumptions, limits_in_words
from optimiser.planning.cohorts import SolvedFleet
from optimiser.planning.results import Plan
from optimiser.planning.rules import solve_rules
from optimiser.planning.schedules.limits import Limits, named
from optimiser.planning.states import States, read_states, with_yearly_use
from optimiser.planning.work_list import check_work_list, write_work_list
from optimiser.problems import studyfile
from optimiser.problems.studyfile import Source
from optimiser.sheets import Format
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, listed

MAX_PERIODS, MAX_SLOTS, MAX_WARNINGS = 600, 20_000_000, 50


@with_diagnostics
def plan(
    source: Source,
    assets: Any = None,
    *,
    age: float | None = None,
    wear: float | None = None,
    last: float | str | date | None = None,
    periods: int = 10,
    period: float | None = None,
    most: float | Sequence[float] | None = None,
    budget: float | Sequence[float] | None = None,
    setup: float = 0.0,
    as_of: str | date | None = None,
    out: Target | None = None,
    strict: bool = False,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    columns: Mapping[str, str | int] | None = None,
    where: Mapping[str, Any] | None = None,
    places: Sequence[str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The `Plan` for assets as they stand today. Nothing is stored; `report` writes it up as a page.

    Args:
        source, policy, overrides, seed, workers, scheduler, progress: As in `solve`.
        assets: As in `fleet`, with a column age, installed or wear, and perhaps last, site and status. With
            none, the assets are those in the study's data: its work orders, or its readings of wear.
        age, wear, last: Those of one unit, in place of `assets`. `last` is the time since its last job, or that date.
        where, places: Of readings: by column, the value that a row must have; and the places whose `trends` are wanted.
        periods, period: How many periods to plan, and how long each is: by default a year if that is known, or else 1.
        most, budget: The most replacements, and the most spent on them, in a period. One number, or one for each.
        setup: What each replacement beyond the first saves, at one site in one period.
        as_of: Today's date, from which ages and dates are counted.
        out: A CSV or xlsx file for the work list.
        strict: Whether a bad row is an InputError, and not a warning.
        columns, date_order, decimal, separator, encoding, sheet: How to read the table, where it does not show that.

    >>> round(plan(init("age"), age=400, period=100).assets[0].due)
    93
    """
    parallel.check_cluster(workers, scheduler)
    one = {name: value for name, value in {"age": age, "wear": wear, "last": last}.items() if value is not None}
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"date_order is {date_order!r}; it should be dmy, mdy or ymd")
    given = Format(decimal, separator, encoding, sheet)
    with without_repeats(MAX_WARNINGS, "the results give each bad row's error"):
        spec = FleetSpec(studyfile.load(source, overrides, seed), listed(policy))
        if assets is None and not one and has_data(spec.file.tables.get("lifetime")):
            from optimiser.fitting.from_study import assets_in_records

            _refuse_unused({"columns": columns}, "a table")
            assets = assets_in_records(spec.file.tables, spec.file.folder)
            as_of = as_of or spec.file.tables["lifetime"].get("as_of")
        if (assets is not None and one) or (assets is None and not one and not has_data(spec.file.tables.get("wear"))):
            raise InputError(
                f"give either a table of assets, or one unit's {Option('age')} or {Option('wear')}, or work orders or "
                "readings as data in the study file"
            )
        units, survey = units_in(spec.file.tables), None
        _edges(periods, period, units)
        limits = Limits.of(most, budget, setup, int(periods))
        if assets is None and not one:
            from optimiser.planning.survey import Survey

            reading = {"columns": columns, "where": where, "date_order": date_order, **asdict(given)}
            survey = Survey.read(spec.file, reading, as_of, strict)
            spec, table = inputs.read_assets(replace(spec, file=survey.file), survey.table(), Format(), True)
            states = survey.states()
        else:
            _refuse_unused({"where": where, "places": places}, "a plan from readings, with no table of assets")
            _refuse_unused({"columns": columns} if one else {}, "a table")
            spec, table = inputs.read_assets(spec.with_fit(), _one_unit(one) if one else assets, given, True, columns)
            units, pace = with_yearly_use(table, units)
            with naming(table.label):
                states = read_states(table, units, pace, as_of, date_order)
            _warn_of_repeats(table, states)
        edges = _edges(periods, period, units)
        if period and "units.per_year" in table.keys and units.in_a_year:
            years = counted(period / units.in_a_year, "year")
            warn("period-in-years", f"a period of {units.duration(period)} is taken as {years} for every asset")
        if len(table) * periods > MAX_SLOTS:
            raise InputError(f"assets times periods is over {MAX_SLOTS:,}; ask for fewer and longer periods")
        if out is not None:
            files = survey.files if survey else inputs.data_files(spec, table)
            check_work_list(out, [Path(table.label), Path(spec.file.label), *files])
        drawn = survey.rows_of(places or ()) if survey else []
        label, lines = (survey.label, survey.lines) if survey else (table.label, table.lines)
        fleet = solve_rules(spec, table, states, workers, scheduler, progress)
        result = assemble(fleet, edges, limits, units, lambda: _report_errors(fleet, label, lines, strict, bool(one)))
        if result.out_of_service:
            warn("out-of-service", f"left out, as failed or retired: {named(result.out_of_service)}", file=label)
    result = replace(
        result,
        cautions=tuple(str(each) for each in said_so_far() if each.level == "warning"),
        assumptions=(*assumptions(fleet, units), *limits_in_words(limits, units, edges[1])),
        trends=survey.trends(result, drawn) if survey else (),
    )
    if out is not None:
        write_work_list(result, out)
    return result


def _warn_of_repeats(table: AssetTable, states: States) -> None:
    names = np.array(table.names(0, len(table)), object)[~states.is_out]
    repeated = [name for name, count in Counter(names.tolist()).items() if count > 1]
    if repeated:
        message = f"each row is planned and paid for as an asset, but several are named {named(repeated)}"
        warn("repeated-assets", f"{message}; keep one row for each, with its latest state", file=table.label)


def _refuse_unused(options: Mapping[str, object], user: str) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"{Option(name)} is only for {user}; leave it out")


def _one_unit(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    for name, value in given.items():
        is_date = name == "last" and isinstance(value, str | date)
        if not (is_date or (isinstance(value, Real) and math.isfinite(value))):
            raise InputError(f"{name} is {value!r}; it should be a finite number")
    cells = {name: float(value) if isinstance(value, Real) else str(value) for name, value in given.items()}
    return {"asset": ["unit"], **{name: [cell] for name, cell in cells.items()}}


def _edges(periods: int, period: float | None, units: Units) -> Floats:
    if not (isinstance(periods, Real) and 1 <= periods <= MAX_PERIODS and periods == int(periods)):
        raise InputError(f"periods is {periods!r}; it should be a whole number from 1 to {MAX_PERIODS}")
    if period is not None and not (isinstance(period, Real) and 1e-100 < period < 1e100):
        raise InputError(f"period is {period!r}; it should be a length of time, greater than 0")
    return np.arange(periods + 1.0) * (period or units.in_a_year or 1.0)


def _report_errors(fleet: SolvedFleet, label: str, lines: Any, strict: bool, is_one: bool) -> None:
    errors, is_out = fleet.states.errors, fleet.states.is_out
    if is_out.all():
        raise InputError(f"{label}: every asset has failed or been retired, so there is nothing to plan")
    rows = np.flatnonzero(errors.astype(bool) & ~is_out).tolist()
    is_hopeless = errors.astype(bool).all()
    for row in rows:
        fault = f"line {lines[row]}, asset {fleet.assets[row].asset}: {errors[row]}"
        if strict or is_hopeless:
            others = "; and no other row can be planned" if len(rows) > 1 and not strict else ""
            raise InputError((errors[row] if is_one else f"{label}: {fault}") + others)
        warn("bad-rows", fault, file=label, lines=[lines[row]], option="strict")
