"""Prints JSON, tables and progress. Whatever a user wrote is printed as plain text."""

import json
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from optimiser.core.messages.diagnostics import said_so_far
from optimiser.core.messages.progress import Step, watching
from optimiser.core.messages.text import harmless
from optimiser.core.serialising import to_json

MAX_FOLDED_ROWS = 100
MAX_PADDING = 120
"""One very long cell must not widen all the rows."""
BAR_WIDTH = 20
GAP = "   "


def writes_unicode() -> bool:
    return "utf" in (sys.stdout.encoding or "utf-8").lower()


def print_json(result: Any, **more: Any) -> None:
    """With `more` fields, and with all that the command has said."""
    reply = {**to_json(result), **to_json(more)}
    own = reply.get("diagnostics", [])
    reply["diagnostics"] = own + [each for each in to_json(said_so_far()) if each not in own]
    click.echo(json.dumps(reply, allow_nan=False), file=click.get_current_context().meta["reply"])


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
    lines = [f"{name}: {note}" for name, note in notes]
    if lines:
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
    Console(width=shutil.get_terminal_size().columns).print(table)


@contextmanager
def progress_line() -> Iterator[None]:
    """Says nothing about quick work. Then rewrites one line on a terminal, and adds a line now and then in a log."""
    terminal = sys.stderr.isatty()
    due, is_shown = time.monotonic() + (1 if terminal else 3), False

    def show(step: Step) -> None:
        nonlocal due, is_shown
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if terminal else 10)
        count = f"{step.done:,} of {step.total:,} {step.things}"
        line = harmless(f"{count}; {step.detail}" if step.detail else count)
        if terminal:
            bar = ("#" * (BAR_WIDTH * step.done // max(step.total, 1))).ljust(BAR_WIDTH, "-")
            click.echo(f"\r\x1b[K[{bar}] {line}"[: shutil.get_terminal_size().columns], err=True, nl=False)
            is_shown = True
        else:
            click.echo(line, err=True)

    try:
        with watching(show):
            yield
    finally:
        if is_shown:
            click.echo("\r\x1b[K", err=True, nl=False)


def say(message: str) -> None:
    """Write to standard error, clearing any line of progress first."""
    click.echo(("\r\x1b[K" if sys.stderr.isatty() else "") + harmless(message), err=True)
