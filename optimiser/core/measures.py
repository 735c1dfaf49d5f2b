"""The long-run measures that follow from those of one cycle, by the renewal-reward theorem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

RATIOS = {"failure_rate": "failures", "availability": "downtime", "pfd_avg": "downtime"}
"""Each long-run measure, and that of a cycle from which it follows, by way of the cycle's length."""


def with_derived(measures: Mapping[str, Any]) -> dict[str, Any]:
    """The measures, which may be arrays, with `failure_rate` and `availability` where they can be had."""
    derived = dict(measures)
    if "cycle_length" in measures:
        length = np.asarray(measures["cycle_length"], float)
        with np.errstate(all="ignore"):
            if "failures" in measures:
                derived.setdefault("failure_rate", np.asarray(measures["failures"], float) / length)
            if "downtime" in measures:
                down = np.asarray(measures["downtime"], float)
                derived.setdefault("availability", np.where(np.isinf(down), 0.0, 1 - down / length))
    return derived


def measure(measures: Mapping[str, float], name: str) -> float | None:
    """One of them, or None if it has no value."""
    value = float(with_derived(measures).get(name, np.nan))
    return None if np.isnan(value) else value


def availability_of(measures: Mapping[str, float]) -> float | None:
    """A result has one only if it states it; but the first release stored just the downtime from which it follows."""
    is_known = "availability" in measures or measures.get("downtime")
    return measure(measures, "availability") if is_known else None
