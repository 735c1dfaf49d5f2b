"""Refuses the keys of a study file that nothing reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest
from optimiser.core.settings import SETTINGS
from optimiser.core.tables import Table, explain, read_table
from optimiser.core.terms import TERMS, read_terms
from optimiser.models.units import UNIT_TABLES, can_be_fitted, own_table
from optimiser.problems import registry
from optimiser.problems.registry import Plugin

COSTS = "costs"


def fields_of(kind: type[Table], name: str, values: Mapping[str, Any]) -> Mapping[str, Any]:
    try:
        return kind.variant(values)._keys(values)
    except ValueError:
        read_table(kind, name, values)  # raises this fault again as an InputError that names the key
        raise


def check_keys(tables: Mapping[str, Mapping[str, Any]], plugins: Sequence[Plugin]) -> None:
    """Refuse a key that no installed policy reads, and a bad value even where these policies would not read it."""
    for name, values in tables.items():
        if name in TERMS[1:] and not any(name in plugin.tables for plugin in plugins):
            read_terms({name: values})
            continue
        known = _known_keys(name, values, plugins)
        if not known or any(key not in known for key in values):
            installed = registry.load_all()[0]
            known = _known_keys(name, values, [*plugins, *installed])
            if not known:
                names = {"usage", *TERMS, *UNIT_TABLES, *(table for plugin in installed for table in plugin.tables)}
                raise InputError(f"[{name}] is not a known table; {nearest(name, [*names, 'space', 'search'])}")
        for key, value in values.items():
            if key in SETTINGS and key not in known:
                raise InputError(f"{name}.{key} is not a known key; move {key} to the top, above the first table")
            if key not in known:
                valid = [*known, "data"] if can_be_fitted(name) else known
                raise InputError(f"{name}.{key} is not a known key; {nearest(key, valid)}")
            if name == COSTS:
                _check_cost(key, value, known[key])


def _known_keys(name: str, values: Mapping[str, Any], plugins: Iterable[Plugin]) -> dict[str, list[Any]]:
    """Each key of a table, with the fields that read it. Plug-ins may mean different things by one table."""
    kinds = [plugin.tables[name] for plugin in plugins if name in plugin.tables]
    kinds += filter(None, [own_table(name)])
    known: dict[str, list[Any]] = {}
    refusal = None
    for kind in dict.fromkeys(kinds):
        fields: Mapping[str, Any] = {}
        try:
            fields = fields_of(kind, name, values)
        except InputError as error:
            refusal = refusal or error
        except (Exception, SystemExit):
            fields = kind.model_fields  # its policy is blamed when it is bound
        for key, info in fields.items():
            known.setdefault(key, []).append(info)
    if refusal and not (known and set(values) <= set(known)):
        raise refusal
    return known


def _check_cost(key: str, value: object, readers: Sequence[Any]) -> None:
    """Refuse a cost that no policy would take."""
    if type(value) in (int, float) and 0 < value < 1e300:  # type: ignore[operator]
        return
    complaints = []
    for info in readers:
        annotation: Any = Annotated[info.annotation, *info.metadata, None]
        try:
            config = None if isinstance(value, dict) else ConfigDict(allow_inf_nan=False)
            TypeAdapter(annotation, config=config).validate_python(value)
        except ValidationError as error:
            complaints.append(explain(error, COSTS, key))
        except (Exception, SystemExit):
            continue  # its policy is blamed when it is bound
        else:
            return
    if complaints:
        raise InputError(complaints[0])


def stray_key(key: str, value: object, plugins: Sequence[Plugin]) -> str:
    tables = {name: kind for plugin in plugins for name, kind in plugin.tables.items()}
    if key in tables:
        return f"{key} is {value!r}; it should be a table, as in [{key}]"
    dotted = [f"{name}.{k}" for plugin in plugins for name, kind in plugin.tables.items() for k in kind.model_fields]
    valid = [*SETTINGS, *TERMS, "search.seed", "search.method", *tables, *dotted]
    return f"{key} is not a known key; {nearest(key, valid)}"
