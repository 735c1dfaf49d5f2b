"""One input of a form, and its value as text."""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from optimiser.authoring.template import _inline as as_toml
from optimiser.core.messages.errors import InputError

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
WHOLE_NUMBER = re.compile(r"[+-]?\d{1,18}")
MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d\d0")
WORDS = {"true": True, "false": False, "inf": math.inf, "never": math.inf}


@dataclass
class Field:
    name: str
    label: str
    help: str = ""
    text: str = ""
    required: bool = False
    placeholder: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The label of each value, if there are only those."""
    is_text: bool = False
    """Whether what is typed stays text, even if it looks like a number."""
    changes_form: bool = False
    """Whether the other fields depend on it."""
    is_date: bool = False
    error: str = ""

    @property
    def value(self) -> Any:
        return self.text if self.is_text or self.is_date else typed(self.text)

    @property
    def number(self) -> float:
        value = typed(self.text)
        if type(value) not in (int, float):
            raise InputError("this should be a number, with a decimal point if it needs one")
        return cast(float, value)


def values_of(fields: Iterable[Field]) -> dict[str, Any]:
    """Of those that are filled in, each of which is text or a number. One that is at fault gets its error."""
    values: dict[str, Any] = {}
    for each in fields:
        try:
            if each.text:
                values[each.name] = each.text if each.is_text or each.is_date else each.number
            elif each.required:
                each.error = "this is missing; add it"
        except InputError as error:
            each.error = str(error)
    return values


def typed(text: str) -> Any:
    """A number, a list or a table if it is written as one, and otherwise the text, for the library to judge."""
    if MAYBE_THOUSANDS.fullmatch(text):
        small, large = float(text.replace(",", ".")), re.sub("[.,]", "", text)
        raise InputError(f"{text} could mean {small:g} or {large}; write it as one of those")
    if NUMBER.fullmatch(text):
        return int(text) if WHOLE_NUMBER.fullmatch(text) else float(text)
    if text.startswith(("[", "{")):
        return parsed_toml(f"value = {text}")["value"]
    return WORDS.get(text.lower(), text)


def parsed_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None


def as_text(value: Any) -> str:
    if value == math.inf:
        return "never"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else value if isinstance(value, str) else as_toml(value)


def label_of(key: str) -> str:
    return key.replace("_", " ").replace(".", ": ").capitalize()
