"""resume."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, store_option
from optimiser.cli.storing import solve_and_show


@click.command()
@click.argument("name")
@click.option("--budget", type=int, metavar="N", help="A new limit on the evaluations, counting those made already.")
@cluster_options
@store_option
@json_option
def resume(name: str, as_json: bool, **options: Any) -> None:
    """Finish an interrupted study, or give one more budget.

    No point is evaluated twice. Without --budget, an interrupted study keeps the budget that it had, and a study that
    has spent its budget goes on until it converges.
    """
    solve_and_show(lambda: optimiser.resume(name, **options), options["store"], as_json)
