"""Chances as logarithms, so that neither tail is lost to rounding or underflow."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from optimiser.core.contract.space import Floats

Chances: TypeAlias = Floats
"""Along the first axis, the logs of the chances of working and of having failed. Along the last, the cases.

The chances of components have an axis in between, with one entry for each group of like components.
"""
Figure: TypeAlias = Callable[[Chances], Floats]
"""From the chances of independent components, the logs of some probabilities: a row each, and a column a case."""


def complement(log_chance: Floats) -> Floats:
    return np.where(log_chance < -0.7, np.log1p(-np.exp(log_chance)), np.log(-np.expm1(log_chance)))


def settled(chances: Chances) -> Chances:
    """The greater chance worked out from the lesser, which alone has all its digits."""
    greater = np.log1p(-np.exp(chances.min(axis=0)))
    works = chances[0] > chances[1]
    return np.where([works, ~works], greater, chances)


def log_hazard(chances: Chances) -> Floats:
    """ln(-ln p), where p is the first of the two chances."""
    return np.asarray(np.where(chances[1] < -36, chances[1], np.log(-chances[0])))


def from_log_hazard(value: Floats) -> Chances:
    hazard = np.exp(value)
    return np.stack([-hazard, np.where(value < -36, value, complement(-hazard))])


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    peak = np.maximum(logs.max(axis=axis, keepdims=True), -1e300)
    return np.asarray(np.log(np.exp(logs - peak).sum(axis=axis)) + peak.squeeze(axis))


def in_pieces(function: Callable[[slice], Floats], cases: int, size: float) -> Floats:
    """`function` over the cases, a few at a time, if each takes `size` numbers of memory."""
    step = max(1, int(2**19 // size))
    return np.concatenate([function(slice(start, start + step)) for start in range(0, max(cases, 1), step)], axis=-1)
