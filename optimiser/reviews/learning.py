"""Each item's posterior, under a prior that is learnt from all the plant's items (empirical Bayes)."""

import math
from collections.abc import Sequence

import numpy as np

from optimiser.cluster import parallel
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counting
from optimiser.fitting.lives.posterior import Likelihood, Lognormal, Posterior, Practice, Prior, posterior_of
from optimiser.records.lives import Lives
from optimiser.reviews.items import ItemRecord

SHAPE, MTTF = Lognormal(math.log(1.5), 0.7), Lognormal(math.log(3), 1.5)
"""What is believed of a part before any record is read. The mean life is in years."""
LEAST_SPREADS = (0.6, 0.9)
"""However alike the other items are, this one may differ."""
FIRST_BELIEF_ITEMS = 8
"""That belief weighs as much as so many items."""
ROUNDS = 12
STEPS, REACH, LEAST_WEIGHT, MOST_DISTINCT = (0.35, 0.6), 3.6, 1e-6, 8
ITEMS_PER_JOB = 50


def posteriors(
    items: Sequence[ItemRecord], workers: int | None, scheduler: str | None
) -> tuple[list[Posterior | None], Prior]:
    """None for an item with no life to go by."""
    evidence = [(item.lives, item.practice) for item in items]
    jobs = [evidence[start : start + ITEMS_PER_JOB] for start in range(0, len(items), ITEMS_PER_JOB)]
    first: list[Posterior | None] = []
    with counting("items", len(items)) as advance:
        for found in parallel.each(_under_first_belief, jobs, workers=workers, scheduler=scheduler):
            first += found
            advance(len(first))
    known = [each for each in first if each is not None]
    prior = _learnt(known) if known else Prior(SHAPE, MTTF)
    return [
        each and each.times(_log_ratio(prior, each.log_shape, each.log_mttf)).pruned(LEAST_WEIGHT) for each in first
    ], prior


def _under_first_belief(evidence: Sequence[tuple[Lives, Practice]]) -> list[Posterior | None]:
    found: list[Posterior | None] = []
    for lives, practice in evidence:
        try:
            likelihood = Likelihood(lives, practice, MOST_DISTINCT)
            posterior = posterior_of(likelihood, Prior(SHAPE, MTTF), STEPS, REACH) if len(lives.count) else None
        except InputError:
            posterior = None
        found.append(posterior and posterior.pruned(LEAST_WEIGHT))
    return found


def _log_ratio(prior: Prior, log_shape: Floats, log_mttf: Floats) -> Floats:
    return prior.log_density(log_shape, log_mttf) - Prior(SHAPE, MTTF).log_density(log_shape, log_mttf)


def _learnt(first: Sequence[Posterior]) -> Prior:
    """By expectation and maximisation, on the grids that are there already."""
    item = np.repeat(np.arange(len(first)), [len(each.weights) for each in first])
    log_shape, log_mttf, first_weights = (
        np.concatenate([getattr(each, name) for each in first]) for name in ("log_shape", "log_mttf", "weights")
    )
    prior = Prior(SHAPE, MTTF)
    for _ in range(ROUNDS):
        weights = first_weights * np.exp(np.clip(_log_ratio(prior, log_shape, log_mttf), -300, 300))
        weights /= np.bincount(item, weights)[item]
        prior = Prior(
            _pooled(SHAPE, log_shape, weights, LEAST_SPREADS[0]), _pooled(MTTF, log_mttf, weights, LEAST_SPREADS[1])
        )
    return prior


def _pooled(belief: Lognormal, logs: Floats, weights: Floats, least_spread: float) -> Lognormal:
    total = weights.sum() + FIRST_BELIEF_ITEMS
    centre = float((weights * logs).sum() + FIRST_BELIEF_ITEMS * belief.centre) / total
    squares = (weights * (logs - centre) ** 2).sum() + FIRST_BELIEF_ITEMS * (
        belief.spread**2 + (belief.centre - centre) ** 2
    )
    return Lognormal(float(centre), max(math.sqrt(squares / total), least_spread))
