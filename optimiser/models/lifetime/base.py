"""The time to a unit's failure, and what replacement policies need to know about it."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import per_asset
from optimiser.core.messages.text import closest, hyphenated, nearest
from optimiser.core.tables import Table, key_error
from optimiser.models.lifetime.kijima import RepairFunction
from optimiser.models.lifetime.renewal import RenewalFunction
from optimiser.models.quadrature import running_integral

# Cumulative hazards at which to put knots: by ratio in the early tail, and evenly while survival matters.
KNOT_HAZARDS = np.concatenate([2.0 ** np.arange(-64, -8, 2), 2.0 ** np.arange(-8, 2, 0.5), np.arange(4.0, 48, 2)])
FAR_HAZARDS = np.array([64.0, 96, 128, 192, 256, 384, 512, 745])
LANDMARK_HAZARDS = np.concatenate(
    [[0.0], 2.0 ** np.arange(-40, -8, 4), 2.0 ** np.arange(-8, -1), [0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 9, 13, 18, 24, 36]]
)
# Multiples of 1/discount at which to put knots; beyond the last, the discount factor underflows.
DISCOUNT_KNOTS = np.concatenate([2.0 ** np.arange(-2, 2), np.arange(4.0, 48, 4), np.arange(48.0, 748, 12)])
PROBED_AGES = np.append(0.0, 10.0 ** np.arange(-12, 30, 0.25))
REACHING_LIMITS = np.errstate(divide="ignore", over="ignore")
"""Ages of 0 and inf give infinities on purpose."""


LAWS: dict[str, Any] = {}
"""The subclasses of `Law`, by name."""
CHOOSERS: list[Callable[[Mapping[str, Any]], type[Table] | None]] = []
"""Each gives the class that reads a table's values, if they are of its kind. They are asked before `LAWS`."""


class CarriedLaw(str):
    """The name of a law that is not installed, with its class. So tables stay plain, and take it to any worker."""

    kind: "type[Lifetime]"


def carried_laws(values: Any) -> Iterator[CarriedLaw]:
    if isinstance(values, CarriedLaw):
        yield values
    elif isinstance(values, dict | list):
        for item in values.values() if isinstance(values, dict) else values:
            yield from carried_laws(item)


