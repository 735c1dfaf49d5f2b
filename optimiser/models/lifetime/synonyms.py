"""The other names by which engineers know a law's parameters."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from optimiser.core.tables import key_error

SYNONYMS = {"weibull": {"beta": "shape", "eta": "scale"}, "exponential": {"mtbf": "rate", "mttf": "rate"}}
RECIPROCALS = ("mtbf", "mttf")
OWN_NAMES = {synonym: name for names in SYNONYMS.values() for synonym, name in names.items()}


def canonical(values: Mapping[str, Any], law: str | None = None) -> dict[str, Any]:
    """A law's values under its own keys, and its name in small letters. With no law named, a synonym implies one."""
    renamed, law = dict(values), values.get("law", law)
    if law is None:
        law = next((law for law, names in SYNONYMS.items() if names.keys() & values.keys()), None)
    if not isinstance(law, str):
        return renamed
    renamed["law"] = law = law.strip().lower()
    for synonym, name in SYNONYMS.get(law, {}).items():
        if synonym in values:
            if name in renamed:
                other = next(key for key in values if key != synonym and OWN_NAMES.get(key, key) == name)
                raise key_error(synonym, f"is given beside {other}, which says the same; keep one of them")
            value = renamed.pop(synonym)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (isinstance(value, np.ndarray) or (is_number and 0 < value < np.inf)):
                raise key_error(synonym, f"is {value!r}; it should be a number greater than 0")
            renamed[name] = 1 / value if synonym in RECIPROCALS else value
    return renamed


def same_parameter(key: str, other: str) -> bool:
    return OWN_NAMES.get(key, key) == OWN_NAMES.get(other, other)
