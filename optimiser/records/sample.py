"""Lives as they were read from some rows of a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from optimiser.core.arrays import Indices, Mask
from optimiser.records.lives import Lives


@dataclass(frozen=True)
class Sample:
    lives: Lives
    """In a history, ages count from when the unit was last installed or replaced as planned."""
    rows: Indices
    """The row that describes each life."""
    counts: Mapping[str, int]
    tally: str
    layout: Literal["lives", "history", "totals"] = "lives"
    cautions: tuple[str, ...] = ()
    earlier_repairs: Indices | None = None
    """In a history, how many failures each life follows."""
    mean_costs: Mapping[str, float] = field(default_factory=dict)


Selector: TypeAlias = Callable[[Mask], Sample]
"""Gives the sample of these rows."""
