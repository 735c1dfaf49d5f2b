"""What the fits of lives and of wear share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from optimiser.core.diagnostics import log
from optimiser.core.errors import InputError
from optimiser.core.tables import Finite, NonNegative, Positive, explain
from optimiser.core.text import nearest
from optimiser.fitting.columns import LARGEST, Records
from optimiser.fitting.estimate import Params
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.options import Options

RANGES = {
    **dict.fromkeys(("mu", "mean", "drift", "threshold", "initial", "failure_level"), Finite),
    **dict.fromkeys(("location", "noise", "per_wear", "per_age"), NonNegative),
}
"""Every other parameter is positive."""


@dataclass(frozen=True)
class FittedRecords:
    records: Records
    data: Any
    """The lives or the readings."""
    ranked: Sequence[Fitted]
    left_out: Mapping[str, str] = field(default_factory=dict)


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


def pop_options(values: dict[str, Any], kind: type[Options]) -> dict[str, Any]:
    return {key: values.pop(key) for key in kind.model_fields if key in values}
