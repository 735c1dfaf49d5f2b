"""What the analyses return, and their plots draw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optimiser.analysis.winners import Change
from optimiser.core.contract.policy import Criterion
from optimiser.core.contract.space import Value
from optimiser.core.display import Row, Tabular, row_of
from optimiser.core.messages.diagnostics import Diagnostic
from optimiser.core.results import Status, Study
from optimiser.models.ageing import Trend


@dataclass(frozen=True, kw_only=True)
class Indicators:
    """The unit at one time. What does not apply is None."""

    time: float | None
    reliability: float | None = None
    failure_probability: float | None = None
    """1 - reliability, with all its digits however small it is."""
    hazard: float | None = None
    mean_residual_life: float | None = None
    renewals: float | None = None
    bounds: Mapping[str, tuple[float, float]] | None = None
    importance: tuple[float, ...] | None = None
    """Birnbaum's, in the order of the components."""
    levels: tuple[float, ...] | None = None
    """The chance of level 1 or above, of level 2 or above, and so on."""
    stderr: float = 0.0
    """The standard error of `reliability`: 0 if it is exact."""
    stderrs: Mapping[str, float] = field(default_factory=dict)
    """That of each figure that is not exact, by name. For a list, the greatest."""
    availability: float | None = None
    """The chance that a system whose components are repaired is working then, if all were at the start."""


@dataclass(frozen=True, kw_only=True)
class Reliability(Tabular):
    """A unit's mean life `mttf`, its `availability`, the `hazard_trend`, and the `points` at the times asked for."""

    mttf: float | None = None
    availability: float | None = None
    mttf_with_repair: float | None = None
    """The mean time to a system's first failure, if its like exponential components are repaired meanwhile."""
    hazard_trend: Trend | None = None
    stderrs: Mapping[str, float] = field(default_factory=dict)
    """The standard errors of `mttf` and `availability`, if they are not exact."""
    points: tuple[Indicators, ...]
    minimal_cuts: tuple[tuple[int, ...], ...] | None = None
    """Of a system, with its components numbered from 1."""
    notes: tuple[str, ...] = ()
    """What is left out or assumed, in words."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _items, _brief = "points", ("mttf", "availability", "hazard_trend", "points")


@dataclass(frozen=True)
class Period:
    """For all the positions together."""

    period: int
    expected: float
    """The parts used in this period."""
    cumulative: float
    """The parts used from the start through this period."""
    stock: int
    """The least stock at the start that lasts through this period with the wanted chance."""
    stderr: float = 0.0
    """The standard error of `cumulative`: 0 unless the life is estimated from draws."""


@dataclass(frozen=True, kw_only=True)
class Spares(Tabular):
    """The demand for parts in each of the `periods`, under the `model`, for `units` positions and a service `level`."""

    model: str
    units: int
    level: float
    long_run: float
    """The parts used per position and period, in the long run."""
    stderr: float = 0.0
    """The standard error of `long_run`."""
    periods: tuple[Period, ...]
    notes: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _items, _brief = "periods", ("units", "level", "long_run", "periods")


@dataclass(frozen=True)
class SweepPoint:
    """One policy's optimum at one setting of the inputs."""

    inputs: Mapping[str, Any]
    policy: str
    params: Mapping[str, Value]
    cost: float
    stderr: float
    criterion: Criterion
    status: Status
    winner: bool
    """Whether it is the cheapest feasible one of its criterion here. An exact tie goes to the fewest parameters."""
    excess: float
    """Its cost over the winner's, less 1."""
    distinct: bool
    """Whether that gap is more than three joint standard errors."""
    cautions: tuple[str, ...]
    annual_cost: float | None = None
    measures: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep(Tabular):
    """The optima over the `varied` inputs, which are lists of values by dotted key."""

    varied: Mapping[str, Sequence[Any]]
    points: tuple[SweepPoint, ...]
    """In the order of the values, the last input moving fastest, and at each in the order of the policies."""
    changes: tuple[Change, ...]
    """Where one winner gives way to another, beyond the noise."""
    units: Mapping[str, Any] | None = None
    """The study file's `[units]`, unless they are varied."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief = ("varied", "points")

    def _rows(self) -> Iterable[Row]:
        return ({**row.pop("inputs"), **row} for row in map(row_of, self.points))


WORST_MIX = "worst mix"


@dataclass(frozen=True, kw_only=True)
class Regret:
    """The nominal decision against the best one, under changed inputs."""

    input: str
    """The dotted key; or, where all move together, "all down", "all up" or "worst mix"."""
    change: float
    """The share asked for, with its sign. The worst mix has both signs, and gives the size."""
    values: Mapping[str, float]
    """The changed inputs, clipped to their ranges."""
    cost: float
    """Of the nominal decision."""
    stderr: float
    best_params: Mapping[str, Value]
    best_cost: float
    best_stderr: float
    regret: float
    """cost / best_cost - 1."""
    distinct: bool
    """Whether the regret is more than three joint standard errors."""
    status: Status
    """Of the search for the best decision."""
    cautions: tuple[str, ...]
    unmet: tuple[str, ...] = ()
    """The measures whose constraints the nominal decision would break. Its regret is 0 if it is then the cheaper."""


@dataclass(frozen=True)
class Sensitivity(Tabular):
    """What keeping the best decision costs if the inputs behind it are wrong."""

    nominal: Study
    """The optimum with the inputs as given."""
    given: Mapping[str, float]
    """The inputs that were moved, as they were before."""
    inputs: tuple[Regret, ...]
    """Each input moved down and up in turn, greatest regret first."""
    together: tuple[Regret, ...]
    """All moved at once, greatest regret first. Empty if there is only one."""
    skipped: Mapping[str, str]
    """The inputs that were not moved, each with the reason."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief = ("nominal", "inputs")

    def _rows(self) -> Iterable[Row]:
        rows = map(row_of, (*self.inputs, *self.together))
        return ({**row, "values": values} for row in rows for values in [row.pop("values")])
