"""Seeded random lifetime laws, and the same laws in scipy.stats."""

import math

from scipy import stats

NAMES = ["exponential", "weibull", "gamma", "lognormal", "normal", "loglogistic", "gompertz", "uniform"]


def between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_law(rng, name, size):
    """The [lifetime] table of a law whose lives are of about this size."""
    shape = between(rng, 0.6, 12)
    params = {
        "exponential": {"rate": 1 / size},
        "weibull": {"shape": shape, "scale": size, "location": size * rng.uniform(0, 2) * (rng.random() < 0.4)},
        "gamma": {"shape": shape, "rate": shape / size},
        "lognormal": {"mu": math.log(size), "sigma": between(rng, 0.05, 1.3)},
        "normal": {"mean": size * rng.uniform(-0.3, 1), "sd": size * between(rng, 0.05, 1)},
        "loglogistic": {"shape": between(rng, 1.2, 12), "scale": size},
        "gompertz": {"shape": between(rng, 1e-4, 5), "rate": 1 / size},
        "uniform": {"low": size * rng.uniform(0, 0.9) * (rng.random() < 0.7), "high": size},
    }
    return {"law": name, **params[name]}


def in_scipy(law):
    match law:
        case {"law": "exponential", "rate": rate}:
            return stats.expon(scale=1 / rate)
        case {"law": "weibull", "shape": shape, "scale": scale}:
            return stats.weibull_min(shape, law.get("location", 0), scale)
        case {"law": "gamma", "shape": shape, "rate": rate}:
            return stats.gamma(shape, scale=1 / rate)
        case {"law": "lognormal", "mu": mu, "sigma": sigma}:
            return stats.lognorm(sigma, scale=math.exp(mu))
        case {"law": "normal", "mean": mean, "sd": sd}:
            return stats.truncnorm(-mean / sd, math.inf, mean, sd)
        case {"law": "loglogistic", "shape": shape, "scale": scale}:
            return stats.fisk(shape, scale=scale)
        case {"law": "gompertz", "shape": shape, "rate": rate}:
            return stats.gompertz(shape, scale=1 / rate)
    return stats.uniform(law["low"], law["high"] - law["low"])
