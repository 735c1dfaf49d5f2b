"""[lifetime]: a unit that is known only by its age. A law is one class in `laws`, which registers it."""

from collections.abc import Mapping
from typing import Any

from optimiser.core.tables import Table, read_table
from optimiser.models.declaration import Tables, UnitModel
from optimiser.models.lifetime import conditions, laws, normal_laws, outside
from optimiser.models.lifetime.base import CHOOSERS, LAWS, CarriedLaw, Lifetime
from optimiser.models.lifetime.synonyms import canonical

__all__ = ["FITTABLE", "LAWS", "MODEL", "Lifetime", "laws", "normal_laws"]

CHOOSERS += [conditions.choose, outside.choose]
FITTABLE = {name: law for name, law in LAWS.items() if law._scales(1.0)}


def _canonical(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """A plug-in may mean something else by [lifetime], so only a law of ours is touched."""
    if isinstance(values.get("law"), CarriedLaw):
        return values
    is_ours = str(values["law"]).strip().lower() in LAWS if "law" in values else "data" in values
    return canonical(values) if is_ours else values


def _unit(tables: Tables) -> tuple[Lifetime, dict[str, Table]]:
    life = read_table(Lifetime, "lifetime", tables["lifetime"])
    return life, {"lifetime": life}


MODEL = UnitModel(Lifetime, records="lives", canonical=_canonical, unit=_unit)
