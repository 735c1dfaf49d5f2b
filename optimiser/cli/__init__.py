"""The `optimiser` command. It parses, calls the library and prints."""

import io
import logging
import sys
from importlib import import_module
from typing import Any

import click

from optimiser.errors import InputError, OptimiserError

# Each command's module in `commands`. They import the library only when they run, so that --help is quick.
COMMANDS = {
    "init": "policies",
    "run": "solve",
    "evaluate": "solve",
    "list": "studies",
    "show": "studies",
    "compare": "compare",
    "delete": "studies",
    "policies": "policies",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            from optimiser.text import nearest

            ctx.fail(f"there is no command {cmd_name!r}; {nearest(cmd_name, COMMANDS)}")
        module = import_module(f"optimiser.cli.commands.{COMMANDS[cmd_name]}")
        return next(c for c in vars(module).values() if isinstance(c, click.Command) and c.name == cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        handler = Warnings()
        logging.getLogger("optimiser").addHandler(handler)
        try:
            return super().invoke(ctx)
        except OptimiserError as error:
            say(f"Error: {error}")
            ctx.exit(2 if isinstance(error, InputError) else 1)
        finally:
            logging.getLogger("optimiser").removeHandler(handler)


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}")


def say(message: str) -> None:
    """Write to standard error, clearing any line of progress first."""
    from optimiser.text import harmless

    click.echo(("\r\x1b[K" if sys.stderr.isatty() else "") + harmless(message), err=True)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="maintenance-optimiser", prog_name="optimiser")
def main() -> None:
    """Find when to inspect, service and replace equipment at the least long-run cost.

    To start: `optimiser init age` writes age.toml; put in your numbers; `optimiser run age.toml`.
    """
