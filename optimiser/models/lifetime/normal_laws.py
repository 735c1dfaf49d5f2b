"""The two laws that rest on the normal distribution."""

import math
from typing import Literal

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import per_asset
from optimiser.core.tables import Finite, Positive
from optimiser.models.estimation import LOG_ROOT_TWO_PI, ParameterScale
from optimiser.models.lifetime.law import Law


class Lognormal(Law):
    law: Literal["lognormal"] = "lognormal"
    mu: Finite
    """the mean of the life's natural logarithm"""
    sigma: Positive
    """the standard deviation of that logarithm"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [
            ParameterScale("sigma", "log", 1, math.log(1e-6), math.log(100)),
            ParameterScale("mu", "linear", origin=math.log(age)),
        ]

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        return {"mu": math.log(scale), "sigma": 1.3 / shape}

    def _log_density(self, age: Floats) -> Floats:
        logs = np.log(age)
        return _log_normal_density(logs, self.mu, self.sigma) - logs

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return np.asarray(-special.log_ndtr((self.mu - np.log(age)) / self.sigma))

    def _hazard(self, age: Floats) -> Floats:
        return _normal_hazard((np.log(age) - self.mu) / self.sigma) / (self.sigma * np.where(age > 0, age, 1))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(-cumulative_hazard)))

    def _mean(self) -> float:
        return per_asset(np.exp(self.mu + self.sigma**2 / 2))

    def _restricted_mean(self, age: Floats) -> Floats:
        z = (np.log(age) - self.mu) / self.sigma
        of_the_failed = np.exp(self.mu + self.sigma**2 / 2 + special.log_ndtr(z - self.sigma))
        return np.asarray(age * special.ndtr(-z) + of_the_failed)

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else 0.0


class Normal(Law):
    """A normal law, truncated at 0."""

    law: Literal["normal"] = "normal"
    mean: Finite
    """before truncation"""
    sd: Positive
    """the standard deviation, before truncation"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [ParameterScale("sd", "log", age, math.log(1e-6), 30), ParameterScale("mean", "asinh", age, -12, 30)]

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        return {"mean": scale, "sd": scale / shape}

    def _log_density(self, age: Floats) -> Floats:
        return np.asarray(_log_normal_density(age, self.mean, self.sd) - special.log_ndtr(self.mean / self.sd))

    def _cumulative_hazard(self, age: Floats) -> Floats:
        start, step = self.mean / self.sd, age / self.sd
        hazard = special.log_ndtr(start) - special.log_ndtr(start - step)
        # Near age 0 that difference cancels, and the midpoint rule is exact to rounding.
        small = step * (1 + abs(start)) < 1e-5
        step = np.where(small, step, 0)
        return np.where(small, step * _normal_hazard(step / 2 - start), hazard)

    def _hazard(self, age: Floats) -> Floats:
        return _normal_hazard((age - self.mean) / self.sd) / self.sd

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        start = self.mean / self.sd
        ages = self.mean - self.sd * special.ndtri_exp(special.log_ndtr(start) - cumulative_hazard)
        return np.where(cumulative_hazard > 0, np.maximum(ages, 0), 0.0)

    def _mean(self) -> float:
        return per_asset(self.sd * _mean_excess(np.array(-self.mean / self.sd)))

    def _restricted_mean(self, age: Floats) -> Floats:
        left = self.survival(age) * self.sd * _mean_excess((age - self.mean) / self.sd)
        return self._exact_when_young(age, self.mttf - left)

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else math.inf


def _log_normal_density(x: Floats, mean: float, sd: float) -> Floats:
    return np.asarray(-(((x - mean) / sd) ** 2) / 2 - np.log(sd) - LOG_ROOT_TWO_PI)


def _normal_hazard(z: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


def _mean_excess(z: Floats) -> Floats:
    """The mean of a standard normal's excess over z. Far out the difference cancels, and its series takes over."""
    far = np.maximum(z, 100)
    return np.where(z < 100, _normal_hazard(z) - z, (1 - 2 / far**2 + 10 / far**4 - 74 / far**6) / far)
