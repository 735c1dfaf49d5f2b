"""What solving returns and the store keeps: plain, frozen values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeAlias

from optimiser.core.contract.policy import Criterion
from optimiser.core.contract.space import Floats, Value
from optimiser.core.contract.vectors import gathered
from optimiser.core.display import Row, Tabular
from optimiser.core.messages.diagnostics import Diagnostic

Status: TypeAlias = Literal["converged", "at-bound", "budget-spent", "interrupted", "infeasible", "running"]


@dataclass(frozen=True, kw_only=True)
class Evaluation(Tabular):
    """The cost of one policy at one point."""

    policy: str
    params: Mapping[str, Value]
    cost: float
    stderr: float
    """The standard error of the cost: 0 if it is analytic."""
    criterion: Criterion
    measures: Mapping[str, float]
    """Expected values per replacement cycle, and the long-run rates and shares that follow from them."""
    breakdown: Mapping[str, float]
    """The parts of the cost, if the policy names them."""
    advice: str
    cycles: int = 0
    """How many cycles were simulated for the cost: 0 if it is analytic."""
    cautions: tuple[str, ...] = ()
    """Reasons to doubt the figures, in words."""
    decision_table: Mapping[str, Sequence[Value]] = field(default_factory=dict)
    """The rule by columns, where the policy gives it as a table."""
    units: Mapping[str, Any] | None = None
    """The study file's `[units]`."""
    annual_cost: float | None = None
    """The cost for a year, if it is a rate and the units say how long a year is."""
    unmet: tuple[str, ...] = ()
    """The measures whose `[constraints]` this point does not meet."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief: ClassVar[tuple[str, ...]] = ("policy", "params", "cost", "stderr")
    _shown = ("name", *_brief, "annual_cost", "status")

    def _rows(self) -> Iterable[Row]:
        more = {name: getattr(self, name) for name in ("breakdown", "measures", "cautions", "annual_cost")}
        return [{**self._row(), **more}]

    def _row(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("policy", "params", "cost", "stderr", "criterion")}


@dataclass(frozen=True, kw_only=True)
class Study(Evaluation):
    """The best point found for one policy, and all that is needed to find it again."""

    name: str
    status: Status
    at_bound: tuple[str, ...] = ()
    """The parameters that ended on an edge that could be widened."""
    baseline: Evaluation | None = None
    current: Evaluation | None = None
    """What `[current]` says is done today, under this problem."""
    unconstrained_cost: float | None = None
    """The policy's least cost without the problem's `[constraints]`."""
    binding: tuple[str, ...] = ()
    """The measures whose constraints hold the optimum back."""
    bound: float | None = None
    """The least cost that any rule of this kind could have, if that is known."""
    bound_policy: str | None = None
    """The policy that gave the bound, and whose rule comes closest to it."""
    near_optimal: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """For each searched number, the low and high between which it alone can move for at most 1% more cost."""
    intervals: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """With draws from a fit's uncertainty: the 95% interval of each parameter, and of `cost`."""
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    """With draws: their number as `draws`, the `never_share`, and the `expected_loss` in the units of the cost."""
    tags: tuple[str, ...] = ()
    problem: Mapping[str, Mapping[str, Any]]
    records: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each table fitted to a data file, how that file was read."""
    space: Mapping[str, Any] = field(default_factory=dict)
    """The study file's `[space]`, as far as it concerns this policy."""
    search: Mapping[str, Any]
    seed: int
    evaluations: int
    versions: Mapping[str, str]
    created: str

    _brief = ("name", *Evaluation._brief, "status")

    def _rows(self, **more: Any) -> Iterable[Row]:
        details = ("breakdown", "measures", "near_optimal", "intervals", "tags", "cautions", "created")
        yield {
            "name": self.name,
            **self._row(),
            "status": self.status,
            **more,
            **{name: getattr(self, name) for name in details},
            "units": self.units or {},
            **({} if self.annual_cost is None else {"annual_cost": self.annual_cost}),
            "current": {"cost": self.current.cost} if self.current else {},
        }

    def _rank(self) -> tuple[str, bool, float, int]:
        """By criterion, the feasible and cheapest first. In a tie, fewer parameters are simpler to follow."""
        return self.criterion, bool(self.unmet), ranked_cost(self.cost), len(self.params)


def ranked_cost(cost: float) -> float:
    """Without the last digits, in which two ways to work out one cost may differ."""
    return float(f"{cost:.11e}")


@dataclass(frozen=True)
class Studies:
    """Several studies, as a reply."""

    studies: tuple[Study, ...]
    diagnostics: tuple[Diagnostic, ...]


class StudyList(list[Study], Tabular):
    """A list of studies that shows as one table, and has `to_frame()` and `diagnostics`."""

    diagnostics: tuple[Diagnostic, ...] = ()
    _shown = Study._shown

    def _reply(self) -> Studies:
        return Studies(tuple(self), self.diagnostics)

    def _rows(self) -> Iterable[Row]:
        return (row for study in self for row in study._rows())


@dataclass(frozen=True)
class History(Tabular):
    """Every point that a search evaluated, in order."""

    names: tuple[str, ...]
    points: Floats
    """A row for each point and a column for each name. A category stands as its index in `choices`."""
    costs: Floats
    integers: tuple[str, ...] = ()
    choices: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    cycles: Floats | None = None
    """How many cycles were simulated for each cost, if they are simulated. Only equal efforts are comparable."""

    def params(self, index: int) -> dict[str, Value]:
        """The parameters of the point at `index`."""
        params: dict[str, Value] = {}
        for name, number in zip(self.names, self.points[index].tolist(), strict=True):
            if name in self.choices:
                params[name] = self.choices[name][int(number)]
            else:
                params[name] = int(number) if name in self.integers and number.is_integer() else number
        return gathered(params)

    _brief = ("names", "evaluations")

    @property
    def evaluations(self) -> int:
        return len(self.costs)

    def _rows(self) -> Iterable[Row]:
        for index, cost in enumerate(self.costs.tolist()):
            effort = {} if self.cycles is None else {"cycles": int(self.cycles[index])}
            yield {"params": self.params(index), "cost": cost, **effort}
