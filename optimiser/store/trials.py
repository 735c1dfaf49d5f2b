"""A study's leading points as Optuna trials, for Optuna's own tools to show."""

import math

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, create_trial

from optimiser.results import History, Study
from optimiser.space import Value
from optimiser.store.format import HISTORY_KEY, encode_history

MOST_TRIALS = 8


def leading_trials(study: Study, history: History) -> list[FrozenTrial]:
    """The last points that improved on all before them, and then the result, which carries the whole history."""
    distributions = _distributions(history)
    least_before = np.minimum.accumulate(np.concatenate([[np.inf], history.costs]))[:-1]
    # A simulated search sees costs below the result's by luck; they must not pass for the best trial.
    improved = np.flatnonzero((history.costs < least_before) & (history.costs > study.cost))[1 - MOST_TRIALS :]

    def trial(params: dict[str, Value], cost: float, last: bool = False) -> FrozenTrial:
        # Optuna's distributions hold no infinities, so those and the pinned values go in the attributes.
        drawn = {k: v for k, v in params.items() if k in distributions and v not in (math.inf, -math.inf)}
        return create_trial(
            value=cost,
            params=drawn,
            distributions={key: distributions[key] for key in drawn},
            user_attrs={key: str(value) for key, value in params.items() if key not in drawn},
            system_attrs={HISTORY_KEY: encode_history(history)} if last else None,
        )

    earlier = [trial({**study.params, **history.params(row)}, float(history.costs[row])) for row in improved]
    return [*earlier, trial(dict(study.params), study.cost, last=True)]


def _distributions(history: History) -> dict[str, BaseDistribution]:
    distributions: dict[str, BaseDistribution] = {}
    for name, column in zip(history.names, history.points.T, strict=True):
        finite = column[np.isfinite(column)]
        if name in history.choices:
            distributions[name] = CategoricalDistribution(history.choices[name])
        elif finite.size and name in history.integers:
            distributions[name] = IntDistribution(int(finite.min()), int(finite.max()))
        elif finite.size:
            distributions[name] = FloatDistribution(float(finite.min()), float(finite.max()))
    return distributions
