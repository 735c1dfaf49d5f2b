"""The reliability of a unit that is left alone: `reliability`."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optimiser.analysis import availability
from optimiser.analysis.results import Indicators, Reliability
from optimiser.analysis.unit import fitting_notes, reading
from optimiser.core.contract.space import Floats
from optimiser.core.display import with_figure
from optimiser.core.messages.diagnostics import with_diagnostics
from optimiser.core.messages.errors import Declined, InputError
from optimiser.core.units import units_in
from optimiser.models import Lifetime, PeriodWear, System
from optimiser.models.ageing import INDICATORS, Ageing, PeriodAgeing
from optimiser.models.system.assessment import Assessment
from optimiser.models.units import unit_of
from optimiser.output.guard import Target
from optimiser.problems.studyfile import Source

MAX_TIMES = 10_000
LATEST = 1e200


@with_diagnostics
def reliability(
    source: Source,
    at: float | Sequence[float] | Floats = (),
    *,
    mttr: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Reliability:
    """The `Reliability` of the unit in `source` at the times `at`, with its availability if repairs take `mttr`.

    `plot` names a picture to write, and `overrides` are as in `solve`.

    >>> round(reliability({"lifetime": {"law": "exponential", "mtbf": 90}}, mttr=10).availability, 6)
    0.9
    """
    times = _checked_times(at)
    if mttr is not None and not 0 <= mttr < math.inf:
        raise InputError(f"mttr is {mttr:g}; it should be a finite time, at least 0")
    if plot is not None:
        from optimiser.output.plotting import check_plot_path

        check_plot_path(plot)
    with reading(source, overrides) as problem:
        unit, notes = unit_of(problem.tables), fitting_notes(problem)
        system = Assessment(unit) if isinstance(unit, System) else None
        repaired = _with_repair(unit, times, mttr, notes) if isinstance(unit, System) else None
        try:
            life = _ageing(unit)
        except Declined as reason:
            if system is None:
                raise
            if system.ages and not times.size and not repaired:
                raise InputError(f"there is no MTTF, because {reason}; give a time with --at") from None
            if system.ages or mttr is not None:
                notes.append(f"there is no MTTF{'' if repaired else ', availability'} or hazard, because {reason}")
            life = None
        figures = _over_time(life, times) if life else [{"time": time} for time in times.tolist() or [None]]
        overall = _overall(life, mttr) if life else {}
        if repaired:
            overall |= repaired[0]
            figures = [figure | point for figure, point in zip(figures, repaired[1], strict=False)]
        result = Reliability(
            **overall,
            points=tuple(_point(figure, system) for figure in figures),
            minimal_cuts=system.minimal_cuts() if system else None,
            notes=(*notes, *(system.notes() if system else ())),
        )

    def draw(path: Target | None = None) -> Any:
        from optimiser.analysis.indicator_plots import plot_reliability

        return plot_reliability(result, life, path, units_in(problem.tables))

    if plot is not None:
        draw(plot)
    return with_figure(result, draw)


def _checked_times(at: float | Sequence[float] | Floats) -> Floats:
    times: Floats = np.ravel(np.asarray(at, float)) + 0.0
    bad = times[~((times >= 0) & (times <= LATEST))]
    if bad.size:
        raise InputError(f"at is {bad[0]:g}; it should be a time from 0 to {LATEST:g}")
    if times.size > MAX_TIMES:
        raise InputError(f"at has {times.size:,} times; the limit is {MAX_TIMES:,}")
    return times


def _ageing(unit: Lifetime | System | PeriodWear) -> Ageing | PeriodAgeing:
    if isinstance(unit, PeriodWear):
        return PeriodAgeing(unit.survival(), unit.survival_error())
    return Ageing(unit.lifetime() if isinstance(unit, System) else unit)


def _with_repair(
    system: System, times: Floats, mttr: float | None, notes: list[str]
) -> tuple[dict[str, Any], list[dict[str, float]]] | None:
    """The figures that its components' own repairs give, in the long run and at each time. It adds to the notes."""
    if not system.is_repaired:
        if mttr is not None and availability.is_redundant(system):
            notes.append(
                "the availability assumes that no component is repaired until the whole system has failed, and that "
                "all are then renewed in one mttr; if each is repaired when it fails, give the components an mttr"
            )
        if mttr is not None and system.failures == "hidden":
            notes.append(availability.HIDDEN)
        return None
    if mttr is not None:
        raise InputError("the components have an mttr of their own; leave out --mttr, or remove theirs")
    *at_times, long_run = availability.availability(system, np.append(times, math.inf)).tolist()
    chain = availability.BirthAndDeath.of(system)
    notes += availability.assumptions(system)
    if any(map(math.isnan, at_times)):
        limit = availability.MAX_TRANSIENT_STATES - 1
        notes.append(f"the availability at a time needs exponential lives, and at most {limit} with crews or standby")
    points = [{} if math.isnan(share) else {"availability": share} for share in at_times]
    return {"availability": long_run, "mttf_with_repair": chain.mttf if chain else None}, points


def _overall(life: Ageing | PeriodAgeing, mttr: float | None) -> dict[str, Any]:
    figures: dict[str, Any] = {"mttf": life.mttf, "hazard_trend": life.trend(), "stderrs": {}}
    if mttr is not None:
        figures["availability"] = 1 / (1 + mttr / life.mttf)
    replicates = life.replicates
    error = _stderr([other.mttf for other in replicates]) if replicates else math.nan
    if math.isfinite(error):
        figures["stderrs"]["mttf"] = float(error)
        if mttr is not None:
            figures["stderrs"]["availability"] = (
                float(error) / life.mttf * mttr / (life.mttf + mttr) * figures["availability"]
            )
    return figures


def _over_time(life: Ageing | PeriodAgeing, times: Floats) -> list[dict[str, Any]]:
    def named(column: Floats) -> dict[str, float]:
        return {name: value for name, value in zip(INDICATORS, column.tolist(), strict=True) if not math.isnan(value)}

    if not times.size:
        return []
    values, replicates = life.indicators(times), life.replicates
    errors = _stderr([other.indicators(times) for other in replicates]) if replicates else np.full_like(values, np.nan)
    if replicates:
        # Too few simulated units reach these ages to say anything of those that do.
        values[np.isnan(errors) & np.isfinite(values)] = np.nan
    return [
        {"time": time, **named(value), "stderrs": named(error)}
        for time, value, error in zip(times.tolist(), values.T, errors.T, strict=True)
    ]


def _stderr(replicates: Sequence[Any]) -> Any:
    with np.errstate(invalid="ignore"):
        return np.std(replicates, axis=0, ddof=1) / math.sqrt(len(replicates))


def _point(figures: dict[str, Any], system: Assessment | None) -> Indicators:
    assessed = system.at(figures["time"] or 0.0) if system else {}
    errors = {**figures.get("stderrs", {}), **assessed.get("stderrs", {})}
    return Indicators(**{**figures, **assessed, "stderrs": errors, "stderr": errors.get("reliability", 0.0)})
