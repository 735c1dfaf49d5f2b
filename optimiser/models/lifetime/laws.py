"""The lifetime laws that do not rest on the normal distribution."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import per_asset
from optimiser.core.tables import NonNegative, Positive, key_error
from optimiser.models.estimation import ParameterScale, gamma_constant
from optimiser.models.lifetime.law import Law


class Exponential(Law):
    law: Literal["exponential"] = "exponential"
    rate: Positive
    """failures per unit of time"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [ParameterScale("rate", unit=1 / age)]

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        return {"rate": 1 / scale}

    def _with_hazard_times(self, factor: float) -> Self:
        return self.model_copy(update={"rate": self.rate * factor})

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return self.rate * age

    def _hazard(self, age: Floats) -> Floats:
        return np.zeros_like(age) + self.rate

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return cumulative_hazard / self.rate

    def _mean(self) -> float:
        return 1 / self.rate

    def _restricted_mean(self, age: Floats) -> Floats:
        return -np.expm1(-self.rate * age) / self.rate

    def _long_run_hazard(self, discount: float) -> float:
        return self.rate


class Weibull(Law):
    law: Literal["weibull"] = "weibull"
    """or exponential, gamma, lognormal, normal, loglogistic, gompertz or uniform, each with its own keys"""
    shape: Positive
    """above 1 the unit wears out; at 1 or below, age does not make it worse"""
    scale: Positive
    """the age, beyond the location, by which 63% have failed"""
    location: NonNegative = 0.0
    """no unit fails before this age"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [ParameterScale("shape", "log", 1, math.log(0.01), math.log(1e6)), ParameterScale("scale", unit=age)]

    def _with_hazard_times(self, factor: float) -> Self:
        return self.model_copy(update={"scale": per_asset(self.scale * np.power(factor, -1 / self.shape))})

    def _log_density(self, age: Floats) -> Floats:
        logs = np.log((age - self.location) / self.scale)
        return np.asarray(np.log(self.shape / self.scale) + (self.shape - 1) * logs - np.exp(self.shape * logs))

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return (np.maximum(age - self.location, 0.0) / self.scale) ** self.shape

    def _hazard(self, age: Floats) -> Floats:
        rising = self.shape / self.scale * (np.maximum(age - self.location, 0) / self.scale) ** (self.shape - 1)
        return np.where(age < self.location, 0.0, rising)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.location + self.scale * cumulative_hazard ** (1 / self.shape)

    def _mean(self) -> float:
        return self.location + self._mean_beyond_location

    @cached_property
    def _mean_beyond_location(self) -> float:
        return per_asset(self.scale * special.gamma(1 + 1 / self.shape))

    def _restricted_mean(self, age: Floats) -> Floats:
        if self.shape < 0.05:  # the gamma function overflows, or its incomplete share underflows
            return super()._restricted_mean(age)
        safe = np.minimum(age, self.location)
        beyond = age - safe
        hazard = (beyond / self.scale) ** self.shape
        of_the_failed = self._mean_beyond_location * special.gammainc(1 + 1 / self.shape, hazard)
        return np.asarray(safe + beyond * np.exp(-hazard) + of_the_failed)

    def _long_run_hazard(self, discount: float) -> float:
        if not discount:
            return math.inf if self.shape > 1 else 1 / self.scale if self.shape == 1 else 0.0
        exponent = special.gammaln(1 + self.shape) - self.shape * np.log(discount * self.scale)
        with np.errstate(over="ignore"):
            return per_asset(discount * np.exp(exponent - discount * self.location))


class Gamma(Law):
    law: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive
    """the mean life is shape / rate"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [
            ParameterScale("shape", "log", 1, math.log(0.001), math.log(1e10)),
            ParameterScale("rate", unit=1 / age),
        ]

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        return {"shape": shape * max(shape / 2, 1), "rate": shape * max(shape / 2, 1) / scale}

    def _log_density(self, age: Floats) -> Floats:
        ratio, shape = age * (self.rate / self.shape), np.array(self.shape)
        return np.asarray(shape * (np.log(ratio) - (ratio - 1)) - np.log(age) + gamma_constant(shape))

    def _cumulative_hazard(self, age: Floats) -> Floats:
        shape, x = np.broadcast_arrays(self.shape, self.rate * age)
        early = x < shape
        hazard = np.empty(x.shape)
        hazard[early] = -np.log1p(-special.gammainc(shape[early], x[early]))
        hazard[~early] = -np.log(special.gammaincc(shape[~early], x[~early]))
        far = (hazard > 600) & np.isfinite(x) & ~early
        if far.any():
            hazard[far] = self._far_hazard(shape[far], x[far])
        return hazard

    def _hazard(self, age: Floats) -> Floats:
        x = self.rate * age
        log_density = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        spent = self._cumulative_hazard(age)
        # Far out, the two logarithms cancel to nothing.
        far = (spent > 1e4) & (x > self.shape)
        out = np.where(far, x, 2 * self.shape + 1e3)
        near = np.exp(np.where(far, 0, log_density + spent))
        return np.asarray(self.rate * np.where(far, self._fraction(self.shape, out) / out, near))

    @classmethod
    def _far_hazard(cls, shape: Floats, x: Floats) -> Floats:
        """Where survival underflows."""
        return np.asarray(x - shape * np.log(x) + special.gammaln(shape) + np.log(cls._fraction(shape, x)))

    @staticmethod
    def _fraction(shape: Floats | float, x: Floats) -> Floats:
        """Legendre's continued fraction for the incomplete gamma function."""
        fraction = np.zeros_like(x)
        for n in range(12, 0, -1):
            fraction = n * (n - shape) / (x + 2 * n + 1 - shape - fraction)
        return x + 1 - shape - fraction

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        shape, hazard = np.broadcast_arrays(self.shape, cumulative_hazard)
        early, far = hazard < 1, (hazard > 600) & np.isfinite(hazard)
        x = np.empty(hazard.shape)
        x[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
        x[~early] = special.gammainccinv(shape[~early], np.exp(-np.where(far, 600, hazard)[~early]))
        if far.any():
            x[far] = self._far_age(shape[far], hazard[far], x[far])
        return x / self.rate

    def _far_age(self, shape: Floats, hazard: Floats, x: Floats) -> Floats:
        """Newton's method, from where survival is about to underflow. H is all but straight out there."""
        for _ in range(12):
            x = x + (hazard - self._far_hazard(shape, x)) / (1 - (shape - 1) / x)
        return x

    def _mean(self) -> float:
        return self.shape / self.rate

    def _restricted_mean(self, age: Floats) -> Floats:
        of_the_failed = self.mttf * special.gammainc(self.shape + 1, self.rate * age)
        return np.asarray(age * self.survival(age) + of_the_failed)

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else self.rate


class Loglogistic(Law):
    law: Literal["loglogistic"] = "loglogistic"
    shape: Positive
    scale: Positive
    """the median life"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [ParameterScale("shape", "log", 1, math.log(0.01), math.log(1e6)), ParameterScale("scale", unit=age)]

    def _log_density(self, age: Floats) -> Floats:
        logs = np.abs(self.shape * np.log(age / self.scale))
        return np.asarray(np.log(self.shape / age) - logs - 2 * np.log1p(np.exp(-logs)))

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, self.shape * np.log(age / self.scale)))

    def _hazard(self, age: Floats) -> Floats:
        ratio = age / self.scale
        return self.shape / self.scale / (ratio + ratio ** (1 - self.shape))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * np.exp((cumulative_hazard + np.log(-np.expm1(-cumulative_hazard))) / self.shape)

    def _mean(self) -> float:
        return self.scale / per_asset(np.sinc(1 / self.shape)) if self.shape > 1 else math.inf

    def _restricted_mean(self, age: Floats) -> Floats:
        if self.shape < 1.01:  # the mean is infinite, or so great that a share of it loses digits
            return super()._restricted_mean(age)
        hazard, power = self._cumulative_hazard(age), 1 / self.shape
        # Each side of the median has the form that keeps its digits.
        early = hazard < math.log(2)
        a, b = np.where(early, 1 + power, 1 - power), np.where(early, 1 - power, 1 + power)
        share = special.betainc(a, b, np.where(early, -np.expm1(-hazard), np.exp(-hazard)))
        return np.asarray(age * np.exp(-hazard) + self.mttf * np.where(early, share, 1 - share))

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else 0.0


class Gompertz(Law):
    law: Literal["gompertz"] = "gompertz"
    shape: Positive
    rate: Positive
    """the hazard grows as exp(rate * age)"""

    @staticmethod
    def _scales(age: float) -> list[ParameterScale]:
        return [ParameterScale("rate", "log", 1 / age, -14, math.log(700)), ParameterScale("shape", "log", 1, -650, 50)]

    @staticmethod
    def _like_weibull(shape: float, scale: float) -> dict[str, float]:
        return {"shape": 1 / math.expm1(min(shape, 300)), "rate": min(shape, 300) / scale}

    def _log_density(self, age: Floats) -> Floats:
        return np.asarray(np.log(self.shape) + np.log(self.rate) + self.rate * age - self._cumulative_hazard(age))

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return self.shape * np.expm1(self.rate * age)

    def _hazard(self, age: Floats) -> Floats:
        return self.shape * self.rate * np.exp(self.rate * age)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return np.log1p(cumulative_hazard / self.shape) / self.rate

    def _mean(self) -> float:
        return per_asset(_scaled_exponential_integral(np.asarray(self.shape)) / self.rate)

    def _restricted_mean(self, age: Floats) -> Floats:
        hazard = self._cumulative_hazard(age)
        left = np.exp(-hazard) * _scaled_exponential_integral(self.shape + hazard) / self.rate
        return self._exact_when_young(age, self.mttf - left)

    def _long_run_hazard(self, discount: float) -> float:
        return discount * self.shape * self.rate / (discount - self.rate) if discount > self.rate else math.inf


def _scaled_exponential_integral(x: Floats) -> Floats:
    """exp(x) E1(x), by its continued fraction where those two overflow and underflow."""
    near, far = np.minimum(x, 500), np.maximum(x, 500)
    fraction = 1 / (far + 1 - 1 / (far + 3 - 4 / (far + 5 - 9 / (far + 7))))
    return np.asarray(np.where(x < 500, np.exp(near) * special.exp1(near), fraction))


class Uniform(Law):
    law: Literal["uniform"] = "uniform"
    low: NonNegative
    """the shortest life"""
    high: Positive
    """the longest life"""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low >= self.high:
            raise key_error("high", f"is {self.high:g}, which leaves an empty range; make it more than {self.low:g}")
        return self

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return -np.log1p(-np.clip((age - self.low) / (self.high - self.low), 0, 1))

    def _hazard(self, age: Floats) -> Floats:
        return np.where(age < self.low, 0.0, 1 / np.maximum(self.high - age, 0))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-cumulative_hazard)

    def _mean(self) -> float:
        return (self.low + self.high) / 2

    def _restricted_mean(self, age: Floats) -> Floats:
        width = self.high - self.low
        beyond = np.clip(age - self.low, 0, width)
        return np.asarray(np.minimum(age, self.low) + beyond * (1 - beyond / width / 2))

    def _long_run_hazard(self, discount: float) -> float:
        return math.inf
