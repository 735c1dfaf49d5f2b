"""The likelihood of lives under a law."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.fitting.inference.weighted import Weighted
from optimiser.fitting.lives.waits import Waits
from optimiser.models.lifetime import LAWS
from optimiser.records.lives import Lives


@dataclass(frozen=True)
class Terms:
    """The records, gathered by how they enter the likelihood."""

    failed: Weighted
    survived: Weighted
    entered: Weighted
    failed_by: Weighted
    between: Floats
    """Three rows: the lower ends, the upper ends and the counts."""
    waits: Waits | None

    @classmethod
    def of(cls, lives: Lives) -> "Terms":
        waits = None
        if lives.is_wait is not None:
            waits, lives = Waits(lives[lives.is_wait]), lives[~lives.is_wait]
        lower, upper, count = lives.lower, lives.upper, lives.count
        bounded, begun, late = (lower < upper) & np.isfinite(upper), lower > 0, lives.entry > 0
        chosen = (
            (lower, lower == upper),
            (lower, np.isinf(upper) & begun),
            (lives.entry, late),
            (upper, bounded & ~begun),
        )
        failed, survived, entered, failed_by = (Weighted.of(ages[rows], count[rows]) for ages, rows in chosen)
        inner = bounded & begun
        pairs, index = np.unique(lower[inner] + 1j * upper[inner], return_inverse=True)
        between = np.stack([pairs.real, pairs.imag, np.bincount(index, count[inner])])
        return cls(failed, survived, entered, failed_by, between, waits)

    def condensed(self, edge: float) -> "Terms":
        parts = ("failed", "survived", "entered", "failed_by")
        return replace(self, **{name: getattr(self, name).condensed(edge) for name in parts})

    def log_likelihood(self, law: str, params: Mapping[str, float]) -> float:
        life = LAWS[law].model_construct(None, **params)
        hazard = life.cumulative_hazard
        total = np.zeros(())
        if self.failed.values.size:
            total += self.failed.weights @ life._log_density(self.failed.values)
        for sign, ages in (-1, self.survived), (1, self.entered):
            if ages.values.size:
                hazards = ages.weights @ hazard(ages.values)
                # The two sums cancel, and what is left of very large ones is rounding error.
                if sign > 0 and hazards > 1e7 * ages.weights.sum():
                    return -np.inf
                total += sign * hazards
        if self.failed_by.values.size:
            total += self.failed_by.weights @ np.log(-np.expm1(-hazard(self.failed_by.values)))
        if self.between.size:
            before, after = hazard(self.between[:2])
            total += self.between[2] @ (np.log(-np.expm1(before - after)) - before)
        if self.waits:
            total += self.waits.log_likelihood(life)
        return float(total)
