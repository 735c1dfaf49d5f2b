"""The `optimiser` command. It parses, calls the library and prints."""

import atexit
import gc
import io
import logging
import os
import pkgutil
import sys
from functools import cache
from importlib import import_module
from typing import Any

import click

from optimiser.cli.options import warn_of_repeats
from optimiser.cli.output import say
from optimiser.core.messages.diagnostics import collecting
from optimiser.core.messages.errors import InputError, OptimiserError


@cache
def all_commands() -> dict[str, click.Command]:
    """Every command in the package `commands`. They import the library only when they run, so --help is quick."""
    package = import_module("optimiser.cli.commands")
    modules = [import_module(f"{package.__name__}.{found.name}") for found in pkgutil.iter_modules(package.__path__)]
    found = [value for module in modules for value in vars(module).values() if isinstance(value, click.Command)]
    nested = [inner for group in found if isinstance(group, click.Group) for inner in group.commands.values()]
    return {str(command.name): command for command in found if command not in nested}


class Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows, click would take a pattern of studies for one of files.
        return super().main(*arguments, **{**options, "windows_expand_args": False})

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(all_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in all_commands():
            from optimiser.core.messages.text import nearest

            ctx.fail(f"there is no command {cmd_name!r}; {nearest(cmd_name, all_commands())}")
        return all_commands()[cmd_name]

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command:
            warn_of_repeats(command, arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        # The matrices are small, so threads in the linear algebra only get in the way of our own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Imports make a great many objects and little garbage, so the collector's passes over them are wasted.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        log = logging.getLogger("optimiser")
        handler, level = Warnings(), log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            with collecting():
                return super().invoke(ctx)
        except OptimiserError as error:
            say(f"Error: {error}")
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            say(f"Error: {error.strerror or error}{place}; check the free space, in the temporary folder too")
            ctx.exit(1)
        finally:
            log.removeHandler(handler)
            log.setLevel(level)


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{'Warning' if record.levelno > logging.INFO else 'Note'}: {record.getMessage()}")


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="maintenance-optimiser", prog_name="optimiser")
def main() -> None:
    """Find when to inspect, service and replace equipment at the least long-run cost.

    To start: `optimiser init age` writes age.toml; put in your numbers; `optimiser run age.toml`.
    """
