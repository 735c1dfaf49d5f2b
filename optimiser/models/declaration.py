"""What each model of a unit declares of itself, as `MODEL` in the folder that is named after its table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from optimiser.core.tables import Table

Tables: TypeAlias = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class UnitModel:
    table: type[Table]
    companions: Mapping[str, str] = field(default_factory=dict)
    """The further tables that describe the same unit, and what each needs."""
    records: Literal["lives", "readings"] | None = None
    """What `data` in its table holds, if it can be fitted."""
    canonical: Callable[[Mapping[str, Any]], Mapping[str, Any]] = dict
    """Gives a study file's values under the table's own keys."""
    unit: Callable[[Tables], tuple[Any, Mapping[str, Table]]] | None = None
    """Gives the unit as it ages when left alone, and the tables read for that."""
    lifetime: Callable[[Tables], tuple[Any, Mapping[str, Table]] | None] | None = None
    """The same for a `Lifetime` that stands wherever a law does. It may give None, or raise Declined with a reason."""
    unread: Callable[[Tables], list[str]] | None = None
    """Gives a warning for each of its keys that no policy heeds."""
