"""The policy under test, on its problem, and the points at which to try it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from optimiser.authoring.example import example_of, on_example
from optimiser.core.contract.policy import Cycle, Policy
from optimiser.core.contract.space import Floats, Space, Value, decode
from optimiser.core.contract.vectors import with_arrays
from optimiser.core.messages.errors import PolicyError, naming
from optimiser.core.messages.text import assignments
from optimiser.core.results import Evaluation, Study
from optimiser.core.settings import Search
from optimiser.evaluation import AnalyticObjective, SimulatedObjective, blaming, space_of
from optimiser.evaluation.analytic import array_arguments, repeated
from optimiser.evaluation.calls import UNNAMED, Refused, named_amounts
from optimiser.problems import registry, studyfile
from optimiser.problems.problem import Candidate, Problem, bind, resolve, select
from optimiser.problems.studyfile import Source, StudyFile
from optimiser.search.axes import axes_of, starting_points
from optimiser.solver.optimum import optimise
from optimiser.solver.searching import as_rows

Params = Mapping[str, Value]
Amounts = dict[str, Floats]

INSIDE_POINTS = 24
MAX_CORNERS = 64
FEW_CYCLES = 256
PRECISION = 0.004
"""The precision of a simulated optimum: enough to show a search that is misled, and quick."""


class Inapplicable(Exception):
    """The check has nothing to say about this policy."""


class PolicyUnderTest:
    """Everything is worked out when a check first needs it, so that any check can run alone."""

    def __init__(
        self, policy: str | type[Policy], source: Source | None, overrides: Mapping[str, Any] | None, seed: int | None
    ) -> None:
        self._given, self.source, self._overrides, self._seed = policy, source, overrides, seed

    @cached_property
    def plugin(self) -> registry.Plugin:
        return registry.find(self._given)

    @property
    def name(self) -> str:
        return self.plugin.name

    @cached_property
    def file(self) -> StudyFile:
        """The problem alone: the checks are of the policy's own space, under the usual search."""
        if self.source is None:
            on_example(self.plugin)
        file = studyfile.load(
            example_of(self.plugin) if self.source is None else self.source, self._overrides, self._seed
        )
        search = Search(seed=file.search.seed, precision=PRECISION)
        return StudyFile(file.label, file.folder, file.name, (), file.tables, {}, search)

    @cached_property
    def problem(self) -> Problem:
        file = self.file
        with naming(file.label):
            problem = resolve(file.tables, file.folder)
            select(problem, [self._given])
        return problem

    def fresh(self) -> Policy:
        """An instance that has seen no call but `check`."""
        return bind(self.plugin, Problem(deepcopy(self.problem.tables)))

    @cached_property
    def policy(self) -> Policy:
        return self.fresh()

    @cached_property
    def space(self) -> Space:
        return space_of(self.name, self.policy)

    @cached_property
    def evaluators(self) -> list[str]:
        """The methods that hold for this problem. A search uses the first."""
        with blaming(self.name, "in exact()"):
            exact = self.policy.exact()
        needed = "cycle" if exact else "simulate"
        if not hasattr(self.policy, needed):
            raise PolicyError(f"exact() returns {exact} for this problem, but there is no {needed}(); define it")
        return (["cycle"] if exact else []) + (["simulate"] if hasattr(self.policy, "simulate") else [])

    @cached_property
    def formula(self) -> AnalyticObjective:
        return AnalyticObjective(self.name, self.policy, self.space, {})

    def simulator(self, stream: int = 0) -> SimulatedObjective:
        return SimulatedObjective(self.name, self.policy, self.space, {}, self.file.search.seed + stream, PRECISION)

    def evaluate(self, method: str, params: Params, cycles: int = FEW_CYCLES) -> Evaluation:
        return self.formula.evaluate(params) if method == "cycle" else self.simulator().evaluate(params, cycles)

    @cached_property
    def best(self) -> Study:
        return optimise(self.file, self.problem, Candidate(self.plugin, self.policy), extras=False)[0]

    @cached_property
    def inside(self) -> Floats:
        """Rows spread over the ranges, as a Latin hypercube."""
        rng = np.random.default_rng(self.file.search.seed)
        columns = [
            axis.from_unit((rng.permutation(INSIDE_POINTS) + rng.random()) / INSIDE_POINTS)
            for axis in axes_of(self.space)
        ]
        return np.column_stack(columns) if columns else np.empty((1, 0))

    @cached_property
    def outside(self) -> Floats:
        """Rows at each end, limit and category in turn, and at their combinations."""
        axes = axes_of(self.space)
        extremes = [[*axis.limits, axis.low, axis.high] if axis.ordered else range(int(axis.size)) for axis in axes]
        rows = [moved(self.inside[0], index, value) for index, values in enumerate(extremes) for value in values]
        return np.array([*rows, *islice(product(*extremes), MAX_CORNERS)], float)

    @cached_property
    def usable(self) -> list[Params]:
        """The points inside, and those that the policy hands to a search, whose cost is finite."""
        handed = starting_points(axes_of(self.space), as_rows(self.space, self.policy.baseline)) if self.space else []
        found = []
        for params in self.points(self.inside, *(row[np.newaxis] for row in handed)):
            with suppress(Refused):
                if math.isfinite(self.evaluate(self.evaluators[0], params).cost):
                    found.append(params)
        return found

    def points(self, *rows: Floats) -> Iterator[Params]:
        """The distinct points among these rows."""
        return (decode(self.space, row) for row in dict.fromkeys(map(tuple, np.concatenate(rows).tolist())))

    def arguments(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """As `cycle` is handed them. An array stays itself."""
        arrays = array_arguments(self.policy)
        return with_arrays(
            {key: repeated(v, 1) if key in arrays and not isinstance(v, np.ndarray) else v for key, v in params.items()}
        )

    def call(self, policy: Policy, method: str, params: Mapping[str, Any], stream: int = 0) -> Amounts:
        """Every amount that one direct call of an evaluator returns, by what to call it in a message."""
        with blaming(self.name, f"at {at(params)}"):
            if method == "simulate":
                rng = np.random.default_rng([self.file.search.seed, stream])
                cycle = getattr(policy, method)(rng, FEW_CYCLES, **with_arrays(params))
            else:
                cycle = getattr(policy, method)(**self.arguments(params))
            if not isinstance(cycle, Cycle):
                raise TypeError(f"{method}() should return a Cycle, not {type(cycle).__name__}")
            amounts = {"cost" if key == UNNAMED else f"{key} cost": v for key, v in named_amounts(cycle.cost).items()}
            if cycle.length is not None:
                amounts["length"] = np.asarray(cycle.length, float)
            if cycle.endless is not None:
                amounts["endless cost"] = sum(named_amounts(cycle.endless).values(), np.zeros(()))
            measures = {f"measure {key}": values for key, values in cycle.measures.items()}
            return {key: np.array(values, float) for key, values in {**amounts, **named_amounts(measures)}.items()}


def at(params: Mapping[str, Any]) -> str:
    point = {key: value[..., 0].tolist() if isinstance(value, np.ndarray) else value for key, value in params.items()}
    return assignments(point, 10) or "its only point"


def moved(row: Floats, index: int, value: float) -> Floats:
    row = row.copy()
    row[index] = value
    return row


def difference(one: Amounts, other: Amounts, tolerance: float = 0.0) -> str | None:
    """The name of an amount in which two calls differ by more than this share of it."""
    for key in {**one, **other}:
        if key not in one or key not in other or one[key].size != other[key].size:
            return key
        if not np.allclose(one[key].ravel(), other[key].ravel(), rtol=tolerance, atol=0, equal_nan=True):
            return key
    return None
