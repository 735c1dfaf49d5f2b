"""A Weibull or an exponential whose parameters are known only as a posterior.

Its own parameters are typical ones. Each member of the posterior is a multiple of them, so that a sweep or a fleet's
column that changes a parameter moves all the members with it.
"""

import base64
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import field_validator

from optimiser.core.contract.space import Floats
from optimiser.core.tables import Table
from optimiser.models.lifetime.base import CHOOSERS, Lifetime
from optimiser.models.lifetime.laws import Exponential, Weibull

POSTERIOR = "posterior"
MAX_MEMBERS = 5000


def packed(log_shape_factors: Floats, log_scale_factors: Floats, weights: Floats) -> str:
    """As one text, which whatever walks a table's numbers passes over."""
    return base64.b64encode(np.array([log_shape_factors, log_scale_factors, np.log(weights)], "<f4").tobytes()).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text, validate=True), "<f4").reshape(3, -1).astype(float)


class _Uncertain(Table):
    posterior: str
    """written by optimiser from data and a prior"""

    @field_validator(POSTERIOR)
    @classmethod
    def _is_packed(cls, text: str) -> str:
        try:
            numbers = _unpacked(text)
        except ValueError:
            numbers = np.empty((3, 0))
        if not (0 < numbers.shape[1] <= MAX_MEMBERS and (abs(numbers) < 600).all()):
            raise ValueError("it is not as optimiser wrote it; give data and a prior in its place")
        return text

    @cached_property
    def members(self) -> tuple[Floats, list[Lifetime]]:
        """The weights, which add up to 1, and the law that each belongs to."""
        shapes, scales, weights = np.exp(_unpacked(self.posterior))
        return weights / weights.sum(), list(map(self._member, shapes.tolist(), scales.tolist()))

    def _member(self, shape_factor: float, scale_factor: float) -> Lifetime:
        raise NotImplementedError


class UncertainWeibull(_Uncertain, Weibull):
    def _member(self, shape_factor: float, scale_factor: float) -> Lifetime:
        shape, scale = self.shape * shape_factor, self.scale * scale_factor
        return Weibull.model_construct(shape=shape, scale=scale, location=self.location, failures=self.failures)


class UncertainExponential(_Uncertain, Exponential):
    def _member(self, shape_factor: float, scale_factor: float) -> Lifetime:
        return Exponential.model_construct(rate=self.rate / scale_factor, failures=self.failures)


def _chosen(values: Mapping[str, Any]) -> type[Table] | None:
    kinds: dict[str, type[Table]] = {"weibull": UncertainWeibull, "exponential": UncertainExponential}
    return kinds.get(str(values["law"])) if POSTERIOR in values else None


CHOOSERS.append(_chosen)
