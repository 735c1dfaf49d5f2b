"""evaluate."""

from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import json_option, parse_assignments, store_option, study_options
from optimiser.cli.output import jsonable, print_facts, print_json, print_text, progress_line
from optimiser.text import assignments, percent

if TYPE_CHECKING:
    pass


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
    from optimiser.prose import cost_figure, facts, saving

    best = None
    if study is not None:
        stored = optimiser.show(study, store=store)
        options.update(policy=options["policy"] or stored.policy, params={**stored.params, **options["params"]})
    with progress_line("cycles", "cost") as progress:
        result = optimiser.evaluate(file, progress=progress, **options)
    if study is not None:
        with progress_line() as progress:
            settings = {key: options[key] for key in ("policy", "overrides", "seed")}
            best = optimiser.solve(file, progress=progress, **settings)[0]
    regret = max(-saving(result, best), 0.0) if best else 0.0
    if as_json:
        price = {"best_params": best.params, "best_cost": best.cost, "regret": regret} if best else {}
        print_json({**jsonable(result), **price})
        return
    print_text(result.policy, bold=True)
    lines = [*facts(result), ("Measures", assignments(result.measures))]
    if best:
        optimum = f"{assignments(best.params)}, which costs {cost_figure(best)}"
        lines.append(("Regret", f"{percent(regret)} more than this file's own optimum, {optimum}"))
    print_facts(lines)
