"""Fits a gamma process to paths of wear."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import named_lines, rounded
from optimiser.fitting.inference.estimate import Estimate, LogLikelihood, Params
from optimiser.fitting.wear.likelihood import (
    SufficientStatistics,
    break_caution,
    exact_likelihood,
    noisy_likelihood,
    rising_steps,
)
from optimiser.fitting.wear.paths import Paths, Steps
from optimiser.fitting.wear.trends import Trends
from optimiser.models.estimation import ParameterScale
from optimiser.records.table import Records

LAW = "gamma-process"
PARAMETERS = ("shape", "rate", "exponent", "noise", "spread", "initial")
EXPONENTS = 0.05, 20.0
MAX_SPREAD = 0.99
MAX_NOISY_READINGS = 10_000
UNSEEN_SCATTER = 0.02
"""Wear whose own scatter over a whole path is this share of the noise cannot be told from wear with none."""


@dataclass(frozen=True)
class ProcessFit:
    params: Params
    estimate: Estimate
    trends: Trends


def fit_process(
    paths: Paths,
    fixed: Mapping[str, float],
    records: Records,
    *,
    noise: bool = False,
    exponent: bool = False,
    spread: bool = False,
) -> ProcessFit:
    """Estimates the `noise`, the `exponent` and the `spread` if asked to. Adds its cautions to the records'."""
    noisy = noise or fixed.get("noise", 0) > 0
    if noisy:
        paths = _for_the_filter(paths, records)
    steps = paths.steps if noisy else rising_steps(paths, records)
    if exponent and not (np.ptp(steps.start) or np.ptp(steps.end)):
        raise InputError("every increment covers the same ages, so the exponent has no estimate; add readings")
    power = steps.rough_exponent() if exponent else fixed.get("exponent", 1.0)
    with np.errstate(all="ignore"):
        if not (steps.spans(power) > 1e-200).all() or not steps.end.max() ** power < 1e200:
            raise InputError(f"these times are too large or small for the exponent {power:g}; use another unit")
    surface, start = _noisy_surface(paths, power, fixed) if noisy else _exact_surface(steps, power, fixed)
    if exponent:
        # The logarithm of the shape falls in step with the exponent, so on these axes the ridge is straight.
        surface = replace(
            surface, axes=[*surface.axes, ParameterScale("exponent", "linear", 1, *EXPONENTS, walls=True)]
        )
    if spread:
        surface = replace(
            surface, axes=[*surface.axes, ParameterScale("spread", "linear", 1, 0, MAX_SPREAD, walls=True)]
        )
    starts = [{**start, "exponent": power, "spread": 0.4}]
    if spread or fixed.get("spread"):
        # Scatter between the units has passed for scatter within them, which makes the first start too erratic.
        starts += [starts[0] | {name: times * start[name] for name in ("shape", "rate")} for times in (3, 10, 30)]
    points = [np.clip(surface.place(each), *surface.box) if surface.axes else surface.place(each) for each in starts]
    estimate = _highest_peak(surface, points) if len(points) > 1 else surface.estimate(surface.place(starts[0]))
    params = estimate.params
    if not estimate.peak.settled or surface.in_a_limit(estimate.peak.point) or _at_an_end(estimate, "exponent"):
        raise InputError(
            "these readings give no finite estimate; add readings, and check any fixed value and its units"
        )
    if _at_an_end(estimate, "rate"):
        params = _most_scattered(estimate, records)
    if noise:
        params["noise"] *= params["noise"] > 1e-3 * start["noise"]
    if spread:
        params["spread"] *= params["spread"] > 2e-3
    if spread and params["spread"] >= MAX_SPREAD:
        records.caution(
            "spread-capped",
            f"the units' speeds differ by more than the model can hold, so spread is capped at {MAX_SPREAD}; fit each "
            f"kind of unit or duty on its own, with {Option('where').name}",
        )
    if params.get("spread"):
        steps = _at_one_speed(steps, params.get("exponent", 1.0))
    variance = params["shape"] / params["rate"] ** 2
    trends = Trends(steps, params.get("exponent", 1.0), variance, params.get("noise", 0.0), paths.initial is not None)
    return ProcessFit({name: float(params[name]) for name in PARAMETERS if name in params}, estimate, trends)


def _highest_peak(surface: LogLikelihood, points: Sequence[Floats]) -> Estimate:
    """Erratic units that are alike, and steady ones that differ, can each make a peak. The last point is steadiest."""
    likeliest = max(points, key=surface.height)
    found = surface.estimate(likeliest)
    if likeliest is points[-1] or not math.isfinite(surface.height(points[-1])):
        return found
    steadier = surface.estimate(points[-1])
    is_higher = steadier.peak.settled and steadier.log_likelihood > found.log_likelihood + 1e-3
    return steadier if is_higher else found


def _at_one_speed(steps: Steps, exponent: float) -> Steps:
    """With each unit's own speed replaced by the mean, so that a difference between units passes for no trend."""
    spans = steps.spans(exponent)
    own = np.bincount(steps.unit, steps.gain)[steps.unit] / np.bincount(steps.unit, spans)[steps.unit]
    return replace(steps, gain=steps.gain + (steps.gain.sum() / spans.sum() - own) * spans)


