"""plugin new and plugin check."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option, with_option
from optimiser.cli.output import print_facts, print_json, print_text
from optimiser.core.messages.errors import PolicyError
from optimiser.core.messages.text import command_line


@click.group()
def plugin() -> None:
    """Write a policy of your own, and check it."""


@plugin.command()
@click.argument("name")
@click.option("--dir", "folder", metavar="D", help="The new or empty folder to write into. [default: NAME]")
@json_option
def new(name: str, folder: str | None, as_json: bool) -> None:
    """Write an installable plug-in: a working policy, a study file and a test."""
    path = optimiser.new_plugin(name, folder)
    files = sorted(str(file) for file in path.iterdir() if file.is_file())
    if as_json:
        print_json({"policy": name, "dir": str(path), "files": files})
        return
    # pip takes a bare word for the name of something to download.
    place = command_line(str(path) if path.is_absolute() else f"./{path}")
    steps = [
        f"pip install -e {place}",
        f"optimiser plugin check {name}",
        f"optimiser run {command_line(str(path / 'study.toml'))}",
    ]
    print_text("\n  ".join(["Wrote", *files]))
    print_text("\n  ".join(["Next, where optimiser is installed:", *steps]))


@plugin.command()
@click.argument("policy")
@click.argument("file", required=False)
@click.option("--only", metavar="CHECK", multiple=True, help="Run this check alone. Repeatable.")
@with_option
@click.option("--seed", type=int, help="The seed of the checks' random draws.")
@json_option
def check(policy: str, file: str | None, only: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Check that a policy keeps the contract. Exits with 1 if it does not.

    The checks run on the problem in FILE, or else on the policy's own example.
    """
    from optimiser.testing import CHECKS, check_policy

    results = check_policy(policy, file, checks=only or CHECKS, **options)
    failed = [result.name for result in results if result.status == "failed"]
    if as_json:
        print_json({"policy": policy, "passed": not failed, "checks": results})
    else:
        print_facts((f"{r.status.replace('failed', 'FAILED'):7}  {r.name}", r.message) for r in results)
    if failed:
        raise PolicyError(f"policy {policy} failed {len(failed)} of {len(results)} checks: {', '.join(failed)}")
    if not as_json:
        print_text(f"{policy} passes.")
