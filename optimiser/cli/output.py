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
from functools import cache
from typing import TYPE_CHECKING, Any

import click

from optimiser.core.text import harmless, rounded

if TYPE_CHECKING:
    from optimiser.solver.optimum import Progress

MAX_FOLDED_ROWS = 100
MAX_PADDING = 120
"""One very long cell must not widen all the rows."""
GAP = "   "


def jsonable(value: Any) -> Any:
    # The commonest types come first, since a thousand studies hold a hundred thousand values.
    kind = type(value)
    if kind is str or kind is int or value is None:
        return value
    if isinstance(value, float):
        return str(value) if math.isinf(value) else value
    if isinstance(value, (list, tuple)):
        return [jsonable(item) for item in value]
    if kind is not dict and is_dataclass(value):
        return {name: jsonable(getattr(value, name)) for name in _field_names(kind)}  # type: ignore[arg-type]
    if isinstance(value, (dict, Mapping)):
        return {key: jsonable(item) for key, item in value.items()}
    return value


@cache
def _field_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def writes_unicode() -> bool:
    return "utf" in (sys.stdout.encoding or "utf-8").lower()


def print_json(reply: Any) -> None:
    click.echo(json.dumps(jsonable(reply), allow_nan=False), file=click.get_current_context().meta["reply"])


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
    """`right` names the columns of numbers. A row takes one line, unless a short table must fold to fit a terminal."""
    to_right = [header in right for header in headers]
    table = [[_one_line(cell) for cell in row] for row in (headers, *rows)]
    widths = [min(max(map(_width, column)), MAX_PADDING) for column in zip(*table, strict=True)]
    width = sum(widths) + len(GAP) * (len(widths) - 1)
    if sys.stdout.isatty() and width > shutil.get_terminal_size().columns and len(table) <= MAX_FOLDED_ROWS:
        _print_folded(table, to_right)
        return
    head, *body = (GAP.join(map(_padded, row, widths, to_right)).rstrip() for row in table)
    rule = "\u2500" if writes_unicode() else "-"
    click.echo("\n".join([click.style(head, bold=True), rule * width, *body]))


def print_columns(columns: Mapping[str, Sequence[str]], *, left: int = 1) -> None:
    """A table of the columns that hold anything. All but the first `left` are numbers."""
    filled = {header: cells for header, cells in columns.items() if any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True), right=list(columns)[left:])


def print_notes(notes: Iterable[tuple[str, str]]) -> None:
    """What must be said about some of a table's rows, by their names."""
    if lines := [f"{name}: {note}" for name, note in notes]:
        print_text("\n".join(["", *lines]))


def _one_line(cell: str) -> str:
    return cell if cell.isprintable() else harmless(cell).replace("\n", "\\n")


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    from rich.cells import cell_len

    return cell_len(cell)


def _padded(cell: str, width: int, to_right: bool) -> str:
    padding = " " * (width - _width(cell))
    return padding + cell if to_right else cell + padding


def _print_folded(rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, right in zip(rows[0], to_right, strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console().print(table)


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


def say(message: str) -> None:
    """Write to standard error, clearing any line of progress first."""
    click.echo(("\r\x1b[K" if sys.stderr.isatty() else "") + harmless(message), err=True)
