"""The spare parts that a fleet will use: `spares`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from optimiser.analysis.results import Period, Spares
from optimiser.analysis.unit import fitting_notes, reading
from optimiser.core.contract.space import Floats
from optimiser.core.display import with_figure
from optimiser.core.messages.diagnostics import Option, warn, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import nearest, rounded
from optimiser.core.tables import read_table
from optimiser.core.units import units_in
from optimiser.models import PeriodWear, System, Usage
from optimiser.models.demand import AtOnce, Demand, OnePerPeriod, stock_for
from optimiser.models.system.sampled import mean_and_error
from optimiser.models.units import unit_of
from optimiser.output.guard import Target
from optimiser.problems.studyfile import Source
from optimiser.solver.uncertainty import drawn_tables

MODELS: dict[str, type[Demand]] = {"renewal": AtOnce, "one-per-period": OnePerPeriod}
MAX_PERIODS = 4000
MAX_DRAWN_PERIODS = 200_000
UNDRAWN = "the stock does not allow for the fit's uncertainty, and is too low after few failures; add --draws 200"
MAX_COMPARED_PERIODS = 400
MISLEADING = 1.25
"""A running plant that needs so many times the stock of a new one draws a warning."""
NEGLECTED = 1e-3
"""The share of the chance of running out that the unlikeliest members of a posterior may hold."""
MAX_UNITS = 1_000_000
HIGHEST_LEVEL = 0.999999


@with_diagnostics
def spares(
    source: Source,
    periods: int,
    *,
    units: int | None = None,
    level: float = 0.95,
    steady: bool = False,
    age: float | None = None,
    model: Literal["renewal", "one-per-period"] = "renewal",
    draws: int | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Spares:
    """The `Spares` that `units` positions use in each of `periods`, and the stock that suffices with chance `level`.

    `units` is by default that of [supply], or 1. The parts in place are new, unless they have an `age` or the
    fleet is `steady`. Under the `model` one-per-period, a part is replaced only when its period ends. With `draws` from
    a fit's uncertainty, which the `seed` settles, the stock allows for that too. `plot` names a picture; `source` and
    `overrides` are as in `solve`.
    """
    _check_options(periods, 1 if units is None else units, level, steady, age, model)
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot)
    with reading(source, overrides) as problem:
        if units is None:
            units = problem.tables.get("supply", {}).get("units", 1)
            _check_options(periods, units, level, steady, age, model)
        periods, units = int(periods), int(units)
        unit = unit_of(problem.tables)
        if isinstance(unit, PeriodWear):
            raise InputError("spares need a life in units of use, which [wear] with [stress] lacks; give [lifetime]")
        usage = read_table(Usage, "usage", problem.tables.get("usage", {"mean": 1}))
        lifetime = unit.lifetime() if isinstance(unit, System) else unit
        if not 1e-100 < usage.mean < 1e100 or usage.sd > 100 * usage.mean:
            raise InputError("usage.mean should be from 1e-100 to 1e100, and usage.sd at most 100 times it; check them")
        demand = MODELS[model](lifetime, usage, age or 0.0, steady)
        drawn = [] if draws is None else drawn_tables(problem, draws, seed)
        if len(drawn) * periods > MAX_DRAWN_PERIODS:
            raise InputError(f"draws times periods is over {MAX_DRAWN_PERIODS:,}; ask for fewer of either")
        units_drawn = (unit_of({**problem.tables, **tables}) for tables in drawn)
        cases = [
            replace(demand, lifetime=each.lifetime() if isinstance(each, System) else each) for each in units_drawn
        ] or [demand]
        weights = np.full(len(cases), 1 / len(cases))
        has_prior = hasattr(type(lifetime), "members")
        if has_prior:
            weights, cases = _over_posterior(demand, level, periods)
        tails = [case.tails(periods) for case in counted_through(cases, "cases")]
        steady_stock = None if steady or age is not None else _steady_stock(demand, cases, periods, units, level)
        others = [replace(demand, lifetime=other) for other in getattr(lifetime, "replicates", ())]
        errors = np.zeros(periods + 1)
        if others:
            errors = mean_and_error(np.array([[d.long_run, *units * _used(d.tails(periods))] for d in others]))[1]
    used = units * (weights @ [_used(each) for each in tails])
    stocks = [stock_for(rows, units, level, weights.tolist()) for rows in zip(*tails, strict=True)]
    columns = range(1, periods + 1), np.diff(used, prepend=0).tolist(), used.tolist(), stocks, errors[1:].tolist()
    how_sure = f"the figures allow for its uncertainty, by {draws} draws" if draws else UNDRAWN
    notes = fitting_notes(problem, "the figures are averaged over that uncertainty" if has_prior else how_sure)
    notes.append(_ages_note(steady, age, stocks[-1], steady_stock))
    if usage.sd > usage.mean / 2:
        notes.append("usage.sd is over half of usage.mean, so the normal law often gives a negative use in a period")
    result = Spares(
        model=model,
        units=units,
        level=level,
        long_run=float(weights @ [case.long_run for case in cases]),
        stderr=float(errors[0]),
        periods=tuple(map(Period, *columns)),
        notes=tuple(notes),
    )

    def draw(path: Target | None = None) -> Any:
        from optimiser.analysis.indicator_plots import plot_spares

        return plot_spares(result, path, units_in(problem.tables))

    if plot is not None:
        draw(plot)
    return with_figure(result, draw)


def _over_posterior(demand: Demand, level: float, periods: int) -> tuple[Floats, list[Demand]]:
    """The weights and the demand of its members, without those too unlikely to move the stock."""
    lifetime: Any = demand.lifetime
    weights, members = lifetime.members
    lightest = np.argsort(weights)
    kept = lightest[weights[lightest].cumsum() > NEGLECTED * min(level, 1 - level)].tolist()
    # Under some members no part could have reached the age that these have.
    kept = [place for place in kept if members[place].cumulative_hazard(demand.age) < 1e6]
    if len(kept) * periods > MAX_DRAWN_PERIODS:
        raise InputError(f"with this prior, periods may be at most {MAX_DRAWN_PERIODS // len(kept):,}; ask for fewer")
    return weights[kept] / weights[kept].sum(), [replace(demand, lifetime=members[place]) for place in kept]


def _steady_stock(demand: Demand, cases: Sequence[Demand], periods: int, units: int, level: float) -> int | None:
    """For parts of all ages, where that is quick to add."""
    if len(cases) > 1 or periods > MAX_COMPARED_PERIODS or demand.lifetime.mttf == math.inf:
        return None
    return stock_for([replace(demand, steady=True).tails(periods)[-1]], units, level)


def _ages_note(steady: bool, age: float | None, stock: int, steady_stock: int | None) -> str:
    if steady:
        return "the parts in place are taken to be of all ages, as in a plant long in service"
    if age is not None:
        return f"every part in place is taken to have the age {rounded(age, 6)}"
    effect = "which may need far more" if steady_stock is None else f"for which the stock is {steady_stock:,}"
    message = f"every part in place is taken to be new; for a plant long in service give {Option('steady')}, {effect}"
    if steady_stock is not None and steady_stock > MISLEADING * stock + 1:
        warn("parts-taken-as-new", message, option="steady")
    return message


def _used(tails: list[Floats]) -> Floats:
    return np.maximum.accumulate([row.sum() for row in tails])


def _check_options(periods: int, units: int, level: float, steady: bool, age: float | None, model: str) -> None:
    for name, value, most in (("periods", periods, MAX_PERIODS), ("units", units, MAX_UNITS)):
        if not (1 <= value <= most and value == int(value)):
            raise InputError(f"{name} is {value}; it should be a whole number from 1 to {most:,}")
    if not 0 < level <= HIGHEST_LEVEL:
        raise InputError(
            f"level is {level:.9g}; it should be a chance such as 0.95, above 0 and at most {HIGHEST_LEVEL}"
        )
    if age is not None and not 0 <= age < math.inf:
        raise InputError(f"age is {age:g}; it should be a finite use, at least 0")
    if age is not None and steady:
        raise InputError("age and steady each say how old the parts in place are; keep one of them")
    if model not in MODELS:
        raise InputError(f"model is {model!r}; {nearest(str(model), MODELS)}")
