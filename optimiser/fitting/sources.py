"""The one way from a file to its fits, whether `fit` or a study's `data` asks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from optimiser.core.diagnostics import log
from optimiser.core.errors import InputError
from optimiser.core.tables import Finite, NonNegative, Positive, explain
from optimiser.core.text import nearest
from optimiser.fitting import names
from optimiser.fitting.columns import LARGEST, Records
from optimiser.fitting.estimate import Params
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.gamma_process import fit_wear
from optimiser.fitting.life_records import read_lives
from optimiser.fitting.likelihood import Lives
from optimiser.fitting.options import LifetimeOptions, WearOptions
from optimiser.fitting.ranking import laws_to_fit, rank_laws
from optimiser.fitting.wear_records import Readings, read_readings

RANGES = {
    **dict.fromkeys(("mu", "mean", "drift", "threshold"), Finite),
    **dict.fromkeys(("location", "per_wear", "per_age"), NonNegative),
}
"""Every other parameter is positive."""
FEW_FAILURES = 5


@dataclass(frozen=True)
class FittedRecords:
    records: Records
    data: Lives | Readings
    ranked: Sequence[Fitted]
    left_out: Mapping[str, str] = field(default_factory=dict)


def fit_lifetimes(path: Path, options: LifetimeOptions, law: str | None, fixed: Params) -> FittedRecords:
    laws = laws_to_fit(law and law.lower(), fixed, options.fit_location)
    records = Records(path, options, names.LIFETIMES)
    lives = read_lives(records, options)
    ranked, left_out = rank_laws(lives, laws, fixed, options.fit_location)
    if len(laws) > 1 and (held := [name for name in fixed if name != "location"]):
        records.cautions.append(f"{' and '.join(held)} means another thing in each of {', '.join(laws)}; name the law")
    if (options.fit_location or "location" in fixed) and ranked[0].law != "weibull":
        records.cautions.append(
            f"the best law is {ranked[0].law}, which has no location; name the law weibull to insist on one"
            + (f" ({left_out['weibull']})" if "weibull" in left_out else "")
        )
    if lives.failures < FEW_FAILURES and ranked[0].estimate.surface.axes:
        records.cautions.append(
            f"the estimate rests on only {lives.failures:.0f} failure{'s' * (lives.failures > 1)}; "
            "see how far it could move the decision with run --draws 200"
        )
    return FittedRecords(records, lives, ranked, left_out)


def fit_readings(path: Path, options: WearOptions, fixed: Params) -> FittedRecords:
    records = Records(path, options, names.WEAR)
    readings = read_readings(records, options)
    return FittedRecords(records, readings, [fit_wear(readings, fixed, records)])


def checked_numbers(values: Mapping[str, Any], valid: Collection[str], *prefix: str) -> Params:
    for name, value in values.items():
        if name not in valid:
            raise InputError(f"{name} is not a parameter that can be fixed; {nearest(name, valid)}")
        try:
            TypeAdapter(RANGES.get(name, Positive)).validate_python(value)
        except ValidationError as error:
            raise InputError(explain(error, *prefix, name)) from None
        if not abs(value) <= (most := 1 if name == "stress_factor" else LARGEST):
            raise InputError(f"{'.'.join([*prefix, name])} is {value}; it should be a number of size at most {most:g}")
    return {name: float(value) for name, value in values.items()}


def warn(file: str, records: Records) -> None:
    for caution in records.cautions:
        log.warning("%s: %s", file, caution)
