"""Writes commands.md from the command's own help: `make reference`."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import click

from optimiser.cli import all_commands

PAGE = Path(__file__).with_suffix(".md")
INTRODUCTION = """# Commands and options

`optimiser COMMAND --help` gives the same, and `make reference` writes this page from that help. Results go to standard
output, and warnings and progress to standard error. The exit status is 0, 2 for bad input, or 1 for any other failure.
"""


def commands() -> Iterator[tuple[str, click.Command]]:
    for name, command in sorted(all_commands().items()):
        if isinstance(command, click.Group):
            yield from ((f"{name} {inner}", each) for inner, each in sorted(command.commands.items()))
        else:
            yield name, command


def section(name: str, command: click.Command) -> str:
    context = click.Context(command, info_name=name)
    usage = " ".join(["optimiser", name, *command.collect_usage_pieces(context)])
    records = (option.get_help_record(context) for option in command.params if isinstance(option, click.Option))
    rows = [f"| `{cell(flags)}` | {cell(words)} |" for flags, words in filter(None, records)]
    table = "\n".join(["| option | says |", "| --- | --- |", *rows]) if rows else ""
    words = inspect.cleandoc(command.help or "").replace("\b\n", "")
    return "\n\n".join(filter(None, [f"## {name}", f"`{usage}`", words, table]))


def cell(text: str) -> str:
    return " ".join(text.replace("|", "\\|").split())


def page() -> str:
    contents = " · ".join(f"[{name}](#{name.replace(' ', '-')})" for name, _ in commands())
    return "\n\n".join([INTRODUCTION.strip(), contents, *(section(*each) for each in commands())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
