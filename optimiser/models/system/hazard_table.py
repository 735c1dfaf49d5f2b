"""Tabulates ln H of a system against the log of its age. Both tails are then nearly straight lines."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models.system.chances import log_hazard, log_sum, settled
from optimiser.models.system.model import Model
from optimiser.models.system.numerics import tabulate
from optimiser.models.system.sampled import mean_and_error

LOWEST, HIGHEST = math.log(1e-200), math.log(1e9)
"""The values of ln H between which it is tabulated."""
LEVELS = [-200, -80, -30, -12, -4, 0, 2, 5, 12]
PROBES = np.exp([-460, -300, *LEVELS, -20, -8, -6, -3, -2, -1, -0.5, 0.5, 1, 3, 21])
TRUSTED_ERROR = 0.02
"""The relative error of the lesser chance beyond which an estimate is not used."""
MAX_KINKS = 1000
EPSILON = 2.0**-52


@dataclass(frozen=True)
class Timescale:
    """Spreads the ages at which a unit can fail over all the real numbers."""

    start: float
    end: float

    def place(self, age: Floats) -> Floats:
        since = np.log(np.maximum(age - self.start, 0))
        return np.asarray(since if self.end == math.inf else since - np.log(np.maximum(self.end - age, 0)))

    def age(self, place: Floats) -> Floats:
        if self.end == math.inf:
            return self.start + np.exp(place)
        return np.asarray(self.start + (self.end - self.start) * special.expit(place))

    def log_pace(self, place: Floats) -> Floats:
        """The log of the slope of `age`."""
        if self.end == math.inf:
            return place
        return np.asarray(math.log(self.end - self.start) + special.log_expit(place) + special.log_expit(-place))

    @property
    def reach(self) -> tuple[float, float]:
        """The places beyond which rounding blurs the age."""
        first, last = self.start + max(1e-11 * self.start, 1e-290), min(self.end - 1e-11 * self.end, 1e290)
        low, high = self.place(np.array([first, 1e290 if self.end == math.inf else last]))
        return float(low), float(high)


class HazardTable:
    """`curves` holds the system's own, and then each batch's if it is sampled.

    Outside the `trusted` places an approximate model knows too little, and the curves follow the model `tails`.
    """

    def __init__(self, model: Model, tails: Model, most_panels: int) -> None:
        self._model, self._tails = model, tails
        self.timescale = scale = Timescale(*model.support().tolist())
        laws: Any = model.leaves
        ages = np.sort([law.age_at([0, math.inf, *PROBES]) for law in laws], axis=0)
        kinks = np.unique(ages[:, :2])
        kinks = kinks[(kinks > scale.start) & (kinks < scale.end)]
        self.kinks = tuple(kinks[:: 1 + len(kinks) // MAX_KINKS].tolist())
        with np.errstate(all="ignore"):
            probes = scale.place(ages[[0, len(ages) // 2, -1], 2:]).ravel()
            probes = np.unique(np.clip([*probes, *scale.reach, *([0] if scale.end < math.inf else [])], *scale.reach))
            places, values = self._survey(tails, probes)
            self.trusted = places[[0, -1]] if model is tails else self._survey(model, places)[0][[0, -1]]
            inner = [*np.interp(LEVELS, values, places), *scale.place(np.array(self.kinks)), *self.trusted]
            edges = np.unique(np.clip([places[0], *inner, places[-1]], places[0], places[-1]))
            if model is not tails:
                self._joins = [self._estimate(each, self.trusted)[0] for each in (model, tails)]
            self.curves, self.misfit = tabulate(self._values, edges, most_panels + len(edges))

    def _estimate(self, model: Model, places: Floats) -> tuple[Floats, Floats]:
        """Rows of ln H, and the relative error of the lesser chance."""
        chances = model.at(self.timescale.age(places))
        whole = settled(log_sum(chances, axis=1) - math.log(model.batches))
        lesser = whole.min(axis=0)
        if model.batches > 1:
            error = mean_and_error(np.exp(chances.min(axis=0) - lesser))[1]
            rows = log_hazard(np.concatenate([whole[:, np.newaxis], chances], axis=1))
        else:
            error, rows = np.zeros_like(lesser), log_hazard(chances)
        return rows, error + 1e3 * np.exp(np.log(model.rounding)[:, np.newaxis] - np.maximum(whole, -1e300)).sum(axis=0)

    def _survey(self, model: Model, places: Floats) -> tuple[Floats, Floats]:
        """Places, with their ln H, that span the stretch about the median over which the model can be used."""
        values, usable = np.empty(0), np.empty(0, bool)
        places, added = np.empty(0), places
        for _ in range(4):
            rows, error = self._estimate(model, added)
            good = (rows[0] > LOWEST) & (rows[0] < HIGHEST) & (error < TRUSTED_ERROR) & np.isfinite(rows).all(axis=0)
            places, order = np.unique(np.append(places, added), return_index=True)
            values, usable = np.append(values, rows[0])[order], np.append(usable, good)[order]
            middle = min(int((values < -0.4).sum()), len(places) - 1)
            bad = np.flatnonzero(~usable)
            before, after = bad[bad < middle].max(initial=-1), bad[bad >= middle].min(initial=len(places))
            gaps = [gap for gap in {before, middle - 1, after - 1} if 0 <= gap < len(places) - 1]
            added = np.ravel([np.linspace(places[gap], places[gap + 1], 9)[1:-1] for gap in gaps])
        if after - before < 3:
            raise Declined("this system's life is too narrow, or too hard to estimate, to be followed over its ages")
        return places[before + 1 : after], values[before + 1 : after]

    def _values(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        model, scale = self._model, self.timescale
        outside = (model is not self._tails) & ((places < self.trusted[0]) | (places > self.trusted[1]))
        values, errors = np.empty((model.batches + (model.batches > 1), len(places))), np.full(len(places), 1e-5)
        if not outside.all():
            values[:, ~outside], errors[~outside] = self._estimate(model, places[~outside])
        if outside.any():
            joined, at_joins = self._joins
            guide = self._estimate(self._tails, places[outside])[0]
            # Each tail keeps the ratio between the two models' lesser chances that it has at its join.
            early = guide + (joined - at_joins)[:, :1]
            late = np.log(np.exp(guide) + (np.exp(joined) - np.exp(at_joins))[:, 1:])
            values[:, outside] = np.where(places[outside] < self.trusted[0], early, late)
        exact = (
            2e-12
            + 4 * EPSILON * model.structure.n
            + 1e-14 * abs(values[0])
            + 5e-11 * model.dependent
            + 1e-9 * (model.batches > 1)
        )
        blur = EPSILON * (1 + abs(places) + scale.age(places) * np.exp(-scale.log_pace(places)))
        return values, exact + errors / (10 if model.batches > 1 else 1000), blur
