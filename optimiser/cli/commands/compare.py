"""compare."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import json_option
from optimiser.cli.output import print_columns, print_json, print_notes, print_table, print_text
from optimiser.cli.selecting import csv_option, selection_options
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.text import assignments

if TYPE_CHECKING:
    from optimiser.analysis.comparison import Comparison, Ranked
    from optimiser.core.results import Study


@click.command()
@selection_options
@csv_option
@json_option
def compare(names: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Rank stored studies, and show where the money goes and the inputs that differ.

    A name may be a pattern in quotes, such as "pump-*". With no names, all the studies are compared.
    """
    from optimiser.reporting.wording import DIFFERENT_CRITERIA, DIFFERENT_PROBLEMS

    comparison = optimiser.compare(names or None, **options)
    groups: dict[str, list[Ranked]] = {}
    for place in comparison.ranking:
        groups.setdefault(place.basis, []).append(place)
    notes = ([DIFFERENT_CRITERIA] if len(groups) > 1 else []) + (
        [DIFFERENT_PROBLEMS] if not comparison.same_problem else []
    )
    if as_json:
        for note in notes:
            warn("not-comparable", note)
        print_json(comparison)
        return
    for index, group in enumerate(groups.values()):
        if index:
            print_text()
        _print_ranking(group)
        _print_breakdown([place.study for place in group])
    if notes:
        print_text("\n".join(["", *notes]))
    if not comparison.same_problem:
        _print_differences(comparison)
    elif comparison.differences:
        print_text(f"\nThis is one problem, though only some studies were given {', '.join(comparison.differences)}.")


def _print_ranking(group: Sequence["Ranked"]) -> None:
    from optimiser.output.prose import cost_figure, measure_figure, saving_on_today
    from optimiser.reporting.wording import availability_cell, doubts, failures_cell, verdicts

    studies = [place.study for place in group]
    print_text(f"Costs {group[0].basis}, cheapest first", bold=True)
    named_by_policy = all(study.name.endswith(f"/{study.policy}") for study in studies)
    columns = {
        "#": [str(place.rank) for place in group],
        "name": [study.name for study in studies],
        "policy": ["" if named_by_policy else study.policy for study in studies],
        "parameters": [assignments(s.params) + ("" if s.status == "converged" else f" ({s.status})") for s in studies],
        "cost": [cost_figure(study) for study in studies],
        "excess": verdicts(group),
        "saving on today": [saving_on_today(study) for study in studies],
        "fails every": [failures_cell(study) for study in studies],
        "availability": [availability_cell(place.availability) for place in group],
        "PFDavg": [measure_figure("pfd_avg", study.measures.get("pfd_avg")) for study in studies],
    }
    print_columns(columns, left=4)
    print_notes((study.name, doubt) for study in studies for doubt in doubts(study))


def _print_breakdown(studies: Sequence["Study"]) -> None:
    from optimiser.reporting.wording import measures_table, spending_table

    for title, table in (("Where the money goes", spending_table), ("In an average cycle", measures_table)):
        headers, rows = table(studies)
        if headers:
            print_text(f"\n{title}", bold=True)
            named = ([study.name, *row] for study, row in zip(studies, rows, strict=True) if any(row))
            print_table(["name", *headers], named, right=headers)


def _print_differences(comparison: "Comparison") -> None:
    from optimiser.analysis.differences import difference_table

    table = difference_table([place.study for place in comparison.ranking], comparison.differences)
    print_table(table[0], table[1:], right=table[0][1:])
