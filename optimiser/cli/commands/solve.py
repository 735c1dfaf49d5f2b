"""run and evaluate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import json_option, parse_assignments, store_option, study_options
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line
from optimiser.errors import StoreError
from optimiser.text import assignments, percent, rounded

if TYPE_CHECKING:
    from optimiser.results import Study


@click.command()
@study_options
@click.option("--name", help="The name to store the study under. [default: the file's own]")
@click.option("--replace", is_flag=True, help="Overwrite a study of the same name.")
@store_option
@json_option
def run(file: str, as_json: bool, **options: Any) -> None:
    """Solve a study file, and store the result."""
    try:
        with progress_line() as progress:
            studies = optimiser.run(file, progress=progress, **options)
    except StoreError as error:
        if error.studies:
            _print_studies(error.studies, as_json)
        raise
    _print_studies(studies, as_json)
    if not as_json:
        print_text(f"\nStored as {', '.join(study.name for study in studies)}.")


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
@click.option("--store", hidden=True, expose_value=False)
@json_option
def evaluate(file: str, as_json: bool, **options: Any) -> None:
    """Cost a policy at given parameters. Stores nothing."""
    from optimiser.prose import facts

    result = optimiser.evaluate(file, **options)
    if as_json:
        print_json(result)
        return
    print_text(result.policy, bold=True)
    print_facts([*facts(result), ("Measures", assignments(result.measures))])


def _print_studies(studies: Sequence["Study"], as_json: bool) -> None:
    from optimiser.prose import cost_figure, facts, saving, time_between_failures

    if as_json:
        print_json({"studies": studies})
        return
    best = studies[0]
    print_text(f"{'Best policy' if len(studies) > 1 else 'Policy'}: {best.policy}", bold=True)
    print_facts(facts(best))
    if len(studies) > 1:
        rows = [
            (
                study.policy,
                assignments(study.params) + ("" if study.status == "converged" else f" ({study.status})"),
                cost_figure(study),
                "" if (between := time_between_failures(study)) is None else rounded(between, 3),
                percent(max(saving(best, study), 0)) if study is not best and study.criterion == best.criterion else "",
            )
            for study in studies
        ]
        headers = ("policy", "parameters", "cost", "fails every", f"{best.policy} saves")
        print_text()
        print_table(headers, rows, right=headers[2:])
