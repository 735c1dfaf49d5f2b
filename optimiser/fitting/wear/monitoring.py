"""Fits the stress, the shocks and the wear to a monitoring log."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from optimiser.core.arrays import Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import rounded
from optimiser.fitting.fitted import Fit
from optimiser.fitting.inference.estimate import Z95, Estimate, LogLikelihood, Params
from optimiser.fitting.wear.cautions import speed_cautions
from optimiser.fitting.wear.gamma_process import fit_process
from optimiser.fitting.wear.paths import Paths
from optimiser.models.estimation import LOG_ROOT_TWO_PI, ParameterScale
from optimiser.records.table import Records
from optimiser.records.wear.logs import Log
from optimiser.records.wear.readings import Readings

WEAR = ("shape", "rate")
TABLES = {"wear": WEAR, "stress": ("mean", "sd", "drift"), "shocks": ("per_wear", "per_age", "stress_factor")}


@dataclass(frozen=True)
class _Periods:
    """The periods that began with a working unit, and did not end with it worn out.

    A failure hides its period's stress, since the reading is then the failed unit's. So a shock's chance is averaged
    over calm and stress, and the working readings, which are only the survivors', lack some of the stressed ones.
    """

    threshold: float
    working: int
    reading_mean: float
    reading_variance: float
    stressed: int
    wear_survived: float
    age_survived: float
    shock_wear: Floats
    shock_age: Floats

    def log_likelihood(self, params: Mapping[str, float]) -> float:
        mean, sd, per_wear, per_age, factor = (params[name] for name in ("mean", "sd", *TABLES["shocks"]))
        squares = (self.reading_variance + (self.reading_mean - mean) ** 2) / sd**2
        readings = -self.working * (squares / 2 + np.log(sd) + LOG_ROOT_TWO_PI)
        survivals = special.xlogy(self.stressed, factor) - per_wear * self.wear_survived - per_age * self.age_survived
        spared = np.log1p(-(1 - factor) * special.ndtr((mean - self.threshold) / sd))
        shocks = np.log(-np.expm1(spared - per_wear * self.shock_wear - per_age * self.shock_age)).sum()
        return float(readings + survivals + shocks)


def fit_log(log: Log, threshold: float, failure_level: float | None, fixed: Params, records: Records) -> Fit:
    working, failing = log.failed_for == 0, log.failed_for == 1
    if not failing.any():
        raise InputError("there is no failure in the log, so neither the drift nor the shocks can be estimated")
    if working.sum() < 2 or not np.ptp(log.reading[working]):
        raise InputError("the readings of working units do not vary, so their sd cannot be estimated; check the column")
    shocked = failing & ~_worn_out(log, failure_level, records)
    records.counts["worn_out"] = int((failing & ~shocked).sum())
    own = {name: value for name, value in fixed.items() if name not in (*WEAR, "drift")}
    estimate = _fit_periods(log, shocked, threshold, own, records)
    paths = Paths.of(wear_readings(log))
    if paths.direction < 0:
        raise InputError("the wear does not rise with time; if it measures what is left, give the loss since new")
    wear = fit_process(paths, {name: fixed[name] for name in WEAR if name in fixed}, records)
    for caution in speed_cautions(wear.trends):
        records.caution("speed-changes", caution)
    params = {**estimate.params, **wear.params}
    intervals = {**estimate.intervals(), **wear.estimate.intervals()}

    steps, excess = log.failed_for[~working].astype(float), log.reading[~working] - params["mean"]
    params["drift"] = drift = fixed.get("drift", float(steps @ excess / (steps @ steps)))
    if "drift" not in fixed:
        low, high = intervals.get("mean", (0, 0))
        margin = math.hypot(
            Z95 * params["sd"] / math.sqrt(steps @ steps), (high - low) / 2 * steps.sum() / (steps @ steps)
        )
        intervals["drift"] = drift - margin, drift + margin
    drifting = -float(
        (((excess - drift * steps) / params["sd"]) ** 2 / 2 + math.log(params["sd"]) + LOG_ROOT_TWO_PI).sum()
    )
    total = estimate.log_likelihood + wear.estimate.log_likelihood + drifting
    names = [name for table in TABLES.values() for name in table]
    return Fit(
        law="monitoring-log",
        params={name: params[name] for name in names},
        intervals={name: intervals[name] for name in names if name in intervals},
        log_likelihood=total,
        aic=2 * len(intervals) - 2 * total,
    )


def _worn_out(log: Log, failure_level: float | None, records: Records) -> Mask:
    highest = float(log.wear[log.failed_for == 0].max())
    if failure_level is None:
        worn = log.wear > highest
        count = (worn & (log.failed_for == 1)).sum()
        records.note(f"{count} failures above the greatest working wear, {rounded(highest)}, taken as worn out")
        return worn
    if highest >= failure_level:
        line = log.line[(log.failed_for == 0) & (log.wear >= failure_level)].min()
        raise InputError(
            f"line {line}: the unit works with wear at or above the failure level {failure_level:g}; correct one"
        )
    return log.wear >= failure_level


def _fit_periods(log: Log, shocked: Mask, threshold: float, fixed: Params, records: Records) -> Estimate:
    working = log.failed_for == 0
    readings, count = log.reading[working], int(working.sum())
    mean, sd, stressed = float(readings.mean()), float(readings.std()), int((readings >= threshold).sum())
    wear, age = float(log.wear[working].sum()), float(log.since_service[working].sum())
    periods = _Periods(
        threshold, count, mean, sd**2, stressed, wear, age, log.wear[shocked], log.since_service[shocked]
    )
    blind = {
        "per_wear": (0.0, "no working unit had any wear") if not wear else None,
        "per_age": (0.0, "every period had a service") if not age else None,
        "stress_factor": (1.0, f"no working unit's reading reached the threshold {threshold:g}")
        if not stressed
        else None,
    }
    fixed = dict(fixed)
    for name, neutral in blind.items():
        if neutral and name not in fixed:
            fixed[name] = neutral[0]
            records.caution(
                "no-estimate", f"{name} cannot be estimated, since {neutral[1]}; it is set to {neutral[0]:g}"
            )
    # On each shock axis, 1 is the value that would explain all the shocks alone.
    shocks = max(int(shocked.sum()), 1)
    loss = shocks / (stressed + shocks)
    axes = [
        ParameterScale("per_wear", "linear", shocks / (wear or 1), 0, 1e3, walls=True),
        ParameterScale("per_age", "linear", shocks / (age or 1), 0, 1e3, walls=True),
        ParameterScale("stress_factor", "linear", -loss, 0, (1 - 1e-6) / loss, origin=1, walls=True),
        ParameterScale("mean", "linear", sd, origin=mean),
        ParameterScale("sd", "log", sd),
    ]
    free = [axis for axis in axes if axis.name not in fixed]
    start = np.array([0.3 * axis.walls for axis in free])
    estimate = LogLikelihood(periods.log_likelihood, free, fixed, count).estimate(start)
    if not estimate.peak.settled:
        raise InputError("this log gives no finite estimate of the shocks; check the threshold and any fixed values")
    return estimate


def wear_readings(log: Log) -> Readings:
    """The wear up to each failure, from 0 at the start of each life that the log shows from new."""
    seen = log.failed_for <= 1
    new = np.flatnonzero(log.period[seen] == 1)
    life, line = log.life[seen], log.line[seen]
    return Readings(
        np.insert(life, new, life[new]),
        np.insert(log.period[seen], new, 0),
        np.insert(log.wear[seen], new, 0),
        np.insert(line, new, line[new]),
    )
