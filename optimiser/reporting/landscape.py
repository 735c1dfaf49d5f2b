"""The cost around a study's optimum, worked out again from its policy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from optimiser.core.errors import PolicyError
from optimiser.core.results import Study
from optimiser.core.space import Floats, encode, restrict
from optimiser.evaluation import SimulatedObjective, objective_of, space_of
from optimiser.problems.keys import fields_of
from optimiser.problems.problem import Candidate, Problem, resolve, select
from optimiser.problems.studyfile import StudyFile, load, source_of
from optimiser.search.axes import Axis, axes_of

HEADROOM = 0.3
"""A curve goes on until the cost has risen by this share."""
LOG_SPAN = 30
MAX_CURVES = 12


@dataclass(frozen=True)
class CostCurve:
    """The cost along one parameter, with the others held at their best."""

    name: str
    help: str
    axis: Axis
    """The stretch that is drawn."""
    values: Floats
    costs: Floats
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


def posed_again(study: Study) -> tuple[StudyFile, Problem, Candidate]:
    file = load(source_of(study))
    problem = resolve(file.tables, file.folder)
    return file, problem, select(problem, file.policies)[0]


class Landscape:
    """Raises an OptimiserError if the policy is gone, or no longer gives the stored cost."""

    def __init__(self, study: Study) -> None:
        file, problem, candidate = posed_again(study)
        whole = space_of(study.policy, candidate.policy)
        if list(whole) != list(study.params):
            raise PolicyError(f"policy {study.policy} now has other parameters")
        # A pinned parameter gets its curve too, over the policy's own range.
        self.space = {**whole, **restrict(whole, file.space)[0]}
        objective = objective_of(study.policy, candidate.policy, self.space, {}, file.search)
        self._study, self._best = study, encode(self.space, study.params)
        self._cost: Callable[[Floats], Floats] = objective
        self.cycles = 0
        if isinstance(objective, SimulatedObjective):
            self.cycles = min(max(study.cycles // 16, 2**13), 2**15)
            self._cost = partial(objective, cycles=self.cycles)
            again = objective.evaluate(study.params, self.cycles)
        else:
            again = objective.evaluate(study.params)
        if not math.isclose(again.cost, study.cost, rel_tol=1e-4, abs_tol=5 * math.hypot(again.stderr, study.stderr)):
            raise PolicyError(f"policy {study.policy} no longer gives the stored cost")
        # On common random numbers a short simulation has the shape right; the study's long one has the level.
        self._shift = study.cost - float(self._cost(self._best[np.newaxis])[0])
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
        best = self._study.params
        ordered = [curve for curve in curves if curve.axis.ordered]
        ordered.sort(key=lambda curve: (math.isinf(float(best[curve.name])), -curve.weight))
        if len(ordered) < 2:
            return None
        across, up = (curve for curve in curves if curve.name in (ordered[0].name, ordered[1].name))
        x, y = (self._nodes(curve.name, curve.axis, 15 if self.cycles else 31) for curve in (across, up))
        columns = dict(zip((across.name, up.name), (grid.ravel() for grid in np.meshgrid(x, y)), strict=True))
        return CostSurface(across, up, x, y, self._costs(columns).reshape(len(y), len(x)))

    def _curve(self, name: str, axis: Axis) -> CostCurve:
        values = self._nodes(name, axis, 13 if self.cycles else 49)
        costs = self._costs({name: values})
        least = self._study.cost
        with np.errstate(all="ignore"):
            weight = float(np.mean(np.fmin((costs - least) / abs(least), HEADROOM)))
        limits = np.array([limit for limit in axis.limits if math.isinf(limit)])
        at_limits = dict(zip(limits.tolist(), self._costs({name: limits}).tolist(), strict=True)) if limits.size else {}
        if axis.ordered:
            axis = self._stretch(name, axis, values, costs)
            values = self._nodes(name, axis, 21 if self.cycles else 61)
            costs = self._costs({name: values})
        return CostCurve(name, self.space[name].help, axis, values, costs, at_limits, weight)

    def _stretch(self, name: str, axis: Axis, values: Floats, costs: Floats) -> Axis:
        """The part of the range in which the cost is worth a look, and one step further on each side."""
        floor = max(self._study.cost, costs.min())
        near = np.flatnonzero((costs <= floor + HEADROOM * abs(floor)) | (values == self._study.params[name]))
        first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(values) - 1)
        # A long level tail says no more than its start does.
        moving = np.flatnonzero(
            ~np.isclose(costs, costs[last], rtol=1e-3, atol=0) | (values == self._study.params[name])
        )
        if (moving := moving[(first < moving) & (moving < last)]).size:
            last = min(last, moving[-1] + 3)
        low, high = float(values[first]), float(values[last])
        return Axis(low, high, log=axis.log and low > 0 and high > LOG_SPAN * low, whole=axis.whole)

    def _nodes(self, name: str, axis: Axis, count: int) -> Floats:
        values = np.union1d(axis.nodes(count, hints=False), self._best[list(self.space).index(name)])
        return values[np.isfinite(values)]

    def _costs(self, columns: Mapping[str, Floats]) -> Floats:
        rows = np.tile(self._best, (len(next(iter(columns.values()))), 1))
        for name, values in columns.items():
            rows[:, list(self.space).index(name)] = values
        return self._cost(rows) + self._shift
