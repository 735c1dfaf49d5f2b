"""Proportional hazards: any law, with its hazard multiplied by exp(sum of effect * condition)."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import InstanceOf, model_validator
from pydantic.fields import FieldInfo

from optimiser.core.contract.space import Floats
from optimiser.core.contract.stacked import Stacked, per_asset
from optimiser.core.messages.text import nearest
from optimiser.core.tables import Table, key_error
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.lifetime.law import Law

OWN_KEYS = ("conditions", "effects", "reference", "failures")
MAX_EXPONENT = 600


class Conditioned(Law):
    """A law under conditions, such as a load, that multiply its hazard.

    A study file gives the law's keys beside these. They are kept apart here, so that no policy can take the law's
    own parameters, which hold where every condition is 0, for the unit's.
    """

    law: str = "proportional hazards"
    baseline: InstanceOf[Lifetime]
    conditions: dict[str, Any] = {}
    """what the unit works under, as in { load = 0.8, site = "north" }"""
    effects: dict[str, Any] = {}
    """what each adds to the hazard's logarithm, as in { load = 1.3, site = { north = 0, south = 0.4 } }"""
    reference: dict[str, Any] | None = None
    """the conditions at which the law's own parameters hold, where that is not 0, as in { built = 2018 }"""

    @classmethod
    def _keys(cls, values: Mapping[str, Any]) -> Mapping[str, FieldInfo]:
        of_law = _of_law(values)
        return {**Lifetime.variant(of_law)._keys(of_law), **{key: cls.model_fields[key] for key in OWN_KEYS}}

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        own = {key: values[key] for key in OWN_KEYS if key in values}
        return {**own, "baseline": Lifetime.model_validate(_of_law(values))}

    def _path(self, key: str) -> list[str]:
        own, _, name = key.partition(".")
        if own not in OWN_KEYS:
            return ["baseline", *self.baseline._path(key)]
        return [] if isinstance(self.effects.get(name), dict) else [own, name]

    def _written(self) -> dict[str, Any]:
        return {**self.baseline._written(), **self.model_dump(mode="json", include=set(OWN_KEYS), exclude_none=True)}

    @model_validator(mode="after")
    def _is_computable(self) -> Self:
        for name in self.effects:
            if name not in self.conditions:
                raise key_error(f"conditions.{name}", f"is missing, though effects has {name}; give the unit's own")
        for name in self.reference or ():
            if isinstance(self.effects.get(name, {}), Mapping):
                raise key_error(f"reference.{name}", "is not one of the conditions that are numbers; remove it")
        if not abs(self._exponent) < MAX_EXPONENT:
            raise key_error("conditions", "put the hazard beyond any number; check them, their effects and their units")
        return self._checked_ages()

    @cached_property
    def _exponent(self) -> float:
        return per_asset(sum((self._term(name, value) for name, value in self.conditions.items()), 0.0))

    def _term(self, name: str, value: Any) -> Any:
        if name not in self.effects:
            cure = nearest(name, self.effects) if self.effects else "add it, or give data from which to estimate it"
            raise key_error(f"effects.{name}", f"is missing, though conditions has {name}; {cure}")
        effect = self.effects[name]
        if not isinstance(effect, Mapping):
            origin = _number(f"reference.{name}", (self.reference or {}).get(name, 0))
            return _number(f"effects.{name}", effect) * (_number(f"conditions.{name}", value) - origin)
        levels = {_level(level): _number(f"effects.{name}.{level}", each) for level, each in effect.items()}
        if _level(value) not in levels:
            raise key_error(f"conditions.{name}", f"is {value!r}, which has no effect; {nearest(str(value), effect)}")
        return levels[_level(value)]

    @cached_property
    def factor(self) -> float:
        """The unit's hazard over its baseline's."""
        return per_asset(np.exp(self._exponent))

    @cached_property
    def _closed_form(self) -> Lifetime | None:
        return self.baseline._with_hazard_times(self.factor) if isinstance(self.baseline, Law) else None

    @property
    def _is_stacked(self) -> bool:
        return Stacked in map(type, [self.factor, *vars(self.baseline).values()])

    def _cumulative_hazard(self, age: Floats) -> Floats:
        return self.factor * self.baseline._cumulative_hazard(age)

    def _hazard(self, age: Floats) -> Floats:
        return self.factor * self.baseline._hazard(age)

    def _age_at(self, cumulative_hazard: Floats) -> Floats:
        return self.baseline._age_at(np.asarray(cumulative_hazard / self.factor))

    def _mean(self) -> float:
        return self._closed_form.mttf if self._closed_form else super()._mean()

    def _restricted_mean(self, age: Floats) -> Floats:
        return self._closed_form._restricted_mean(age) if self._closed_form else super()._restricted_mean(age)

    def _long_run_hazard(self, discount: float) -> float:
        return self.factor * self.baseline.long_run_hazard(discount)


def choose(values: Mapping[str, Any]) -> type[Table] | None:
    return Conditioned if "conditions" in values or "effects" in values else None


def _of_law(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in OWN_KEYS}


def _number(key: str, value: Any) -> Any:
    if isinstance(value, Stacked) or (isinstance(value, int | float) and math.isfinite(value)):
        return value
    cure = "; for a condition in words, its effect is a table such as { north = 0, south = 0.4 }"
    raise key_error(key, f"is {value!r}; it should be a number{cure * isinstance(value, str)}")


def _level(value: object) -> str:
    """A table of assets may write a value in other letter case, or 2 as 2.0."""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip().casefold()
