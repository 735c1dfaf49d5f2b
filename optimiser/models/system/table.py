"""The table [system]."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator

from optimiser.core.space import Floats
from optimiser.core.tables import key_error
from optimiser.core.text import closest, nearest
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.assembly import Assembly, Component, Fixed, States
from optimiser.models.system.lifetime import lifetime_of
from optimiser.models.system.model import Model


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
    kind = kinds[given[0]].variant(values)
    known, values = [*kind.model_fields, "count"], kind._canonical(values)
    for key in values:
        if key not in known:
            raise key_error(key, f"is not a known key; {nearest(key, known)}")
    return Component(kind.model_validate({key: values[key] for key in values if key != "count"}), count)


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

    @cached_property
    def _model(self) -> Model:
        return Model(self)

    @cached_property
    def _lifetime(self) -> Lifetime:
        return lifetime_of(self)
