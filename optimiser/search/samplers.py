"""Lets one of Optuna's samplers explore a space."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import optuna

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Axis
from optimiser.search.cache import EvaluationCache, Point


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def new_study(method: str, seed: int, trials: int) -> optuna.Study:
    seed = int(np.random.SeedSequence(seed).generate_state(1)[0]) >> 1
    sampler: optuna.samplers.BaseSampler
    if method == "cmaes":
        sampler = optuna.samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False)
    elif method == "qmc":
        sampler = optuna.samplers.QMCSampler(seed=seed, scramble=True, warn_independent_sampling=False)
    else:
        # A long random start keeps several basins in the field.
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=2 * trials // 3)
    return optuna.create_study(sampler=sampler)


def suggest(trial: optuna.Trial, axes: Sequence[Axis]) -> Floats:
    return np.array([_suggest_one(trial, str(index), axis) for index, axis in enumerate(axes)], float)


def explore(
    cache: EvaluationCache, axes: Sequence[Axis], method: str, seed: int, trials: int | None = None
) -> list[Point]:
    """The sampler's points. Half of a budget is kept for polishing."""
    found = []
    with quiet_optuna():
        trials = int(max(1, min(trials or 64 * (1 + len(axes)), 512, cache.budget / 2)))
        study = new_study(method, seed, trials)
        for _ in range(trials):
            trial = study.ask()
            found.append(cache.point(suggest(trial, axes)))
            study.tell(trial, min(found[-1].cost, 1e300))
    return found


def _suggest_one(trial: optuna.Trial, name: str, axis: Axis) -> float:
    if not axis.ordered:
        return trial.suggest_categorical(name, list(range(int(axis.size))))
    return axis.from_sampled(trial.suggest_float(name, *axis.sampled_range()))
