"""Fits lifetime laws to records, and ranks them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import listed, nearest
from optimiser.core.tables import read_table
from optimiser.fitting.covariates import EFFECT, Covariates
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.estimate import Estimate, LogLikelihood, Params
from optimiser.fitting.lives.likelihood import Terms
from optimiser.fitting.lives.regression import regress
from optimiser.models.estimation import ParameterScale
from optimiser.models.lifetime import FITTABLE, LAWS
from optimiser.models.lifetime.base import Lifetime
from optimiser.records.lives import Lives

CLOSEST_LOCATION = -16.0
"""The logarithm of the least gap between the location and the first failure, as a share of that failure's age."""


class NoEstimate(InputError):
    """One law cannot be fitted, though another may be."""


def laws_to_fit(law: str | None, fixed: Mapping[str, float], fit_location: bool) -> list[str]:
    """The named law, or else all those that have the fixed parameters. Only a Weibull need have the location."""
    if law is not None and law not in FITTABLE:
        why = "a uniform law cannot be fitted" if law == "uniform" else f"the law {law!r} is unknown"
        raise InputError(f"{why}; {nearest(law, FITTABLE)}")
    if fit_location and "location" in fixed:
        raise InputError("the location is both fixed and to be fitted; leave out one")
    if fit_location and law not in (None, "weibull"):
        raise InputError(f"the {law} law has no location to fit; choose the weibull law")
    laws = [law] if law else list(FITTABLE)
    known = {name for each in laws for name in parameters(each)}
    for name in fixed:
        if name not in known:
            raise InputError(
                f"{name} is not a parameter of {f'the {law}' if law else 'any'} law; {nearest(name, known)}"
            )
    laws = [each for each in laws if set(fixed) - {"location"} <= set(parameters(each))]
    if not laws:
        raise InputError(f"no law has all of {', '.join(fixed)}; fix the parameters of one law")
    return laws


def parameters(law: str) -> list[str]:
    return [name for name in LAWS[law].model_fields if name not in Lifetime.model_fields]


def rank_laws(
    lives: Lives,
    laws: Sequence[str],
    fixed: Mapping[str, float],
    fit_location: bool,
    covariates: Covariates | None = None,
    partial_repair: bool = False,
) -> tuple[list[Fitted], dict[str, str]]:
    """The fits, best first, and why each of the other laws has none. `fixed` may hold effects and `retained` too."""
    fitter, fits, left_out = _Fitter(lives), [], {}
    for law in counted_through(laws, "distributions"):
        own = {name: value for name, value in fixed.items() if name in parameters(law)}
        try:
            fitted = fitter.fit(law, own, fit_location and law == "weibull")
            if covariates and (covariates.names or partial_repair):
                held = {name: value for name, value in fixed.items() if name == "retained" or name.startswith(EFFECT)}
                estimate = regress(law, fitted.estimate, lives, covariates, {**own, **held}, partial_repair)
                fitted = _checked(law, estimate, estimate.log_likelihood, covariates)
            fits.append(fitted)
        except NoEstimate as reason:
            left_out[law] = str(reason)
    # A constant hazard must not win merely because the records cannot show anything else.
    if left_out and all(fit.law == "exponential" for fit in fits):
        raise InputError(left_out.get("weibull", next(iter(left_out.values()))))
    return sorted(fits, key=lambda fit: round(fit.aic, 7)), left_out


