"""What is found for assets, by column, and what it adds up to."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Value
from optimiser.core.contract.vectors import gathered, place_of
from optimiser.core.results import Status

Where: TypeAlias = NDArray[np.intp] | slice
FIGURES = ("annual_cost", "saving", "annual_saving")
SHOWN = ("policy", "cost", "stderr", "status", "error", *FIGURES)
FIELDS = (*SHOWN, "criterion", "caution", "current")
"""`current` is the cost of the problem's `[current]`."""
INFEASIBLE = "it is infeasible: no policy meets its constraints, and the nearest stands in"


@dataclass(frozen=True)
class Asset:
    """One asset's cheapest policy, or if it is `infeasible` its nearest; or its `error`, and nothing else."""

    asset: str
    policy: str | None = None
    params: Mapping[str, Value] = field(default_factory=dict)
    cost: float | None = None
    stderr: float | None = None
    status: Status | None = None
    error: str | None = None
    annual_cost: float | None = None
    """The cost for a year, if the units say how long that is."""
    saving: float | None = None
    """What `[current]` costs, less `cost`."""
    annual_saving: float | None = None

    _omits_none = _error_alone = True


@dataclass
class AssetResults:
    """Arrays of plain values, with an element for each asset, and None where there is nothing to say."""

    fields: dict[str, NDArray[Any]]
    params: dict[str, NDArray[Any]]
    """Every parameter of every policy that was tried, whether or not it won."""

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls({name: np.full(count, None) for name in FIELDS}, {})

    def __len__(self) -> int:
        return len(self.fields["policy"])

    def __getitem__(self, where: Where) -> "AssetResults":
        fields, params = ({name: cells[where] for name, cells in part.items()} for part in (self.fields, self.params))
        return AssetResults(fields, params)

    def __setitem__(self, where: Where, other: "AssetResults") -> None:
        self.set(where, other.params, **other.fields)

    def set(self, where: Where | int, params: Mapping[str, Any], **fields: Any) -> None:
        for name, value in fields.items():
            self.fields[name][where] = value
        for name, value in params.items():
            if name not in self.params:
                self.params[name] = np.full(len(self), None)
            self.params[name][where] = value

    def rows_with(self, name: str) -> NDArray[np.intp]:
        """Where a field of text is filled in."""
        return np.flatnonzero(self.fields[name])

    def assets(self, names: Sequence[str]) -> Iterator[Asset]:
        rows = zip(names, *(self.fields[name].tolist() for name in SHOWN), strict=True)
        columns = sorted(self.params.items(), key=lambda column: place_of(column[0]))
        for row, (name, policy, *others) in enumerate(rows):
            params = gathered({key: cells[row] for key, cells in columns if cells[row] is not None})
            yield Asset(name, policy, params, *others)


@dataclass
class FleetTotals:
    """The sums over the assets so far. It is plain enough to be kept as JSON."""

    count: int = 0
    failed: int = 0
    first_error: str = ""
    cost: float = 0.0
    stderr: float = 0.0
    policy: dict[str, int] = field(default_factory=dict)
    status: dict[str, int] = field(default_factory=dict)
    criterion: dict[str, int] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    with_figure: dict[str, int] = field(default_factory=dict)
    """How many assets are in each sum of `figures`."""

    def add(self, answers: AssetResults, figures: Sequence[str]) -> None:
        solved = answers.rows_with("policy")
        self.count += len(answers)
        self.failed += len(answers) - len(solved)
        for name in ("cost", "stderr"):
            setattr(self, name, _sum_in_order(getattr(self, name), answers.fields[name][solved]))
        for name in figures:
            values = answers.fields[name][~np.isnan(answers.fields[name].astype(float))]
            self.figures[name] = _sum_in_order(self.figures.get(name, 0.0), values)
            self.with_figure[name] = self.with_figure.get(name, 0) + len(values)
        feasible = solved[answers.fields["status"][solved] != "infeasible"]
        for name, rows in (("policy", feasible), ("status", solved), ("criterion", solved)):
            setattr(self, name, dict(Counter(getattr(self, name)) + Counter(answers.fields[name][rows].tolist())))


def note_infeasible(answers: AssetResults) -> None:
    cautions = answers.fields["caution"]
    for row in np.flatnonzero(answers.fields["status"] == "infeasible").tolist():
        cautions[row] = "; ".join(filter(None, [INFEASIBLE, cautions[row]]))


def _sum_in_order(start: float, values: NDArray[Any]) -> float:
    """Added one after another, so that the sum does not depend on how the assets were cut into jobs."""
    return float(np.cumsum(np.concatenate([[start], values.astype(float)]))[-1])
