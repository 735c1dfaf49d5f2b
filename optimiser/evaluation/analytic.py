"""Calls a policy's `cycle`, and holds it to its contract."""

import inspect
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from optimiser.core.contract.policy import Cycle, Policy
from optimiser.core.contract.space import Categorical, Floats, Space, Value, decoder, increasing_vectors
from optimiser.core.contract.vectors import columns_of, in_order, parameter_of, with_arrays
from optimiser.core.messages.errors import PolicyError
from optimiser.core.messages.text import assignments
from optimiser.core.results import Evaluation
from optimiser.core.terms import NO_TERMS, Terms
from optimiser.evaluation.calls import blaming, named_amounts
from optimiser.evaluation.durations import with_durations
from optimiser.evaluation.priced import all_measures, evaluation


def array_arguments(policy: Policy) -> frozenset[str]:
    """The parameters that `cycle` takes as `Floats`. Its `**kwargs` stand for all the numbers that it does not name."""
    named, arrays, rest = _arguments_of_cycle(type(policy))
    others = policy.space().items() if rest else ()
    return arrays.union(name for name, kind in others if name not in named and not isinstance(kind, Categorical))


@cache
def _arguments_of_cycle(policy: type[Policy]) -> tuple[frozenset[str], frozenset[str], bool]:
    """Those that it names, those of them annotated `Floats`, and whether its `**kwargs` are."""
    arguments = inspect.signature(policy.cycle).parameters  # type: ignore[attr-defined]
    named = frozenset(name for name, argument in arguments.items() if argument.kind != argument.VAR_KEYWORD)
    arrays = frozenset(
        name
        for name, argument in arguments.items()
        if argument.annotation == Floats or str(argument.annotation).strip("'\"").rpartition(".")[2] == "Floats"
    )
    return named, arrays & named, bool(arrays - named)


def repeated(value: Value, count: int) -> Floats:
    """A value as a `Floats` argument for so many candidates: they lie along the last axis, also of a vector."""
    return np.repeat(np.asarray(value, float)[..., np.newaxis], count, axis=-1)


def cost_parts(cycle: Cycle) -> tuple[dict[str, Floats], Floats]:
    """Each named amount per unit of time, and the cycle's length. Their shapes are as the policy left them."""
    if not isinstance(cycle, Cycle):
        raise TypeError(f"cycle() should return a Cycle, not {type(cycle).__name__}")
    length = np.asarray(1.0 if cycle.length is None else cycle.length, float)
    parts = {key: amount / length for key, amount in named_amounts(cycle.cost).items()}
    never = np.isinf(length)
    if cycle.endless is not None and never.any():
        endless = named_amounts(cycle.endless)
        parts = {key: np.where(never, endless.get(key, 0.0), parts.get(key, 0.0)) for key in parts | endless}
    return parts, length


