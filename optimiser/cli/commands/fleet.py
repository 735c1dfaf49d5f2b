"""fleet."""

from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, study_options
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line
from optimiser.core.text import assignments, with_error

if TYPE_CHECKING:
    from optimiser.fleets import Asset, Fleet


@click.command()
@study_options
@click.argument("assets")
@click.option("--out", metavar="FILE.csv", help="Stream the results to this file. A stopped fleet goes on from it.")
@click.option("--replace", is_flag=True, help="Start --out afresh, even if it is unfinished.")
@click.option("--strict", is_flag=True, help="Stop at the first bad row, with exit status 2.")
@click.option("--decimal", metavar="point|comma", help="The table's decimal mark. [default: found from the file]")
@click.option("--separator", metavar="NAME", help="What parts the table's cells: comma, semicolon, tab, bar or space.")
@click.option("--encoding", metavar="NAME", help="The table's text encoding, such as cp1252.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the table.")
@cluster_options
@json_option
def fleet(file: str, assets: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Solve a study file for each asset in a table.

    The table has a column called asset, and a column for each key that differs, such as lifetime.scale or
    costs.corrective. An empty cell keeps the file's value.
    """
    with progress_line("assets", "total cost") as progress:
        result = optimiser.fleet(file, assets, out=out, keep=as_json, progress=progress, **options)
    if as_json:
        print_json({**vars(result), "assets": list(map(_reply, result.assets))})
        return
    if result.assets:
        _print_assets(result.assets)
    print_text(f"Fleet of {result.count:,} asset{'s' * (result.count > 1)}", bold=True)
    print_facts(_facts(result, out))


def _reply(asset: "Asset") -> dict[str, Any]:
    if asset.error:
        return {"asset": asset.asset, "error": asset.error}
    return {name: value for name, value in vars(asset).items() if name != "error"}


def _print_assets(assets: "tuple[Asset, ...]") -> None:
    rows = (
        (
            each.asset.replace("\n", " "),
            each.policy or "",
            assignments(each.params),
            "" if each.cost is None else with_error(each.cost, each.stderr),
            each.status or f"error: {each.error}",
        )
        for each in assets
    )
    print_table(("asset", "policy", "parameters", "cost", "status"), rows)
    print_text()


def _facts(result: "Fleet", out: str | None) -> list[tuple[str, str]]:
    from optimiser.output.prose import UNITS

    facts = []
    if result.total is not None and result.criterion:
        facts.append(("Total cost", f"{with_error(result.total, result.stderr)} {UNITS[result.criterion]}"))
    elif result.policies:
        facts.append(("Total cost", "none, since some costs are rates and some are totals"))
    if result.policies:
        facts.append(("Best policy", ", ".join(f"{name} for {count:,}" for name, count in result.policies.items())))
    if result.failed:
        facts.append(("Errors", f"{result.failed:,}, left out of the total"))
    if count := result.statuses.get("at-bound"):
        facts.append(("Caution", f"{count:,} on the edge of the range searched; a wider [space] may cost less"))
    if count := result.statuses.get("budget-spent"):
        facts.append(("Caution", f"{count:,} ran out of budget, and may not be at the optimum"))
    return facts + ([("Written to", out)] if out else [])