def _exact_surface(steps: Steps, exponent: float, fixed: Mapping[str, float]) -> tuple[LogLikelihood, Params]:
    sums, count = SufficientStatistics.of(steps, exponent), len(steps.gain)
    if not fixed.keys() & {"shape", "rate"} and sums.scatter > -1e-11 * sums.time:
        why = "there is only one increment" if count == 1 else "every increment has the same speed"
        raise InputError(
            f"{why}, so the shape has no finite estimate; add readings, or fix it with "
            f"{Option('fix', {'shape': 'VALUE'})}"
        )
    shape = fixed.get("shape") or fixed.get("rate", 0) * sums.speed or count / (-2 * sums.scatter)
    start = {"rate": shape / sums.speed, "shape": shape}
    axes = [ParameterScale("shape", "log", shape), ParameterScale("rate", "log", start["rate"], -40, 40)]
    return LogLikelihood(exact_likelihood(steps), [a for a in axes if a.name not in fixed], fixed, count), start


def _noisy_surface(paths: Paths, exponent: float, fixed: Mapping[str, float]) -> tuple[LogLikelihood, Params]:
    """Starts from the moments of the steps, of which neighbours share a reading's error with opposite signs."""
    steps, spans = paths.steps, paths.steps.spans(exponent)
    speed = steps.gain.sum() / spans.sum()
    if not speed > 0:
        raise InputError("the readings show no wear in all, only scatter; check the time and value columns")
    left, shared = steps.gain - speed * spans, np.diff(steps.unit) == 0
    square = max(left @ left / len(left), (1e-3 * steps.gain.mean()) ** 2)
    share = np.clip(-(left[1:] * left[:-1]) @ shared / max(shared.sum(), 1) / square, 0.1, 0.45)
    noise = fixed.get("noise", math.sqrt(share * square))
    rate = fixed.get("rate") or fixed.get("shape", 0) / speed or steps.gain.mean() / (square * (1 - 2 * share))
    gained = np.bincount(steps.unit, spans).max() * speed
    steadiest = math.log(gained / (UNSEEN_SCATTER**2 * min(noise**2, square)) / rate)
    # Equal readings would be infinitely likely with no noise, so there the gauge's rounding is the least.
    least = paths.resolution / math.sqrt(12) if (steps.gain <= 0).any() else 0.0
    axes = [
        ParameterScale("rate", "log", rate, -40, 40 if "shape" in fixed else steadiest, walls="shape" not in fixed),
        ParameterScale("shape", "log", rate * speed),
        ParameterScale("noise", "linear", noise, least / noise, 1e3, walls=True),
    ]
    surface = LogLikelihood(noisy_likelihood(paths), [a for a in axes if a.name not in fixed], fixed, len(spans))
    start = {"rate": rate, "shape": rate * speed, "noise": max(noise, least)}
    for _ in range(12):
        if math.isfinite(surface.log_likelihood({**start, "exponent": exponent, **fixed})):
            return surface, start
        start = {"rate": start["rate"] / 2, "shape": start["shape"] / 2, "noise": start["noise"] * 2}
    worst = np.flatnonzero(~paths.first)[steps.gain.argmin()]
    raise InputError(f"the fixed values cannot explain these readings; check them, and line {paths.line[worst]}")


def _for_the_filter(paths: Paths, records: Records) -> Paths:
    breaks = paths.breaks
    if len(breaks):
        more = f" (and likewise {named_lines(paths.line[breaks[1:]].tolist())})" if len(breaks) > 1 else ""
        records.caution("jump-in-readings", f"on {break_caution(paths, breaks[0])}, or the fit is wrong{more}")
    if len(paths.time) <= MAX_NOISY_READINGS:
        return paths
    paths = paths.thinned(MAX_NOISY_READINGS)
    records.caution(
        "thinned-readings",
        f"a fit with noise takes about {MAX_NOISY_READINGS:,} readings at most, so it rests on {len(paths.time):,} "
        "of them, evenly spread",
    )
    return paths


def _at_an_end(estimate: Estimate, name: str) -> bool:
    places = zip(estimate.surface.axes, estimate.peak.point, strict=True)
    return any(axis.name == name and not axis.low < x < axis.high for axis, x in places)


def _most_scattered(estimate: Estimate, records: Records) -> Params:
    """Wear with no scatter has no finite shape, and would never be worth inspecting. So take the cautious end."""
    surface, rate = estimate.surface, estimate.interval(0)[0]
    ratio = rate / estimate.params["rate"]
    start = surface.place({**estimate.params, "rate": rate, "shape": estimate.params["shape"] * ratio})
    records.caution(
        "only-noise",
        "the gauge's noise explains all the scatter, so the readings give the mean speed but no finite shape and rate; "
        f"those shown are the least that they allow (rate {rounded(rate, 3)}), which errs towards early failure. "
        "Add readings over a longer time",
    )
    return surface.params(surface.profile(0, start[0], [start]).point)
