"""Simulates units in service to the end of their cycles, job by job, under any rule of inspection."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.models.wear.continuous.clock import Clock
from optimiser.models.wear.tables import Environment, MeasuredWear

Flags = NDArray[np.bool_]
Rule = Callable[[InService, Flags, Floats], Action]
"""From units, whether each is stressed, and the share of its life that it has been. Only a fresh reading is given."""


class Start(NamedTuple):
    """Each unit as it truly is."""

    age: Floats
    last: Floats
    margin: Floats
    """The wear that is left before failure."""
    rate: Floats
    scale: Floats | float = 1.0
    """The gauge's allowance over the unit's own. The rule is shown each wear times this."""


def follow(
    rng: np.random.Generator,
    wear: MeasuredWear,
    environment: Environment | None,
    start: Start,
    action: Action,
    horizon: Floats | float,
    rule: Rule,
    review: float = math.inf,
) -> Iterator[Jobs]:
    """Each job has a cost of 1. The rule is asked after each inspection, and also every `review` if that is finite."""
    shape, hidden = start.margin.shape, wear.failures == "hidden"
    spells, clock = _Spells(rng, environment, start.age), Clock(wear.shape, wear.exponent)
    now, margin, seen_at = np.zeros(shape), start.margin, -start.last
    due, replaces = action.due + now, np.broadcast_to(np.asarray(action.kind) == "replace", shape).copy()
    # A unit that is past its limit and is about to be replaced for that is no failure in service.
    waits_for_replacement = (margin <= 0) & replaces & (not hidden)
    failed_at = np.where((margin <= 0) & ~waits_for_replacement, 0.0, math.inf)
    yield Jobs("failure", failed_at)
    going = np.full(shape, True)
    while going.any():
        until = np.minimum(np.minimum(due, spells.ends), np.minimum(now + review, horizon))
        works = going & (failed_at == math.inf) & ~waits_for_replacement
        gains = clock.gain(start.age + now, np.where(works, until - now, 0)) * spells.speed
        gained, worked = _wear_on(rng, gains, start.rate * margin, works)
        fails = works & (gained >= start.rate * margin)
        margin = margin - gained / start.rate
        failed_at = np.where(fails, now + clock.time_to_gain(start.age + now, worked / spells.speed), failed_at)
        yield Jobs("failure", np.where(fails, failed_at, math.inf))
        until = np.where(going, until if hidden else np.minimum(until, failed_at), now)
        if hidden:
            yield Jobs("downtime", np.where(going, np.maximum(failed_at, now), math.inf), 1.0, until)
        spells.pass_to(until)
        now = until
        acts, is_failed = going & (now == due), failed_at < math.inf
        looks = acts & ~replaces & (hidden | ~is_failed)
        found = going & is_failed & (acts | (not hidden))
        planned = acts & replaces & ~is_failed
        for kind, happens in ("inspection", looks), ("corrective", found), ("preventive", planned):
            yield Jobs(kind, np.where(happens, now, math.inf), 1.0)
        yield Jobs("renewal", np.where(found | planned, now, math.inf))
        going &= ~found & ~planned & (now < horizon)
        seen_at = np.where(looks, now, seen_at)
        asked = going & (looks | ((review < math.inf) & ~replaces))
        if asked.any():
            error = wear.noise * rng.standard_normal(shape) if wear.noise else 0.0
            reading = np.where(looks, wear.reading_at(wear.allowance - (margin + error) * start.scale), math.nan)
            units = InService((start.age + now)[asked], reading[asked], (now - seen_at)[asked])
            kind, wait = rule(units, spells.stressed[asked], spells.share[asked])
            replaces[asked] = np.asarray(kind) == "replace"
            # A rule that asks again for the inspection just done has no later one.
            repeats = (looks & ~replaces)[asked] & (wait <= 1e-9 * units.age)
            due[asked] = now[asked] + np.where(repeats, math.inf, wait)


def _wear_on(rng: np.random.Generator, clocks: Floats, margins: Floats, works: Flags) -> tuple[Floats, Floats]:
    from optimiser.models.wear.continuous import kernel
    from optimiser.models.wear.streams import seeds_from

    gained, worked = np.zeros((2, *clocks.shape))
    seeds = seeds_from(rng, int(works.sum()))
    gained[works], worked[works] = kernel.wear_on(seeds, np.minimum(clocks[works], 1e15), margins[works])
    return gained, worked


class _Spells:
    """The calm and stressed spells of an environment, or with none, one calm spell for ever. The past was average."""

    def __init__(self, rng: np.random.Generator, environment: Environment | None, age: Floats) -> None:
        self._rng, self._environment, self._age, self._now = rng, environment, age, np.zeros(age.shape)
        usual = environment.stressed_share if environment else 0.0
        self.stressed, self._time_stressed = rng.random(age.shape) < usual, usual * age
        self.share = np.where(age > 0, usual, self.stressed)
        self.ends = self._lengths()

    @property
    def speed(self) -> Floats | float:
        return np.where(self.stressed, self._environment.acceleration, 1.0) if self._environment else 1.0

    def pass_to(self, now: Floats) -> None:
        if self._environment:
            self._time_stressed = self._time_stressed + self.stressed * (now - self._now)
            age, switches = self._age + now, now >= self.ends
            self.share = np.where(age > 0, np.minimum(self._time_stressed / np.maximum(age, 1e-300), 1), self.share)
            self._now, self.stressed = now, self.stressed ^ switches
            self.ends = np.where(switches, now + self._lengths(), self.ends)

    def _lengths(self) -> Floats:
        if not self._environment:
            return np.full(self._age.shape, math.inf)
        rates = np.where(self.stressed, self._environment.to_calm, self._environment.to_stressed)
        with np.errstate(divide="ignore"):
            return np.asarray(self._rng.standard_exponential(self._age.shape) / rates)
