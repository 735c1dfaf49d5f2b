"""The likelihood of paths of wear, read exactly or with noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import named_lines
from optimiser.fitting.inference.weighted import Weighted
from optimiser.fitting.wear.paths import Paths, Steps
from optimiser.models.estimation import LOG_ROOT_TWO_PI, gamma_constant
from optimiser.records.table import Records

Likelihood = Callable[[Mapping[str, float]], float]
"""Its logarithm, from the parameters by name."""
MAX_SKEWED_READINGS = 200
"""With noise and a spread, more readings than this have their increments taken as normal, given each unit's rate."""


@dataclass(frozen=True)
class SufficientStatistics:
    """All that the likelihood needs of exact increments, arranged so that no large terms cancel."""

    spans: Weighted
    time: float
    speed: float
    scatter: float
    """The sum of span * ln(its own speed / the mean speed): 0 for perfectly steady wear, and otherwise negative."""

    @classmethod
    def of(cls, steps: Steps, exponent: float) -> "SufficientStatistics":
        spans = steps.spans(exponent)
        time = spans.sum()
        speed = steps.gain.sum() / time
        distinct = Weighted.of(spans, np.ones(len(spans)))
        scatter = float(spans @ np.log(steps.gain / spans / speed))
        return cls(distinct.condensed() if exponent == 1 else distinct, time, speed, scatter)


def exact_likelihood(steps: Steps) -> Likelihood:
    statistics = lru_cache(8)(lambda exponent: SufficientStatistics.of(steps, exponent))
    log_gains, unit = np.log(steps.gain).sum(), np.unique(steps.unit, return_inverse=True)[1]
    gains = np.bincount(unit, steps.gain)

    def log_likelihood(params: Mapping[str, float]) -> float:
        shape, sums = params["shape"], statistics(params.get("exponent", 1.0))
        ratio = sums.speed * params["rate"] / shape
        constant = sums.spans.weights @ gamma_constant(shape * sums.spans.values)
        alike = float(constant + shape * (sums.scatter + sums.time * (np.log(ratio) - (ratio - 1))) - log_gains)
        return alike + spread_term(params) if "spread" in params else alike

    def spread_term(params: Mapping[str, float]) -> float:
        """What integrating over each unit's own rate adds. It tends to 0 with the spread."""
        prior, gained = np.hypot(params["spread"], 1e-3) ** -2, params["rate"] * gains
        clocks = params["shape"] * np.bincount(unit, steps.spans(params.get("exponent", 1.0)))
        rising = special.gammaln(clocks) - special.betaln(prior, clocks) - clocks * np.log(prior)
        return float((rising - (prior + clocks) * np.log1p(gained / prior) + gained).sum())

    return log_likelihood


def noisy_likelihood(paths: Paths) -> Likelihood:
    from optimiser.fitting.wear.filtering import filtered_log_likelihood
    from optimiser.fitting.wear.own_speeds import integrand, log_likelihood_of

    # Too little to matter, but it gives the lattice a size when the noise is 0.
    least = 1e-4 * np.abs(paths.steps.gain).mean()
    count, squares = len(paths.errors_when_new), paths.errors_when_new @ paths.errors_when_new

    @lru_cache(8)
    def spans(exponent: float) -> np.ndarray:
        return np.where(paths.first, 0.0, np.diff(paths.time**exponent, prepend=0))

    def log_likelihood(params: Mapping[str, float]) -> float:
        noise, shapes = float(np.hypot(params["noise"], least)), params["shape"] * spans(params.get("exponent", 1.0))
        rate, from_new = float(params["rate"]), paths.initial is not None
        if "spread" in params:
            starts, skewed = np.flatnonzero(paths.first), len(shapes) <= MAX_SKEWED_READINGS
            found = integrand(paths.wear, shapes, starts, rate, params["spread"], noise, from_new, skewed=skewed)
            later = log_likelihood_of(found)
        else:
            later = filtered_log_likelihood(paths.wear, shapes, paths.first, rate, noise, from_new)
        return float(later - squares / (2 * noise**2) - count * (np.log(noise) + LOG_ROOT_TWO_PI))

    return log_likelihood


def rising_steps(paths: Paths, records: Records) -> Steps:
    """A reading that shows no more wear than an earlier one of its unit is passed over, and its time is kept.

    That time joins the next increment or, after the unit's last rise, the last one.
    """
    unit, time, wear, first = paths.unit, paths.time, paths.wear, paths.first
    # Ranks, raised for each unit above those of the last, let one running maximum serve them all.
    rank = np.unique(wear, return_inverse=True)[1] + np.cumsum(first) * len(wear)
    kept = np.flatnonzero(np.diff(np.maximum.accumulate(rank), prepend=-1) > 0)
    closes = np.diff(unit[kept], append=-1) != 0
    ends = time[kept]
    ends[closes] = time[np.diff(unit, append=-1) != 0]
    rises = np.flatnonzero(~first[kept])
    if not len(rises):
        raise InputError("no unit's wear ever rises above its first reading; check the time and value columns")
    if len(kept) < len(wear):
        passed = np.setdiff1d(np.arange(len(wear)), kept, assume_unique=True)
        records.caution("stalled-readings", _stall_caution(paths, passed, records))
    idle = kept[first[kept] & closes]
    if len(idle):
        records.caution(
            "lone-readings",
            f"a unit with one reading, or none beyond its first, gives no increment and is left out "
            f"({named_lines(paths.line[idle].tolist())})",
        )
    before, after = kept[rises - 1], kept[rises]
    return Steps(unit[after], time[before], ends[rises], wear[after] - wear[before])


def _stall_caution(paths: Paths, passed: Indices, records: Records) -> str:
    count, back = len(passed), "fall" if paths.direction > 0 else "rise"
    worst = passed[(paths.wear[passed] - paths.wear[passed - 1]).argmin()]
    caution = (
        f"{count} reading{f's stall or {back}' if count > 1 else f' stalls or {back}s'} "
        f"({named_lines(np.unique(paths.line[passed]).tolist())}); wear only grows, so such a reading is "
        "passed over and its time joins the neighbouring increment"
    )
    before, after = paths.wear[worst - 1 : worst + 1]
    if worst in paths.breaks or 0 <= after < before / 2:
        caution += f". On {break_caution(paths, worst)}, or the fit is wrong"
    elif count > 1:
        caution += f"; if the gauge errs, estimate its noise with {Option('fit_noise')}"
    return caution


def break_caution(paths: Paths, index: int) -> str:
    before, after = map(paths.reading, paths.wear[index - 1 : index + 1])
    return (
        f"line {paths.line[index]} the reading goes back from {before:g} to {after:g}: correct one of the two "
        "or, if the unit was replaced there, give the new one a name of its own"
    )
