"""Lives as they were read from some rows of a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.records.account import Fate
from optimiser.records.lives import Lives
from optimiser.records.table import Records


@dataclass(frozen=True)
class Sample:
    lives: Lives
    """In a history, ages count from when the unit was last installed or replaced as planned."""
    rows: Indices
    """The row that describes each life, or -1 for an asset that only a register names."""
    counts: Mapping[str, int]
    tally: str
    layout: Literal["lives", "history", "totals"] = "lives"
    earlier_repairs: Indices | None = None
    """In a history, how many failures each life follows."""
    mean_costs: Mapping[str, float] = field(default_factory=dict)

    def enter(self, records: Records, name: str = "") -> None:
        """Gives its rows their fates in the account. `name` is that of its group."""
        lives, account = self.lives, records.account
        failed = np.isfinite(lives.upper)
        of_group = f", under {name}" if name else ""
        account.settle(self.rows[failed], Fate.FAILED, f"it ends a life{of_group}")
        account.settle(self.rows[~failed], Fate.CENSORED, f"it had not failed{of_group}")
        account.lives[self.rows] = np.where(failed, lives.upper, lives.lower)


Selector: TypeAlias = Callable[[Indices], Sample]
"""Gives the sample of these rows."""
