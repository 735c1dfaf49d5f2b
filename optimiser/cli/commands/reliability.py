"""reliability."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click

import optimiser
from optimiser.cli.options import json_option, with_option
from optimiser.cli.output import print_facts, print_json, print_table, print_text, progress_line
from optimiser.core.messages.diagnostics import note
from optimiser.core.messages.text import rounded

if TYPE_CHECKING:
    from optimiser.analysis.results import Indicators, Reliability

COLUMNS = ("reliability", "hazard", "mean_residual_life", "renewals", "availability")
TRENDS = {
    "rising": "rises with age: the unit wears out",
    "falling": "falls with age: replacing early cannot pay",
    "constant": "is constant: replacing early cannot pay",
    "neither": "rises at some ages and falls at others",
}
MAX_SHOWN = 10


@click.command()
@click.argument("file")
@click.option("--at", type=float, metavar="T", multiple=True, help="A time at which to give the figures. Repeatable.")
@click.option("--mttr", type=float, metavar="H", help="The mean time to restore the whole unit, for the availability.")
@click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
@with_option
@json_option
def reliability(file: str, as_json: bool, **options: Any) -> None:
    """Give the survival, hazard and MTTF of a unit or a system."""
    with progress_line():
        result = optimiser.reliability(file, **options)
    if as_json:
        for text in result.notes:
            note("assumption", text)
        print_json(result)
        return
    print_facts(_facts(result))
    columns = [name for name in COLUMNS if any(getattr(point, name) is not None for point in result.points)]
    if columns and result.points[0].time is not None:
        headers = ["time", *(name.replace("_", " ") for name in columns)]
        print_text()
        rows = [[rounded(point.time or 0, 9), *(_figure(point, name) for name in columns)] for point in result.points]
        print_table(headers, rows, right=headers)
    for point in result.points:
        _print_system(point)
    if not result.points:
        print_text("\nFor the reliability, hazard, mean residual life and renewals at a time T, add --at T.")


def _facts(result: "Reliability") -> Iterator[tuple[str, str]]:
    if result.points and result.points[0].time is None and result.points[0].reliability is not None:
        yield "Reliability", _figure(result.points[0], "reliability")
    if result.hazard_trend:
        yield "MTTF", _figure(result, "mttf")
        yield "Hazard", TRENDS[result.hazard_trend]
    if result.mttf_with_repair is not None:
        yield "MTTF with repair", _figure(result, "mttf_with_repair")
    if result.availability is not None:
        yield "Availability", _figure(result, "availability")
    cuts = result.minimal_cuts
    if cuts:
        shown = ["{" + _shortened([str(component) for component in cut]) + "}" for cut in cuts[: MAX_SHOWN + 1]]
        yield "Minimal cuts", f"{len(cuts):,}: {_shortened(shown)}"
    if result.stderrs or any(point.stderrs for point in result.points):
        yield "Note", "+/- gives one standard error"
    for remark in result.notes:
        yield "Note", remark


def _print_system(point: "Indicators") -> None:
    when = "" if point.time is None else f" at time {rounded(point.time, 9)}"
    if point.levels:
        print_text(f"\nLevels{when}", bold=True)
        rows = [(str(level), _chance(chance) + _error(point, "levels")) for level, chance in enumerate(point.levels, 1)]
        print_table(["level", "chance of it or above"], rows, right=["level"])
    if point.bounds:
        print_text(f"\nTightest bounds on the reliability{when}", bold=True)
        print_table(["assuming", "low", "high", "from"], _tightest(point.bounds), right=["low", "high"])
    importance = point.importance
    if importance:
        ranked = sorted(range(len(importance)), key=lambda index: -float(f"{importance[index]:.9g}"))[:MAX_SHOWN]
        which = f": the {MAX_SHOWN} greatest of {len(importance):,}" if len(importance) > MAX_SHOWN else ""
        print_text(f"\nBirnbaum importance{when}{which}", bold=True)
        rows = [(str(index + 1), rounded(importance[index]) + _error(point, "importance")) for index in ranked]
        print_table(["component", "importance"], rows, right=["component"])


def _tightest(bounds: Mapping[str, tuple[float, float]]) -> Iterator[list[str]]:
    """A bound that holds under a weaker assumption holds under a stronger one too."""
    weaker = {"positive-dependence": "any positive dependence", "any-dependence": "any dependence"}
    strongest = "independence" if "independent" in bounds else "the model as given"
    assumptions = {strongest: list(bounds)} if set(bounds) - set(weaker) else {}
    for index, (name, assumption) in enumerate(weaker.items()):
        if name in bounds:
            assumptions[assumption] = [other for other in list(weaker)[index:] if other in bounds]
    for assumption, names in assumptions.items():
        low, high = max(names, key=lambda name: bounds[name][0]), min(names, key=lambda name: bounds[name][1])
        yield [assumption, _chance(bounds[low][0]), _chance(bounds[high][1]), ", ".join(dict.fromkeys([low, high]))]


def _figure(holder: "Indicators | Reliability", name: str) -> str:
    value = getattr(holder, name)
    if value is None:
        return ""
    failure = getattr(holder, "failure_probability", 0)
    if name == "reliability" and 0 < failure < 1e-9:
        return f"1 - {rounded(failure)}{_error(holder, 'failure_probability')}"
    return (_chance(value) if name in ("reliability", "availability") else rounded(value, 6)) + _error(holder, name)


def _error(holder: "Indicators | Reliability", name: str) -> str:
    return f" +/- {holder.stderrs[name]:.2g}" if holder.stderrs.get(name) else ""


def _chance(value: float) -> str:
    """With enough digits to show how far it is from 1."""
    return rounded(value, min(max(6, 3 - math.floor(math.log10(1 - value))), 15) if value < 1 else 6)


def _shortened(items: list[str]) -> str:
    return ", ".join(items[:MAX_SHOWN]) + (", ..." if len(items) > MAX_SHOWN else "")