class Lifetime(Table):
    """The law of the time to failure. To fit it to your own records, put data = "FILE.csv" in place of its numbers.

    Times are scalars or arrays, and may be inf. With a `discount` rate d, each moment t counts for exp(-d t).
    For a law of your own, subclass it with its parameters as fields, and define `cumulative_hazard(self, age)`.
    """

    law: str
    failures: Literal["hidden", "evident"] | None = None
    """hidden, if a failure shows only at a test, as a relief valve's does"""

    _is_users: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A user's formula needs no care for scalars, negative ages or discounting, which the public method adds.
        formula = vars(cls).get("cumulative_hazard")
        if formula and "discount" not in inspect.signature(formula).parameters:
            cls._cumulative_hazard, cls._is_users = formula, True  # type: ignore[method-assign]
            del cls.cumulative_hazard

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if cls is Lifetime or not cls.model_fields["law"].is_required():
            return values
        name = hyphenated(cls.__name__)
        return {"law": f"{name}-local" if name in LAWS else name, **values}

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        if type(self)._cumulative_hazard is Lifetime._cumulative_hazard:
            raise ValueError(f"{type(self).__name__} should define cumulative_hazard(self, age), or -log of survival")
        if self._is_users:
            with np.errstate(all="ignore"):
                spent = np.asarray(self._cumulative_hazard(PROBED_AGES))
                is_rising = spent.shape == PROBED_AGES.shape and (spent[1:] >= spent[:-1] * (1 - 1e-9) - 1e-12).all()
            if not (is_rising and abs(spent[0]) < 1e-12 and spent[-1] > 20):
                raise ValueError(
                    f"cumulative_hazard of {type(self).__name__} should take an array of ages, be 0 at age 0, and rise "
                    "without end and without NaN"
                )
        return self

    def _written(self) -> dict[str, Any]:
        if type(self).__module__.startswith("optimiser.") and not self._is_users:
            return super()._written()
        if any(choose({"law": self.law}) is type(self) for choose in CHOOSERS):
            return super()._written()
        law = CarriedLaw(self.law)
        law.kind = type(self)
        return {**super()._written(), "law": law}

    @classmethod
    def variant(cls, values: Mapping[str, Any]) -> type[Table]:
        if cls is not Lifetime:
            return cls
        if "law" not in values:
            typo = next((key for key in values if closest(key, ["law", "data"])), None)
            if typo:
                raise key_error(typo, f"is not a known key; {nearest(typo, ['law', 'data'])}")
            raise key_error("law", f"is missing; {nearest('', LAWS)}")
        chosen = next(filter(None, (choose(values) for choose in CHOOSERS)), None)
        if chosen:
            return chosen
        if isinstance(values["law"], CarriedLaw):
            return values["law"].kind
        law = str(values["law"]).strip().lower()
        if law not in LAWS:
            raise key_error("law", f"is {values['law']!r}; {nearest(str(values['law']), LAWS)}")
        return cast(type[Table], LAWS[law])

    # A law defines the first of these six, and the others if it has closed forms.

    def _cumulative_hazard(self, age: Floats) -> Floats:
        raise NotImplementedError

    def _hazard(self, age: Floats) -> Floats:
        step = 1e-5 * np.maximum(age, 1e-9 * float(self.age_at(1.0)))
        ahead, further = self._cumulative_hazard(age + step), self._cumulative_hazard(age + 2 * step)
        with np.errstate(invalid="ignore"):
            slope = (4 * ahead - 3 * self._cumulative_hazard(age) - further) / (2 * step)
        return np.where(np.isinf(further), math.inf, np.maximum(slope, 0))

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self._bisect_age(cumulative_hazard)

    def _mean(self) -> float:
        earlier, last = self._last_ages
        return per_asset(self._restricted_mean(last) + self._tail(earlier, last))

    def _restricted_mean(self, age: Floats) -> Floats:
        """The integral of survival up to a finite age."""
        return self._integral(self.survival, age)

    def _long_run_hazard(self, discount: float) -> float | None:
        """The law's own value of `long_run_hazard`, or None to have it integrated (for discount > 0 only)."""
        if discount:
            return None
        # The hazard over three stretches far out, each twice as long as the last, and the limit that they point to.
        start, middle, far = self.age_at([0.0, 1.0, FAR_HAZARDS[-2]])
        ages = start + min(far - start, 1e12 * (middle - start)) / np.array([8, 4, 2, 1])
        hazards = np.diff(self.cumulative_hazard(ages)) / np.diff(ages)
        earlier, later = np.diff(hazards)
        if abs(later) <= 1e-9 * hazards[-1]:
            return float(hazards[-1])
        if not abs(later) < 0.9 * abs(earlier):
            return 0.0 if later < 0 else math.inf
        limit = hazards[-1] + later**2 / (earlier - later)
        return float(limit) if limit > 0.3 * hazards[-1] else 0.0

    @REACHING_LIMITS
    def cumulative_hazard(self, age: ArrayLike, discount: float = 0.0) -> Floats:
        """H: also the expected failures by `age` if each is repaired without making the unit younger."""
        age = np.asarray(age, float)
        if discount:
            endless = self.long_run_hazard(discount) / discount if np.isinf(age).any() else 0.0
            return np.where(np.isinf(age), endless, self._discounted(self.cumulative_hazard, age, discount))
        if self._is_users:
            finite = np.where(np.isinf(age), 0.0, np.maximum(age, 0.0))
            return np.where(age == math.inf, math.inf, self._cumulative_hazard(finite))
        return self._cumulative_hazard(np.maximum(age, 0.0))

    def survival(self, age: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    @REACHING_LIMITS
    def hazard(self, age: ArrayLike) -> Floats:
        """h, the slope of H: the rate of failure among the units that have reached a finite `age`."""
        return self._hazard(np.maximum(np.asarray(age, float), 0.0))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """`n` independent lives."""
        return self.age_at(rng.standard_exponential(n))

    def failure_probability(self, age: ArrayLike, discount: float = 0.0) -> Floats:
        if discount:
            return self._discounted(self.failure_probability, np.asarray(age, float), discount)
        return -np.expm1(-self.cumulative_hazard(age))

    @REACHING_LIMITS
    def age_at(self, cumulative_hazard: ArrayLike) -> Floats:
        """The inverse of `cumulative_hazard`. At 0 it is the earliest age at which the unit can fail."""
        return self._age_at(np.asarray(cumulative_hazard, float))

    @cached_property
    def mttf(self) -> float:
        """The mean time to failure, which may be inf."""
        with np.errstate(over="ignore"):
            return per_asset(self._mean())

    @cached_property
    def is_exponential(self) -> bool:
        """Whether the hazard is the same at every age, whatever the law is called."""
        hazards = np.geomspace(1e-6, 30, 12)[:, np.newaxis]
        return bool(np.allclose(self.cumulative_hazard(hazards * self.age_at(1)), hazards, rtol=1e-9, atol=0))

    @REACHING_LIMITS
    def time_in_service(self, age: ArrayLike, discount: float = 0.0) -> Floats:
        """The expected time until the unit fails or reaches `age`."""
        age = np.asarray(age, float)
        if discount:
            return self._integral(self.survival, np.minimum(age, DISCOUNT_KNOTS[-1] / discount), discount)
        endless = np.isinf(age)
        count = np.count_nonzero(endless)
        if not count:
            return np.asarray(self._restricted_mean(np.maximum(age, 0.0)))
        finite = (
            0.0 * endless if count == age.size else self._restricted_mean(np.where(endless, 0.0, np.maximum(age, 0.0)))
        )
        return np.where(endless, self.mttf, finite)

    def time_failed(self, age: ArrayLike) -> Floats:
        """The expected time that a unit left alone has lain failed by `age`. It keeps its digits where that is tiny."""
        age = np.asarray(age, float)
        late = np.where(np.isinf(age), math.inf, age - self.time_in_service(np.where(np.isinf(age), 0.0, age)))
        rare = late < 1e-4 * age
        return (
            np.where(rare, self._integral(self.failure_probability, np.where(rare, age, 0.0)), late)
            if rare.any()
            else late
        )

    def long_run_hazard(self, discount: float = 0.0) -> float:
        """The failures per unit of time of a unit that is repaired for ever and never renewed."""
        known = self._long_run_hazard(discount)
        if known is not None:
            return per_asset(known)
        return per_asset(discount * self._discounted(self.cumulative_hazard, np.array(math.inf), discount))

    def renewals(self, time: ArrayLike, discount: float = 0.0) -> Floats:
        """The renewal function: the expected failures by `time` if each is met with a new unit."""
        time = np.asarray(time, float)
        if not discount:
            return self._renewal(time)
        ever = self.failure_probability(math.inf, discount) / (discount * self.time_in_service(math.inf, discount))
        late = discount * time > 3
        counted = np.where(discount * time < DISCOUNT_KNOTS[-1], time, 0)
        # A late time is counted back from the exact limit, so that the error fades as fast as the discount factor.
        ends = np.stack([counted, np.where(late & (counted > 0), counted + 40 / discount, 0)])
        until, all_along = self._discounted(self._renewal, ends, discount, self._renewal.knots)
        return np.asarray(np.where(late, np.maximum(ever - (all_along - until), 0), until))

    def repairs(self, time: ArrayLike, retained: float, discount: float = 0.0) -> Floats:
        """The expected failures by `time` if a repair at time t leaves the unit `retained` * t old (Kijima I)."""
        if retained in (0, 1):
            return self.cumulative_hazard(time, discount) if retained else self.renewals(time, discount)
        count = self._repairs.setdefault(retained, RepairFunction(self, retained))
        time = np.asarray(time, float)
        if not discount:
            return count(time)
        knots = self._knots / retained, self._renewal.knots
        unbounded = np.isinf(time) & (self.long_run_hazard(discount / retained) == math.inf)
        return np.where(unbounded, math.inf, self._discounted(count, time, discount, np.concatenate(knots)))

    @cached_property
    def _repairs(self) -> dict[float, RepairFunction]:
        return {}

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        """Ages spread over the life, however narrow it is, and any kink. They make good hints for a search."""
        return tuple(sorted({age for age in self.age_at(LANDMARK_HAZARDS).tolist() if 0 < age < math.inf}))

    @cached_property
    def span(self) -> tuple[float, float]:
        """A range in which to search for a replacement age, on a log scale: from far below the typical life to far
        beyond the longest."""
        return per_asset(1e-6 * self.age_at(1.0)), per_asset(np.maximum(self.age_at(25.0), 1e3 * self.age_at(1.0)))

    @cached_property
    def _renewal(self) -> RenewalFunction:
        return RenewalFunction(self)

    @cached_property
    def _knots(self) -> Floats:
        """Ages between which the law is smooth, down to where it can no longer matter."""
        start, middle = self.age_at([0.0, 1.0])
        ages = self.age_at(np.concatenate([KNOT_HAZARDS, FAR_HAZARDS]))
        # A density may be unbounded where it starts, so the knots halve their way towards that age.
        graded = start + (middle - start) * 2.0 ** -np.arange(1.0, 48)
        knots = np.unique(np.concatenate([[start], graded, ages[ages > graded[-1]]]))
        return np.asarray(knots[np.isfinite(knots)])

    @property
    def _last_ages(self) -> Floats:
        """Two ages far out, where what is left of a heavy tail is a power law."""
        last = np.minimum(self.age_at(FAR_HAZARDS[4]), 1e250)
        return np.array([last / 1e3, last])

    def _tail(self, earlier: Floats, last: Floats) -> Floats:
        """The integral of survival beyond the last age."""
        with np.errstate(all="ignore"):
            spent = self.cumulative_hazard(last)
            power = (spent - self.cumulative_hazard(earlier)) / np.log(last / earlier)
            return np.where(power > 1 + 1e-9, np.exp(np.log(last) - spent) / (power - 1), math.inf)

    def _integral(
        self, function: Callable[[Floats], Floats], upper: Floats, discount: float = 0.0, knots: ArrayLike = ()
    ) -> Floats:
        if not discount:
            return running_integral(function, upper, self._knots)
        knots = np.unique(np.concatenate([self._knots, DISCOUNT_KNOTS / discount, np.asarray(knots)]))
        return running_integral(lambda time: fade(function(time), time, discount), upper, knots)

    def _discounted(
        self, count: Callable[[Floats], Floats], time: Floats, discount: float, knots: ArrayLike = ()
    ) -> Floats:
        """The worth now of the events that `count` counts. By parts, every term is positive and needs no density."""
        time = np.minimum(time, DISCOUNT_KNOTS[-1] / discount)
        return fade(count(time), time, discount) + discount * self._integral(count, time, discount, knots)

    def _bisect_age(self, cumulative_hazard: Floats) -> Floats:
        # Positive floats are ordered as their bits are, so halving those finds an age of any size exactly.
        low = np.zeros(cumulative_hazard.shape, np.int64)
        high = np.full(cumulative_hazard.shape, np.float64(np.inf).view(np.int64))
        for _ in range(63):
            middle = np.asarray(low + (high - low) // 2)
            with np.errstate(invalid="ignore"):
                early = self._cumulative_hazard(middle.view(float)) <= cumulative_hazard
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return low.view(float)


def fade(amount: Floats, time: Floats, discount: float) -> Floats:
    """What an amount at a time is worth now, even where an infinite one is discounted to nothing."""
    factor = np.exp(-discount * time)
    return np.where(factor > 0, amount, 0.0) * factor
