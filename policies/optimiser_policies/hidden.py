"""What the policies that test or check at regular times share."""

from collections.abc import Iterator

import numpy as np

from optimiser import Cycle, Floats, Jobs, rounded
from optimiser.models import Lifetime

SUMMED_TESTS = 512
"""After so many intervals, survival is smooth on the scale of one."""
POINTS_AT_ONCE = 1024
LISTED_JOBS = 2000
"""A plan spreads the cost of any further ones evenly."""


def time_until_found(life: Lifetime, tau: Floats, tests: Floats) -> Floats:
    """The mean time for which a unit lies failed, if it is tested every tau up to so many times.

    Each interval adds tau * R(its start) less the integral of R over it. The first of those in which the unit can fail
    are summed, and the rest follow from the Euler-Maclaurin formula.
    """
    earliest, latest = life.age_at([1e-15, 40.0])
    tests = np.minimum(tests, np.ceil(life.age_at(np.inf) / tau))
    first = np.minimum(np.floor(earliest / tau), tests)
    counted = np.minimum(np.minimum(first + SUMMED_TESTS, tests), np.maximum(np.ceil(latest / tau), first + 1))
    # The last interval is summed too, since a life with a greatest length has a kink in it.
    last = np.maximum(tests - 1, counted)
    ends = np.where(np.isinf(last), 0.0, [last, np.maximum(tests, last)]) * tau
    (start, late), (start_density, late_density) = _survival_and_density(life, np.array([counted, last]) * tau)
    smooth = tau / 2 * (start - late) + np.where(last > counted, tau**2 / 12 * (start_density - late_density), 0.0)
    final = np.where(tests > last, tau * late - np.diff(life.time_in_service(ends), axis=0)[0], 0.0)
    early = life.time_failed(counted * tau) - tau * _failed_at_tests(life, tau, first, counted)
    return np.asarray(np.maximum(early + smooth + final, 0))


def _survival_and_density(life: Lifetime, ages: Floats) -> tuple[Floats, Floats]:
    survival = life.survival(ages)
    return survival, np.where(survival > 0, survival * life.hazard(np.where(survival > 0, ages, 0.0)), 0.0)


def _failed_at_tests(life: Lifetime, tau: Floats, first: Floats, end: Floats) -> Floats:
    """The sum of F(k * tau) for k from `first` up to `end`, which is left out."""
    sums = []
    for some in np.array_split(np.arange(len(tau)), 1 + len(tau) // POINTS_AT_ONCE):
        counts = (end - first)[some].astype(int)
        point = np.repeat(np.arange(len(some)), counts)
        number = np.arange(len(point)) + (first[some] - np.cumsum(counts) + counts)[point]
        sums.append(np.bincount(point, life.failure_probability(number * tau[some][point]), len(some)))
    return np.concatenate(sums)


def regular_jobs(first: Jobs, interval: float, end: Floats, horizon: float) -> Iterator[Jobs]:
    """The first job and its repeats, as far as they come before each unit's `end`."""
    for number in range(LISTED_JOBS + 1):
        time = np.asarray(first.time) + (number * interval if number else 0.0)
        time = np.where(time < end * (1 - 1e-12), time, np.inf)
        if not (np.isfinite(time) & (time <= horizon)).any():
            return
        if number < LISTED_JOBS:
            yield first._replace(time=time)
        else:
            yield Jobs(first.kind, time, np.divide(first.cost, interval), until=end)


def pfd_advice(cycle: Cycle, has_stops: bool = False) -> str:
    """If the unit `has_stops` for its jobs, they add to the PFDavg, and only the whole may go by that name."""
    share = np.asarray(cycle.measures["downtime"]) / np.asarray(cycle.length)
    if has_stops:
        return f"Failures then lie unnoticed for {rounded(100 * share.item(), 3)}% of its time in place."
    return f"Failures that lie unnoticed then give a PFDavg of {rounded(share.item(), 3)}."
