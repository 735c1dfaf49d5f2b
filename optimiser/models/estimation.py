"""What a model tells of its parameters so that they can be fitted, and what its likelihoods share."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats


@dataclass(frozen=True)
class ParameterScale:
    """How a parameter is searched: as a number of order 1 from `low` to `high`, whatever the user's units."""

    name: str
    kind: Literal["log", "linear", "asinh", "below"] = "log"
    """below: the logarithm of the gap up to `unit`."""
    unit: float = 1.0
    low: float = -200.0
    high: float = 200.0
    origin: float = 0.0
    walls: bool = False
    """The ends are values that the parameter may take. Otherwise they stand for the open ends of its range."""

    def value(self, x: float) -> float:
        match self.kind:
            case "log":
                return self.unit * float(np.exp(x))
            case "asinh":
                return self.unit * float(np.sinh(x))
            case "below":
                return 0.0 - self.unit * float(np.expm1(x))
        return self.origin + self.unit * float(x)

    def place(self, value: float) -> float:
        share = (value - self.origin) / self.unit
        match self.kind:
            case "log":
                return math.log(max(share, 1e-300))
            case "asinh":
                return math.asinh(share)
            case "below":
                return math.log1p(-share)
        return share

    def end(self, side: int) -> float:
        return self.value((self.high if side > 0 else self.low) if self.walls else side * math.inf)


LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def gamma_constant(shape: Floats) -> Floats:
    """shape * ln(shape) - shape - ln(Gamma(shape)), whose terms all but cancel when the shape is large."""
    large = np.maximum(shape, 100)
    stirling = np.log(large) / 2 - LOG_ROOT_TWO_PI - 1 / (12 * large) + 1 / (360 * large**3) - 1 / (1260 * large**5)
    return np.asarray(np.where(shape > 100, stirling, shape * np.log(shape) - shape - special.gammaln(shape)))
