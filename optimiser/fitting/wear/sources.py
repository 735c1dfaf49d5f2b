"""From a file of readings to its fit, whether `fit` or a study's `data` asks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, cast

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import closest, counted, listed, named_lines, rounded
from optimiser.core.tables import read_table
from optimiser.core.units import Units, units_in
from optimiser.fitting.common import FittedRecords, Part, checked_numbers, pop_options
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.wear.estimates import WearEstimate, fit_wear
from optimiser.fitting.wear.gamma_process import PARAMETERS
from optimiser.fitting.wear.paths import Paths
from optimiser.fitting.wear.screening import screened
from optimiser.records.files import label_of
from optimiser.records.selection import Split, check_group_count
from optimiser.records.table import Records
from optimiser.records.wear.options import WearOptions
from optimiser.records.wear.readings import HEADINGS, Readings, read_readings
from optimiser.sheets import TableSource


def fit_readings(
    sources: Sequence[TableSource],
    options: WearOptions,
    fixed: Params,
    units: Units | None = None,
    failure_level: float | None = None,
    planning: bool = False,
) -> FittedRecords:
    """For `planning` the spread is estimated unasked, and a unit whose readings are in error is left out."""
    records = Records(sources, options, HEADINGS, units)
    readings = read_readings(records, options, units or Units())
    if options.by:
        return FittedRecords(records, list(_groups(readings, fixed, options, records, failure_level)))
    return FittedRecords(records, [_part(readings, fixed, options, records, failure_level, planning)])


def _groups(
    readings: Readings, fixed: Params, options: WearOptions, records: Records, failure_level: float | None
) -> Iterator[Part]:
    split = reduce(Split.crossed, (Split.of_rows(records, name) for name in options.group_columns))
    index = split.index[readings.row]
    check_group_count(split.heading, len(np.unique(index)))
    for group in np.unique(index).tolist():
        name, some, said = split.values[group], readings.only(index == group), len(records.diagnostics)
        counts = {"units": len(np.unique(some.unit)), "readings": len(some.unit)}
        summary = f"{counts['readings']} readings of {counted(counts['units'], 'unit')}"
        try:
            yield replace(
                _part(some, fixed, options, records, failure_level), name=name, counts=counts, summary=summary
            )
        except InputError as error:
            yield Part(some, (), name=name, error=str(error))
        own = records.diagnostics[said:]
        records.diagnostics[said:] = [replace(each, message=f"{name}: {each.message}") for each in own]


def _part(
    readings: Readings,
    fixed: Params,
    options: WearOptions,
    records: Records,
    failure_level: float | None,
    planning: bool = False,
) -> Part:
    shared, fixed = _on_one_gauge(readings, fixed, records)
    from_new = readings.aged and "initial" in fixed
    if planning and options.skip_bad and (np.diff(shared.unit) == 0).any():
        readings, shared = _without_slips(readings, shared, records, failure_level)
    fitted = (
        _fit_for_planning(shared, fixed, options, records) if planning else fit_wear(shared, fixed, options, records)
    )
    initial, falling = fitted.params.get("initial", 0.0), Paths.of(shared, fixed.get("initial")).direction < 0
    if readings.limit is not None and failure_level is None:
        own = initial if readings.initial is None else readings.initial
        failure_level = initial + _typical(readings.limit - own, readings)
        records.note(f"a typical unit fails at {rounded(failure_level)}")
    if failure_level is not None:
        _check_failure_level(failure_level, initial, falling)
        if falling and "initial" not in fixed and not planning:
            records.caution(
                "initial-guessed",
                f"the readings fall from about {rounded(initial)}, which is taken as initial, so a unit fails when it "
                f"reads {failure_level:g}, after a loss of {rounded(initial - failure_level)}; if you know the reading "
                f"when new, give {Option('fix', {'initial': 'VALUE'})}",
            )
    levels = {} if failure_level is None else {"failure_level": failure_level}
    return Part(replace(readings, from_new=from_new) if planning else shared, [fitted], levels=levels)


def _typical(levels: Floats, readings: Readings) -> float:
    known = levels[np.unique(readings.unit)]
    if np.isnan(known).all():
        raise InputError("no unit with readings has its initial and its limit; fill them in")
    return float(np.nanmedian(known))


def _on_one_gauge(readings: Readings, fixed: Params, records: Records) -> tuple[Readings, Params]:
    """Units that each have their own reading when new, moved to start from a typical one."""
    if readings.initial is None:
        return readings, fixed
    initial = fixed.get("initial", _typical(readings.initial, readings))
    records.note(f"a typical unit reads {rounded(initial)} when new")
    shifts = np.nan_to_num(initial - readings.initial[readings.unit])
    unknown = np.isnan(readings.initial[readings.unit]) & ("initial" not in fixed)
    if unknown.any():
        lines = named_lines(readings.line[unknown].tolist())
        records.caution("no-initial", f"the unit on {lines} has no initial, so it is given {rounded(initial)}")
    return replace(readings, value=readings.value + shifts), {**fixed, "initial": initial}


def _without_slips(
    readings: Readings, shared: Readings, records: Records, failure_level: float | None
) -> tuple[Readings, Readings]:
    """The readings with each unit's fault, and those that are fitted."""
    limits = failure_level if readings.limit is None else readings.limit[readings.unit]
    allowance = np.inf if limits is None else float(np.nanmedian(np.abs(limits - readings.value)))
    faults, leaping = screened(shared, allowance)
    if leaping:
        names = listed(readings.names[unit] for unit in leaping)
        leap = f"a reading of {names} leaps far ahead of the others; check it. It is planned on, but is not fitted"
        records.caution("leap-in-readings", leap)
    return replace(readings, faults=faults), shared.only(~np.isin(shared.unit, [*faults, *leaping]))


