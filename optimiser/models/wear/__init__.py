"""[wear]: degradation by a gamma process, for condition-based maintenance. A life is its first passage time."""

from typing import Any

from optimiser.core.messages.errors import Declined
from optimiser.core.tables import Table, read_table
from optimiser.models.declaration import Tables, UnitModel
from optimiser.models.wear.tables import Environment, MeasuredWear, Shocks, Stress


def _unit(tables: Tables) -> tuple[Any, dict[str, Table]]:
    from optimiser.models.wear.continuous import ContinuousWear
    from optimiser.models.wear.periods import PeriodWear

    kinds: dict[str, Any] = {"stress": Stress, "shocks": Shocks} if "stress" in tables else {"environment": Environment}
    wear = read_table(MeasuredWear, "wear", tables["wear"])
    others = {name: read_table(kind, name, tables[name]) for name, kind in kinds.items() if name in tables}
    unit = PeriodWear(wear.in_periods(), **others) if "stress" in tables else ContinuousWear(wear, **others).lifetime
    return unit, {"wear": wear, **others}


def _lifetime(tables: Tables) -> tuple[Any, dict[str, Table]] | None:
    if "stress" in tables:
        return None
    if read_table(MeasuredWear, "wear", tables["wear"]).failures != "evident":
        raise Declined('it needs [lifetime], or wear.failures = "evident"')
    return _unit(tables)


_IN_PERIODS = "both [wear] and [stress]"
_COMPANIONS = {"stress": _IN_PERIODS, "shocks": _IN_PERIODS, "environment": "[wear] with no [stress]"}
MODEL = UnitModel(MeasuredWear, _COMPANIONS, records="readings", unit=_unit, lifetime=_lifetime)
