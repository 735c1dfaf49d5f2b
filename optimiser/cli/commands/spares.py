"""spares."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option, with_option
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line
from optimiser.core.messages.text import rounded


@click.command()
@click.argument("file")
@click.option("--periods", type=int, required=True, metavar="N", help="How many periods to plan for.")
@click.option("--units", type=int, help="How many positions each hold a part. [default: supply.units, or 1]")
@click.option("--level", type=float, default=0.95, show_default=True, help="The wanted chance that the stock suffices.")
@click.option("--steady", is_flag=True, help="The parts in place are of all ages, as in a fleet long in service.")
@click.option("--age", type=float, metavar="A", help="The parts in place are this old, in units of use.")
@click.option(
    "--model",
    type=click.Choice(["renewal", "one-per-period"]),
    default="renewal",
    show_default=True,
    help="Whether a failed part is replaced at once, or at the end of the period.",
)
@click.option("--draws", type=int, metavar="N", help="Allow for a fit's uncertainty, by so many draws from it.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The seed of those draws.")
@click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
@with_option
@json_option
def spares(file: str, as_json: bool, **options: Any) -> None:
    """Forecast the use of spare parts, and the stock that covers it.

    The parts in place are taken to be new, unless you give --steady or --age.
    """
    with progress_line():
        result = optimiser.spares(file, **options)
    if as_json:
        print_json(result)
        return
    last, positions = result.periods[-1], f"{result.units:,} position" + ("s" if result.units > 1 else "")
    chance = f"with a chance of at least {rounded(100 * result.level, 9)}%"
    print_facts(
        [
            ("Stock", f"{last.stock:,} will last {positions} through period {last.period} {chance}"),
            ("Long run", f"{rounded(result.long_run)}{_error(result.stderr)} parts per position and period"),
            *(("Note", note) for note in result.notes),
        ]
    )
    print_text()
    headers = ("period", "expected", "cumulative", "stock")
    rows = [
        (str(row.period), rounded(row.expected), rounded(row.cumulative, 5) + _error(row.stderr), str(row.stock))
        for row in result.periods
    ]
    print_table(headers, rows, right=headers)


def _error(stderr: float) -> str:
    return f" +/- {stderr:.2g}" if stderr else ""