@dataclass
class _Fitter:
    lives: Lives

    def __post_init__(self) -> None:
        lives = self.lives
        failed = np.isfinite(lives.upper)
        self.size = max(lives.failures, 1.0)
        self.first = float(lives.upper.min())
        ages = lives.upper[failed] if failed.any() else np.ones(1)
        self.typical = float(np.exp(np.log(ages).mean()))
        self.exact = Terms.of(lives)
        self.quick = self.exact.condensed(self.first if failed.any() else 0.0)

    def fit(self, law: str, fixed: Params, fit_location: bool) -> Fitted:
        axes = [axis for axis in FITTABLE[law]._scales(self.typical) if axis.name not in fixed]
        self._check(law, fixed, len(axes) + fit_location)
        estimate = self._plain_weibull if law == "weibull" and not fixed else self._estimate(law, axes, fixed)
        if fit_location:
            estimate = self._with_location(estimate)
        with np.errstate(all="ignore"):
            log_likelihood = self.exact.log_likelihood(law, estimate.params)
        if abs(log_likelihood - estimate.log_likelihood) > 1e-4 + 1e-11 * abs(log_likelihood):
            surface = replace(estimate.surface, log_likelihood=partial(self.exact.log_likelihood, law))
            estimate = surface.estimate(estimate.peak.point)
            log_likelihood = estimate.log_likelihood
        return _checked(law, estimate, log_likelihood)

    def _check(self, law: str, fixed: Params, free: int) -> None:
        lives = self.lives
        if free and not lives.failures:
            raise InputError(
                "there is no failure in the records, so no life can be estimated, even with the shape fixed; "
                "check the status column, or give the law's parameters from experience"
            )
        if free and lives.failures and (lives.lower <= lives.entry).all():
            raise InputError(
                "no unit was seen to work for any time, so there is no finite estimate, even with the shape fixed; "
                "check the status and entry columns, and add the units that had not failed"
            )
        for axis in FITTABLE[law]._scales(self.typical):
            if free and axis.name in fixed and not axis.low <= axis.place(fixed[axis.name]) <= axis.high:
                raise NoEstimate(
                    f"{axis.name} = {fixed[axis.name]:g} is far outside what these records allow a {law} law; "
                    "check the fixed values, and their units"
                )
        if fixed.get("location", 0) >= self.first:
            raise InputError(
                f"a unit had failed by age {self.first:g}, which is not after the location {fixed['location']:g}; "
                "lower the location"
            )
        if free > 1 and lives.lower.max() <= self.first:
            raise NoEstimate(
                f"these records give no finite estimate of the shape: no unit is known to have failed before age "
                f"{self.first:g} or to have outlived it, so an ever narrower law fits ever better; {_fix_the_shape()}"
            )

    def _surface(self, law: str, axes: Sequence[ParameterScale], fixed: Params) -> LogLikelihood:
        return LogLikelihood(partial(self.quick.log_likelihood, law), axes, fixed, self.size)

    @cached_property
    def _mean_life(self) -> float:
        lives = self.lives
        ends = np.where(np.isinf(lives.upper), lives.lower, (lives.lower + lives.upper) / 2)
        return float(lives.count @ (ends - lives.entry)) / self.size or self.typical

    @cached_property
    def _plain_weibull(self) -> Estimate:
        surface = self._surface("weibull", FITTABLE["weibull"]._scales(self.typical), {})
        return surface.estimate(surface.place({"shape": 1.0, "scale": self._mean_life}))

    def _estimate(self, law: str, axes: Sequence[ParameterScale], fixed: Params) -> Estimate:
        surface, oldest = self._surface(law, axes, fixed), max(float(self.lives.lower.max()), self.typical)
        guides = [(1.0, self._mean_life), (1.0, oldest), (3.0, oldest), (1.0, self.typical)]
        if self.lives.failures and self._plain_weibull.peak.settled:
            guides.append((self._plain_weibull.params["shape"], self._plain_weibull.params["scale"]))
        starts = [np.clip(surface.place(FITTABLE[law]._like_weibull(*guide)), *surface.box) for guide in guides]
        if len(axes) == 1 and fixed:
            # A fixed parameter may be far from the guides' own, which moves the best value of the other.
            starts += [starts[-1] + shift for shift in np.arange(-30.0, 31)]
        starts.sort(key=surface.height, reverse=True)
        first = surface.estimate(starts[0])
        if first.peak.settled:
            return first
        return max(first, surface.estimate(starts[1]), key=lambda estimate: estimate.peak.height)

    def _with_location(self, plain: Estimate) -> Estimate:
        """The highest local maximum. With a shape below 1 there is none: the likelihood is unbounded."""
        axes = [replace(axis, low=0.0, walls=True) if axis.name == "shape" else axis for axis in plain.surface.axes]
        location = ParameterScale("location", "below", self.first, CLOSEST_LOCATION, 0.0, walls=True)
        surface = replace(plain.surface, axes=[location, *axes])
        peaks, point = [], np.concatenate([[0.0], plain.peak.point])
        for x in -np.concatenate([np.arange(0, 2, 0.25), np.arange(2, 1 - CLOSEST_LOCATION)]):
            wide = surface.place({"location": 0, "shape": 1, "scale": self._mean_life})
            peaks.append(surface.profile(0, x, [point, wide]))
            point = peaks[-1].point
        heights = [-math.inf, *(peak.height for peak in peaks), math.inf]
        tops = [peak for index, peak in enumerate(peaks) if heights[index] <= peak.height >= heights[index + 2]]
        estimate = surface.estimate(max(tops, key=lambda peak: peak.height).point) if tops else None
        if estimate is None or (estimate.params["shape"] <= 1 and "shape" not in surface.fixed):
            raise NoEstimate(
                "these records give no estimate of the location: the likelihood rises all the way to the first "
                f"failure, at age {self.first:g}; fix the location or a shape above 1, or leave the location at 0"
            )
        return estimate


def _checked(law: str, estimate: Estimate, log_likelihood: float, covariates: Covariates | None = None) -> Fitted:
    if not estimate.is_finite():
        raise NoEstimate(_no_estimate(law, estimate))
    found, reference = covariates.presented(law, estimate.params) if covariates else (estimate.params, {})
    params = {name: found[name] for name in parameters(law) if name in found}
    as_fitted = {name: estimate.params[name] for name in params}
    life = _lifetime(law, as_fitted)
    if life is None:
        raise NoEstimate(_no_estimate(law, estimate))
    if "retained" in found:
        params["retained"] = found["retained"]
    effects = covariates.effects(found) if covariates else {}
    # With conditions these would hold where all are 0, which may be for no real unit.
    derived = {} if effects else {"B10": float(life.age_at(-math.log(0.9))), "mean_life": life.mttf}
    return Fitted(law, params, log_likelihood, estimate, derived, effects, reference, covariates)


def _lifetime(law: str, params: Params) -> Lifetime | None:
    try:
        return read_table(Lifetime, "lifetime", {"law": law, **params})
    except InputError:
        return None


def _no_estimate(law: str, estimate: Estimate) -> str:
    if not math.isfinite(estimate.peak.height) or (estimate.surface.fixed and estimate.is_finite()):
        return f"these records are all but impossible under the {law} law; check any fixed values, and their units"
    effects = [axis.name.removeprefix(EFFECT) for axis in estimate.surface.axes if axis.name.startswith(EFFECT)]
    if effects:
        return (
            f"these records give the {law} law no finite estimate with the effects of {listed(effects)}, since an ever "
            "larger one fits ever better; leave a condition out"
        )
    cure = "check the fixed values, or choose another law" if estimate.surface.fixed else _fix_the_shape()
    return f"these records give the {law} law no finite estimate, since it fits best in a limit; {cure}"


def _fix_the_shape() -> str:
    return (
        f"fix the shape from experience (as with {Option('law', 'weibull')} and {Option('fix', {'shape': '2'})}), "
        f"or assume a constant hazard ({Option('law', 'exponential')})"
    )
