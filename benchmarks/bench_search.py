"""`solve`, against plain Optuna TPE on the same evaluator, to the same true cost."""

import math
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np
import optuna
from measure import Ratio
from named_studies import THESIS, TRANSIENT

import optimiser
from optimiser.core.contract.space import Integer, decode, encode
from optimiser.evaluation import objective_of
from optimiser.solver.solving import prepare

SEEDS = (1, 2, 3)
PATIENCE = 15
"""TPE is stopped after this many times our own time, so a ratio of that size is a lower bound."""


def measure() -> Iterator[Ratio]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for name, study in {"the thesis's study": THESIS, "shrinking-inspection": TRANSIENT}.items():
        optimiser.solve(study, overrides={"search.budget": 5})  # imports and compilation count for neither
        ratios = [_race(study, seed) for seed in SEEDS]
        listed = ", ".join(f"over {PATIENCE}" if ratio >= PATIENCE else f"{ratio:.1f}" for ratio in ratios)
        detail = f"the median of {listed}"
        yield Ratio(f"plain TPE's time over ours, on {name}", statistics.median(ratios), at_least=10, detail=detail)


def _race(study: dict, seed: int) -> float:
    file, _, (candidate,) = prepare(study, None, None, seed)
    start = time.perf_counter()
    (ours,) = optimiser.solve(study, seed=seed)
    spent = time.perf_counter() - start
    space = candidate.policy.space()
    objective = objective_of(ours.policy, candidate.policy, space, {}, file.search)
    judge = objective_of(ours.policy, candidate.policy, space, {}, file.search.model_copy(update={"seed": 99}))

    def true_cost(row: np.ndarray) -> float:
        """Exact, or on four million cycles that neither search has seen."""
        return float((judge(row[np.newaxis], 2**22) if ours.cycles else judge(row[np.newaxis]))[0])

    target = true_cost(encode(space, ours.params)) * (1 + 1e-6)
    return (
        _tpe_time(
            space, lambda row: objective.evaluate(decode(space, row)).cost, true_cost, target, seed, PATIENCE * spent
        )
        / spent
    )


def _tpe_time(space: dict, cost: Callable, true_cost: Callable, target: float, seed: int, most: float) -> float:
    """The time until the best trial so far is truly as cheap as the target. Judging it is not counted."""
    search, spent, least = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), 0.0, math.inf
    while spent < most:
        start = time.perf_counter()
        trial = search.ask()
        row = np.array(
            [
                (trial.suggest_int if isinstance(kind, Integer) else trial.suggest_float)(
                    name, kind.low, kind.high, log=kind.log
                )
                for name, kind in space.items()
            ],
            float,
        )
        search.tell(trial, value := cost(row))
        spent += time.perf_counter() - start
        if value < least and (least := value) < 1.005 * target and true_cost(row) <= target:
            return spent
    return most
