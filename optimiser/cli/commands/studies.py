"""list, show and delete."""

from typing import Any

import click

import optimiser
from optimiser.cli.options import json_option, store_option
from optimiser.cli.output import print_columns, print_facts, print_json, print_notes, print_text
from optimiser.cli.results import print_decision_table
from optimiser.cli.selecting import csv_option, selection_options
from optimiser.core.messages.text import assignments


@click.command("list")
@selection_options
@csv_option
@json_option
def list_studies(names: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """List the stored studies, oldest first.

    A name may be a pattern in quotes, such as "pump-*".
    """
    from optimiser.output.prose import cost_figure, cost_phrase
    from optimiser.reporting.wording import doubts

    studies = optimiser.list_studies(names, **options)
    if as_json:
        print_json(studies)
    elif not studies:
        narrowed = names or options["policy"] or options["tags"]
        print_text(
            "No study is selected." if narrowed else "No studies are stored yet. `optimiser run FILE` stores one."
        )
    else:
        columns: dict[str, list[str]] = {
            "name": [study.name for study in studies],
            "policy": [study.policy for study in studies],
            "parameters": [assignments(study.params) for study in studies],
            "status": [study.status for study in studies],
            "stored": [study.created[:10] for study in studies],
            "tags": [", ".join(study.tags) for study in studies],
            "cost": [
                cost_phrase(s) if s.units else cost_figure(s) + ("" if s.criterion == "rate" else f" ({s.criterion})")
                for s in studies
            ],
        }
        print_columns(columns, left=len(columns) - 1)
        print_notes((study.name, doubt) for study in studies for doubt in doubts(study))


@click.command()
@click.argument("name")
@click.option("--history", is_flag=True, help="Add every point that the search evaluated.")
@store_option
@json_option
def show(name: str, history: bool, store: str | None, as_json: bool) -> None:
    """Show one stored study and its inputs."""
    from optimiser.output.prose import facts
    from optimiser.reporting.wording import cautions

    study = optimiser.show(name, store=store)
    points: list[dict[str, Any]] = []
    if history:
        tried = optimiser.history(study.name, store=store)
        points = [{"params": tried.params(row), "cost": cost} for row, cost in enumerate(tried.costs.tolist())]
        for point, cycles in zip(points, () if tried.cycles is None else tried.cycles, strict=False):
            point["cycles"] = int(cycles)
    if as_json:
        print_json(study, **({"history": points} if history else {}))
        return
    print_text(f"{study.name}: {study.policy}", bold=True)
    lines = [*facts(study), *(("Caution", caution) for caution in cautions(study))]
    lines += [("Measures", assignments(study.measures)), ("Tags", ", ".join(study.tags))]
    print_facts((label, text) for label, text in dict.fromkeys(lines) if text)
    print_decision_table(study)
    print_text("\nInputs", bold=True)
    current = study.current and {"policy": study.current.policy, **study.current.params}
    tables = {"units": study.units, **study.problem, **({"current": current} if current else {}), "space": study.space}
    print_facts((f"[{table}]", assignments(values, 8)) for table, values in tables.items() if values)
    print_text("\nSearch", bold=True)
    search = f"{study.search['method']}, seed {study.seed}, {study.evaluations:,} evaluations, {study.status}"
    versions = ", ".join(f"{package} {version}" for package, version in study.versions.items())
    print_facts([("Method", search), ("Stored", study.created), ("Versions", versions)])
    for point in points:
        print_text("  " + ", ".join(filter(None, [assignments(point.pop("params"), 10), assignments(point, 10)])))


@click.command()
@selection_options
@click.option("--yes", is_flag=True, help="Delete what a pattern, or --policy or --tag alone, selects.")
@json_option
def delete(names: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Delete stored studies. A bare name deletes its /POLICY studies too."""
    if not (names or options["policy"] or options["tags"]):
        raise click.UsageError("name the studies to delete")
    deleted = optimiser.delete(names, **options)
    if as_json:
        print_json({"deleted": deleted})
    else:
        print_text(f"Deleted {', '.join(deleted)}.")