class AnalyticObjective:
    """A policy's `cycle`, as a cost over rows of numbers."""

    def __init__(
        self, name: str, policy: Policy, free: Space, pinned: Mapping[str, Value], terms: Terms = NO_TERMS
    ) -> None:
        self.name, self.policy, self.space, self.pinned = name, policy, free, pinned
        self.terms, self._cycles = terms, with_durations(policy, terms)
        self._arrays = array_arguments(policy)
        self.takes_arrays = [
            parameter_of(key) in self._arrays and not isinstance(free[key], Categorical) for key in free
        ]
        self._decode, self._increasing = decoder(free), increasing_vectors(free)
        self._array_columns = {
            key: at
            for key, at in columns_of(free).items()
            if key in self._arrays and not isinstance(free.get(key), Categorical)
        }

    def __call__(self, points: Floats) -> Floats:
        return self.measured(points)[:, 0]

    def measured(self, points: Floats, measures: Sequence[str] = ()) -> Floats:
        """For each row, its cost and then these measures. Rows that agree in their scalar arguments share one call."""
        points = in_order(points, self._increasing)
        if all(self.takes_arrays) or ((scalar := points[:, np.logical_not(self.takes_arrays)]) == scalar[0]).all():
            return self._figures(points, measures)
        figures = np.empty((len(points), 1 + len(measures)))
        order = np.lexsort(scalar.T)
        changes = np.flatnonzero((scalar[order[1:]] != scalar[order[:-1]]).any(axis=1)) + 1
        for rows in np.split(order, changes):
            figures[rows] = self._figures(points[rows], measures)
        return figures

    @np.errstate(all="ignore")
    def evaluate(self, params: Mapping[str, Value]) -> Evaluation:
        return evaluation(self.name, self.policy, self.terms, params, *self.figures_at(params))

    @np.errstate(all="ignore")
    def figures_at(self, params: Mapping[str, Value]) -> tuple[float, dict[str, float], dict[str, float]]:
        """The cost, the cycle's measures and the parts of the cost."""
        cycle, parts, total = self._call(params, {}, 1)
        try:
            measures = {key: float(np.asarray(value).item()) for key, value in cycle.measures.items()}
        except Exception:
            with blaming(self.name, f"at {assignments(params, 10)}"):
                raise
        for key, value in measures.items():
            if math.isnan(value):
                raise PolicyError(f"policy {self.name} returned NaN for {key} at {assignments(params, 10)}")
        breakdown = {key: part.item() for key, part in parts.items()}
        return float(total[0]), measures, breakdown

    @np.errstate(all="ignore")
    def _figures(self, points: Floats, measures: Sequence[str]) -> Floats:
        params = {**self._decode(points[0].tolist()), **self.pinned}
        columns = {key: points[:, at].T.copy() for key, at in self._array_columns.items()}
        cycle, _, costs = self._call(params, columns, len(points))
        if not measures:
            return costs[:, np.newaxis]
        known = all_measures(self.name, self.policy, self.terms, cycle.measures)
        return np.column_stack([costs, *(np.broadcast_to(known[name], len(points)) for name in measures)])

    def _call(
        self, params: Mapping[str, Value], columns: Mapping[str, Floats], count: int
    ) -> tuple[Cycle, dict[str, Floats], Floats]:
        """The cycle of `count` points, which `columns` tell apart, the parts of their costs, and their costs."""

        def point(row: int) -> str:
            return assignments({**params, **{key: column[..., row].tolist() for key, column in columns.items()}}, 10)

        arguments: dict[str, Any] = {
            key: columns[key] if key in columns else repeated(value, count) if key in self._arrays else value
            for key, value in with_arrays(params).items()
        }
        try:
            cycle = self._cycles.cycle(**arguments)
            parts, length = cost_parts(cycle)
            total = sum(parts.values(), np.zeros(count))
            if total.shape != (count,):
                raise ValueError(f"{count} points gave costs of shape {total.shape}")
        except (Exception, SystemExit):
            for row in range(count if count > 1 else 0):  # so that a point at fault raises by itself
                self._call({**params, **{key: column[..., row].tolist() for key, column in columns.items()}}, {}, 1)
            # Writing the point out takes as long as a cheap cycle does, so it waits for a failure.
            with blaming(self.name, f"at {point(0)}" if count == 1 else f"in an array call starting at {point(0)}"):
                raise
        if np.count_nonzero(total > -math.inf) < count or np.count_nonzero(length < 0.0):
            length = np.broadcast_to(length, count)
            row = int(np.flatnonzero(~(total > -np.inf) | (length < 0))[0])
            fault = "a negative length" if length[row] < 0 else f"a cost of {total[row]}".replace("nan", "NaN")
            cure = "; for a cycle that never ends, give Cycle(endless=...)" if np.isinf(length[row]) else ""
            raise PolicyError(f"policy {self.name} returned {fault} at {point(row)}{cure}")
        return cycle, parts, total
