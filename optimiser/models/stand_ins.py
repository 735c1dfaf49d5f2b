"""The tables that have a lifetime, and so stand wherever a law does."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from optimiser import models
from optimiser.errors import Declined
from optimiser.models.lifetime import Lifetime
from optimiser.tables import Table, read_table


@dataclass(frozen=True)
class StandIn:
    lifetime: Lifetime
    tables: Mapping[str, Table]
    """The tables that the lifetime accounts for."""


def lifetime_stand_in(tables: Mapping[str, Mapping[str, Any]]) -> StandIn | None:
    """None if no table could have a lifetime. Raises Declined if one could, but does not."""
    if "system" not in tables and ("wear" not in tables or "stress" in tables):
        return None
    unit = {name: tables[name] for name in ("system", "wear", "environment") if name in tables}
    return _stand_in(json.dumps(unit, default=str))


# Several policies on one problem share the lifetime, and so all that it has worked out.
@lru_cache(4)
def _stand_in(written: str) -> StandIn:
    tables = json.loads(written)
    if "system" in tables:
        system = read_table(models.System, "system", tables["system"])
        return StandIn(system.lifetime(), {"system": system})
    wear = read_table(models.Wear, "wear", tables["wear"])
    if wear.failures != "evident":
        raise Declined('it needs [lifetime], or wear.failures = "evident"')
    if "environment" not in tables:
        return StandIn(models.ContinuousWear(wear).lifetime, {"wear": wear})
    environment = read_table(models.Environment, "environment", tables["environment"])
    return StandIn(models.ContinuousWear(wear, environment).lifetime, {"wear": wear, "environment": environment})
