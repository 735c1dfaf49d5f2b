"""Lives: the ages between which units were seen to work and to fail."""

from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.space import Floats


@dataclass(frozen=True)
class Lives:
    """Each row's units were first seen working at `entry`, and failed after `lower` and by `upper`.

    The two are equal where the age at failure is known, and `upper` is inf for a unit that has not failed.
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats

    def __getitem__(self, rows: Mask | Indices) -> "Lives":
        return Lives(self.lower[rows], self.upper[rows], self.count[rows], self.entry[rows])

    def censoring(self, rows: Mask) -> "Lives":
        return replace(self, upper=np.where(rows, np.inf, self.upper))

    def retaining(self, share: float) -> "Lives":
        """As if each unit had entered with only this share of its age."""
        entry = share * self.entry
        return Lives(self.lower - self.entry + entry, self.upper - self.entry + entry, self.count, entry)

    @property
    def failures(self) -> float:
        return float(self.count[np.isfinite(self.upper)].sum())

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
        return {kind: int(self.count[rows].sum()) for kind, rows in kinds.items()}
