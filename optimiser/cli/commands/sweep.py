"""sweep."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import cluster_options, json_option, parse_value, study_options
from optimiser.cli.output import print_columns, print_json, print_notes, print_text, progress_line
from optimiser.cli.selecting import csv_option
from optimiser.core.messages.text import assignments

if TYPE_CHECKING:
    from optimiser.analysis.results import Sweep


def _parse_lists(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {}
    for assignment in given:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if key in lists:
            raise click.BadParameter(f"{key} is given twice; list all its values at once, as in {key}=1,2,5")
        if set(text) & set("[{\"'"):
            lists[key] = parse_value(f"[{text}]")
        else:
            lists[key] = [parse_value(word.strip()) for word in text.split(",")]
        if not key or "" in lists[key]:
            raise click.BadParameter(f"{assignment!r} should be {option.metavar}, with no value left empty")
    return lists


@click.command()
@study_options
@click.option(
    "--vary",
    metavar="KEY=V1,V2,...",
    multiple=True,
    required=True,
    callback=_parse_lists,
    help="An input and its values, as in costs.corrective=2,5,10. Once or twice.",
)
@click.option("--plot", metavar="FILE", help="Draw the curves in a .png, .svg or .pdf file.")
@csv_option
@cluster_options
@json_option
def sweep(file: str, as_json: bool, **options: Any) -> None:
    """Optimise again over one or two inputs, and show where the winner changes."""
    with progress_line():
        swept = optimiser.sweep(file, **options)
    if as_json:
        print_json(swept)
        return
    _print_points(swept)
    if len({point.policy for point in swept.points}) > 1:
        _print_changes(swept)


def _print_points(swept: "Sweep") -> None:
    from optimiser.analysis.differences import shown
    from optimiser.core.units import Units
    from optimiser.output.prose import cost_basis, measure_figure, money
    from optimiser.reporting.wording import DIFFERENT_CRITERIA, verdict

    criteria = list(dict.fromkeys(point.criterion for point in swept.points))
    units = Units(**swept.units or {})
    limited = [key.split(".")[1] for key in swept.varied if key.startswith("constraints.")]
    for criterion in criteria:
        points = [point for point in swept.points if point.criterion == criterion]
        noisy = {repr(point.inputs) for point in points if point.winner and point.stderr}
        gaps = [
            ""
            if p.status == "infeasible"
            else "best"
            if p.winner
            else verdict(p.excess, p.distinct, bool(p.stderr) or repr(p.inputs) in noisy)
            for p in points
        ]
        columns = {
            **{key: [shown(key, point.inputs[key]) for point in points] for key in swept.varied},
            "policy": [point.policy for point in points],
            "parameters": [
                assignments(p.params) + ("" if p.status == "converged" else f" ({p.status})") for p in points
            ],
            "cost": [money(p.cost, p.stderr, criterion, units) for p in points],
            **{name: [measure_figure(name, p.measures.get(name)) for p in points] for name in limited},
            "excess": gaps if len({point.policy for point in points}) > 1 else [],
        }
        print_text(
            ("\n" if criterion != criteria[0] else "") + f"Least cost {cost_basis(criterion, units)[1]}", bold=True
        )
        print_columns(columns, left=len(swept.varied) + 2)
    settings = dict.fromkeys(assignments(point.inputs, 8) for point in swept.points)
    met = {assignments(point.inputs, 8) for point in swept.points if point.status != "infeasible"}
    unmet = [setting for setting in settings if setting not in met]
    if unmet:
        print_text(f"\nNo policy meets the constraints at {'; '.join(unmet)}. The nearest points are shown.")
    print_notes((f"{p.policy} at {assignments(p.inputs, 8)}", note) for p in swept.points for note in p.cautions)
    if len(criteria) > 1:
        print_text(f"\n{DIFFERENT_CRITERIA}")


def _print_changes(swept: "Sweep") -> None:
    from optimiser.analysis.differences import shown

    print_text()
    for change in swept.changes:
        low, high = (shown(change.input, value) for value in change.between)
        held = f", with {assignments(change.held, 8)}" if change.held else ""
        where = f"between {change.input} = {low} and {high}{held}"
        print_text(f"The winner changes from {change.before} to {change.after} {where}.")
    if not swept.changes:
        noisy = any(point.stderr for point in swept.points)
        print_text(f"The winner does not change{' beyond the noise' if noisy else ''} over these values.")
