"""Writes a commented study file for a policy, from its own description of its inputs."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from optimiser.authoring.catalogue import TableInfo, keys_in, tables_in
from optimiser.authoring.example import example_of, on_example
from optimiser.core.contract.policy import Policy, summary
from optimiser.core.contract.space import Categorical, Range, Space
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import rounded
from optimiser.core.settings import Search
from optimiser.evaluation import space_of
from optimiser.output.guard import Target, check_output, write_output
from optimiser.problems import registry
from optimiser.problems.registry import Plugin

COMMENT_COLUMN = 26


def init(policy: str | type[Policy], path: Target | None = None, *, replace: bool = False) -> Path:
    """Write a study file for `policy` to `path`, by default POLICY.toml, and return it. `replace` overwrites one."""
    plugin = registry.find(policy)
    text, target = "\n".join(_lines(plugin)) + "\n", Path(path or f"{plugin.name}.toml")
    check_output(target, replaces="a study file")
    if target.is_file() and not replace:
        raise InputError(f"{target} exists; name another file, or overwrite it with --replace")
    write_output(target, text, replaces="a study file")
    return target


def _lines(plugin: Plugin) -> Iterator[str]:
    example = example_of(plugin)
    space = space_of(plugin.name, on_example(plugin)) if example else {}
    yield f"# {summary(plugin.policy) or plugin.name}"
    advice = "The values are examples: put in your own" if example else "Fill in the keys, and remove the # before each"
    yield f"# {advice}, in any one unit of time and of money."
    yield _line("policy", plugin.name, 'or a list, or "all" to compare every policy that fits')
    for name, values in example.items():
        if name not in plugin.tables:  # it stands in for a lifetime
            yield from ["", f"[{name}]", *(_line(key, value, "") for key, value in values.items())]
    for table in tables_in(plugin, example):
        if table.name in example or not (example and table.required):
            yield from _table(table, used=table.required or table.name in example)
    yield from _space(space)
    yield from _table(TableInfo("search", False, "", tuple(keys_in(Search, {}))), used=False)


def _table(table: TableInfo, used: bool) -> Iterator[str]:
    yield ""
    yield f"[{table.name}]" if used else f"# [{table.name}]".ljust(COMMENT_COLUMN) + " # optional"
    yield from (f"# {line}" for line in textwrap.wrap(table.help, 118))
    for key in table.keys:
        if key.example is None:
            yield _line(f"# {key.name}", key.default, key.help)
        else:
            yield _line(key.name, key.example, key.help)


def _space(space: Space) -> Iterator[str]:
    if space:
        yield ""
        yield "# [space]".ljust(COMMENT_COLUMN) + " # optional: a range narrows a parameter, and a bare value pins it"
    for name, numbers in by_parameter(space).items():
        parameter = space[numbers[0]]
        if isinstance(parameter, Categorical):
            yield _line(f"# {name}", list(parameter.choices), parameter.help)
        else:
            vector = "" if name in space else f" (a list of {len(numbers)} pins it)"
            yield _line(f"# {name}", _ends(parameter), parameter.help + vector)


def _ends(parameter: Range) -> dict[str, float]:
    """Rounded, unless that would pass what is valid or close the range."""
    exact = float(parameter.low), float(parameter.high)
    low, high = (float(rounded(end, 3)) for end in exact)
    ends = (low, high) if parameter.minimum <= low < high <= parameter.maximum else exact
    return {
        key: int(end) if end.is_integer() and abs(end) < 1e12 else end
        for key, end in zip(("low", "high"), ends, strict=True)
    }


def _line(key: str, value: Any, comment: str | None) -> str:
    line = f"{key} = {'...' if value is None else _inline(value)}"
    return f"{line.ljust(COMMENT_COLUMN)} # {' '.join(comment.split())}" if comment else line


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_quoted(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).partition("= ")[2].strip()


def _quoted(key: str) -> str:
    return tomli_w.dumps({key: 0}).rpartition(" = ")[0]
