"""Finds the units whose readings hold a slip of the pen or a replacement, so that they spoil no other's fit."""

import numpy as np

from optimiser.fitting.wear.likelihood import break_caution
from optimiser.fitting.wear.paths import Paths
from optimiser.records.wear.readings import Readings

LEAP = 10
"""A step leaps if it is so many times as fast as is usual, and takes over half of the allowance."""


def screened(readings: Readings, allowance: float) -> tuple[dict[int, str], list[int]]:
    """By unit, where its readings go back; and the units whose last reading leaps ahead, which may be true."""
    paths = Paths.of(readings)
    faults = {int(paths.unit[index]): f"on {break_caution(paths, index)}" for index in paths.breaks[::-1].tolist()}
    steps = paths.steps
    usual = np.median(np.abs(steps.gain) / steps.spans(1))
    leaps = (steps.gain > LEAP * usual * steps.spans(1)) & (steps.gain > allowance / 2)
    # A unit that is fast all along has no leap.
    others = np.bincount(steps.unit, np.abs(steps.gain))[steps.unit] - steps.gain
    return faults, sorted(set(steps.unit[leaps & (others < steps.gain / 2)].tolist()) - faults.keys())
