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
    values = {key: value for key, value in values.items() if key != "count"}
    values = canonical(values) if "law" in values else values
    kind = kinds[given[0]].variant(values)
    known = [*kind._keys(values), "count"]
    for key in values:
        if key not in known:
            raise key_error(key, f"is not a known key; {nearest(key, known)}")
    return Component(kind.model_validate(values), count)


class System(Assembly):
    """Components, and which of them must work. They are numbered from 1, each repeat of a count included."""

    components: list[Annotated[Component, PlainValidator(_component), PlainSerializer(Component.written)]]
    """each a law, a reliability, states or a system, with an optional count"""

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
        return not self._model.dependent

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
        """`n` lives of a system of independent laws, drawn from `rng`; and those of its components, a row to each."""
        if not self.independent or not all(isinstance(leaf, Lifetime) for leaf in self._leaves):
            raise Declined("only a system of independent components, each with a law, is simulated one by one")
        units: Any = [component.unit for component in self.components for _ in range(component.count)]
        drawn = [
            unit.sample(rng, n) if isinstance(unit, System) else (life := unit.sample(rng, n), life) for unit in units
        ]
        lives, leaves = zip(*drawn, strict=True)
        return structure_of(self, [1] * len(units)).life(np.array(lives)), np.vstack(leaves)

    @cached_property
    def _model(self) -> Model:
        return Model(self)

    @cached_property
    def _lifetime(self) -> Lifetime:
        return lifetime_of(self)
