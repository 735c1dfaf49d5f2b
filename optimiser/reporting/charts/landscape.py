"""The cost around a study's optimum, worked out again from its policy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Floats, encode, restrict
from optimiser.core.contract.vectors import flat
from optimiser.core.messages.errors import PolicyError
from optimiser.core.results import Study
from optimiser.evaluation import SimulatedObjective, space_of
from optimiser.evaluation.simulated import ENOUGH_RARE_EVENTS
from optimiser.problems.keys import fields_of
from optimiser.problems.problem import Candidate, Problem, resolve, select
from optimiser.problems.studyfile import StudyFile, load, source_of
from optimiser.search.axes import Axis, axes_of

HEADROOM = 0.3
"""A curve goes on until the cost has risen by this share."""
FAR_PAST_LIMIT = 3
"""Or until a limit is broken by so many times itself."""
LOG_SPAN = 30
MAX_CURVES = 12
CURVE_PRECISION, ROUGH_PRECISION = 0.005, 0.015
"""The standard error of a simulated point: on a curve, and on a map or in the scan for a curve's ends."""
MIN_CYCLES, MAX_CYCLES = 2**10, 2**15


@dataclass(frozen=True)
class CostCurve:
    """The cost along one parameter, with the others held at their best."""

    name: str
    help: str
    axis: Axis
    """The stretch that is drawn."""
    values: Floats
    costs: Floats
    violations: Floats
    """Positive where a constraint is not met."""
    limits: Mapping[float, float]
    """The cost at each infinite limit."""
    weight: float
    """The mean rise in cost over the whole range, by which parameters matter more or less."""


@dataclass(frozen=True)
class CostSurface:
    across: CostCurve
    up: CostCurve
    x: Floats
    y: Floats
    costs: Floats
    """A row for each y."""
    violations: Floats


def posed_again(study: Study, policy: type[Policy] | None = None) -> tuple[StudyFile, Problem, Candidate]:
    file = load(source_of(study))
    problem = resolve(file.tables, file.folder)
    return file, problem, select(problem, [policy] if policy else file.policies)[0]


