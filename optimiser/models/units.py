"""Finds the models of a unit. Each is a folder here, and is imported only when its table is in a problem."""

import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from optimiser.core.messages.errors import InputError
from optimiser.core.tables import Table, plain
from optimiser.core.units import Units
from optimiser.models.declaration import Tables, UnitModel
from optimiser.models.lifetime import Lifetime
from optimiser.models.lifetime.base import carried_laws

UNIT_TABLES = tuple(found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.ispkg)


class DerivedLifetime(NamedTuple):
    lifetime: Lifetime
    tables: Mapping[str, Table]
    """The tables that the lifetime accounts for."""


def unit_models(names: Iterable[str]) -> dict[str, UnitModel]:
    """The models of those tables that describe a unit."""
    return {name: import_module(f"{__package__}.{name}").MODEL for name in names if name in UNIT_TABLES}


def own_table(name: str) -> type[Table] | None:
    """The class of a table that commands read although no policy need declare it."""
    if name == "units":
        return Units
    if name == "usage":
        from optimiser.models.usage import Usage

        return Usage
    return unit_models([name])[name].table if name in UNIT_TABLES else None


def can_be_fitted(name: str) -> bool:
    return any(model.records for model in unit_models([name]).values())


def unread_by_policies(tables: Tables) -> list[str]:
    return [text for model in unit_models(tables).values() if model.unread for text in model.unread(tables)]


def unit_of(tables: Tables) -> Any:
    """The problem's unit, left alone: a Lifetime, a System or a PeriodWear."""
    readers = [model.unit for model in unit_models(tables).values() if model.unit]
    if not readers:
        *others, last = (f"[{name}]" for name, model in unit_models(UNIT_TABLES).items() if model.unit)
        raise InputError(f"there is no unit with a life; add {', '.join(others)} or {last}")
    unit, read = readers[0](tables)
    for model in unit_models(UNIT_TABLES).values():
        for name in (name for name in model.companions if name in tables and name not in read):
            raise InputError(f"[{name}] would be ignored, since it needs {model.companions[name]}; remove it")
    return unit


def derived_lifetime(tables: Tables) -> DerivedLifetime | None:
    """None if no table could have a lifetime. Raises Declined if one could, but does not."""
    for name, model in unit_models(tables).items():
        if model.lifetime:
            own = {key: tables[key] for key in (name, *model.companions) if key in tables}
            return _derived(_Posed(name, repr(own), tuple(law.kind for law in carried_laws(own)), plain(own)))
    return None


@dataclass(frozen=True)
class _Posed:
    name: str
    written: str
    own_laws: tuple[type, ...]
    tables: Tables = field(compare=False)


# Several policies on one problem share the lifetime, and so all that it has worked out.
@lru_cache(4)
def _derived(posed: _Posed) -> DerivedLifetime | None:
    derive = unit_models([posed.name])[posed.name].lifetime
    found = derive(posed.tables) if derive else None
    return DerivedLifetime(*found) if found else None
