"""Simulates units in service period by period, from the definition. Arrays have a row for each run."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import Action, InService, Jobs
from optimiser.core.contract.space import Floats
from optimiser.models.wear.tables import Shocks, Stress, Wear

Flags = NDArray[np.bool_]


class Rule(NamedTuple):
    tau: float
    xi: float
    ucl: float
    delta: float
    hasten_since: str | None


class Units:
    """`units.wear` is the wear itself, and `units.last` the time since each was last seen to work."""

    def __init__(
        self, rng: np.random.Generator, wear: Wear, stress: Stress, shocks: Shocks, units: InService, rule: Rule
    ) -> None:
        self._rng, self._wear, self._stress, self._shocks, self._rule = rng, wear, stress, shocks, rule
        self._start = np.nan_to_num(units.age)
        self.period, self.worn, self.failed_for, self.stressed, self.hastened = np.zeros((5, *units.age.shape))
        self.seen_at = np.floor(np.maximum(self._start - units.last, 0) + 1e-9)
        self._relive(np.floor(self._start + 1e-9), units.wear)

    @property
    def now(self) -> Floats:
        return np.asarray(self.period - self._start)

    def advance(self, going: Flags, delta: float) -> Floats:
        """One period, up to its reading, which is returned."""
        stress, shocks, rng = self._stress, self._shocks, self._rng
        self.period = self.period + going
        works, deviations = going & (self.failed_for == 0), stress.sd * rng.standard_normal((2, *going.shape))
        is_stressed = works & (stress.mean + deviations[0] >= stress.threshold)
        extra = {"none": 0, "transient": is_stressed, "permanent": self.stressed}[stress.effect]
        shapes = np.where(works, self._wear.shape + (stress.extra_shape or 0) * extra, 0)
        self.worn = self.worn + rng.standard_gamma(shapes) / self._wear.rate
        self.stressed = self.stressed + is_stressed
        spared = np.exp(-shocks.per_wear * self.worn - shocks.per_age * np.mod(self.period, delta))
        is_shocked = rng.random(going.shape) >= spared * np.where(is_stressed, shocks.stress_factor, 1)
        fails = (self.worn >= self._wear.failure_level) | is_shocked
        self.failed_for = self.failed_for + (going & (fails | ~works))
        drifted = stress.drift * self.failed_for + deviations[1]
        return np.asarray(stress.mean + np.where(self.failed_for > 0, drifted, deviations[0]))

    def _relive(self, age: Floats, worn: Floats) -> None:
        """From new until now. A run that would have ended is given the state of one that has not."""
        rule, is_read = self._rule, ~np.isnan(worn)
        works_at = np.where(is_read, age, self.seen_at)
        limit = np.where(is_read | (rule.xi <= 0), math.inf, rule.xi)
        while (self.period < age).any():
            going, before = self.period < age, self._state()
            reading = self.advance(going, rule.delta)
            self.worn = np.where(is_read, np.minimum(self.worn, worn), self.worn)
            counts = (self.period >= self.seen_at) | (rule.hasten_since == "replacement")
            self.hastened = self.hastened + (going & counts & (reading >= self._stress.threshold))
            is_failed = self.failed_for > 0
            ended = np.where(
                self.period <= works_at, is_failed | (self.worn >= limit), is_failed & (reading > rule.ucl)
            )
            self._resample(going & ended, before)
        self.worn = np.where(is_read, worn, self.worn)

    def _state(self) -> Floats:
        return np.array([self.worn, self.failed_for, self.stressed, self.hastened])

    def _resample(self, ended: Flags, before: Floats) -> None:
        left = (~ended).sum(axis=0)
        picks = (self._rng.random(ended.shape) * left).astype(np.intp)
        donors = np.take_along_axis(np.argsort(ended, axis=0, kind="stable"), picks, axis=0)
        state = self._state()
        state = np.where(ended, np.take_along_axis(state, donors[np.newaxis], axis=1), state)
        self.worn, self.failed_for, self.stressed, self.hastened = np.where(left > 0, state, before)

    def lives(self, delta: float) -> Floats:
        """The time until each fails if it is only serviced, every `delta`: 0 if it has failed."""
        while (self.failed_for == 0).any():
            self.advance(self.failed_for == 0, delta)
        return np.maximum(self.now, 0)

    def jobs(self, action: Action, horizon: Floats | float) -> Iterator[Jobs]:
        """Each has a cost of 1. Later inspections follow the rule, and so does a first that stress brings forward."""
        rule, due = self._rule, action.due + np.zeros(self.period.shape)
        replaces, going = np.asarray(action.kind) == "replace", np.full(due.shape, True)
        yield Jobs("failure", np.where(self.failed_for > 0, 0.0, math.inf))
        at_once = due <= 0
        yield from self._looked_at(at_once, np.zeros_like(at_once), replaces, going, np.zeros(due.shape))
        while going.any():
            was_failed, before = self.failed_for > 0, np.maximum(self.now, 0)
            reading = self.advance(going, rule.delta)
            now = self.now
            yield Jobs("downtime", np.where(going & was_failed, before, math.inf), 1.0, now)
            yield Jobs("failure", np.where(going & (self.failed_for == 1), (before + now) / 2, math.inf))
            yield Jobs("service", np.where(going & (np.mod(self.period, rule.delta) == 0), now, math.inf), 1.0)
            waited = self.period - self.seen_at + (self.hastened if rule.hasten_since else 0)
            acts = going & np.where(replaces, now >= due - 1e-9, waited >= rule.tau)
            checks = going & ~acts & (reading > rule.ucl)
            self.hastened = self.hastened * ~(acts & (rule.hasten_since == "inspection"))
            self.hastened = self.hastened + (going & (reading >= self._stress.threshold))
            yield from self._looked_at(acts, checks, replaces, going, now)
            going &= now < horizon

    def _looked_at(self, acts: Flags, checks: Flags, replaces: Flags, going: Flags, now: Floats) -> Iterator[Jobs]:
        """Takes the units that are replaced out of `going`."""
        found = (acts | checks) & (self.failed_for > 0)
        planned = acts & ~found & (replaces | (self.worn >= self._rule.xi))
        self.seen_at = np.where(acts, self.period, self.seen_at)
        going &= ~found & ~planned
        happenings = {"inspection": acts & ~replaces, "check": checks, "corrective": found, "preventive": planned}
        for kind, happens in {**happenings, "renewal": found | planned}.items():
            yield Jobs(kind, np.where(happens, now, math.inf), float(kind != "renewal"))
