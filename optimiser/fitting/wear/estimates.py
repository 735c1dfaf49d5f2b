"""From readings to a wear process: what to estimate, what a new unit reads, and what to warn of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import percent
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.estimate import Estimate, Params
from optimiser.fitting.wear import cautions
from optimiser.fitting.wear.gamma_process import LAW, ProcessFit, fit_process
from optimiser.fitting.wear.paths import Paths
from optimiser.fitting.wear.trends import Start, start_of
from optimiser.records.table import Records
from optimiser.records.wear.options import WearOptions
from optimiser.records.wear.readings import Readings

NOISY_SHARE = 0.05
"""With more of the steps going backwards, the noise is estimated unasked."""


@dataclass(frozen=True)
class WearEstimate(Estimate):
    """With `initial`, where that is estimated. It comes from the readings' level, and the rest from their changes."""

    initial: Start | None = None
    undrawn: tuple[str, ...] = ()
    """The parameters that the study's model has no use for."""

    def intervals(self) -> dict[str, tuple[float, float]]:
        found = super().intervals()
        rate = self.surface.axes[0] if self.surface.axes else None
        if rate and rate.name == "rate" and found["rate"][1] == rate.end(1):
            found |= {name: (found[name][0], math.inf) for name in ("shape", "rate") if name in found}
        start = self.initial
        if start:
            found["initial"] = start.wear - start.margin, start.wear + start.margin
        return {name: (float(low), float(high)) for name, (low, high) in found.items()}

    def draws(self, rng: np.random.Generator, count: int) -> list[Params]:
        drawn = [{k: v for k, v in each.items() if k not in self.undrawn} for each in super().draws(rng, count)]
        start = self.initial
        if not start:
            return drawn
        scores = special.stdtrit(start.freedom, (rng.permutation(count) + 0.5) / count)
        return [
            {**each, "initial": start.wear + start.stderr * float(z)} for each, z in zip(drawn, scores, strict=True)
        ]


def fit_wear(readings: Readings, fixed: Mapping[str, float], options: WearOptions, records: Records) -> Fitted:
    """Adds its notes and cautions to the records'."""
    for name, asked in {
        "noise": options.fit_noise,
        "exponent": options.fit_exponent,
        "spread": options.fit_spread,
    }.items():
        if asked and name in fixed:
            raise InputError(f"{name} is both given and to be estimated; leave out its value or {_switch(name)}")
    if fixed.get("spread", 0) >= 1:
        raise InputError(f"spread is {fixed['spread']:g}; it should be less than 1")
    initial = fixed.get("initial")
    own = Paths.of(readings) if initial is None or _has_steps(readings) else None
    paths = Paths.of(readings, initial)
    if (
        own
        and initial is not None
        and not readings.aged
        and (readings.initial is not None or not _first_read_when_new(own, initial))
    ):
        records.note("the first readings are not of new units, so only the changes count")
        paths = own
    if paths.direction < 0:
        records.note("readings fall with wear")
    noisy = "noise" not in fixed and paths.backward_share > NOISY_SHARE
    if noisy and not options.fit_noise:
        records.note(f"{percent(round(paths.backward_share, 2))} of the steps go backwards, so the noise is estimated")
    if not readings.aged and (options.fit_exponent or fixed.get("exponent", 1) != 1):
        records.caution(
            "unknown-ages",
            "the exponent takes each unit to be new at its first reading; if it was not, add a column `installed`",
        )
    fit = fit_process(
        paths,
        fixed,
        records,
        noise=noisy or options.fit_noise,
        exponent=options.fit_exponent,
        spread=bool(options.fit_spread),
    )
    cure = f"; estimate the change with {_switch('exponent')}" if not options.fit_exponent else ""
    for caution in cautions.speed_cautions(fit.trends, cure):
        records.caution("speed-changes", caution, option="fit_exponent")
    for caution in () if "spread" in fit.params else cautions.unit_cautions(paths, fit.trends):
        records.caution(
            "units-differ", f"{caution}, or estimate the spread with {_switch('spread')}", option="fit_spread"
        )
    params, start = dict(fit.params), None
    if own and (readings.aged or initial is None):
        start = _check_start(own, fit, initial, records)
    if start:
        params["initial"] = start.wear
    estimate = WearEstimate(fit.estimate.surface, fit.estimate.peak, initial=start)
    oldest, exponent = float(readings.time.max()), params.get("exponent", 1.0)
    speed = params["shape"] / params["rate"] / (1 - params.get("spread", 0.0) ** 2)
    derived = {"mean_speed": speed * oldest ** (exponent - 1)}
    return Fitted(
        LAW, params, estimate.log_likelihood, estimate, derived | ({"up_to_age": oldest} if exponent != 1 else {})
    )


def _check_start(own: Paths, fit: ProcessFit, initial: float | None, records: Records) -> Start | None:
    """Returns the reading when new, if it has to be estimated: falling readings mean nothing without it."""
    trends = replace(fit.trends, steps=own.steps, from_new=False)
    steady = trends.exponent == 1 and trends.changing_speed(false_alarms=0.05) is None
    start = start_of(own, trends, steady)
    if initial is None and own.direction < 0:
        return replace(start, wear=own.reading(start.wear))
    if cautions.starts_elsewhere(own, trends, start, initial or 0.0):
        records.caution("odd-start", cautions.start_caution(own, start, initial))
    elif initial is not None:
        for caution in cautions.uneven_start_cautions(own, trends):
            records.caution("odd-start", caution)
    return None


def _has_steps(readings: Readings) -> bool:
    return bool((np.diff(readings.unit) == 0).any())


def _first_read_when_new(own: Paths, initial: float) -> bool:
    """Whether the first readings lie about `initial`, no further off than a gauge's error would put them."""
    errors = own.wear[own.first] - own.direction * initial
    noise = own.steps.gain.std() / math.sqrt(2) if own.backward_share > NOISY_SHARE else 0.0
    return bool(abs(errors.mean()) <= 3 * noise / math.sqrt(len(errors)) and np.abs(errors).max() <= 4 * noise)


def _switch(name: str) -> str:
    return f"--fit-{name} (beside data, fit_{name} = true)"
