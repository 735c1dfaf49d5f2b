"""Whole commands, against the floor."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomli_w
from measure import COMMAND, ROOT, Ratio, floor, in_empty_folder, output_of, side_by_side
from named_studies import THESIS, TRANSIENT, WEIBULL

import optimiser

# Each study's best known cost, how far above it a result may truly lie, and the target in floors.
RUNS = {
    "a Weibull's age": (WEIBULL, 0.003462042738789, 1e-9, 1.4),
    "the thesis's inspection-chart": (THESIS, 5.069536407, 1e-7, 3),
    "shrinking-inspection under transient stress": (TRANSIENT, 0.89284, 0.005, 10),
}
EXAMPLES = {"stress-speeds-wear": 2.5, "switching-environment": 3.5}
"""The target of each one's run, in floors."""


def example(name: str, target: float) -> Iterator[Ratio]:
    """The study file as it is shipped, with all its policies."""
    with tempfile.TemporaryDirectory() as folder:
        run = [*COMMAND, "run", ROOT / "studies" / f"{name}.toml", "--name", name]
        report = [*COMMAND, "report", name, "--out", "report.html"]
        output_of(run, folder)
        running, reporting, least = side_by_side(
            lambda: in_empty_folder(run), lambda: output_of(report, folder), floor, repeats=3
        )
    yield Ratio(f"`run {name}.toml`, in floors", running / least, at_most=target, detail=f"{running:.2f} s")
    yield Ratio("its `report`, in floors", reporting / least, at_most=2, detail=f"{reporting:.2f} s")


def measure() -> Iterator[Ratio]:
    ours, least = side_by_side(lambda: in_empty_folder([*COMMAND, "--help"]), floor)
    yield Ratio("`--help`, in floors", ours / least, at_most=0.25, detail=f"{ours:.2f} s; the floor is {least:.2f} s")
    for name, (study, best, allowed, target) in RUNS.items():
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "study.toml")).write_text(tomli_w.dumps(study))
            line = [*COMMAND, "run", path, "--json"]
            found = json.loads(in_empty_folder(line))["studies"][0]
            ours, least = side_by_side(lambda line=line: in_empty_folder(line), floor, repeats=3)
        params = {key: float(value) for key, value in found["params"].items()}
        excess = optimiser.evaluate(study, params, overrides={"search.precision": 3e-4}, seed=99).cost / best - 1
        assert excess < allowed, f"{name} is {excess:.2%} above its optimum"
        yield Ratio(
            f"`run` {name}, in floors",
            ours / least,
            at_most=target,
            detail=f"{ours:.2f} s; {excess:+.2%} from the best known",
        )
    for name, target in EXAMPLES.items():
        yield from example(name, target)
