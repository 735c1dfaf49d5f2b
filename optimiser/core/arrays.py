"""Kinds of array, and steps on sorted ones."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]


def run_starts(keys: NDArray[Any]) -> Mask:
    """True where a run of equal keys begins."""
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def latest(marked: Mask) -> Indices:
    """For each place, the last marked one up to it, or else 0."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def places_by_value(values: Indices) -> dict[int, Indices]:
    """The places of each value, from one sort however many values there are."""
    order = np.argsort(values, kind="stable")
    starts = np.flatnonzero(run_starts(values[order]))
    return dict(zip(values[order][starts].tolist(), np.split(order, starts[1:]), strict=False))
