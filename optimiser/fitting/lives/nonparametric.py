"""The share failed by each age, from the records alone and with no law."""

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.records.lives import Lives

MAX_AGES = 1000
MAX_ROUNDS = 5000


def failed_share(lives: Lives) -> tuple[Floats, Floats]:
    """Ages and shares by Turnbull's estimate, which is Kaplan and Meier's where every failure's age is known.

    The shares are of the units that reach the earliest entry age.
    """
    ages = np.unique(lives.upper[np.isfinite(lives.upper)])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, MAX_AGES).round().astype(int))] if len(ages) else ages
    size = len(ages) + 1
    failed = np.isfinite(lives.upper)
    # Step j runs up to ages[j]. A unit is known to have outlived the steps before `passed`.
    passed, entered = np.searchsorted(ages, [lives.lower, lives.entry], side="right")
    last = np.searchsorted(ages, lives.upper[failed])
    passed[failed] = np.minimum(passed[failed], last)
    known = np.bincount(np.minimum(entered, passed), lives.count, size) - np.bincount(passed, lives.count, size)
    spans, index = np.unique(passed[failed] * size + last, return_inverse=True)
    counts, (first, last) = np.bincount(index, lives.count[failed]), np.divmod(spans, size)
    hazard = np.full(size, 1 / size)
    survival = np.ones(size + 1)
    for _ in range(MAX_ROUNDS):
        before, survival = survival, np.concatenate([[1.0], np.cumprod(1 - hazard)])
        if np.abs(survival - before).max() < 1e-8:
            break
        # Each failure is shared among the steps that it may be in, and is at risk until its own.
        weights = counts / np.maximum(survival[first] - survival[last + 1], 1e-300) * (first < last)
        covering = np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(last + 1, weights, size + 1))[:-1]
        deaths = np.maximum(covering * -np.diff(survival), 0) + np.bincount(last, counts * (first == last), size)
        undecided = np.cumsum(np.bincount(first, counts, size) - deaths)
        hazard = np.clip(deaths / np.maximum(np.cumsum(known) + undecided + deaths, 1e-300), 0, 1)
    return ages, 1 - survival[1:-1]


def mean_cumulative(lives: Lives) -> tuple[Floats, Floats]:
    """The ages at failure, and Nelson's estimate of the mean number of failures of a unit by each."""
    failed = np.isfinite(lives.upper)
    ages, index = np.unique(lives.upper[failed], return_inverse=True)
    failures = np.bincount(index, lives.count[failed])
    running = np.searchsorted(np.sort(lives.entry), ages) - np.searchsorted(np.sort(lives.lower), ages)
    shown = np.unique(np.linspace(0, len(ages) - 1, MAX_AGES).round().astype(int))
    return ages[shown], np.cumsum(failures / np.maximum(running, 1))[shown]
