"""A system's life as a law. Its cumulative hazard is tabulated once, and is then quick to read and to invert."""

import math
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field, InstanceOf

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import Declined
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.assembly import Assembly, States
from optimiser.models.system.hazard_table import HazardTable, Timescale
from optimiser.models.system.model import Model
from optimiser.models.system.numerics import PiecewisePolynomial
from optimiser.models.system.sampled import mean_and_error

MAX_WORK = 2e7
"""Operations for one age, of which the table takes about a thousand."""
SAMPLING_WORK = 2e6
FAR = 1e9


class SystemLifetime(Lifetime):
    law: str = "system"
    timescale: InstanceOf[Timescale]
    curve: InstanceOf[PiecewisePolynomial]
    """ln H, over the timescale"""
    kinks: tuple[float, ...]
    last_hazard: Annotated[float, Field(allow_inf_nan=True)]
    estimates: tuple[Lifetime, ...] = ()

    @property
    def replicates(self) -> tuple[Lifetime, ...]:
        return self.estimates

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return np.asarray(np.exp(self.curve(self.timescale.place(age))))

    def _hazard(self, age: Floats) -> Floats:
        scale, curve = self.timescale, self.curve
        # At the very start, a hazard that is neither 0 nor unbounded is read just after it.
        x = np.where(age > scale.start, scale.place(age), curve.edges[0])
        x = np.where(age < scale.end, x, 0)
        hazard = np.exp(curve(x) - scale.log_pace(x)) * np.maximum(curve.slope(x), 0)
        if abs(curve.end_slopes[0] - 1) > 1e-4:
            hazard = np.where(age == scale.start, 0 if curve.end_slopes[0] > 1 else math.inf, hazard)
        return np.where(age < scale.start, 0, np.where(age < scale.end, hazard, math.inf))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.timescale.age(self.curve.inverse(np.log(cumulative_hazard)))

    def _mean(self) -> float:
        last = np.minimum(self._knots[-1:], self.timescale.age(self.curve.edges[-1:]))
        mean = float(self._integral(self.survival, last)[0])
        if self.timescale.end < math.inf:
            return mean
        # What is left of a heavy tail is a power law.
        power = float(last[0] * self.hazard(last)[0])
        return mean + float(self.survival(last)[0] * last[0]) / (power - 1) if power > 1 + 1e-6 else math.inf

    def _long_run_hazard(self, discount: float) -> float | None:
        if self.timescale.end < math.inf:
            return math.inf
        if not discount:
            return self.last_hazard
        # A hazard that grows exponentially, as Gompertz's does, may outrun the discount.
        last = self.timescale.age(self.curve.edges[-1:])
        growth = self.hazard(last) / self.cumulative_hazard(last)
        steepening = self.curve.slope(self.curve.edges[-1:] - [0, 0.5] - 1e-9)
        return math.inf if steepening[0] > 1.5 * steepening[1] and growth[0] >= discount * (1 - 1e-6) else None

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        return tuple(sorted({*super().landmarks, *self.kinks}))

    @cached_property
    def _knots(self) -> Floats:
        knots, edges = super()._knots, self.timescale.age(self.curve.edges)
        return np.union1d(knots, edges[(edges > knots[1]) & (edges < knots[-1])])


def lifetime_of(system: Assembly) -> SystemLifetime:
    for leaf in system._leaves:
        if not isinstance(leaf, Lifetime):
            has = "states" if isinstance(leaf, States) else "a fixed reliability"
            raise Declined(f"it needs a law for each component of [system], and one has {has}")
    model = Model(system, SAMPLING_WORK)
    if model.work > MAX_WORK:
        raise Declined(
            f"this system is too large to be worked out at every age: one takes {model.work:.2g} operations, "
            f"and the limit is {MAX_WORK:.0g}"
        )
    tails = Model(system, tails=True) if model.batches > 1 or model.rounding.any() else model
    table = HazardTable(model, tails, most_panels=int(np.clip(100 * MAX_WORK / model.work, 100, 20_000)))
    shared: dict[str, Any] = {"timescale": table.timescale, "kinks": table.kinks, "last_hazard": _last_hazard(tails)}
    curve, *others = table.curves
    replicates = tuple(SystemLifetime(curve=other, **shared) for other in others)
    lifetime = SystemLifetime(curve=curve, estimates=replicates, failures=system.failures, **shared)
    if table.misfit > 1e-7:
        warn(
            "approximate-hazard",
            f"the system's hazard has too many kinks to follow; near some, H may be {table.misfit:.1g} off",
            technical=True,
        )
    if tails is not model:
        _warn_of_estimates(lifetime, table.trusted)
    return lifetime


def _warn_of_estimates(lifetime: SystemLifetime, trusted: Floats) -> None:
    why = "a negative theta loses the system's smallest chances to rounding"
    if lifetime.replicates:
        ages = lifetime.age_at(np.geomspace(1e-3, 8, 40))
        _, error = mean_and_error(np.array([replicate.survival(ages) for replicate in lifetime.replicates]))
        why = f"the system's life is estimated from draws: its survival has a standard error of up to {error.max():.1g}"
    first, last = lifetime.timescale.age(trusted)
    warn(
        "approximate-hazard",
        f"{why}; where its survival is within {lifetime.failure_probability(first):.1g} of 1 or below "
        f"{lifetime.survival(last):.1g} it is extrapolated, and so is the hazard",
        technical=True,
    )


def _last_hazard(model: Model) -> float:
    """The limit of the hazard: far out, each component's H is its own limit times the age."""
    laws: Any = model.leaves
    rates = [law.long_run_hazard() for law in laws]
    slowest = min((rate for rate in rates if 0 < rate < math.inf), default=1.0)

    def read(law: Any) -> Floats:
        return np.asarray(np.maximum(law.long_run_hazard() / slowest * FAR * np.array([1.0, 2.0]), 1))

    near, far = -model.chances(read)[0, 0]
    if far == math.inf:
        return math.inf
    return float((far - near) / FAR * slowest) if far - near > 1 else 0.0