class Landscape:
    """Raises an OptimiserError if the policy is gone, or no longer gives the stored cost."""

    def __init__(
        self, study: Study, priced: Callable[[int], None] | None = None, policy: type[Policy] | None = None
    ) -> None:
        """`priced` is told of each number of points worked out. `policy` is the study's, if that is not installed."""
        file, problem, candidate = posed_again(study, policy)
        whole = space_of(study.policy, candidate.policy)
        if list(whole) != list(flat(study.params)):
            raise PolicyError(f"policy {study.policy} now has other parameters")
        # A pinned parameter gets its curve too, over the policy's own range.
        self.space = {**whole, **restrict(whole, file.space)[0]}
        self._objective = objective = candidate.objective(self.space, {}, file.search)
        self._study, self._best, self._priced = study, encode(self.space, study.params), priced
        self._constraints = candidate.terms.constraints
        self._shifts: dict[int, Floats] = {}
        self.cycles = self._rough_cycles = 0
        if isinstance(objective, SimulatedObjective):
            self.cycles, self._rough_cycles = _cycles_for(study, CURVE_PRECISION), _cycles_for(study, ROUGH_PRECISION)
            again = objective.evaluate(study.params, self.cycles)
        else:
            again = objective.evaluate(study.params)
        if not math.isclose(again.cost, study.cost, rel_tol=1e-4, abs_tol=5 * math.hypot(again.stderr, study.stderr)):
            raise PolicyError(f"policy {study.policy} no longer gives the stored cost")
        self.meanings = {
            f"{table}.{key}": field.description or ""
            for table, kind in candidate.plugin.tables.items()
            if table in problem.tables
            for key, field in fields_of(kind, table, problem.tables[table]).items()
        }

    def curves(self) -> list[CostCurve]:
        axes = list(zip(self.space, axes_of(self.space), strict=True))
        return [self._curve(name, axis) for name, axis in axes if axis.low < axis.high][:MAX_CURVES]

    def surface(self, curves: list[CostCurve]) -> CostSurface | None:
        """Over the two numbers that matter most. One that is best at an infinite limit could not be marked."""
        best = flat(self._study.params)
        ordered = [curve for curve in curves if curve.axis.ordered]
        ordered.sort(key=lambda curve: (math.isinf(float(best[curve.name])), -curve.weight))
        if len(ordered) < 2:
            return None
        across, up = (curve for curve in curves if curve.name in (ordered[0].name, ordered[1].name))
        x, y = (self._nodes(curve.name, curve.axis, 11 if self.cycles else 31) for curve in (across, up))
        columns = dict(zip((across.name, up.name), (grid.ravel() for grid in np.meshgrid(x, y)), strict=True))
        costs, violations = (grid.reshape(len(y), len(x)) for grid in self._costs(columns, self._rough_cycles))
        return CostSurface(across, up, x, y, costs, violations)

    def _curve(self, name: str, axis: Axis) -> CostCurve:
        values = self._nodes(name, axis, 13 if self.cycles else 49)
        costs, violations = self._costs({name: values}, self._rough_cycles if axis.ordered else self.cycles)
        least = self._study.cost
        with np.errstate(all="ignore"):
            weight = float(np.mean(np.fmin(abs((costs - least) / least), HEADROOM)))
        limits = np.array([limit for limit in axis.limits if math.isinf(limit)])
        at_limits = self._costs({name: limits}, self.cycles)[0] if limits.size else limits
        if axis.ordered:
            axis = self._stretch(name, axis, values, costs, violations)
            values = self._nodes(name, axis, 15 if self.cycles else 61)
            costs, violations = self._costs({name: values}, self.cycles)
        endless = dict(zip(limits.tolist(), at_limits.tolist(), strict=True))
        return CostCurve(name, self.space[name].help, axis, values, costs, violations, endless, weight)

    def _stretch(self, name: str, axis: Axis, values: Floats, costs: Floats, violations: Floats) -> Axis:
        """The part of the range in which the cost is worth a look, and one step further on each side."""
        floor = max(self._study.cost, costs.min())
        is_cheap = (costs <= floor + HEADROOM * abs(floor)) & ((violations < FAR_PAST_LIMIT) | bool(self._study.unmet))
        near = np.flatnonzero(is_cheap | (values == flat(self._study.params)[name]))
        first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(values) - 1)
        # A long level tail says no more than its start does.
        moving = np.flatnonzero(
            ~np.isclose(costs, costs[last], rtol=1e-3, atol=0) | (values == flat(self._study.params)[name])
        )
        moving = moving[(first < moving) & (moving < last)]
        if moving.size:
            last = min(last, moving[-1] + 3)
        low, high = float(values[first]), float(values[last])
        return Axis(low, high, log=axis.log and low > 0 and high > LOG_SPAN * low, whole=axis.whole)

    def _nodes(self, name: str, axis: Axis, count: int) -> Floats:
        values = np.union1d(axis.nodes(count, hints=False), self._best[list(self.space).index(name)])
        return values[np.isfinite(values)]

    def _costs(self, columns: Mapping[str, Floats], cycles: int) -> tuple[Floats, Floats]:
        """The cost and the greatest violation, where these parameters move and the others stay."""
        rows = np.tile(self._best, (len(next(iter(columns.values()))), 1))
        for name, values in columns.items():
            rows[:, list(self.space).index(name)] = values
        figures = self._measured(rows, cycles) + self._shift(cycles)
        violations = [each.violation(column) for each, column in zip(self._constraints, figures.T[1:], strict=True)]
        if self._priced:
            self._priced(len(rows))
        return figures[:, 0], np.max([np.full(len(rows), -np.inf), *violations], axis=0) - TOLERANCE

    def _measured(self, rows: Floats, cycles: int) -> Floats:
        names = [each.measure for each in self._constraints]
        if isinstance(self._objective, SimulatedObjective):
            return self._objective.measured(rows, names, cycles)
        return self._objective.measured(rows, names)

    def _shift(self, cycles: int) -> Floats:
        """On common random numbers a short simulation has the shape right; the study's long one has the level."""
        if cycles not in self._shifts:
            stored = [self._study.cost, *(self._study.measures.get(c.measure, math.nan) for c in self._constraints)]
            with np.errstate(invalid="ignore"):
                shift = stored - self._measured(self._best[np.newaxis], cycles)[0]
            self._shifts[cycles] = np.where(np.isfinite(shift), shift, 0.0)
        return self._shifts[cycles]


def _cycles_for(study: Study, precision: float) -> int:
    """As many as give this precision, by the study's own error, and as hold enough failures to be trusted."""
    needed = study.cycles * (study.stderr / (precision * abs(study.cost))) ** 2 if study.cost else 0
    failures = study.measures.get("failures")
    if failures:
        needed = max(needed, ENOUGH_RARE_EVENTS / failures)
    return math.ceil(min(max(needed, MIN_CYCLES), MAX_CYCLES))
