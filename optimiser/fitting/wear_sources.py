"""From a file of readings to its fit, whether `fit` or a study's `data` asks."""

from pathlib import Path
from typing import Any

from optimiser.core.errors import InputError, naming
from optimiser.core.tables import read_table
from optimiser.core.text import closest
from optimiser.fitting import gamma_process, names
from optimiser.fitting.columns import Records
from optimiser.fitting.common import FittedRecords, checked_numbers, pop_options
from optimiser.fitting.estimate import Params
from optimiser.fitting.gamma_process import fit_wear
from optimiser.fitting.wear_options import WearOptions
from optimiser.fitting.wear_records import read_readings


def fit_readings(path: Path, options: WearOptions, fixed: Params) -> FittedRecords:
    records = Records(path, options, names.WEAR)
    readings = read_readings(records, options)
    return FittedRecords(records, readings, [fit_wear(readings, fixed, records)])


def fit_wear_table(values: dict[str, Any], path: Path) -> tuple[FittedRecords, dict[str, Any]]:
    from optimiser.models import Wear

    options = read_table(WearOptions, "wear", pop_options(values, WearOptions))
    # Any other key is left for the policies to judge, since a plug-in's [wear] may have more.
    for key in values.keys() - Wear.model_fields.keys():
        if (meant := closest(key, [*Wear.model_fields, *WearOptions.model_fields])) in WearOptions.model_fields:
            raise InputError(f"wear.{key} is not a known key; did you mean {meant}?")
    held = {name: values[name] for name in gamma_process.PARAMETERS if name in values}
    fixed = checked_numbers(held, held, "wear")
    with naming(f"wear.data: {path}"):
        outcome = fit_readings(path, options, fixed)
    return outcome, {**outcome.ranked[0].params, **values}
