"""export and import."""

import sys
from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option, store_option
from optimiser.cli.output import print_json, print_text
from optimiser.cli.selecting import selection_options


@click.command()
@selection_options
@click.option("--out", metavar="FILE", help="The file to write. [default: standard output]")
@click.option("--replace", is_flag=True, help="Overwrite the file if it exists.")
@json_option
def export(names: tuple[str, ...], out: str | None, as_json: bool, **options: Any) -> None:
    """Write stored studies as JSON, for `import`.

    Without names it writes them all. Nothing is left out, so an imported study can be shown, compared and resumed.
    """
    to_stdout = out in (None, "-")
    exported = optimiser.export_studies(names, out=sys.stdout if to_stdout else str(out), **options)
    if to_stdout:
        return
    if as_json:
        print_json({"exported": exported, "file": out})
    else:
        print_text(f"Wrote {_listed(exported)} to {out}.")


@click.command("import")
@click.argument("file")
@click.option("--replace", is_flag=True, help="Overwrite studies of the same names.")
@store_option
@json_option
def import_studies(file: str, as_json: bool, **options: Any) -> None:
    """Add the studies of an exported file: all of them, or none."""
    imported = optimiser.import_studies(sys.stdin.buffer if file == "-" else file, **options)
    if as_json:
        print_json({"imported": imported})
    else:
        print_text(f"Imported {_listed(imported)}.")


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 10 else f"{len(names):,} studies"
