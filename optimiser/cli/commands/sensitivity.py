"""sensitivity."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, study_options
from optimiser.cli.output import print_columns, print_facts, print_json, print_notes, print_text, progress_line
from optimiser.cli.selecting import csv_option
from optimiser.core.messages.text import assignments, percent, rounded

if TYPE_CHECKING:
    from optimiser.analysis.results import Regret, Sensitivity


@click.command()
@study_options
@click.option("--by", type=float, default=0.1, show_default=True, help="The share by which each input moves.")
@click.option("--input", "inputs", metavar="KEY", multiple=True, help="Move only this input or table. Repeatable.")
@click.option("--plot", metavar="FILE", help="Draw the tornado chart in a .png, .svg or .pdf file.")
@csv_option
@cluster_options
@json_option
def sensitivity(file: str, as_json: bool, **options: Any) -> None:
    """Show what keeping the decision costs if the inputs are wrong."""
    from optimiser.output.prose import facts

    with progress_line():
        result = optimiser.sensitivity(file, **options)
    if as_json:
        print_json(result)
        return
    print_text(f"Policy: {result.nominal.policy}", bold=True)
    print_facts(facts(result.nominal))
    if result.inputs:
        print_text("\nIf one input is wrong", bold=True)
        _print_regrets(result, result.inputs, [_single(regret, result) for regret in result.inputs])
    if result.together:
        print_text("\nIf all are wrong together", bold=True)
        _print_regrets(result, result.together, [""] * len(result.together))
        _print_mix(result)
    print_text("\nThe regret is how much more the decision above costs than the best one for the changed inputs.")
    for reason in dict.fromkeys(result.skipped.values()):
        print_text(f"Not moved, as {reason}: {', '.join(k for k, why in result.skipped.items() if why == reason)}.")


def _print_regrets(result: "Sensitivity", regrets: Sequence["Regret"], changes: Sequence[str]) -> None:
    from optimiser.output.prose import cost_basis, money, units_of

    basis = result.nominal.criterion, units_of(result.nominal)
    per = f" {cost_basis(*basis)[1]}" if result.nominal.units else ""
    columns = {
        "input": [regret.input for regret in regrets],
        "change": changes,
        "best decision": [
            assignments(r.best_params) + (f" ({r.status})" if r.status != "converged" else "") for r in regrets
        ],
        f"cost{per}": [money(regret.cost, regret.stderr, *basis) for regret in regrets],
        "best cost": [money(regret.best_cost, regret.best_stderr, *basis) for regret in regrets],
        "regret": [_verdict(regret) for regret in regrets],
    }
    print_columns(columns, left=3)
    print_notes(
        (f"{r.input} {change}".strip(), note) for r, change in zip(regrets, changes, strict=True) for note in r.cautions
    )


def _verdict(regret: "Regret") -> str:
    if regret.unmet:
        return f"breaks the limit on {' and '.join(regret.unmet)}"
    return percent(regret.regret) if regret.distinct else "within noise" if regret.stderr else "none"


def _single(regret: "Regret", result: "Sensitivity") -> str:
    value, asked = regret.values[regret.input], result.given[regret.input] * (1 + regret.change)
    clipped = abs(value - asked) > 1e-9 * abs(asked)
    sign = "+" if regret.change > 0 else ""
    return f"{sign}{percent(regret.change)}, {'clipped ' if clipped else ''}to {rounded(value)}"


def _print_mix(result: "Sensitivity") -> None:
    from optimiser.analysis.results import WORST_MIX

    values = next(regret.values for regret in result.together if regret.input == WORST_MIX)
    signs = {key: "up" if abs(value) > abs(result.given[key]) else "down" for key, value in values.items()}
    moves = (f"{key} {sign}" for key, sign in signs.items() if values[key] != result.given[key])
    print_text(f"\nThe worst mix found has {', '.join(moves)}.")
