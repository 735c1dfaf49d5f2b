"""Writes a commented study file for a policy, from its own description of its inputs."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from optimiser import registry
from optimiser.errors import InputError
from optimiser.evaluation import space_of
from optimiser.policy import summary
from optimiser.problem import Problem, bind
from optimiser.registry import Plugin
from optimiser.space import Categorical, Space
from optimiser.studyfile import Search, plain
from optimiser.tables import Table
from optimiser.text import rounded

COMMENT_COLUMN = 26


def init(policy: str, path: str | os.PathLike[str] | None = None, *, replace: bool = False) -> Path:
    """Write a study file for the policy, by default POLICY.toml, and return its path."""
    text = "\n".join(_lines(registry.load(policy))) + "\n"
    target = Path(path or f"{policy}.toml")
    try:
        with target.open("w" if replace else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target} exists; name another file, or overwrite it with --replace") from None
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}; check its folder") from None
    return target


def _lines(plugin: Plugin) -> Iterator[str]:
    example = plain(plugin.policy.example)
    yield f"# {summary(plugin.policy)}"
    yield "# The values are examples: put in your own, in any one unit of time and of money."
    yield _line("policy", plugin.name, 'or a list, or "all" to compare every policy that fits')
    for name, kind in plugin.tables.items():
        yield from _table(name, kind, example.get(name), plugin.policy.model_fields[name].is_required())
    if example:
        yield from _space(space_of(plugin.name, bind(plugin, Problem(example))))
    yield from _table("search", Search, None, required=False)


def _table(name: str, kind: type[Table], values: Mapping[str, Any] | None, required: bool) -> Iterator[str]:
    yield ""
    yield f"[{name}]" if required or values else f"# [{name}]".ljust(COMMENT_COLUMN) + " # optional"
    if kind is not Search and kind.__doc__:
        yield from (f"# {line.strip()}" for line in kind.__doc__.strip().split("\n\n")[0].splitlines())
    for key, field in (kind.variant(values) if values else kind).model_fields.items():
        if values and key in values:
            yield _line(key, values[key], field.description)
        else:
            default = None if field.is_required() else plain(field.get_default(call_default_factory=True))
            yield _line(f"# {key}", default, field.description)


def _space(space: Space) -> Iterator[str]:
    if space:
        yield ""
        yield "# [space]".ljust(COMMENT_COLUMN) + " # optional: a range narrows a parameter, and a bare value pins it"
    for name, parameter in space.items():
        if isinstance(parameter, Categorical):
            yield _line(f"# {name}", list(parameter.choices), parameter.help)
        else:
            ends = f"{{ low = {rounded(parameter.low, 12 if parameter.minimum == parameter.low else 3)}, high = "
            high = rounded(parameter.high, 12 if parameter.maximum == parameter.high else 3)
            yield f"# {name} = {ends}{high} }}  # {parameter.help}".removesuffix("  # ")


def _line(key: str, value: Any, comment: str | None) -> str:
    line = f"{key} = {'...' if value is None else _inline(value)}"
    return f"{line.ljust(COMMENT_COLUMN)} # {' '.join(comment.split())}" if comment else line


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).partition("= ")[2].strip()
