"""What the fits of lives and of wear share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from optimiser.core.messages.diagnostics import emit
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest
from optimiser.core.tables import Finite, NonNegative, Positive, explain
from optimiser.core.units import Units
from optimiser.fitting.covariates import Covariates
from optimiser.fitting.fitted import Fit, Fitted
from optimiser.fitting.inference.estimate import Params
from optimiser.records.account import in_words
from optimiser.records.files import joint_digest
from optimiser.records.options import Options
from optimiser.records.sample import Sample
from optimiser.records.table import LARGEST, Records

RANGES = {
    **dict.fromkeys(("mu", "mean", "drift", "threshold", "initial", "failure_level"), Finite),
    **dict.fromkeys(("location", "noise", "spread", "per_wear", "per_age", "retained"), NonNegative),
}
"""Every other parameter is positive."""


@dataclass(frozen=True)
class Part:
    """The fits of all the records, of one group of them, or of one way of failing."""

    data: Any
    """The lives as they were fitted, or the readings."""
    ranked: Sequence[Fitted]
    left_out: Mapping[str, str] = field(default_factory=dict)
    name: str = ""
    error: str | None = None
    sample: Sample | None = None
    covariates: Covariates | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    summary: str = ""
    levels: Mapping[str, float] = field(default_factory=dict)
    """For readings: the failure level, given or typical."""


@dataclass(frozen=True)
class FittedRecords:
    records: Records
    parts: Sequence[Part]
    register: Records | None = None

    @property
    def sha256(self) -> str:
        tables = [self.records] if self.register is None else [self.records, self.register]
        return joint_digest([table.sheet.sha256 for table in tables])

    @property
    def orders(self) -> dict[str, int]:
        """The rows read and those of each fate, for the records that have an account."""
        return {} if self.records.account.pending.any() else self.records.account.counts()

    @property
    def summary(self) -> str:
        orders = self.orders
        is_plain = orders.get("read") == orders.get("failed", 0) + orders.get("censored", 0)
        return self.records.summary if is_plain or not orders else f"{self.records.summary}. Of {in_words(orders)}"


@dataclass(frozen=True)
class Plotted:
    """What a plot of a fit needs, without the file's cells."""

    parts: Sequence[Part]
    first: Sequence[Fit]
    """The first part's best fit, for wear."""
    title: str
    columns: Mapping[str, str]
    levels: Mapping[str, float]
    units: Units
    repair: str | None

    @classmethod
    def of(cls, outcome: FittedRecords, first: Sequence[Fit], levels: Mapping[str, float]) -> "Plotted":
        records, repair = outcome.records, getattr(outcome.records.options, "repair", None)
        return cls(
            outcome.parts, first, records.tally.partition(";")[0], records.columns, levels, records.units, repair
        )


def checked_numbers(values: Mapping[str, Any], valid: Collection[str], *prefix: str) -> Params:
    for name, value in values.items():
        if name not in valid:
            raise InputError(f"{name} is not a parameter that can be fixed; {nearest(name, valid)}")
        try:
            TypeAdapter(RANGES.get(name, Positive)).validate_python(value)
        except ValidationError as error:
            raise InputError(explain(error, *prefix, name)) from None
        most = 1 if name in ("stress_factor", "retained") else LARGEST
        if not abs(value) <= most:
            raise InputError(f"{'.'.join([*prefix, name])} is {value}; it should be a number of size at most {most:g}")
    return {name: float(value) for name, value in values.items()}


def say_cautions(records: Records, file: str) -> None:
    """`file` is what the user calls the records."""
    for diagnostic in records.diagnostics:
        emit(replace(diagnostic, file=file) if diagnostic.file == records.label else diagnostic)


def pop_options(values: dict[str, Any], kind: type[Options]) -> dict[str, Any]:
    return {key: values.pop(key) for key in kind.model_fields if key in values}
