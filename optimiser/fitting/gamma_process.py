"""Fits a gamma process to readings of wear."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from optimiser.core.diagnostics import Option
from optimiser.core.errors import InputError
from optimiser.core.space import Floats
from optimiser.core.text import rounded
from optimiser.fitting.arrays import Weighted
from optimiser.fitting.columns import Records
from optimiser.fitting.estimate import LogLikelihood
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.wear_records import Readings
from optimiser.models.estimation import ParameterScale, gamma_constant

LAW = "gamma-process"
PARAMETERS = ("shape", "rate")
CLEAR_CHANGE = 3.0
"""The gap between the speeds of early and late wear that draws a warning, in standard errors."""
MATERIAL_CHANGE = 1.2


@dataclass(frozen=True)
class Increments:
    start: Floats
    span: Floats
    gain: Floats


@dataclass(frozen=True)
class _SufficientStatistics:
    """All that the likelihood needs of the increments, arranged so that no large terms cancel."""

    spans: Weighted
    time: float
    speed: float
    scatter: float
    """The sum of span * ln(its own speed / the mean speed): 0 for perfectly steady wear, and otherwise negative."""
    log_gains: float

    def log_likelihood(self, params: Mapping[str, float]) -> float:
        shape = params["shape"]
        ratio = self.speed * params["rate"] / shape
        constant = self.spans.weights @ gamma_constant(shape * self.spans.values)
        return float(constant + shape * (self.scatter + self.time * (np.log(ratio) - (ratio - 1))) - self.log_gains)


def fit_wear(readings: Readings, fixed: Mapping[str, float], records: Records) -> Fitted:
    """Adds its cautions to the records'."""
    steps = increments(readings, records)
    time, count = float(steps.span.sum()), len(steps.span)
    speed = float(steps.gain.sum()) / time
    scatter = float(steps.span @ np.log(steps.gain / steps.span / speed))
    if not fixed and scatter > -1e-11 * time:
        why = "there is only one increment" if count == 1 else "every increment has the same speed"
        raise InputError(
            f"{why}, so the shape has no finite estimate; add readings, or fix it with "
            f"{Option('fix', {'shape': 'VALUE'})}"
        )
    spans = Weighted.of(steps.span, np.ones(count)).condensed()
    sums = _SufficientStatistics(spans, time, speed, scatter, float(np.log(steps.gain).sum()))
    shape = fixed.get("shape") or fixed.get("rate", 0) * speed or count / (-2 * scatter)
    axes = [ParameterScale("shape", "log", shape, -40, 40), ParameterScale("rate", "log", shape / speed, -40, 40)]
    free = [axis for axis in axes if axis.name not in fixed]
    estimate = LogLikelihood(sums.log_likelihood, free, fixed, count).estimate(np.zeros(len(free)))
    if not estimate.is_finite():
        raise InputError("these readings give no finite estimate; check any fixed value and its units")
    params = {name: estimate.params[name] for name in PARAMETERS}
    records.cautions += _speed_cautions(steps) + _start_cautions(readings, **params)
    return Fitted(LAW, params, estimate.log_likelihood, estimate)


def increments(readings: Readings, records: Records) -> Increments:
    """A reading that is no higher than an earlier one of its unit is passed over, and its time is kept.

    That time joins the next increment or, after the unit's last rise, the last one.
    """
    unit, time, value = readings.unit, readings.time, readings.value
    first = np.diff(unit, prepend=-1) != 0
    if first.all():
        raise InputError("no unit has two readings, so there is no increment; add each unit's wear at time 0")
    change = np.diff(value, prepend=0)
    if change[~first].sum() <= 0 and (change[~first] < 0).sum() >= (change[~first] > 0).sum():
        raise InputError(
            "the readings do not rise with time, as wear does; if they measure what is left, such as a thickness, "
            "give the loss since new"
        )
    # Ranks, raised for each unit above those of the last, let one running maximum serve them all.
    rank = np.unique(value, return_inverse=True)[1] + np.cumsum(first) * len(value)
    kept = np.flatnonzero(np.diff(np.maximum.accumulate(rank), prepend=-1) > 0)
    closes = np.diff(unit[kept], append=-1) != 0
    ends = time[kept]
    ends[closes] = time[np.diff(unit, append=-1) != 0]
    rises = np.flatnonzero(~first[kept])
    if not len(rises):
        raise InputError("no unit's wear ever rises above its first reading; check the time and value columns")
    if len(kept) < len(value):
        passed = np.setdiff1d(np.arange(len(value)), kept, assume_unique=True)
        records.cautions.append(_stall_caution(readings, passed.tolist(), change, records))
    if len(idle := kept[first[kept] & closes]):
        records.cautions.append(
            f"a unit with one reading, or none above its first, gives no increment and is left out "
            f"({records.lines(readings.line[idle])})"
        )
    start = time[kept[rises - 1]]
    return Increments(start, ends[rises] - start, value[kept[rises]] - value[kept[rises - 1]])


def _stall_caution(readings: Readings, passed: list[int], change: Floats, records: Records) -> str:
    count, worst = len(passed), passed[int(change[passed].argmin())]
    caution = (
        f"{count} reading{'s stall or fall' if count > 1 else ' stalls or falls'} "
        f"({records.lines(np.unique(readings.line[passed]))}); a gamma process only rises, so such a reading is "
        "passed over and its time joins the neighbouring increment"
    )
    before, after = readings.value[worst - 1 : worst + 1]
    if after < before / 2:
        caution += (
            f". On line {readings.line[worst]} the wear falls from {before:g} to {after:g}: "
            "if the unit was replaced there, give the new one a name of its own, or the fit is wrong"
        )
    return caution


def _speed_cautions(steps: Increments) -> list[str]:
    """Compares the earlier half of the increments with the later, against the scatter within each half."""
    middle = steps.start + steps.span / 2
    late = middle > np.median(middle)
    late = late if late.any() else middle > middle.min()
    if not late.any() or len(late) < 6:
        return []
    times = np.bincount(late, steps.span)
    speeds = np.bincount(late, steps.gain) / times
    own = steps.gain / steps.span
    within = -float(steps.span @ np.log(own / speeds[late.astype(int)])) / (len(late) - 2)
    between = -float(times @ np.log(speeds / (times @ speeds / times.sum())))
    # Student's correction to the threshold, for few increments.
    threshold = CLEAR_CHANGE * (1 + (CLEAR_CHANGE**2 + 1) / (4 * (len(late) - 2)))
    if between <= threshold**2 * within or abs(math.log(speeds[1] / speeds[0])) < math.log(MATERIAL_CHANGE):
        return []
    return [
        f"the speed of wear {'rises' if speeds[1] > speeds[0] else 'falls'} with age, from {rounded(speeds[0], 3)} in "
        f"the earlier readings to {rounded(speeds[1], 3)} in the later; the policies assume a steady speed, so "
        "their costs may mislead"
    ]


def _start_cautions(readings: Readings, shape: float, rate: float) -> list[str]:
    """Traces each unit's first reading back to time 0, allowing for the scatter and for an error in the speed."""
    first, speed = np.diff(readings.unit, prepend=-1) != 0, shape / rate
    time = float(np.median(readings.time[first]))
    start = float(np.median(readings.value[first] - speed * readings.time[first]))
    if abs(start) <= speed * (0.02 * readings.time.max() + time) + 3 * math.sqrt(shape * time) / rate:
        return []
    return [
        f"the readings start from about {rounded(start)} and the model from 0, so failure_level must be "
        f"the rise from new: the reading at failure less {rounded(start)}"
    ]
