"""report."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option
from optimiser.cli.output import print_json, print_text, progress_line
from optimiser.cli.selecting import selection_options


@click.command()
@selection_options
@click.option("--out", metavar="FILE.html", default="report.html", show_default=True, help="The page to write.")
@click.option("--title", help="The page's heading. [default: the studies' names]")
@click.option("--note", default="", help="A paragraph under the heading, such as who asked for the study.")
@json_option
def report(names: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Write stored studies up as one HTML page, which works offline and prints well.

    A name may be a pattern in quotes, such as "pump-*". With no names, all the studies are reported.
    """
    with progress_line():
        path = optimiser.report(names or None, **options)
    if as_json:
        print_json({"report": str(path)})
    else:
        print_text(f"Wrote {path}.")
