"""compare."""

from typing import TYPE_CHECKING

import click

import optimiser
from optimiser.cli.options import json_option, store_option
from optimiser.cli.output import jsonable, print_json, print_table, print_text
from optimiser.text import assignments, percent, rounded

if TYPE_CHECKING:
    from optimiser.analysis.comparison import Comparison


@click.command()
@click.argument("names", nargs=-1, required=True)
@store_option
@json_option
def compare(names: tuple[str, ...], store: str | None, as_json: bool) -> None:
    """Rank stored studies, and show the inputs that differ."""
    comparison = optimiser.compare(names, store=store)
    if as_json:
        studies = [{**jsonable(r.study), "excess": r.excess, "distinct": r.distinct} for r in comparison.ranking]
        print_json({"studies": studies, "differences": comparison.differences})
        return
    _print_ranking(comparison)
    if comparison.differences:
        _print_differences(comparison)


def _print_ranking(comparison: "Comparison") -> None:
    from optimiser.prose import UNITS, cost_figure, time_between_failures

    headers = ("name", "policy", "parameters", "cost", "excess", "fails every")
    for criterion in dict.fromkeys(ranked.study.criterion for ranked in comparison.ranking):
        group = [ranked for ranked in comparison.ranking if ranked.study.criterion == criterion]
        rows = [
            (
                (study := ranked.study).name,
                study.policy,
                assignments(study.params) + ("" if study.status == "converged" else f" ({study.status})"),
                cost_figure(study),
                "" if ranked is group[0] else f"+{percent(ranked.excess)}" if ranked.distinct else "a tie",
                "" if (between := time_between_failures(study)) is None else rounded(between, 3),
            )
            for ranked in group
        ]
        print_text(f"Costs {UNITS[criterion]}, cheapest first", bold=True)
        print_table(headers, rows, right=headers[3:])


def _print_differences(comparison: "Comparison") -> None:
    from optimiser.analysis.comparison import dotted

    # Studies of one problem share a column.
    problems: dict[tuple[str, ...], list[str]] = {}
    for ranked in comparison.ranking:
        inputs = dict(dotted(ranked.study.problem))
        cells = tuple(_cell(key, inputs.get(key, "")) for key in comparison.differences)
        problems.setdefault(cells, []).append(ranked.study.name)
    headers = [names[0] + (f" and {len(names) - 1} more" if names[1:] else "") for names in problems.values()]
    print_text("\nThese are different problems, so the excess is not a saving that a choice of policy can make.")
    print_table(["input", *headers], zip(comparison.differences, *problems, strict=True), right=headers)


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return rounded(value, 6)
    return str(value)[:12] if key.endswith("sha256") else str(value)
