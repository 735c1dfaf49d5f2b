"""Simulates a cohort's coming periods. Arrays have a row for each run and a column for each asset."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models import ContinuousWear, Lifetime, MeasuredWear
from optimiser.planning.cohorts import Cohort
from optimiser.search.line.brent import Index

PLANNED, FAILURES, COST = range(3)
BLOCKS = 8
"""The assets are summed in so many independent parts, whose runs can then be combined in many ways."""
MAX_STEPS = 20_000


class Tally:
    """`sums` is by quantity, block of assets, run and period."""

    def __init__(self, runs: int, assets: int, edges: Floats) -> None:
        self.edges, self._shape, blocks = edges, (runs, assets), min(assets, BLOCKS)
        self.sums = np.zeros((3, blocks, runs, len(edges) - 1))
        self._row = np.arange(assets) % blocks * runs + np.arange(runs)[:, np.newaxis]

    def period(self, time: Floats) -> Index:
        return np.asarray(np.minimum(time / self.edges[1] * (1 + 1e-12), len(self.edges)), np.intp)

    def add(self, quantity: int, where: NDArray[np.bool_], period: Index, amount: ArrayLike = 1.0) -> None:
        where = where & (period < len(self.edges) - 1)
        cells = self._row[where] * (len(self.edges) - 1) + period[where]
        np.add.at(self.sums[quantity].reshape(-1), cells, np.broadcast_to(amount, self._shape)[where])

    def job(self, quantity: int, where: NDArray[np.bool_], period: Index, price: ArrayLike) -> None:
        self.add(quantity, where, period)
        self.add(COST, where, period, price)

    def downtime(self, where: NDArray[np.bool_], start: Floats, end: Floats, price: float) -> None:
        lost = np.diff(np.clip(self.edges, start[where, np.newaxis], end[where, np.newaxis]))
        np.add.at(self.sums[COST].reshape(-1, len(self.edges) - 1), self._row[where], price * lost)


def by_age(
    rng: np.random.Generator, runs: int, cohort: Cohort, first: Floats, slot: Index, interval: Floats, edges: Floats
) -> Floats:
    life: Lifetime = cohort.policy.lifetime  # type: ignore[attr-defined]
    tally, shape, preventive = Tally(runs, len(first), edges), (runs, len(first)), cohort.price("preventive")
    now, age, wait, period = np.zeros(shape), cohort.age, first, np.broadcast_to(slot, shape)
    while (now < edges[-1]).any():
        lasts = np.asarray(life.age_at(life.cumulative_hazard(age) + rng.standard_exponential(shape))) - age
        now, fails = now + np.minimum(np.maximum(lasts, 0), wait), lasts < wait
        tally.job(FAILURES, fails, tally.period(now), cohort.price("corrective"))
        tally.job(
            PLANNED, ~fails, period if wait is first else tally.period(now), 0 if preventive is None else preventive
        )
        age, wait = np.zeros_like(age), interval
    return tally.sums


def by_wear(rng: np.random.Generator, runs: int, cohort: Cohort, unit: ContinuousWear, edges: Floats) -> Floats:
    """The policy's own `next_action` is asked after each inspection and each replacement."""
    gauge, calm, shape = MeasuredWear.model_validate(unit.wear), ContinuousWear(unit.wear), (runs, len(cohort.index))
    tally, hidden, spells = Tally(*shape, edges), gauge.failures == "hidden", _Spells(rng, unit, shape)
    preventive, corrective, inspection = (cohort.price(job) for job in ("preventive", "corrective", "inspection"))
    now, age, wear = (
        np.zeros(shape),
        np.nan_to_num(cohort.age) + np.zeros(shape),
        _present_wear(rng, cohort, unit, shape),
    )
    kind, wait = cohort.actions
    inspects, due, failed_at = np.tile(kind == "inspect", (runs, 1)), now + wait, np.full(shape, math.inf)
    for _ in range(MAX_STEPS):
        going = now < edges[-1]
        if not going.any():
            tally.downtime(failed_at < math.inf, failed_at, now, cohort.terms.downtime_price)
            return tally.sums
        until, works = np.minimum(np.minimum(due, spells.ends), edges[-1]), going & (failed_at == math.inf)
        time = np.where(works, until - now, 0) * spells.speed
        wear, worked = (each.reshape(shape) for each in calm.wear_on(rng, wear.ravel(), time.ravel(), age.ravel()))
        fails = works & (wear >= gauge.allowance)
        failed_at = np.where(fails, now + worked / spells.speed, failed_at)
        tally.add(FAILURES, fails, tally.period(failed_at))
        until = np.where(going, until if hidden else np.minimum(until, failed_at), now)
        age, now, period = age + until - now, until, tally.period(until)
        acts, is_failed = going & (now == due), failed_at < math.inf
        looks, found = acts & inspects & (hidden | ~is_failed), is_failed & (acts | (not hidden))
        planned = acts & ~inspects & ~is_failed
        renewed = found | planned
        tally.add(COST, looks, period, inspection)
        tally.add(COST, found, period, corrective)
        tally.job(PLANNED, planned, period, preventive)
        tally.downtime(found & hidden, failed_at, now, cohort.terms.downtime_price)
        age[renewed], wear[renewed], failed_at[renewed] = 0, 0, math.inf
        spells.pass_to(now, renewed)
        asked = looks | renewed
        if asked.any():
            # A new unit is not read, so nothing can send it straight back.
            read = np.where(
                renewed[asked], math.nan, gauge.reading_at(wear[asked] + gauge.noise * rng.standard_normal(asked.sum()))
            )
            kind, wait = _next(cohort, gauge, age[asked], read)
            inspects[asked], due[asked] = kind == "inspect", now[asked] + wait
    raise InputError(f"a unit meets over {MAX_STEPS:,} events in the plan, too many to forecast; ask for less time")


