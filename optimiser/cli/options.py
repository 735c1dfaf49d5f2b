"""Options that several commands share."""

import ctypes
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO, TypeVar

import click

from optimiser.core.messages.diagnostics import warn

Command = TypeVar("Command", bound=Callable[..., Any])


def parse_value(text: str) -> Any:
    """TOML, or else a string."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError) as error:
        if text.startswith(("{", "[")):
            raise click.BadParameter(f"{text[:80]} is not valid TOML: {error}; put text in quotes") from None
        # Numbers as people type them, which TOML refuses: .5 and 5.
        return float(text) if text.lstrip("+-").replace(".", "", 1).isdecimal() else text


def parse_assignments(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for assignment in given:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise click.BadParameter(f"{assignment!r} should be {option.metavar}")
        # A repeated key moves to the end, since later assignments override earlier ones.
        values.pop(key.strip(), None)
        values[key.strip()] = parse_value(value.strip())
        if key.strip().startswith("costs.") and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", value.strip()):
            warn(
                "ambiguous-number",
                f"{key.strip()} is read as {float(value):g}; if the point parts thousands, leave it out",
            )
    return values


def parse_words(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    """Assignments whose two sides both stay text."""
    words: dict[str, str] = {}
    for assignment in given:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise click.BadParameter(f"{assignment!r} should be {option.metavar}")
        if words.get(key, value) != value:
            warn("unused-option", f"{option.opts[0]} is given twice for {key}, and only {assignment} counts")
        words[key] = value
    return words


def parse_where(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, list[str]]:
    """A column that is named again may have either value."""
    wanted: dict[str, list[str]] = {}
    for assignment in given:
        ((column, value),) = parse_words(context, option, [assignment]).items()
        wanted.setdefault(column, []).append(value)
    return wanted


class Amount(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A sum of money, as it is typed."""

    name = "amount"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if not isinstance(value, str) or re.fullmatch(r"(?![1-9]\d{0,2}\.\d\d0$)[-+]?[\d.]+(?:e[-+]?\d+)?|inf", value):
            return float(click.FLOAT.convert(value, param, ctx))
        from optimiser.core.quantities import Wanted
        from optimiser.sheets.quantities import typed_number

        return typed_number(value, Wanted(is_money=True), param.opts[0] if param else "it")[0]


def warn_of_repeats(command: click.Command, arguments: Sequence[str]) -> None:
    """Of an option that takes one value, click keeps the last in silence."""
    flags = [argument.partition("=")[0] for argument in arguments]
    for option in command.params:
        takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if takes_one and sum(flag in option.opts for flag in flags) > 1:
            warn("unused-option", f"{option.opts[0]} is given more than once, and only the last counts")


def reserve_stdout(context: click.Context, option: click.Parameter, as_json: bool) -> bool:
    """Whatever a plug-in or a library prints goes to standard error, so that the reply stays JSON."""
    if as_json:
        context.meta["reply"] = sys.stdout
        if sys.stdout is sys.__stdout__:
            context.meta["reply"] = context.with_resource(_own_stdout())
        context.with_resource(redirect_stdout(sys.stderr))
    return as_json


@contextmanager
def _own_stdout() -> Iterator[TextIO]:
    """Compiled code writes to the descriptor, and not through sys.stdout."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as own:
        os.dup2(2, 1)
        try:
            yield own
        finally:
            # What the C library still holds would be written at exit, after the reply.
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(own.fileno(), 1)


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=reserve_stdout, help="Reply with one JSON object."
)
store_option = click.option(
    "--store", metavar="PATH|URL", help="Where studies are kept. [default: $OPTIMISER_STORE, or optimiser.db]"
)
where_option = click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, callback=parse_where, help="Keep only these rows. Repeatable."
)
register_option = click.option(
    "--register", metavar="FILE", help="A table of the assets, with their installation and retirement."
)
register_sheet_option = click.option("--register-sheet", metavar="NAME", help="The sheet of the register's workbook.")
date_order_option = click.option("--date-order", metavar="dmy|mdy|ymd", help="The order in a date such as 03/04/2021.")
with_option = click.option(
    "--with",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=parse_assignments,
    help="Override a key of the file, as in costs.corrective=9. Repeatable.",
)


def study_options(command: Command) -> Command:
    """FILE, --policy, --with and --seed."""
    policy = click.option("--policy", metavar="NAME", multiple=True, help='A policy, or "all". Repeatable.')
    seed = click.option("--seed", type=int, help="The seed of any random draws.")
    return click.argument("file")(policy(with_option(seed(command))))


def cluster_options(command: Command) -> Command:
    """--workers and --scheduler."""
    workers = click.option("--workers", type=click.IntRange(min=1), help="Share the work among local processes.")
    scheduler = click.option("--scheduler", metavar="URL", help="Share the work on an existing Dask cluster.")
    return workers(scheduler(command))


def table_options(command: Command) -> Command:
    """How to read a table of assets."""
    for flag, metavar, help in (
        ("--sheet", "NAME", "The workbook's sheet that holds the table."),
        ("--encoding", "NAME", "The table's text encoding, such as cp1252."),
        ("--separator", "NAME", "What parts the table's cells: comma, semicolon, tab, bar or space."),
        ("--decimal", "point|comma", "The table's decimal mark. [default: found from the file]"),
    ):
        command = click.option(flag, metavar=metavar, help=help)(command)
    return command
