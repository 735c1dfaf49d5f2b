"""From a file of readings to its fit, whether `fit` or a study's `data` asks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import closest, rounded
from optimiser.core.tables import read_table
from optimiser.core.units import Units, units_in
from optimiser.fitting.common import FittedRecords, Part, checked_numbers, pop_options
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.wear.estimates import WearEstimate, fit_wear
from optimiser.fitting.wear.gamma_process import PARAMETERS
from optimiser.fitting.wear.paths import Paths
from optimiser.records.files import label_of
from optimiser.records.table import Records
from optimiser.records.wear.options import WearOptions
from optimiser.records.wear.readings import HEADINGS, read_readings
from optimiser.sheets import TableSource


def fit_readings(
    sources: Sequence[TableSource],
    options: WearOptions,
    fixed: Params,
    units: Units | None = None,
    failure_level: float | None = None,
) -> FittedRecords:
    records = Records(sources, options, HEADINGS, units)
    readings = read_readings(records, options, units or Units())
    fitted = fit_wear(readings, fixed, options, records)
    if failure_level is not None:
        initial, falling = fitted.params.get("initial", 0.0), Paths.of(readings, fixed.get("initial")).direction < 0
        _check_failure_level(failure_level, initial, falling)
        if falling and "initial" not in fixed:
            records.caution(
                "initial-guessed",
                f"the readings fall from about {rounded(initial)}, which is taken as initial, so a unit fails when it "
                f"reads {failure_level:g}, after a loss of {rounded(initial - failure_level)}; if you know the reading "
                f"when new, give {Option('fix', {'initial': 'VALUE'})}",
            )
    return FittedRecords(records, [Part(readings, [fitted])])


def _check_failure_level(failure_level: float, initial: float, falling: bool) -> None:
    if not (failure_level < initial if falling else failure_level > initial):
        raise InputError(
            f"the readings {'fall' if falling else 'rise'} from {rounded(initial)}, away from the failure_level "
            f"{failure_level:g}; it should be what the gauge reads at failure"
        )


def fit_wear_table(
    values: dict[str, Any], sources: Sequence[TableSource], tables: Mapping[str, Any] | None = None
) -> tuple[FittedRecords, dict[str, Any]]:
    """The fit, and the keys of the table that it leaves as they are."""
    from optimiser.models import MeasuredWear

    options = read_table(WearOptions, "wear", pop_options(values, WearOptions))
    # Any other key is left for the policies to judge, since a plug-in's [wear] may have more.
    for key in values.keys() - MeasuredWear.model_fields.keys():
        meant = closest(key, [*MeasuredWear.model_fields, *WearOptions.model_fields])
        if meant in WearOptions.model_fields:
            raise InputError(f"wear.{key} is not a known key; did you mean {meant}?")
    given = {name: values[name] for name in (*PARAMETERS, "failure_level") if name in values}
    fixed = checked_numbers(given, given, "wear")
    failure_level = fixed.pop("failure_level", None)
    with naming(f"wear.data: {label_of(sources)}"):
        outcome = fit_readings(sources, options, fixed, units_in(tables or {}), failure_level)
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
    return outcome, values
