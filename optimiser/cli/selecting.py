"""The options of the commands that select stored studies and write tables."""

import click

from optimiser.cli.options import Command, store_option

csv_option = click.option("--csv", metavar="FILE", help="Also write the table to a CSV file.")


def selection_options(command: Command) -> Command:
    """NAMES, --policy, --tag and --store."""
    policy = click.option("--policy", metavar="NAME", multiple=True, help="Only studies of this policy. Repeatable.")
    tag = click.option("--tag", "tags", metavar="WORD", multiple=True, help="Only studies with this tag. Repeatable.")
    return click.argument("names", nargs=-1)(policy(tag(store_option(command))))
