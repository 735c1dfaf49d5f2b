"""`plan`, from the files to the schedule and the forecast."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from optimiser.cluster import parallel
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option, said_so_far, warn, with_diagnostics, without_repeats
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.units import Units, units_in
from optimiser.fleets import inputs
from optimiser.fleets.rows import AssetTable
from optimiser.fleets.spec import FleetSpec
from optimiser.output.guard import Target
from optimiser.planning.assembly import assemble
from optimiser.planning.limits import Limits
from optimiser.planning.results import Plan
from optimiser.planning.rules import solve_rules
from optimiser.planning.states import read_states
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
        assets: As in `fleet`, with a column age, installed or wear, and perhaps site.
        age, wear: Those of one unit, in place of `assets`.
        periods, period: How many periods to plan, and how long each is: by default a year if that is known, or else 1.
        most, budget: The most replacements, and the most spent on them, in a period. One number, or one for each.
        setup: What each replacement beyond the first saves, at one site in one period.
        as_of: Today's date, from which ages and dates are counted.
        out: A CSV or xlsx file for the work list.
        strict: Whether a bad row is an InputError, and not a warning.
        date_order, decimal, separator, encoding, sheet: How to read the table, where it does not show that.

    >>> round(plan(init("age"), age=400, period=100).assets[0].due)
    93
    """
    parallel.check_cluster(workers, scheduler)
    if (assets is None) == (age is None and wear is None):
        raise InputError(f"give either a table of assets, or one unit's {Option('age')} or {Option('wear')}")
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"date_order is {date_order!r}; it should be dmy, mdy or ymd")
    with without_repeats(MAX_WARNINGS, "the results give each bad row's error"):
        spec = FleetSpec(studyfile.load(source, overrides, seed), listed(policy)).with_fit()
        units = units_in(spec.file.tables)
        edges = _edges(periods, period, units)
        limits = Limits.of(most, budget, setup, len(edges) - 1)
        is_one = assets is None
        spec, table = inputs.read_assets(
            spec, _one_unit(age, wear) if is_one else assets, Format(decimal, separator, encoding, sheet), True
        )
        if len(table) * periods > MAX_SLOTS:
            raise InputError(f"assets times periods is over {MAX_SLOTS:,}; ask for fewer and longer periods")
        if out is not None:
            check_work_list(out, [Path(table.label), Path(spec.file.label), *inputs.data_files(spec, table)])
        with naming(table.label):
            states = read_states(table, units, as_of, date_order)
        fleet = solve_rules(spec, table, states, workers, scheduler, progress)
        result = assemble(fleet, edges, limits, units, lambda: _report_errors(table, states.errors, strict, is_one))
    result = replace(result, cautions=tuple(str(each) for each in said_so_far() if each.level == "warning"))
    if out is not None:
        write_work_list(result, out)
    return result


def _one_unit(age: float | None, wear: float | None) -> dict[str, list[Any]]:
    given = {name: value for name, value in {"age": age, "wear": wear}.items() if value is not None}
    for name, value in given.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} is {value!r}; it should be a finite number")
    return {"asset": ["unit"], **{name: [float(value)] for name, value in given.items()}}


def _edges(periods: int, period: float | None, units: Units) -> Floats:
    if not (isinstance(periods, Real) and 1 <= periods <= MAX_PERIODS and periods == int(periods)):
        raise InputError(f"periods is {periods!r}; it should be a whole number from 1 to {MAX_PERIODS}")
    if period is not None and not (isinstance(period, Real) and 1e-100 < period < 1e100):
        raise InputError(f"period is {period!r}; it should be a length of time, greater than 0")
    return np.arange(periods + 1.0) * (period or units.in_a_year or 1.0)


def _report_errors(table: AssetTable, errors: Any, strict: bool, is_one: bool) -> None:
    rows = np.flatnonzero(errors).tolist()
    for row in rows:
        place = f"{table.label}: line {table.lines[row]}, asset {table.names(row, row + 1)[0]}: " if not is_one else ""
        if strict or len(rows) == len(errors):
            raise InputError(
                place + errors[row] + ("; and no other row can be planned" if len(rows) > 1 and not strict else "")
            )
        fault = f"line {table.lines[row]}, asset {table.names(row, row + 1)[0]}: {errors[row]}"
        warn("bad-rows", fault, file=table.label, lines=[table.lines[row]], option="strict")
