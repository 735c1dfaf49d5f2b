"""Any result as JSON, and the schema of that JSON. Both follow from its dataclass.

A class may set `_omits_none`, to leave out the fields that are None, and `_error_alone`, to give only its first field
beside an `error`. It may give another dataclass in its place, from `_reply`. A field's metadata may be `INLINE`, to
put its own fields in its place, or hold a `json_name`.
"""

import inspect
import math
import os
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date, time
from functools import cache
from typing import Any, Literal, NamedTuple

INLINE = {"inline": True}
NUMBER = {"anyOf": [{"type": "number"}, {"enum": ["inf", "-inf", "nan"]}]}
_SCALARS = {str: "string", int: "integer", bool: "boolean", type(None): "null"}


class _Field(NamedTuple):
    attribute: str
    name: str
    is_inline: bool


def to_json(result: Any) -> Any:
    """A `result` as the command's --json gives it, in JSON's own types. Infinities are "inf" and "-inf".

    >>> to_json(solve(init("run-to-failure")))["studies"][0]["policy"]
    'run-to-failure'
    """
    return encoded(result, str)


def encoded(value: Any, non_finite: Callable[[float], Any]) -> Any:
    # The commonest types come first, since a thousand studies hold a hundred thousand values.
    kind = type(value)
    if kind is str or kind is int or value is None:
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else non_finite(value)
    if kind is not dict and hasattr(kind, "_reply"):
        return encoded(value._reply(), non_finite)
    if isinstance(value, list | tuple):
        return [encoded(item, non_finite) for item in value]
    if isinstance(value, dict | Mapping):
        return {key: encoded(item, non_finite) for key, item in value.items()}
    if is_dataclass(value):
        return _encoded_fields(value, non_finite)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return encoded(value.tolist(), non_finite) if hasattr(value, "tolist") else value


def _encoded_fields(value: Any, non_finite: Callable[[float], Any]) -> dict[str, Any]:
    own = _fields(type(value))  # type: ignore[arg-type]
    if getattr(value, "_error_alone", False):
        own = [field for field in own if field is own[0] or (field.name == "error") == bool(value.error)]
    omits_none = getattr(value, "_omits_none", False)
    reply: dict[str, Any] = {}
    for attribute, name, is_inline in own:
        item = getattr(value, attribute)
        if is_inline:
            reply.update(encoded(item, non_finite))
        elif item is not None or not omits_none:
            reply[name] = encoded(item, non_finite)
    return reply


@cache
def _fields(kind: type) -> list[_Field]:
    return [
        _Field(field.name, field.metadata.get("json_name", field.name), "inline" in field.metadata)
        for field in fields(kind)
    ]


def json_schema(kind: Any) -> dict[str, Any]:
    """The JSON Schema of what `to_json` gives for a `kind` of result, such as `Plan`.

    >>> "assets" in json_schema(Plan)["$defs"]["Plan"]["required"]
    True
    """
    definitions: dict[str, Any] = {}
    return {**schema_of(kind, definitions, "#/$defs/"), "$defs": definitions}


def schema_of(kind: Any, definitions: dict[str, Any], place: str) -> dict[str, Any]:
    """Each dataclass is added to `definitions`, to which `place` points."""

    def inner(part: Any) -> dict[str, Any]:
        return schema_of(part, definitions, place)

    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if hasattr(kind, "_reply"):
        return inner(typing.get_type_hints(kind._reply)["return"])
    if isinstance(kind, type) and is_dataclass(kind):
        if kind.__name__ not in definitions:
            definitions[kind.__name__] = {}  # it may hold one of its own kind
            definitions[kind.__name__] = _object_schema(kind, inner)
        return {"$ref": place + kind.__name__}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (types.UnionType, typing.Union):
        return {"anyOf": [inner(argument) for argument in arguments]}
    if origin in (dict, Mapping):
        return {"type": "object", "additionalProperties": inner(arguments[1])}
    if origin in (list, tuple, Sequence):
        return {"type": "array", "items": inner(arguments[0])}
    if kind is float:
        return dict(NUMBER)
    return {"type": _SCALARS[kind]} if kind in _SCALARS else {}


def _object_schema(kind: type, inner: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    hints, own = typing.get_type_hints(kind), _fields(kind)
    properties: dict[str, Any] = {}
    required: list[str] = []
    omits_none = getattr(kind, "_omits_none", False)
    for attribute, name, is_inline in own:
        if is_inline:
            part = _object_schema(hints[attribute], inner)
            properties |= part["properties"]
            required += part["required"]
            continue
        properties[name] = inner(hints[attribute])
        if not (omits_none and type(None) in typing.get_args(hints[attribute])):
            required.append(name)
    if getattr(kind, "_error_alone", False):
        required = [own[0].name]
    summary = (inspect.getdoc(kind) or "").partition("\n\n")[0]
    return {
        "type": "object",
        "description": summary,
        "properties": properties,
        "required": list(dict.fromkeys(required)),
    }
