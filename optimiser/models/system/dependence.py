"""The table [system.dependence]."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optimiser.core.tables import Table, key_error

KEYS = {"clayton": ["theta"], "gumbel": ["theta"], "frank": ["theta"], "gaussian": ["rho"], "student": ["rho", "df"]}
MAX_ENUMERATED = 12
"""Components under a negative theta, whose states are enumerated."""
MAX_CORRELATED = 200
"""Components under a correlation matrix or a negative rho, each of which takes a dimension of the draws."""


class Dependence(Table):
    """The copula that makes components fail together."""

    copula: Literal["clayton", "gumbel", "frank", "gaussian", "student"]
    theta: Annotated[float, Field(ge=-300, le=300, strict=True)] | None = None
    """for clayton, gumbel and frank: the greater, the closer the failures"""
    rho: Any = None
    """for gaussian and student: one correlation for all pairs, or a matrix"""
    df: Annotated[float, Field(ge=0.1, le=1e9, strict=True)] | None = None
    """for student: the degrees of freedom"""
    joins: Literal["failure", "survival"] = "failure"
    """the probabilities that the copula joins"""

    @model_validator(mode="after")
    def _has_valid_parameters(self) -> Self:
        needed = KEYS[self.copula]
        for key in ("theta", "rho", "df"):
            if key not in needed and getattr(self, key) is not None:
                raise key_error(key, f"does not apply to the {self.copula} copula, which takes {' and '.join(needed)}")
        for key in needed:
            if getattr(self, key) is None:
                raise key_error(key, f"is missing; the {self.copula} copula needs it")
        if self.copula == "gumbel" and self.theta is not None and self.theta < 1:
            raise key_error("theta", f"is {self.theta:g}; the gumbel copula needs at least 1, which is independence")
        if isinstance(self.rho, list | tuple):
            _check_matrix(self.rho)
        elif self.rho is not None and not (type(self.rho) in (int, float) and -1 < self.rho < 1):
            raise key_error("rho", f"is {self.rho!r}; it should be above -1 and below 1, or a correlation matrix")
        return self

    def check_size(self, n: int) -> None:
        """Whether a copula exists, and can be worked out, depends on how many components it joins."""
        theta, least = self.theta or 0, -1 / max(n - 1, 1)
        if self.copula == "clayton" and theta < least:
            raise key_error("dependence.theta", f"is {theta:g}; for {n} components clayton needs at least {least:.6g}")
        if self.copula == "frank" and theta < 0 and n > 2:
            raise key_error("dependence.theta", f"is {theta:g}; for more than 2 components frank needs it positive")
        if theta < 0 and n > MAX_ENUMERATED:
            raise key_error("dependence.theta", f"is negative, for which the limit is {MAX_ENUMERATED} components")
        if isinstance(self.rho, list | tuple):
            size = len(self.rho)
            if size != n:
                raise key_error("dependence.rho", f"is a matrix of {size} rows; give one for each of {n} components")
        elif self.rho is not None and self.rho <= least:
            raise key_error("dependence.rho", f"is {self.rho:g}; for {n} components it should be above {least:.6g}")
        if self.rho is not None and self.common_rho is None and n > MAX_CORRELATED:
            raise key_error("dependence.rho", f"is negative or a matrix; the limit is {MAX_CORRELATED} components")

    @property
    def common_rho(self) -> float | None:
        """The correlation of every pair, if that is one number and not negative."""
        pairs = np.asarray(self.rho, float)
        values = np.unique(pairs[np.triu_indices_from(pairs, 1)] if pairs.ndim else pairs)
        return float(values[0]) if len(values) == 1 and values[0] >= 0 else None

    @property
    def associated(self) -> bool:
        """Whether the dependence is positive in the strong sense that the bound positive-dependence needs."""
        return self.copula != "student" and bool(np.min(np.asarray(self.theta or self.rho or 0)) >= 0)


def _check_matrix(rows: Any) -> None:
    if not rows or not all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows):
        raise key_error("rho", "is not a square matrix; write it by rows, as in [[1, 0.5], [0.5, 1]]")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            place = f"has {value!r} in row {i + 1}, column {j + 1}; a correlation matrix"
            if type(value) not in (int, float) or not abs(value) <= 1 + 1e-9:
                raise key_error("rho", f"{place} holds numbers from -1 to 1")
            if i == j and abs(value - 1) > 1e-9:
                raise key_error("rho", f"{place} has 1 on its diagonal")
            if j < i and abs(value - rows[j][i]) > 1e-9:
                raise key_error("rho", f"{place} is symmetric, so it should be {rows[j][i]!r}")
    if np.linalg.eigvalsh(rows)[0] < 1e-10:
        raise key_error("rho", "is not a positive definite correlation matrix; weaken or correct its correlations")
