"""What fitting needs to know of each lifetime law, beyond what the law itself offers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from optimiser.fitting.estimate import Axis, Params
from optimiser.space import Floats

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
SHAPES = math.log(0.01), math.log(1e6)


@dataclass(frozen=True)
class Family:
    axes: Callable[[float], list[Axis]]
    """Given a typical age. The parameter that sets the law's form comes first."""
    near: Callable[[float, float], Params]
    """A member that resembles the Weibull of this shape and scale, from which to start."""
    log_density: Callable[..., Floats]
    """Of ages, given the parameters by name. The logarithm of the law's own hazard would underflow at an outlier."""


def _weibull(age: Floats, shape: float, scale: float, location: float = 0.0) -> Floats:
    logs = np.log((age - location) / scale)
    return np.asarray(np.log(shape / scale) + (shape - 1) * logs - np.exp(shape * logs))


def _gamma(age: Floats, shape: float, rate: float) -> Floats:
    ratio = age * (rate / shape)
    return np.asarray(shape * (np.log(ratio) - (ratio - 1)) - np.log(age) + gamma_constant(np.array(shape)))


def gamma_constant(shape: Floats) -> Floats:
    """shape * ln(shape) - shape - ln(Gamma(shape)), whose terms all but cancel when the shape is large."""
    large = np.maximum(shape, 100)
    stirling = np.log(large) / 2 - LOG_ROOT_TWO_PI - 1 / (12 * large) + 1 / (360 * large**3) - 1 / (1260 * large**5)
    return np.asarray(np.where(shape > 100, stirling, shape * np.log(shape) - shape - special.gammaln(shape)))


def _lognormal(age: Floats, mu: float, sigma: float) -> Floats:
    logs = np.log(age)
    return np.asarray(-(((logs - mu) / sigma) ** 2) / 2 - logs - np.log(sigma) - LOG_ROOT_TWO_PI)


def _normal(age: Floats, mean: float, sd: float) -> Floats:
    return np.asarray(-(((age - mean) / sd) ** 2) / 2 - np.log(sd) - LOG_ROOT_TWO_PI - special.log_ndtr(mean / sd))


def _loglogistic(age: Floats, shape: float, scale: float) -> Floats:
    logs = np.abs(shape * np.log(age / scale))
    return np.asarray(np.log(shape / age) - logs - 2 * np.log1p(np.exp(-logs)))


def _gompertz(age: Floats, shape: float, rate: float) -> Floats:
    return np.asarray(np.log(shape) + np.log(rate) + rate * age - shape * np.expm1(rate * age))


FAMILIES = {
    "exponential": Family(
        lambda age: [Axis("rate", unit=1 / age)],
        lambda shape, scale: {"rate": 1 / scale},
        lambda age, rate: np.log(rate) - rate * age,
    ),
    "weibull": Family(
        lambda age: [Axis("shape", "log", 1, *SHAPES), Axis("scale", unit=age)],
        lambda shape, scale: {"shape": shape, "scale": scale},
        _weibull,
    ),
    "gamma": Family(
        lambda age: [Axis("shape", "log", 1, math.log(0.001), math.log(1e10)), Axis("rate", unit=1 / age)],
        lambda shape, scale: {"shape": shape * max(shape / 2, 1), "rate": shape * max(shape / 2, 1) / scale},
        _gamma,
    ),
    "lognormal": Family(
        lambda age: [
            Axis("sigma", "log", 1, math.log(1e-6), math.log(100)),
            Axis("mu", "linear", origin=math.log(age)),
        ],
        lambda shape, scale: {"mu": math.log(scale), "sigma": 1.3 / shape},
        _lognormal,
    ),
    "normal": Family(
        lambda age: [Axis("sd", "log", age, math.log(1e-6), 30), Axis("mean", "asinh", age, -12, 30)],
        lambda shape, scale: {"mean": scale, "sd": scale / shape},
        _normal,
    ),
    "loglogistic": Family(
        lambda age: [Axis("shape", "log", 1, *SHAPES), Axis("scale", unit=age)],
        lambda shape, scale: {"shape": shape, "scale": scale},
        _loglogistic,
    ),
    "gompertz": Family(
        lambda age: [Axis("rate", "log", 1 / age, -14, math.log(700)), Axis("shape", "log", 1, -650, 50)],
        lambda shape, scale: {"shape": 1 / math.expm1(min(shape, 300)), "rate": min(shape, 300) / scale},
        _gompertz,
    ),
}
