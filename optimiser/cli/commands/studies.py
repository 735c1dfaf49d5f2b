"""list, show and delete."""

import click

import optimiser
from optimiser.cli.options import json_option, store_option
from optimiser.cli.output import jsonable, print_facts, print_json, print_table, print_text
from optimiser.text import assignments


@click.command("list")
@click.argument("names", nargs=-1)
@store_option
@json_option
def list_studies(names: tuple[str, ...], store: str | None, as_json: bool) -> None:
    """List the stored studies, oldest first."""
    from optimiser.prose import cost_figure

    studies = optimiser.list_studies(names, store=store)
    if as_json:
        print_json({"studies": studies})
    elif not studies:
        print_text("No studies are stored yet. `optimiser run FILE` stores one.")
    else:
        rows = [(s.name, s.policy, assignments(s.params), cost_figure(s), s.status, s.created[:10]) for s in studies]
        print_table(("name", "policy", "parameters", "cost", "status", "stored"), rows, right=["cost"])


@click.command()
@click.argument("name")
@click.option("--history", is_flag=True, help="Add every point that the search evaluated.")
@store_option
@json_option
def show(name: str, history: bool, store: str | None, as_json: bool) -> None:
    """Show one stored study and its inputs."""
    from optimiser.prose import facts

    study = optimiser.show(name, store=store)
    points = []
    if history:
        tried = optimiser.history(study.name, store=store)
        points = [(tried.params(row), cost) for row, cost in enumerate(tried.costs.tolist())]
    if as_json:
        extra = {"history": [{"params": params, "cost": cost} for params, cost in points]} if history else {}
        print_json({**jsonable(study), **extra})
        return
    print_text(f"{study.name}: {study.policy}", bold=True)
    print_facts([*facts(study), ("Measures", assignments(study.measures))])
    print_text("\nInputs", bold=True)
    tables = {**study.problem, "space": study.space}
    print_facts((f"[{table}]", assignments(values, 8)) for table, values in tables.items() if values)
    print_text("\nSearch", bold=True)
    search = f"{study.search['method']}, seed {study.seed}, {study.evaluations:,} evaluations, {study.status}"
    versions = ", ".join(f"{package} {version}" for package, version in study.versions.items())
    print_facts([("Method", search), ("Stored", study.created), ("Versions", versions)])
    for params, cost in points:
        print_text(f"  {assignments({**params, 'cost': cost}, 10)}")


@click.command()
@click.argument("names", nargs=-1, required=True)
@store_option
@json_option
def delete(names: tuple[str, ...], store: str | None, as_json: bool) -> None:
    """Delete stored studies. A bare name deletes its /POLICY studies too."""
    deleted = optimiser.delete(names, store=store)
    if as_json:
        print_json({"deleted": deleted})
    else:
        print_text(f"Deleted {', '.join(deleted)}.")
