"""run."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, store_option, study_options
from optimiser.cli.storing import solve_and_show


@click.command()
@study_options
@click.option("--name", help="The name to store the study under. [default: the file's own]")
@click.option("--replace", is_flag=True, help="Overwrite what is stored under the same name.")
@click.option("--tag", "tags", metavar="WORD", multiple=True, help="A label to find the study by. Repeatable.")
@click.option("--draws", type=int, metavar="N", help="Carry a fit's uncertainty to the decision, by N draws from it.")
@cluster_options
@store_option
@json_option
def run(file: str, as_json: bool, **options: Any) -> None:
    """Solve a study file, and store the result.

    Ctrl-C keeps the best point so far, and `optimiser resume` goes on from there.
    """
    solve_and_show(lambda: optimiser.run(file, **options), options["store"], as_json)
