"""evaluate."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option, parse_assignments, store_option, study_options
from optimiser.cli.output import print_facts, print_json, print_text, progress_line
from optimiser.cli.results import print_decision_table
from optimiser.core.messages.text import assignments, percent


@click.command()
@study_options
@click.option(
    "--set",
    "params",
    metavar="NAME=VALUE",
    multiple=True,
    callback=parse_assignments,
    help="A parameter's value, as in s=400. Repeatable.",
)
@click.option("--from", "study", metavar="STUDY", help="Take the policy and its parameters from a stored study.")
@click.option("--simulate", is_flag=True, help="Simulate, even where the cost is exact.")
@click.option("--cycles", type=int, metavar="N", help="Simulate this many cycles, whatever the precision.")
@store_option
@json_option
def evaluate(file: str, study: str | None, store: str | None, as_json: bool, **options: Any) -> None:
    """Cost a policy at given parameters. Stores nothing.

    With --from, this gives the price of a decision that was made under another model.
    """
    from optimiser.output.prose import cost_figure, facts

    verdict: list[tuple[str, str]] = []
    if study is None:
        with progress_line():
            result = optimiser.evaluate(file, **options)
    else:
        with progress_line():
            moved = optimiser.transfer(study, file, store=store, **options)
        result, best = moved.decision, moved.best
        gap = f"{percent(moved.regret)} more than" if moved.distinct else "none beyond the noise, against"
        optimum = f"this file's own {'nearest rule' if best.unmet else 'optimum'}, {assignments(best.params)}"
        gap = "it breaks a constraint, so it is no rival to" if result.unmet else gap
        verdict = [("Regret", f"{gap} {optimum}, at {cost_figure(best)}")]
    if as_json:
        print_json(result if study is None else moved)
        return
    print_text(result.policy, bold=True)
    print_facts([*facts(result), ("Measures", assignments(result.measures)), *verdict])
    print_decision_table(result)
