"""The library's functions that a job can call, and the arguments that a request may give them.

Both follow from each function's signature. An argument that could be a path takes only an uploaded file or a table, and
one that could be code is not offered, so an argument that the library gains is safe without a change here.
"""

import collections.abc
import inspect
import operator
import os
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, reduce
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

import optimiser

COMMANDS = ("run", "evaluate", "fit", "review", "plan", "fleet", "sweep", "sensitivity", "reliability", "spares")
SERVERS_OWN = ("store", "scheduler", "workers")
FILE_KEYS = ("data", "register", "orders")
"""The keys and options that name files to read. Any other option that is a path is taken to be written to."""
STRICT = ConfigDict(strict=True, extra="forbid")
SEQUENCES = (list, tuple, collections.abc.Sequence, collections.abc.Iterable, collections.abc.Collection)
Infinity = Literal["inf", "-inf"]


class UploadedFile(BaseModel):
    """A file that was sent to /api/files."""

    model_config = STRICT
    file: str


@dataclass(frozen=True)
class Command:
    name: str
    function: Callable[..., Any]
    body: type[BaseModel]
    file_arguments: frozenset[str]
    result: Any

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters


@cache
def command(name: str) -> Command:
    function = getattr(optimiser, name)
    hints = typing.get_type_hints(function)
    fields: dict[str, Any] = {}
    file_arguments = set()
    for argument, parameter in inspect.signature(function).parameters.items():
        hint = hints.get(argument, Any)
        is_input = parameter.kind is not parameter.KEYWORD_ONLY or argument in FILE_KEYS
        kind: Any
        if argument in SERVERS_OWN:
            continue
        if hint in (Any, object) or (is_input and _may_be_path(hint)):
            file_arguments.add(argument)
            kind = UploadedFile | dict[str, Any]
            kind = kind if hint is not Any and not _may_be_several(hint) else kind | list[UploadedFile]
        elif _may_be_path(hint):
            continue
        else:
            kind = _in_json(hint)
        if kind not in (None, types.NoneType):
            is_required = parameter.default is parameter.empty
            kind = kind | None if parameter.default is None else kind
            # An argument's name may be one that BaseModel has a use for.
            fields[f"{argument}_"] = kind, Field(... if is_required else parameter.default, alias=argument, title="")
    body = create_model(f"{name.capitalize()}Arguments", __config__=STRICT, **fields)
    return Command(name, function, body, frozenset(file_arguments), hints["return"])


def _may_be_path(hint: Any) -> bool:
    kind = typing.get_origin(hint) or hint
    is_path = isinstance(kind, type) and issubclass(kind, os.PathLike)
    return is_path or any(map(_may_be_path, typing.get_args(hint)))


def _may_be_several(hint: Any) -> bool:
    return any(typing.get_origin(option) in SEQUENCES for option in typing.get_args(hint))


def _in_json(hint: Any) -> Any:
    """The part of a type that JSON can give. None if there is no such part."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        options = [option for option in map(_in_json, arguments) if option is not None]
        return reduce(operator.or_, options) if options else None
    if origin in (dict, collections.abc.Mapping):
        value = _in_json(arguments[1])
        return None if value is None else types.GenericAlias(dict, (str, value))
    if origin in SEQUENCES:
        item = _in_json(arguments[0])
        return None if item is None else types.GenericAlias(list, (item,))
    if hint is date:
        return str
    if hint is float:
        return float | Infinity
    return hint if origin is Literal or hint in (str, int, bool, Any, types.NoneType) else None
