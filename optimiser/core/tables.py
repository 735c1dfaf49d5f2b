"""The tables of a study file, and what to tell the user when one is wrong."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails, PydanticCustomError

from optimiser.core.frames import array_of, columns_of
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest

Finite = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]


class Frozen(BaseModel):
    """A value that is its fields alone: what a `cached_property` keeps beside them is neither copied nor compared."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen):
            return NotImplemented
        return type(self) is type(other) and self._field_values() == other._field_values()

    def __copy__(self) -> Self:
        copied = super().__copy__()
        object.__setattr__(copied, "__dict__", self._field_values())
        return copied

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return BaseModel.__deepcopy__(self.__copy__(), memo)

    def _field_values(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in type(self).model_fields}


class Table(Frozen):
    """One table of a study file. Its fields are the table's keys, and their docstrings are the keys' help."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    def __new__(cls, /, *_: Any, **values: Any) -> Self:
        if values:
            with suppress(ValueError):  # validation raises it again, with its key
                variant = cls.variant(values)
                cls = variant if issubclass(variant, cls) else cls
        return super().__new__(cls)

    @classmethod
    def variant(cls, values: Mapping[str, Any]) -> type["Table"]:
        """The class that reads these values, where a key such as `law` chooses among several."""
        return cls

    @classmethod
    def _canonical(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """The values under the fields' own names, where users know a key by another name too."""
        return values

    @classmethod
    def _keys(cls, values: Mapping[str, Any]) -> Mapping[str, FieldInfo]:
        """The keys that a study file may give. They are the fields, unless `_canonical` gathers some into one."""
        return cls.model_fields

    def _path(self, key: str) -> list[str]:
        """The steps, through fields and dictionaries, to the value that a study file gives under a dotted key."""
        return key.split(".")

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, values: Any, validate: Any) -> Any:
        if isinstance(values, Mapping):
            variant = cls.variant(values)
            if variant is not cls:
                return variant.model_validate(values)
            fields, values = cls.model_fields, cls._canonical(values)
            for key in values:
                if key not in fields:
                    raise key_error(key, f"is not a known key; {nearest(key, fields)}")
        return validate(values)

    def _written(self) -> dict[str, Any]:
        """As a study file holds it, with its defaults. A nested table gives the keys of its own variant."""
        written = self.model_dump(mode="json", exclude_none=True)
        return {key: _with_variants(getattr(self, key, None), value) for key, value in written.items()}


def _with_variants(value: object, dumped: Any) -> Any:
    # Pydantic's own serialize_as_any would pass over a field's serializer.
    if isinstance(value, Table) and isinstance(dumped, dict):
        return value._written()
    if isinstance(value, list | tuple) and isinstance(dumped, list) and len(value) == len(dumped):
        return list(map(_with_variants, value, dumped))
    if isinstance(value, Mapping) and isinstance(dumped, dict):
        return {key: _with_variants(value.get(key), item) for key, item in dumped.items()}
    return dumped


AnyTable = TypeVar("AnyTable", bound=Table)


def key_error(key: str, complaint: str) -> PydanticCustomError:
    """An error for a table's validator to raise about one of its keys."""
    return PydanticCustomError("key", "{complaint}", {"key": key, "complaint": complaint})


@contextmanager
def keys_of(*tables: str) -> Iterator[None]:
    """Turn a `key_error` that is raised outside validation into an InputError."""
    try:
        yield
    except PydanticCustomError as error:
        raise InputError(f"{'.'.join([*tables, (error.context or {})['key']])} {error.message()}") from None


def read_table(kind: type[AnyTable], name: str, values: object) -> AnyTable:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, name)) from None


def explain(error: ValidationError, *prefix: str) -> str:
    return "; ".join(dict.fromkeys(_explain_one(detail, prefix) for detail in error.errors()))


def _explain_one(detail: ErrorDetails, prefix: tuple[str, ...]) -> str:
    key = ".".join(map(str, (*prefix, *detail["loc"])))
    given = str(detail["input"]).lower() if isinstance(detail["input"], bool) else repr(detail["input"])
    match detail["type"]:
        case "key":
            return f"{key}.{detail['ctx']['key']} {detail['msg']}"
        case "missing":
            return f"{key} is missing; add it"
        case "value_error":
            return f"{key}: {detail['ctx']['error']}".removeprefix(": ")
        case "model_type":
            return f"{key} is {given}; it should be a table, as in [{key}]"
        case "float_type" if isinstance(detail["input"], str):
            return f"{key} is the text {given}; it should be a number, with a decimal point and no quotes"
    return f"{key} is {given}; {detail['msg'].replace('Input', 'it', 1)}"


def plain(value: Any) -> Any:
    """A deep copy in TOML's own types, whatever a Python caller passed. A DataFrame becomes a list for each column."""
    if type(value) in (float, int, str):
        return value
    if isinstance(value, Table):
        return value._written()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(type(value), "columns") and hasattr(value, "__array__"):
        return _plain_frame(value)
    return array_of(value).tolist() if hasattr(value, "__array__") and not isinstance(value, type) else value


def _plain_frame(frame: Any) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, values in columns_of(frame):
        if name in columns:
            raise InputError(f"two columns of a DataFrame are called {name!r}; rename one")
        columns[name] = array_of(values).tolist()
    return columns
