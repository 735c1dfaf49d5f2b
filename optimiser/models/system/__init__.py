"""[system]: a coherent system of components that may fail together."""

from optimiser.core.tables import Table, read_table
from optimiser.models.declaration import Tables, UnitModel
from optimiser.models.lifetime import Lifetime
from optimiser.models.system.table import System

__all__ = ["MODEL", "System"]


def _unit(tables: Tables) -> tuple[System, dict[str, Table]]:
    system = read_table(System, "system", tables["system"])
    return system, {"system": system}


def _lifetime(tables: Tables) -> tuple[Lifetime, dict[str, Table]]:
    system, read = _unit(tables)
    return system.lifetime(), read


def _unread(tables: Tables) -> list[str]:
    if "'mttr'" not in repr(tables["system"].get("components")):
        return []
    return [
        "a component's mttr is read only by `optimiser reliability`, and a policy takes the system as not repaired "
        "until it is renewed; in a tested system, give the repair time as durations.corrective"
    ]


MODEL = UnitModel(System, unit=_unit, lifetime=_lifetime, unread=_unread)
