"""What each period will bring the fleet: the means, and the ranges within which the outcomes should fall."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.contract.actions import Action
from optimiser.core.contract.space import Floats
from optimiser.core.messages.text import listed, percent
from optimiser.planning.cohorts import Cohort, SolvedFleet
from optimiser.planning.forecasts.futures import BLOCKS, COST, FAILURES, simulate
from optimiser.planning.forecasts.long_run import uncharged_rate
from optimiser.planning.forecasts.renewals import expected_counts
from optimiser.planning.planner import Planner
from optimiser.planning.schedules.limits import Findings
from optimiser.search.line.brent import Index

OUTCOMES = 4000
"""Of the whole fleet, from which the ranges are read."""
FEWEST_RUNS, MOST_RUNS = 16, 160_000
PATHS = 160_000
"""Runs times assets."""
WORK = 6e7
"""Paths times the kinds of job that each is asked about. A forecast with many jobs makes do with fewer runs."""
ROUNDING = 1e-10
SLIGHT_STOP = 1e-3
"""A time out of service that is less than this share of a life moves no date in an exact forecast."""


@dataclass(frozen=True)
class Forecast:
    """By quantity and period."""

    means: Floats
    stderrs: Floats
    ranges: Floats
    """The lows and the highs."""


def forecast(fleet: SolvedFleet, actions: Action, slots: Index, edges: Floats, findings: Findings) -> Forecast:
    """`actions` are each asset's next, as scheduled, and `slots` their periods."""
    count, periods = int((~fleet.states.errors.astype(bool)).sum()), len(edges) - 1
    runs = int(np.clip(PATHS // count, FEWEST_RUNS, min(MOST_RUNS, 10 * PATHS // periods)))
    means, variances, outcomes = np.zeros((3, periods)), np.zeros((3, periods)), np.zeros((3, OUTCOMES, periods))

    def add(cohort: Cohort) -> None:
        rng = np.random.default_rng([fleet.spec.file.search.seed, int.from_bytes(b"plan"), cohort.index[0]])
        planner, own_edges, exact = Planner(cohort), fleet.states.edges(cohort.index, edges), None
        first = Action(*(np.asarray(each)[cohort.index] for each in actions)), slots[cohort.index], own_edges
        uncharged, charged = uncharged_rate(planner)
        if _can_be_exact(planner):
            exact = _exact(planner, *first)
            lives = max(exact[:COST].sum() / len(cohort.index), 4)
            enough = max(int(min(runs, OUTCOMES) * 4 / lives), min(runs, 200))
        elif runs > 4 * FEWEST_RUNS:
            steps = simulate(planner, rng, FEWEST_RUNS, *first).steps
            enough = int(np.clip(WORK / count / max(steps, 1), 4 * FEWEST_RUNS, runs))
        else:
            enough = runs
        sums = simulate(planner, rng, enough, *first).sums
        if uncharged > 0:
            sums[COST] += uncharged * own_edges[1].sum() / sums.shape[1]
        elif uncharged < 0:
            sums[COST] *= 1 + uncharged / charged
        if uncharged:
            findings.add("costs-spread", _spread_caution(cohort, uncharged, charged), cohort.index)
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
    stderrs = np.sqrt(variances)
    return Forecast(means, np.where(stderrs > ROUNDING * np.abs(means), stderrs, 0), ranges)


def _spread_caution(cohort: Cohort, uncharged: float, charged: float) -> str:
    if uncharged < 0:
        return (
            f"policy {cohort.name} costs less in the long run than the jobs that the forecast supposes for it, so "
            "their costs are scaled down to match, and the counts may be wrong, for {}"
        )
    own = f" ({listed(cohort.own_costs)})" if cohort.own_costs else ""
    return (
        f"policy {cohort.name} does not say when {percent(round(uncharged / (uncharged + charged), 2))} of its cost"
        f"{own} falls, so the forecast spreads that evenly over time, for {{}}"
    )


def _can_be_exact(planner: Planner) -> bool:
    by_age, durations = planner.by_age, planner.cohort.durations.values()
    if not (by_age and durations):
        return bool(by_age)
    life = np.asarray(by_age.life.time_in_service(planner.cohort.first_actions[1]))
    return all(np.all(time < SLIGHT_STOP * life) for time in durations)


def _exact(planner: Planner, action: Action, slots: Index, edges: Floats) -> Floats:
    cohort, by_age = planner.cohort, planner.by_age
    assert by_age
    first, interval = np.asarray(action.due), cohort.first_actions[1]
    counts = expected_counts(by_age.life, cohort.units.age, first, slots, interval, edges)
    prices = [
        by_age.price(job) + cohort.terms.downtime_price * cohort.durations.get(job, 0.0)
        for job in ("preventive", "corrective")
    ]
    return np.asarray(np.sum([*counts, prices[0] * counts[0] + prices[1] * counts[1]], axis=2))
