"""Lives: the ages between which units were seen to work and to fail."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats


@dataclass(frozen=True)
class Lives:
    """Each row's units were first seen working at `entry`, and failed after `lower` and by `upper`.

    The two are equal where the age at failure is known, and `upper` is inf for a unit that has not failed.
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    is_wait: Mask | None = None
    """Where the row is only the wait from the start of observation, for a unit whose age was then unknown."""

    def __getitem__(self, rows: Mask | Indices) -> "Lives":
        is_wait = None if self.is_wait is None else self.is_wait[rows]
        return Lives(self.lower[rows], self.upper[rows], self.count[rows], self.entry[rows], is_wait)

    def censoring(self, rows: Mask) -> "Lives":
        return replace(self, upper=np.where(rows, np.inf, self.upper))

    def retaining(self, share: float) -> "Lives":
        """As if each unit had entered with only this share of its age."""
        entry = share * self.entry
        return replace(self, lower=self.lower - self.entry + entry, upper=self.upper - self.entry + entry, entry=entry)

    @property
    def of_known_age(self) -> Mask:
        return np.ones(len(self.count), bool) if self.is_wait is None else ~self.is_wait

    @cached_property
    def failures(self) -> float:
        return float(self.count @ np.isfinite(self.upper))

    def tally(self) -> dict[str, int]:
        """The left-censored and the interval-censored are among the failed."""
        failed = np.isfinite(self.upper)
        unseen = failed & (self.lower < self.upper)
        kinds = {
            "failed": failed,
            "censored": ~failed,
            "left_censored": unseen & (self.lower == 0),
            "interval_censored": unseen & (self.lower > 0),
            "entered_late": self.entry > 0,
        }
        return {kind: int(self.count @ rows) for kind, rows in kinds.items()}
