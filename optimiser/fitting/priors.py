"""`prior` beside `data`: the posterior of a Weibull or an exponential, as a study file's table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest, rounded
from optimiser.fitting.lives.posterior import Likelihood, Lognormal, Posterior, Prior, posterior_of
from optimiser.models.lifetime.uncertain import POSTERIOR, packed
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions

RANGES = {"shape": (0.05, 100), "mttf": (1e-90, 1e90)}
"""What each may lie within."""
EXAMPLE = "prior = { shape = [1.5, 3.5], mttf = [800, 4000] }"
LEAST_WEIGHTS = {"weibull": 1e-10, "exponential": 1e-14}
FURTHEST = 150
"""In the logarithm, from the typical scale. Beyond it a member's figures would overflow."""


def read_prior(given: object, law: str | None, fixed: Mapping[str, float], options: LifetimeOptions) -> Prior:
    if not isinstance(given, Mapping):
        raise InputError(f"lifetime.prior is {given!r}; it should be a table, as in {EXAMPLE}")
    if law not in (None, "weibull", "exponential"):
        raise InputError(f"lifetime.prior is for a weibull or an exponential, and the law is {law}; name one of those")
    others = {
        "modes": options.modes is not None,
        "conditions": options.condition_columns,
        "fit_location": options.fit_location,
        'repair = "partial"': options.repair == "partial",
        **{name: name != "shape" or law == "exponential" for name in fixed},
    }
    for key in (key for key, is_given in others.items() if is_given):
        raise InputError(f"lifetime.prior cannot be used with {key}; leave out one of them")
    if "shape" in given and (law == "exponential" or "shape" in fixed):
        raise InputError("lifetime.prior.shape is a range for a shape that is known already; leave out one of them")
    return Prior(**{key: _lognormal(key, ends) for key, ends in given.items()}, known_shape=fixed.get("shape"))  # type: ignore[arg-type]


def _lognormal(key: str, ends: Any) -> Lognormal:
    if key not in RANGES:
        raise InputError(f"lifetime.prior.{key} is not a known key; {nearest(key, RANGES)}")
    least, most = RANGES[key]
    is_pair = isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)
    if not (is_pair and least <= ends[0] < ends[1] <= most):
        raise InputError(
            f"lifetime.prior.{key} is {ends!r}; it should be a low and a higher number, from {least:g} to {most:g}, "
            f"as in {EXAMPLE}"
        )
    return Lognormal.between(*ends)


def posterior_from(lives: Lives, prior: Prior, law: str) -> Posterior:
    """Refuses records that leave a quantity with no range unbounded."""
    failed = np.isfinite(lives.upper)
    if law == "exponential":
        prior = replace(prior, known_shape=1.0, is_jeffreys=prior.mttf is None)
    if not (prior.mttf or lives.lower.any()):
        raise InputError("no unit is known to have run for any time; give the mean life a range, as prior.mttf")
    if not (prior.mttf or prior.is_jeffreys or failed.any()):
        raise InputError(
            "no unit has failed, so nothing bounds the mean life; give its likely range, as in "
            'prior.mttf = [800, 4000], or take the hazard as constant with law = "exponential"'
        )
    times = np.unique(lives.upper[failed & lives.of_known_age])
    if prior.shape is None and prior.known_shape is None and len(times) < 2:
        raise InputError(
            "a shape with no range needs two failures at different ages; give its likely range, as in "
            'prior.shape = [1.5, 3.5], or take the hazard as constant with law = "exponential"'
        )
    posterior = posterior_of(Likelihood(lives), prior)
    is_near = abs(posterior.log_scale - math.log(posterior.typical()[1])) < FURTHEST
    return posterior.times(np.where(is_near, 0, -np.inf)).pruned(LEAST_WEIGHTS[law])


def uncertain_table(law: str, posterior: Posterior) -> dict[str, Any]:
    shape, scale = posterior.typical()
    members = packed(posterior.log_shape - math.log(shape), posterior.log_scale - math.log(scale), posterior.weights)
    params = {"shape": shape, "scale": scale} if law == "weibull" else {"rate": 1 / scale}
    return {"law": law, **params, POSTERIOR: members}


def in_words(law: str, posterior: Posterior) -> str:
    def spread(logs: Any) -> str:
        with np.errstate(over="ignore"):
            middle, low, high = (rounded(each, 3) for each in np.exp(posterior.quantiles(logs, [0.5, 0.05, 0.95])))
        return middle if low == high else f"{middle} (90% within {low} to {high})"

    shape = f"shape {spread(posterior.log_shape)} and " if law == "weibull" else ""
    return f"{law}, with {shape}mean life {spread(posterior.log_mttf)}"


def conflicts(prior: Prior, posterior: Posterior) -> list[str]:
    """The quantities that the records put far outside their ranges, as a slip in the units would."""
    found = []
    for name, belief, logs in ("shape", prior.shape, posterior.log_shape), ("mttf", prior.mttf, posterior.log_mttf):
        median = float(posterior.quantiles(logs, [0.5])[0])
        if belief and abs(median - belief.centre) > 2.5 * belief.spread:
            found.append(f"the records pull {name} to {rounded(math.exp(median), 3)}, well outside its prior range")
    return found
