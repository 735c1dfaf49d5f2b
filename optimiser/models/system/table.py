"""The table [system]."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.core.messages.text import closest, nearest
from optimiser.core.tables import key_error
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.lifetime.synonyms import canonical
from optimiser.models.system.assembly import Assembly, Component, Fixed, States
from optimiser.models.system.lifetime import lifetime_of
from optimiser.models.system.model import Model, structure_of
from optimiser.models.system.standby import exponential_modes, in_succession
from optimiser.models.system.structures import Structure


def _component(values: Any) -> Component:
    if isinstance(values, Component):
        return values
    if isinstance(values, Lifetime | System):
        return Component(values)
    if not isinstance(values, Mapping):
        raise ValueError(f"{values!r} is not a component; write a table such as {{ reliability = 0.9 }}")
    kinds: dict[str, Any] = {"law": Lifetime, "reliability": Fixed, "states": States, "structure": System}
    given, count = [key for key in kinds if key in values], values.get("count", 1)
    if "data" in values:
        raise key_error("data", "is not read in a component; run `optimiser fit` on it, and give the law here")
    if len(given) > 1:
        raise key_error(given[1], f"is given beside {given[0]}; keep one of them")
    if not given:
        for key in values:
            if closest(key, kinds) and key not in ("rate", "scale"):
                raise key_error(key, f"is not a known key; {nearest(key, kinds)}")
        raise ValueError("a component needs law, reliability, states or structure; add one")
    if type(count) is not int or count < 1:
        raise key_error("count", f"is {count!r}; it should be a whole number, at least 1")
    if "failures" in values:
        raise key_error("failures", "is not read in a component; move it to [system], where it holds for them all")
    mttr = values.get("mttr")
    if mttr is not None and not (type(mttr) in (int, float) and 1e-100 < mttr < 1e100):
        raise key_error("mttr", f"is {mttr!r}; it should be the mean time that a repair takes, greater than 0")
    if mttr and given[0] not in ("law", "structure"):
        raise key_error("mttr", "needs a component with a law; give it one, or remove mttr")
    values = {key: value for key, value in values.items() if key not in ("count", "mttr")}
    values = canonical(values) if "law" in values else values
    kind = kinds[given[0]].variant(values)
    known = [*kind._keys(values), "count", "mttr"]
    for key in values:
        if key not in known:
            raise key_error(key, f"is not a known key; {nearest(key, known)}")
    unit = kind.model_validate(values)
    if mttr and isinstance(unit, System) and unit.is_repaired:
        raise key_error("mttr", "is given both for a nested system and within it; keep one of them")
    return Component(unit, count, mttr)


class System(Assembly):
    """Components, and which of them must work. They are numbered from 1, each repeat of a count included."""

    components: list[Annotated[Component, PlainValidator(_component), PlainSerializer(Component.written)]]
    """each a law, a reliability, states or a system, with an optional count and mttr"""

    def lifetime(self) -> Lifetime:
        """The law of the system's life. Raises Declined unless every component has a law."""
        return self._lifetime

    def survival(self, age: ArrayLike = 0.0) -> Floats:
        """The chance of working at each age: at level 1 or above, for states, and at the low end of any range."""
        ages = np.asarray(age, float)
        return np.asarray(np.exp(self._model.at(ages.ravel())[0]).mean(axis=0).reshape(ages.shape))

    @property
    def independent(self) -> bool:
        """Whether all the components fail independently, at any depth."""
        return not self.couplings

    @cached_property
    def couplings(self) -> frozenset[str]:
        """Which of "dependence", "common_cause" and "standby" tie components together, at any depth."""
        own = {
            "dependence": self.dependence and self._model.copula.nodes > 1,
            "common_cause": self.common_cause,
            "standby": self.structure == "standby",
        }
        nested = [component.unit.couplings for component in self.components if isinstance(component.unit, System)]
        return frozenset(name for name, holds in own.items() if holds).union(*nested)

    @cached_property
    def laws(self) -> list[tuple[Lifetime, int]]:
        """Each law among the components, at any depth, with the number that it stands for."""
        laws = []
        for component in self.components:
            unit = component.unit
            inner = unit.laws if isinstance(unit, System) else [(unit, 1)] if isinstance(unit, Lifetime) else []
            laws += [(law, count * component.count) for law, count in inner]
        return laws

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Floats, Floats]:
        """`n` lives of a system of laws, drawn from `rng`; and those of its components, a row to each.

        The components may have a common cause, but no other coupling.
        """
        if self.couplings - {"common_cause"} or not all(isinstance(leaf, Lifetime) for leaf in self._leaves):
            raise Declined("only a system of independent components, each with a law, is simulated one by one")
        lives = self._component_lives(rng, n)
        return self.life(lives), lives

    def life(self, lives: Floats) -> Floats:
        """When the system fails, if its components fail at these times: a row to each, as `sample` gives them."""
        own, row = [], 0
        for unit in self._units:
            rows = sum(count for _, count in unit.laws) if isinstance(unit, System) else 1
            own.append(unit.life(lives[row : row + rows]) if isinstance(unit, System) else lives[row])
            row += rows
        return self._one_by_one.life(np.array(own))

    def _component_lives(self, rng: np.random.Generator, n: int) -> Floats:
        units = self._units
        if not self.common_cause:
            return np.vstack([u._component_lives(rng, n) if isinstance(u, System) else u.sample(rng, n) for u in units])
        hazards = rng.standard_exponential((1 + len(units), n))
        with np.errstate(divide="ignore"):
            first = np.minimum(hazards[0] / self.common_cause, hazards[1:] / (1 - self.common_cause))
        return np.asarray(units[0].age_at(first))

    @property
    def _units(self) -> list[Any]:
        return [component.unit for component in self.components for _ in range(component.count)]

    @cached_property
    def _one_by_one(self) -> Structure:
        return structure_of(self, [1] * len(self._units))

    @cached_property
    def _standby_life(self) -> Lifetime:
        running, switch = self.k or 1, 1.0 if self.switch is None else self.switch
        lives = [unit.lifetime() if isinstance(unit, System) else unit for unit in self._units]
        first = self.components[0].unit
        if lives[0].is_exponential and all(component.unit == first for component in self.components):
            modes = exponential_modes(running / lives[0].mttf, len(lives) - running, switch)
            return System.model_validate({"structure": "series", "components": modes}).lifetime()
        if running > 1:
            raise Declined("a standby system with k above 1 needs like exponential components; use k-out-of-n")
        return in_succession(lives, switch)

    @cached_property
    def _model(self) -> Model:
        return Model(self)

    @cached_property
    def _lifetime(self) -> Lifetime:
        return lifetime_of(self)
