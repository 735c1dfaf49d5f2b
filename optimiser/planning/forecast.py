"""What each period will bring the fleet: the means, and the ranges within which the outcomes should fall."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.planning import futures
from optimiser.planning.cohorts import Cohort, SolvedFleet
from optimiser.planning.futures import BLOCKS, COST, FAILURES
from optimiser.planning.outlook import replacement_age, wear_of
from optimiser.planning.renewals import expected_counts
from optimiser.search.line.brent import Index

OUTCOMES = 4000
"""Of the whole fleet, from which the ranges are read."""
FEWEST_RUNS, MOST_RUNS = 16, 40_000
PATHS = 160_000
"""Runs times assets."""


@dataclass(frozen=True)
class Forecast:
    """By quantity and period."""

    means: Floats
    stderrs: Floats
    ranges: Floats
    """The lows and the highs."""


def forecast(fleet: SolvedFleet, times: Floats, slots: Index, edges: Floats) -> Forecast:
    """`times` and `slots` are those of each asset's next action."""
    count, periods = int((~fleet.states.errors.astype(bool)).sum()), len(edges) - 1
    runs = int(np.clip(PATHS // count, FEWEST_RUNS, min(MOST_RUNS, 10 * PATHS // periods)))
    means, variances, outcomes = np.zeros((3, periods)), np.zeros((3, periods)), np.zeros((3, OUTCOMES, periods))

    def add(cohort: Cohort) -> None:
        rng = np.random.default_rng([fleet.spec.file.search.seed, int.from_bytes(b"plan"), cohort.index[0]])
        unit, exact = wear_of(cohort), None
        if unit and all(cohort.price(job) is not None for job in ("preventive", "corrective", "inspection")):
            sums = futures.by_wear(rng, runs, cohort, unit, edges)
        elif (interval := replacement_age(cohort)) is not None:
            nexts = times[cohort.index], slots[cohort.index], interval, edges
            exact = _exact(cohort, *nexts)
            lives = max(exact[:COST].sum() / len(cohort.index), 4)
            sums = futures.by_age(rng, max(int(min(runs, OUTCOMES) * 4 / lives), min(runs, 200)), cohort, *nexts)
        else:
            warn(
                "forecast-incomplete",
                f"the forecast leaves out the assets under {cohort.name}, whose costs it cannot follow in time",
            )
            return
        simulated, made = sums.mean(axis=2).sum(axis=1), sums.shape[2]
        means[:] += simulated if exact is None else exact
        variances[:] += sums.var(axis=2, ddof=1).sum(axis=1) / made * (exact is None)
        if BLOCKS * len(cohort.index) <= count:  # the other cohorts give enough ways to combine the runs
            sums = sums.sum(axis=1, keepdims=True)
        if made < 200:  # so few runs are off centre, and a little too close together
            centre = sums.mean(axis=2, keepdims=True)
            sums = centre + (sums - centre) * np.sqrt(made / (made - 1))
        for block in sums.swapaxes(0, 1):
            outcomes[:] += block.take(np.resize(rng.permutation(made), OUTCOMES)[rng.permutation(OUTCOMES)], axis=1)
        if exact is not None and made < 200:
            outcomes[:] += (exact - simulated)[:, np.newaxis]

    fleet.each_cohort(add)
    ranges = np.maximum(np.quantile(outcomes, [0.05, 0.95], axis=1, method="inverted_cdf"), 0)
    ranges[:, FAILURES] = ranges[:, FAILURES].round()
    return Forecast(means, np.sqrt(variances), ranges)


def _exact(cohort: Cohort, first: Floats, slot: Index, interval: Floats, edges: Floats) -> Floats:
    planned, failures = expected_counts(cohort.policy.lifetime, cohort.age, first, slot, interval, edges)  # type: ignore[attr-defined]
    preventive = cohort.price("preventive")
    costs = (0 if preventive is None else preventive) * planned + cohort.price("corrective") * failures
    return np.asarray(np.sum([planned, failures, costs], axis=2))
