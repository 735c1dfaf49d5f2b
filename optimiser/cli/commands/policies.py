"""policies and init."""

import click

import optimiser
from optimiser.cli.options import json_option
from optimiser.cli.output import jsonable, print_json, print_table, print_text


@click.command()
@json_option
def policies(as_json: bool) -> None:
    """List the installed policies."""
    found = optimiser.policies()
    if as_json:
        print_json({"policies": [{k: v for k, v in jsonable(info).items() if v is not None} for info in found]})
        return
    rows = [
        (
            info.name,
            f"BROKEN: {info.error}" if info.error else info.summary,
            ", ".join(info.evaluators),
            info.distribution,
        )
        for info in found
    ]
    print_table(("policy", "rule", "evaluators", "from"), rows)


@click.command()
@click.argument("policy")
@click.argument("file", required=False)
@click.option("--replace", is_flag=True, help="Overwrite the file if it exists.")
@json_option
def init(policy: str, file: str | None, replace: bool, as_json: bool) -> None:
    """Write a commented study file for a policy.

    FILE is POLICY.toml unless you name another.
    """
    path = optimiser.init(policy, file, replace=replace)
    if as_json:
        print_json({"file": str(path)})
    else:
        print_text(f"Wrote {path}. Put in your own numbers, then: optimiser run {path}")