def _fit_for_planning(readings: Readings, fixed: Params, options: WearOptions, records: Records) -> Fitted:
    if options.fit_spread is None and "spread" not in fixed and len(np.unique(readings.unit)) > 1:
        try:
            return fit_wear(readings, fixed, options.model_copy(update={"fit_spread": True}), records)
        except InputError:
            records.caution(
                "no-spread",
                "the readings cannot tell the places' own speeds from chance, so all are taken to wear alike; add "
                "readings, or give spread",
            )
    return fit_wear(readings, fixed, options, records)


def _check_failure_level(failure_level: float, initial: float, falling: bool) -> None:
    if not (failure_level < initial if falling else failure_level > initial):
        raise InputError(
            f"the readings {'fall' if falling else 'rise'} from {rounded(initial)}, away from the failure_level "
            f"{failure_level:g}; it should be what the gauge reads at failure"
        )


def fit_wear_table(
    values: dict[str, Any],
    sources: Sequence[TableSource],
    tables: Mapping[str, Any] | None = None,
    planning: bool = False,
) -> tuple[FittedRecords, dict[str, Any]]:
    """The fit, and the keys of the table that are not estimated."""
    from optimiser.models import MeasuredWear

    options = read_table(WearOptions, "wear", pop_options(values, WearOptions))
    if options.by:
        raise InputError("wear.by gives several fits, and a study needs one; choose a group with where.COLUMN = VALUE")
    # Any other key is left for the policies to judge, since a plug-in's [wear] may have more.
    for key in values.keys() - MeasuredWear.model_fields.keys():
        meant = closest(key, [*MeasuredWear.model_fields, *WearOptions.model_fields])
        if meant in WearOptions.model_fields:
            raise InputError(f"wear.{key} is not a known key; did you mean {meant}?")
    given = {name: values[name] for name in (*PARAMETERS, "failure_level") if name in values}
    fixed = checked_numbers(given, given, "wear")
    failure_level = fixed.pop("failure_level", None)
    with naming(f"wear.data: {label_of(sources)}"):
        outcome = fit_readings(sources, options, fixed, units_in(tables or {}), failure_level, planning)
    (part,) = outcome.parts
    fitted = part.ranked[0]
    params = dict(fitted.params)
    if "stress" in (tables or {}) and "noise" in params and "noise" not in values and not options.fit_noise:
        outcome.records.caution(
            "noise-unused",
            f"the gauge's noise, {rounded(params.pop('noise'), 3)}, is allowed for in the fit, but the model in "
            "periods takes its inspections to be exact",
        )
        estimate = replace(cast(WearEstimate, fitted.estimate), undrawn=("noise",))
        outcome = replace(outcome, parts=[replace(part, ranked=[replace(fitted, params=params, estimate=estimate)])])
    return outcome, {**part.levels, **values}
