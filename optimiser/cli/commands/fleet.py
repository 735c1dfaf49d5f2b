"""fleet."""

from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, study_options, table_options
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line
from optimiser.core.messages.text import assignments, rounded

if TYPE_CHECKING:
    from optimiser.core.units import Units
    from optimiser.fleets import Fleet


@click.command()
@study_options
@click.argument("assets")
@click.option("--out", metavar="FILE.csv", help="Stream the results to this file. A stopped fleet goes on from it.")
@click.option("--replace", is_flag=True, help="Start --out afresh, even if it is unfinished.")
@click.option("--strict", is_flag=True, help="Stop at the first bad row, with exit status 2.")
@table_options
@cluster_options
@json_option
def fleet(file: str, assets: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Solve a study file for each asset in a table.

    The table has a column called asset, and a column for each key that differs, such as lifetime.scale or
    costs.corrective. An empty cell keeps the file's value. The costs are long-run averages: for a budget from the
    assets' present ages, see plan.
    """
    with progress_line():
        result = optimiser.fleet(file, assets, out=out, keep=as_json, **options)
    if as_json:
        print_json(result)
        return
    if result.assets:
        _print_assets(result)
    print_text(f"Fleet of {result.count:,} asset{'s' if result.count > 1 else ''}", bold=True)
    print_facts(_facts(result, out))


def _print_assets(result: "Fleet") -> None:
    from optimiser.core.units import Units

    units, yearly = Units(**result.units or {}), result.annual_total is not None
    basis = " a year" if yearly else (f" per {units.one_time}" if units.time and result.criterion != "total" else "")
    assets = result.assets
    savings = [each.annual_saving if yearly else each.saving for each in assets]
    columns = {
        "asset": [each.asset.replace("\n", " ") for each in assets],
        "policy": [each.policy or "" for each in assets],
        "parameters": [assignments(each.params) for each in assets],
        f"cost{basis}": [
            _money(each.cost, each.annual_cost if yearly else None, each.stderr, units) for each in assets
        ],
        f"saving{basis}": ["" if saving is None else units.money(saving) for saving in savings],
        "status": [each.status or f"error: {each.error}" for each in assets],
    }
    if not result.compared:
        del columns[f"saving{basis}"]
    print_table(list(columns), zip(*columns.values(), strict=True))
    print_text()


def _money(cost: float | None, annual: float | None, stderr: float | None, units: "Units") -> str:
    """For a year, where that is given."""
    if cost is None:
        return ""
    factor = annual / cost if annual and stderr else 1
    return units.money(cost if annual is None else annual) + (f" +/- {rounded(stderr * factor, 2)}" if stderr else "")


def _facts(result: "Fleet", out: str | None) -> list[tuple[str, str]]:
    from optimiser.core.units import Units
    from optimiser.output.prose import cost_basis

    facts, units = [], Units(**result.units or {})
    if result.total is not None and result.criterion:
        basis = cost_basis(result.criterion, units if result.annual_total is None else Units(per_year=1))[1]
        average = ", as a long-run average" if result.criterion != "total" else ""
        total = _money(result.total, result.annual_total, result.stderr, units)
        facts.append(("Total cost", f"{total} {basis}{average}"))
        if result.saving is not None:
            saving = result.saving if result.annual_saving is None else result.annual_saving
            amount = f"{units.money(abs(saving))} {basis} {'less' if saving >= 0 else 'more'} than today"
            some = (
                f", for the {result.compared:,} with a [current]"
                if result.compared < result.count - result.failed
                else ""
            )
            facts.append(("Saving", ("none: " if saving < 0 else "") + amount + some))
    elif result.statuses:
        facts.append(("Total cost", "none, since some costs are rates and some are totals"))
    if result.policies:
        facts.append(("Best policy", ", ".join(f"{name} for {count:,}" for name, count in result.policies.items())))
    count = result.statuses.get("infeasible")
    if count:
        facts.append(("Infeasible", f"{count:,} cannot meet the constraints; each is costed at its nearest point"))
    if result.failed:
        facts.append(("Errors", f"{result.failed:,}, left out of the total"))
    count = result.statuses.get("at-bound")
    if count:
        facts.append(("Caution", f"{count:,} on the edge of the range searched, or of the data; beyond may cost less"))
    count = result.statuses.get("budget-spent")
    if count:
        facts.append(("Caution", f"{count:,} ran out of budget, and may not be at the optimum"))
    return facts + ([("Written to", out)] if out else [])
