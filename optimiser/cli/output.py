"""Prints JSON, tables and progress. Whatever a user wrote is printed as plain text."""

import json
import math
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import click

from optimiser.text import harmless, rounded

if TYPE_CHECKING:
    from optimiser.optimum import Progress


def jsonable(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: jsonable(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def print_json(reply: Any) -> None:
    click.echo(json.dumps(jsonable(reply), allow_nan=False))


def print_text(text: str = "", *, bold: bool = False) -> None:
    click.secho(harmless(text), bold=bold or None)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Labelled lines, wrapped on a terminal."""
    facts = list(facts)
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    indent = max((len(label) for label, _ in facts), default=0) + 4
    for label, text in facts:
        start = f"  {harmless(label)}".ljust(indent)
        click.echo(textwrap.fill(harmless(text), max(width, 40), initial_indent=start, subsequent_indent=" " * indent))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, right: Sequence[str] = ()) -> None:
    """`right` names the columns of numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(harmless(header)), justify="right" if header in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(harmless(cell)) for cell in row))
    if sys.stdout.isatty():
        Console().print(table)
    else:
        console = Console(width=10_000)
        with console.capture() as capture:
            console.print(table)
        click.echo("\n".join(line.rstrip() for line in capture.get().splitlines()))


@contextmanager
def progress_line(counting: str = "evaluations", showing: str = "least cost") -> Iterator["Progress"]:
    """Says nothing about quick work. Then rewrites one line on a terminal, and adds a line now and then in a log."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (1 if terminal else 3)

    def report(policy: str, count: int, cost: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.1 if terminal else 10)
            line = harmless(f"{policy}: {count:,} {counting}" + (f", {showing} so far {rounded(cost)}" * bool(showing)))
            click.echo(f"\r\x1b[K{line}" if terminal else line, err=True, nl=not terminal)

    try:
        yield report
    finally:
        if terminal:
            click.echo("\r\x1b[K", err=True, nl=False)