def _next(cohort: Cohort, gauge: MeasuredWear, age: Floats, reading: Floats) -> tuple[NDArray[np.str_], Floats]:
    kind, wait = cohort.next_action(age, reading)
    if np.isnan(wait).any():  # a policy that cannot do without a reading
        return cohort.next_action(age, np.where(np.isnan(reading), gauge.initial, reading))
    return kind, wait


def _present_wear(rng: np.random.Generator, cohort: Cohort, unit: ContinuousWear, shape: tuple[int, int]) -> Floats:
    """With no reading, that of a unit that has come so far without failing."""
    gauge, environment = MeasuredWear.model_validate(unit.wear), unit.environment
    speed = 1 + environment.stressed_share * (environment.acceleration - 1) if environment else 1
    clock = speed * gauge.shape * np.nan_to_num(cohort.age) ** gauge.exponent
    wear = np.maximum(gauge.wear_at(cohort.wear), 0) + np.zeros(shape)
    unread = np.isnan(cohort.wear)
    if unread.any():
        shares = rng.random((shape[0], unread.sum())) * special.gammainc(clock[unread], gauge.rate * gauge.allowance)
        wear[:, unread] = np.nan_to_num(special.gammaincinv(clock[unread], shares)) / gauge.rate
    return wear


class _Spells:
    """The calm and stressed spells of an environment, or with none, one calm spell for ever."""

    def __init__(self, rng: np.random.Generator, unit: ContinuousWear, shape: tuple[int, int]) -> None:
        self._rng, self._environment = rng, unit.environment
        self._stressed, self.speed, self.ends = np.zeros(shape, bool), np.ones(shape), np.full(shape, math.inf)
        self.pass_to(np.zeros(shape), np.ones(shape, bool))

    def pass_to(self, now: Floats, renewed: NDArray[np.bool_]) -> None:
        environment = self._environment
        if environment:
            switches, fresh = now >= self.ends, self._rng.random(now.shape) < environment.stressed_share
            self._stressed = np.where(renewed, fresh, self._stressed ^ switches)
            rates = np.where(self._stressed, environment.to_calm, environment.to_stressed)
            self.ends = np.where(renewed | switches, now + self._rng.standard_exponential(now.shape) / rates, self.ends)
            self.speed = np.where(self._stressed, environment.acceleration, 1.0)
