"""The eight lifetime laws."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from optimiser.models.lifetime import Lifetime
from optimiser.space import Floats
from optimiser.tables import Finite, NonNegative, Positive, key_error

SMALLEST_AGE, LARGEST_AGE = 1e-100, 1e100


class Law(Lifetime):
    @model_validator(mode="after")
    def _is_computable(self) -> Self:
        early, typical, late = self.age_at([0.1, 1.0, 10.0])
        if not (SMALLEST_AGE < typical < LARGEST_AGE and early > SMALLEST_AGE**2 and late < LARGEST_AGE**2):
            raise ValueError(
                f"these parameters put lives outside {SMALLEST_AGE:g} to {LARGEST_AGE:g}; check them and their units"
            )
        return self


class Exponential(Law):
    law: Literal["exponential"] = "exponential"
    rate: Positive
    """failures per unit of time"""

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return self.rate * age

    def _hazard(self, age: Floats) -> Floats:
        return np.zeros_like(age) + self.rate

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return cumulative_hazard / self.rate

    def _mean(self) -> float:
        return 1 / self.rate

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

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return (np.maximum(age - self.location, 0) / self.scale) ** self.shape

    def _hazard(self, age: Floats) -> Floats:
        rising = self.shape / self.scale * (np.maximum(age - self.location, 0) / self.scale) ** (self.shape - 1)
        return np.where(age < self.location, 0.0, rising)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.location + self.scale * cumulative_hazard ** (1 / self.shape)

    def _mean(self) -> float:
        return float(self.location + self.scale * special.gamma(1 + 1 / self.shape))

    def _long_run_hazard(self, discount: float) -> float:
        if not discount:
            return math.inf if self.shape > 1 else 1 / self.scale if self.shape == 1 else 0.0
        exponent = math.lgamma(1 + self.shape) - self.shape * math.log(discount * self.scale) - discount * self.location
        with np.errstate(over="ignore"):
            return discount * float(np.exp(exponent))


class Gamma(Law):
    law: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive
    """the mean life is shape / rate"""

    def _cumulative_hazard(self, age: Floats) -> Floats:
        x = np.atleast_1d(self.rate * age)
        early = x < self.shape
        hazard = np.empty_like(x)
        hazard[early] = -np.log1p(-special.gammainc(self.shape, x[early]))
        hazard[~early] = -np.log(special.gammaincc(self.shape, x[~early]))
        if (far := (hazard > 600) & np.isfinite(x)).any():
            hazard[far] = self._far_hazard(x[far])
        return hazard.reshape(np.shape(age))

    def _hazard(self, age: Floats) -> Floats:
        x = self.rate * age
        log_density = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        return np.asarray(self.rate * np.exp(log_density + self._cumulative_hazard(age)))

    def _far_hazard(self, x: Floats) -> Floats:
        """Where survival underflows, by Legendre's continued fraction for the incomplete gamma function."""
        fraction = np.zeros_like(x)
        for n in range(12, 0, -1):
            fraction = n * (n - self.shape) / (x + 2 * n + 1 - self.shape - fraction)
        return x - self.shape * np.log(x) + math.lgamma(self.shape) + np.log(x + 1 - self.shape - fraction)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        early = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        late = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        ages = np.where(cumulative_hazard < 1, early, late) / self.rate
        if (far := (cumulative_hazard > 745) & np.isfinite(cumulative_hazard)).any():
            return np.where(far, self._bisect_age(cumulative_hazard), ages)
        return np.asarray(ages)

    def _mean(self) -> float:
        return self.shape / self.rate

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else self.rate


class Lognormal(Law):
    law: Literal["lognormal"] = "lognormal"
    mu: Finite
    """the mean of the life's natural logarithm"""
    sigma: Positive
    """the standard deviation of that logarithm"""

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return np.asarray(-special.log_ndtr((self.mu - np.log(age)) / self.sigma))

    def _hazard(self, age: Floats) -> Floats:
        return _normal_hazard((np.log(age) - self.mu) / self.sigma) / (self.sigma * np.where(age > 0, age, 1))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(-cumulative_hazard)))

    def _mean(self) -> float:
        return float(np.exp(self.mu + self.sigma**2 / 2))

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else 0.0


class Normal(Law):
    """A normal law, truncated at 0."""

    law: Literal["normal"] = "normal"
    mean: Finite
    """before truncation"""
    sd: Positive
    """the standard deviation, before truncation"""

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
        return float(self.mean + self.sd * _normal_hazard(np.array(-self.mean / self.sd)))

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else math.inf


def _normal_hazard(z: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


class Loglogistic(Law):
    law: Literal["loglogistic"] = "loglogistic"
    shape: Positive
    scale: Positive
    """the median life"""

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, self.shape * np.log(age / self.scale)))

    def _hazard(self, age: Floats) -> Floats:
        ratio = age / self.scale
        return self.shape / self.scale / (ratio + ratio ** (1 - self.shape))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale * np.exp((cumulative_hazard + np.log(-np.expm1(-cumulative_hazard))) / self.shape)

    def _mean(self) -> float:
        return self.scale / float(np.sinc(1 / self.shape)) if self.shape > 1 else math.inf

    def _long_run_hazard(self, discount: float) -> float | None:
        return None if discount else 0.0


class Gompertz(Law):
    law: Literal["gompertz"] = "gompertz"
    shape: Positive
    rate: Positive
    """the hazard grows as exp(rate * age)"""

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return self.shape * np.expm1(self.rate * age)

    def _hazard(self, age: Floats) -> Floats:
        return self.shape * self.rate * np.exp(self.rate * age)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return np.log1p(cumulative_hazard / self.shape) / self.rate

    def _long_run_hazard(self, discount: float) -> float:
        return discount * self.shape * self.rate / (discount - self.rate) if discount > self.rate else math.inf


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

    def _long_run_hazard(self, discount: float) -> float:
        return math.inf


LAWS: dict[str, type[Law]] = {
    law.model_fields["law"].default: law
    for law in (Exponential, Weibull, Gamma, Lognormal, Normal, Loglogistic, Gompertz, Uniform)
}
