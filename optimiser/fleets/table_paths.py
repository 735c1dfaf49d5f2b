"""Reaches the numbers of a table by their dotted keys, through nested tables and dictionaries."""

from collections.abc import Callable, Mapping
from typing import Any

from optimiser.core.tables import Finite, Table


class _Entry(Table):
    """A number in a dictionary. What else it must be, the last checks of the table that holds it say."""

    value: Finite


def readers_of(table: Table, key: str) -> tuple[list[type[Table]], str] | None:
    """The classes on the way to a key's value, and its field in the last of them. None if there is no such value."""
    holder: Any = table
    kinds: list[type[Table]] = []
    field = ""
    for step in table._path(key):
        if isinstance(holder, Table) and step in type(holder).model_fields:
            kinds, field, holder = [*kinds, type(holder)], step, getattr(holder, step)
        elif isinstance(holder, dict) and type(table)._path is not Table._path and step in holder:
            kinds, field, holder = [*kinds, _Entry], "value", holder[step]
        else:
            return None
    return (kinds, field) if kinds else None


def with_numbers(table: Table, numbers: Mapping[str, Any], build: Callable[[Any, dict[str, Any]], Table]) -> Table:
    """The table with those values at those keys. `build` makes a table from its class and its fields."""

    def changed(holder: Any, changes: Mapping[tuple[str, ...], Any]) -> Any:
        if () in changes:
            return changes[()]
        values = holder._field_values() if isinstance(holder, Table) else dict(holder)
        for step in {path[0] for path in changes}:
            values[step] = changed(values[step], {path[1:]: new for path, new in changes.items() if path[0] == step})
        return build(type(holder), values) if isinstance(holder, Table) else values

    changes = {tuple(table._path(key)): new for key, new in numbers.items() if readers_of(table, key)}
    return changed(table, changes) if changes else table
