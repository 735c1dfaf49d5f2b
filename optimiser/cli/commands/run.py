"""run."""

from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, store_option, study_options
from optimiser.cli.output import print_text, progress_line
from optimiser.cli.results import print_studies
from optimiser.errors import StoreError

if TYPE_CHECKING:
    pass


@click.command()
@study_options
@click.option("--name", help="The name to store the study under. [default: the file's own]")
@click.option("--replace", is_flag=True, help="Overwrite a study of the same name.")
@click.option("--tag", "tags", metavar="WORD", multiple=True, help="A label to find the study by. Repeatable.")
@click.option("--draws", type=int, metavar="N", help="Carry a fit's uncertainty to the decision, by N draws from it.")
@cluster_options
@store_option
@json_option
def run(file: str, as_json: bool, **options: Any) -> None:
    """Solve a study file, and store the result."""
    try:
        with progress_line() as progress:
            studies = optimiser.run(file, progress=progress, **options)
    except StoreError as error:
        if error.studies:
            print_studies(error.studies, as_json)
        raise
    print_studies(studies, as_json)
    if not as_json:
        print_text(f"\nStored as {', '.join(study.name for study in studies)}.")
