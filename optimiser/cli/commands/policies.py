"""policies and init."""

import json
from typing import TYPE_CHECKING

import click

import optimiser
from optimiser.cli.options import json_option
from optimiser.cli.output import print_facts, print_json, print_notes, print_table, print_text
from optimiser.core.messages.text import command_line, rounded

if TYPE_CHECKING:
    from optimiser.authoring.catalogue import KeyInfo, ParameterInfo, PolicyDetails, PolicyInfo


@click.command()
@click.argument("name", required=False)
@json_option
def policies(name: str | None, as_json: bool) -> None:
    """List the installed policies, or describe one.

    With NAME: its tables, keys, costs, parameters and measures.
    """
    details = None if name is None else optimiser.describe(name)
    found: list[PolicyInfo] = optimiser.policies() if details is None else [details]
    if as_json:
        print_json({"policies": found})
    elif details is None:
        rows = [(i.name, "BROKEN" if i.error else i.summary, ", ".join(i.evaluators), i.distribution) for i in found]
        print_table(("policy", "rule", "evaluators", "from"), rows)
        print_notes(dict.fromkeys((info.name, info.error) for info in found if info.error))
    else:
        _print_details(details)


def _print_details(details: "PolicyDetails") -> None:
    print_text(f"{details.name}: {details.summary}".removesuffix(": "), bold=True)
    if details.description:
        print_text(f"\n{details.description}\n")
    facts = {
        "From": f"{details.distribution} {details.version}",
        "Evaluators": ", ".join(details.evaluators),
        "Criterion": details.criterion,
        "Measures": ", ".join(details.measures),
        "BROKEN": details.error,
    }
    print_facts((label, text) for label, text in facts.items() if text)
    for table in details.tables:
        print_text(f"\n[{table.name}]{'' if table.required else ' (optional)'} {table.help}".rstrip(), bold=True)
        print_facts((key.name, _key_text(key)) for key in table.keys)
    if details.parameters:
        print_text("\nParameters, with the ranges searched in the example", bold=True)
        print_facts((parameter.name, _parameter_text(parameter)) for parameter in details.parameters)


def _key_text(key: "KeyInfo") -> str:
    need = "required" if key.required else "optional" if key.default is None else f"default {json.dumps(key.default)}"
    return f"{key.help} ({need})".lstrip()


def _parameter_text(parameter: "ParameterInfo") -> str:
    if parameter.low is None or parameter.high is None:
        values = "one of " + ", ".join(map(json.dumps, parameter.choices))
    else:
        limits = "".join(f", or {rounded(x, 3)}" for x in parameter.limits if not parameter.low <= x <= parameter.high)
        kind = (
            f"{parameter.size} {'increasing ' if parameter.increasing else ''}{parameter.kind}s"
            if parameter.size
            else parameter.kind
        )
        values = f"{kind}, {rounded(parameter.low, 3)} to {rounded(parameter.high, 3)}{limits}"
    return f"{parameter.help} ({values})".lstrip()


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
        print_text(f"Wrote {path}. Put in your own numbers, then: optimiser run {command_line(str(path))}")
