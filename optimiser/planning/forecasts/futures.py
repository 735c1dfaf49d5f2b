"""Simulates a cohort's coming periods, cycle after cycle. Arrays have a row for each run, a column for each asset."""

import math
from collections.abc import Iterator

import numpy as np

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import pulse
from optimiser.planning.planner import Planner
from optimiser.search.line.brent import Index

PLANNED, FAILURES, COST = range(3)
COUNTED = {"preventive": PLANNED, "failure": FAILURES}
BLOCKS = 8
"""The assets are summed in so many independent parts, whose runs can then be combined in many ways."""
MAX_STEPS = 200_000


class Tally:
    """What happens in each period, by block of assets and run."""

    def __init__(self, runs: int, lengths: Floats, periods: int) -> None:
        """`lengths` are those of a period, in each asset's own time."""
        assets, blocks = len(lengths), min(len(lengths), BLOCKS)
        self.steps, self._lengths, self._periods = 0, lengths, periods
        self._sums, self._changes = np.zeros((3, blocks, runs, periods + 1)), np.zeros((blocks, runs, periods + 1))
        self._starts = (np.arange(assets) % blocks * runs + np.arange(runs)[:, np.newaxis]) * (periods + 1)

    @property
    def sums(self) -> Floats:
        """By quantity, block, run and period."""
        sums = self._sums.copy()
        sums[COST] += self._changes.cumsum(axis=-1)
        return sums[..., :-1]

    def add(self, job: Jobs, slots: Index | None = None) -> None:
        """`slots` give the period, where they are not negative."""
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise InputError("a unit meets too many jobs in the plan to forecast them; ask for less time")
        position = np.asarray(job.time) / self._lengths * (1 + 1e-12)
        position = position if slots is None else np.where(slots < 0, position, slots)
        within = position < self._periods
        if job.until is not None:
            within &= np.asarray(job.until) > job.time
        if not within.any():
            return
        starts, position = self._starts[within], position[within]
        if job.until is not None:
            rates = np.broadcast_to(job.cost * self._lengths, within.shape)[within]
            self._spend_from(starts, position, rates)
            self._spend_from(starts, np.minimum(job.until / self._lengths, self._periods)[within], -rates)
            return
        cells = starts + position.astype(np.intp)
        if job.kind in COUNTED:
            np.add.at(self._sums[COUNTED[job.kind]].reshape(-1), cells, 1.0)
        if np.any(job.cost):
            np.add.at(self._sums[COST].reshape(-1), cells, np.broadcast_to(job.cost, within.shape)[within])

    def _spend_from(self, starts: Index, position: Floats, rates: Floats) -> None:
        period = position.astype(np.intp)
        np.add.at(self._changes.reshape(-1), starts + period, rates)
        np.add.at(self._sums[COST].reshape(-1), starts + period, -rates * (position - period))


def simulate(
    planner: Planner, rng: np.random.Generator, runs: int, action: Action, slots: Index, edges: Floats
) -> Tally:
    """Today's units begin with `action`, and if that is to replace them, it counts in their `slots`."""
    cohort, shape = planner.cohort, (runs, len(slots))
    tally, start, is_present = Tally(runs, edges[1], len(edges) - 1), np.zeros(shape), True
    units = cohort.units
    while (start < edges[-1]).any():
        pulse()
        horizon, end = np.maximum(edges[-1] - start, 0), np.full(shape, math.inf)
        for job, own_time in cycle_jobs(planner, rng, units, action, horizon, is_present):
            if job.kind == "renewal":
                end = np.minimum(end, job.time)
                continue
            is_scheduled = is_present and job.kind in ("preventive", "corrective") and job.until is None
            in_slot = (
                np.where((own_time == action.due) & (action.kind == "replace"), slots, -1) if is_scheduled else None
            )
            until = None if job.until is None else start + job.until
            tally.add(job._replace(time=start + job.time, until=until), in_slot)
        start, is_present = start + end, False
        units, action = cohort.new_units, Action(*cohort.first_actions)
    return tally


def cycle_jobs(
    planner: Planner, rng: np.random.Generator, units: InService, action: Action, horizon: Floats, is_present: bool
) -> Iterator[tuple[Jobs, Floats]]:
    """Each job with the time out of service priced and added to the later ones; and its time on the unit's clock."""
    cohort, shape = planner.cohort, horizon.shape
    units = InService(*(np.broadcast_to(each, shape) for each in units))
    action = Action(*(np.broadcast_to(each, shape) for each in action))
    stopped = np.zeros(shape)
    for job in planner.jobs_ahead(rng, units, action, horizon, is_present):
        time, cost = np.asarray(job.time, float), np.asarray(job.cost, float)
        until = None if job.until is None else np.asarray(job.until, float) + stopped
        duration = cohort.durations.get(job.kind)
        if duration is not None:
            cost = cost + cohort.terms.downtime_price * duration
        yield Jobs(job.kind, time + stopped, cost, until), time
        if duration is not None:
            stopped = stopped + np.where(time < math.inf, duration, 0)
