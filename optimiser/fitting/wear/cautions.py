"""Warnings that the readings do not follow the model."""

from dataclasses import replace

import numpy as np
from scipy import special

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import percent, rounded
from optimiser.fitting.wear.paths import Paths
from optimiser.fitting.wear.trends import FALSE_ALARMS, Start, Trends

CLEAR_START = 3.3
"""How far from the model's the readings' start must be, in standard errors."""
MATERIAL_START = 0.02
"""The same, as a share of the wear that a unit gains."""


def speed_cautions(trends: Trends, cure: str = "") -> list[str]:
    speeds = trends.changing_speed()
    if speeds is None:
        return []
    verb = "rises" if speeds[1] > speeds[0] else "falls"
    if trends.exponent != 1:
        return [
            f"the speed of wear does not follow the exponent {rounded(trends.exponent, 3)}: against it, it {verb} "
            f"with age, so the costs may mislead{cure}"
        ]
    early, late = (rounded(max(speed, 0), 3) for speed in speeds)
    return [
        f"the speed of wear {verb} with age, from {early} in the earlier readings to {late} in the later; "
        f"this fit assumes a steady speed, so its costs may mislead{cure}"
    ]


def unit_cautions(paths: Paths, trends: Trends) -> list[str]:
    # Units that were read at different ages differ wherever the speed changes with age.
    if trends.changing_speed(false_alarms=0.1) is not None:
        exponent = trends.steps.rough_exponent()
        spans = trends.steps.spans(exponent)
        trends = replace(trends, exponent=exponent, variance=trends.variance * trends.spans.sum() / spans.sum())
    found = trends.differing_speeds()
    if found is None:
        return []
    spread, speeds = found
    lines = paths.line[np.searchsorted(paths.unit, np.unique(trends.steps.unit))]
    return [
        f"the units differ in speed, by about {percent(round(spread, 2))} beyond chance: the fastest (from line "
        f"{lines[speeds.argmax()]}) wears at {rounded(speeds.max(), 2)} times the mean, and the slowest (from line "
        f"{lines[speeds.argmin()]}) at {rounded(max(speeds.min(), 0), 2)}. The model takes all to be alike, so it "
        "understates early failures; fit each kind of unit or duty on its own"
    ]


def starts_elsewhere(own: Paths, trends: Trends, start: Start, initial: float) -> bool:
    """Whether the paths, read with no `initial`, clearly began at another reading than this."""
    gap, first = start.wear - own.direction * initial, own.wear[own.first] - own.direction * initial
    # Wear that is slow at first is traced back too far. Only the readings themselves show a start behind the model's.
    if gap < 0 <= np.median(first):
        return False
    # Noise that is too slight to be estimated still moves the first readings.
    unseen = 0.0 if trends.noise else np.sqrt(trends.variance * np.median(trends.spans) / len(first)) / 2
    gained = np.abs(own.steps.gain.sum()) / len(first)
    return bool(abs(gap) > max(CLEAR_START * np.hypot(start.chance, unseen), MATERIAL_START * gained))


def start_caution(own: Paths, start: Start, initial: float | None) -> str:
    reading = own.reading(start.wear)
    figure = rounded(reading, 4 if start.margin < 0.005 * abs(start.wear) else 3)
    low, high = (rounded(reading + side * start.margin, 3) for side in (-1, 1))
    found = f"the readings start from about {figure}" + (f" ({low} to {high})" if low != high else "")
    if initial is not None:
        return f"{found}, but initial is {initial:g}; correct it, or the fit counts the gap as wear or as noise"
    return (
        f"{found} and the model from 0. Give {Option('fix', {'initial': figure})}, and failure_level is then the "
        f"reading at failure; without it, failure_level must be the rise from new: that reading less {figure}"
    )


def uneven_start_cautions(own: Paths, trends: Trends) -> list[str]:
    """For a given `initial`, which takes every unit to begin alike."""
    new = own.wear[own.time == 0]
    if len(new) < 2 or len(trends.spans) < 3:
        return []
    # A step holds two readings' errors, so this is the most that the noise can be.
    gains = trends.steps.gain
    most = np.mean((gains - trends.spans * gains.sum() / trends.spans.sum()) ** 2) / 2
    chance = special.fdtri(len(new) - 1, (len(gains) - 1) / 1.5, 1 - FALSE_ALARMS) if trends.noise else 0.5
    if new.var(ddof=1) <= chance * most:
        return []
    low, high = sorted(map(own.reading, (new.min(), new.max())))
    return [
        f"new units read from {low:g} to {high:g}, but with initial given the fit takes them to begin alike, and "
        "counts the differences as wear or as noise; leave initial out, and only the changes count"
    ]
