"""Prices and spans that were typed with their currency or unit, as in costs.corrective = "$1,250.00"."""

from collections.abc import Mapping
from typing import Any

from optimiser.core.messages.diagnostics import warn
from optimiser.core.quantities import Wanted
from optimiser.core.units import units_in

SPANS = ("scale", "mttf", "location", "mean", "sd", "low", "high")
"""The keys of [lifetime] that are times."""


def with_typed_values(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Any other text is left as it is, for its table to judge."""
    tables = dict(tables)
    for name in ("costs", "durations", "lifetime"):
        values = tables.get(name)
        for key, text in values.items() if isinstance(values, dict) else ():
            if isinstance(text, str) and (name != "lifetime" or key in SPANS):
                tables[name] = {**tables[name], key: _value(f"{name}.{key}", text, tables)}
    return tables


def _value(key: str, text: str, tables: Mapping[str, Any]) -> float | str:
    from optimiser.sheets.cells import is_number, without_label
    from optimiser.sheets.quantities import typed_number

    number, label = without_label(text.strip())
    has_both_marks = is_number(number) and "," in number and "." in number
    if not (label or has_both_marks) or not isinstance(tables.get("units", {}), dict):
        return text
    wanted = Wanted.for_key(key, units_in(tables))
    if label and wanted.unit is None and not wanted.is_money:
        return text  # nothing says what to convert it to
    value, caution = typed_number(text, wanted, key)
    if caution:
        warn("converted-units", f"{key}: {caution}")
    return value
