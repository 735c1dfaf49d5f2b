"""The order of rows by several keys."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.arrays import Indices

FEW_ROWS = 2000


def sort_order(*keys: NDArray[Any]) -> Indices:
    """As `np.lexsort`, but with the leading key first. One sort of integers is several times as quick as its merges."""
    count = len(keys[0])
    if count < FEW_ROWS:
        return np.lexsort(keys[::-1])
    joint = np.zeros(count, np.intp)
    for ranks in map(_ranks, keys):
        joint = _with_digit(joint, ranks)
    numbered = np.sort(_with_digit(joint, np.arange(count)))
    return np.asarray(numbered & (2 ** (count - 1).bit_length() - 1))


def _ranks(key: NDArray[Any]) -> Indices:
    """Small whole numbers from 0, in the order of the key."""
    low, high = float(key.min()), float(key.max())
    if -(2**30) < low <= high < 2**30:
        whole = key.astype(np.intp, copy=False)
        if key.dtype.kind != "f" or (whole == key).all():
            return np.asarray(whole - int(low))
    return np.unique(key, return_inverse=True)[1]


def _with_digit(leading: Indices, digit: Indices) -> Indices:
    bits = int(digit.max()).bit_length()
    if int(leading.max()).bit_length() + bits > 62:
        leading = np.unique(leading, return_inverse=True)[1]
    return np.asarray((leading << bits) | digit)
