"""A study's leading points as Optuna trials, for Optuna's own tools to show."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optimiser.core.contract.space import Value
from optimiser.core.contract.vectors import flat
from optimiser.core.results import History, Study

MAX_TRIALS = 32


class Trial(NamedTuple):
    cost: float
    params: Mapping[str, tuple[float, Mapping[str, Any]]]
    """Each as a number, with its distribution as Optuna writes it."""
    notes: Mapping[str, str]
    """The pinned values, and the infinite ones, which Optuna's distributions cannot hold."""


def leading_trials(study: Study, history: History) -> list[Trial]:
    """The last points that improved on all before them, and then the result."""
    distributions = _distributions(history, flat(study.params))
    least_before = np.minimum.accumulate(np.concatenate([[np.inf], history.costs]))[:-1]
    # A simulated search sees costs below the result's by luck; they must not pass for the best trial.
    improved = np.flatnonzero((history.costs < least_before) & (history.costs > study.cost))[1 - MAX_TRIALS :]

    def trial(params: Mapping[str, Value], cost: float) -> Trial:
        params = flat(params)
        drawn = {
            name: (float(history.choices[name].index(value) if name in history.choices else value), distributions[name])
            for name, value in params.items()
            if name in distributions and (name in history.choices or value not in (math.inf, -math.inf))
        }
        return Trial(cost, drawn, {name: str(value) for name, value in params.items() if name not in drawn})

    earlier = [trial({**study.params, **history.params(row)}, float(history.costs[row])) for row in improved]
    return [*earlier, trial(study.params, study.cost)]


def _distributions(history: History, best: Mapping[str, Value]) -> dict[str, Mapping[str, Any]]:
    distributions: dict[str, Mapping[str, Any]] = {}
    for name, column in zip(history.names, history.points.T, strict=True):
        if name in history.choices:
            choices = [str(choice) if choice in (math.inf, -math.inf) else choice for choice in history.choices[name]]
            distributions[name] = {"name": "CategoricalDistribution", "attributes": {"choices": choices}}
        elif (finite := (seen := np.append(column, best[name]))[np.isfinite(seen)]).size:
            kind, number, step = ("Int", int, 1) if name in history.integers else ("Float", float, None)
            ends = {"low": number(finite.min()), "high": number(finite.max())}
            distributions[name] = {"name": f"{kind}Distribution", "attributes": {**ends, "step": step, "log": False}}
    return distributions
