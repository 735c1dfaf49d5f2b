"""Finds the optimum again over the values of one or two inputs, and where the winning policy changes."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from optimiser import studyfile
from optimiser.analysis.gaps import gap
from optimiser.analysis.spreadsheets import write_csv
from optimiser.analysis.variants import Job, answers, check_outputs, varied, warning_once
from optimiser.analysis.winners import Change, changes_along, winner
from optimiser.errors import InputError, PolicyError, naming
from optimiser.evaluation import space_of
from optimiser.keys import COSTS
from optimiser.optimum import Progress
from optimiser.outputs import Target
from optimiser.parallel import check_cluster
from optimiser.policy import Criterion
from optimiser.problem import Problem, resolve, select, tell_how_read, warn_of_uncharged
from optimiser.results import Status, Study
from optimiser.solving import Policies, check_space_names, listed
from optimiser.space import Value, restrict
from optimiser.studyfile import Source, StudyFile

log = logging.getLogger("optimiser")

MOST_INPUTS = 2
MOST_SETTINGS = 10_000


@dataclass(frozen=True)
class SweepPoint:
    """One policy's optimum at one setting of the inputs."""

    inputs: Mapping[str, Any]
    policy: str
    params: Mapping[str, Value]
    cost: float
    stderr: float
    criterion: Criterion
    status: Status
    winner: bool
    """Whether it is the cheapest of its criterion at these inputs. An exact tie goes to the fewest parameters."""
    excess: float
    """Its cost over the winner's, less 1."""
    distinct: bool
    """Whether that gap is more than three joint standard errors."""
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Sweep:
    varied: Mapping[str, Sequence[Any]]
    points: tuple[SweepPoint, ...]
    """In the order of the values, the last input moving fastest, and at each in the order of the policies."""
    changes: tuple[Change, ...]
    """Where one winner gives way to another, beyond the noise."""


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: Target | None = None,
    csv: Target | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Each policy's optimum at every combination of the values in `vary`, by dotted key. Nothing is stored."""
    values = _checked(vary)
    check_cluster(workers, scheduler)
    file = studyfile.load(source, overrides, seed)
    settings = [dict(zip(values, setting, strict=True)) for setting in product(*values.values())]
    files = [varied(file, inputs) for inputs in settings]
    check_outputs(plot, csv, [file, *files])
    with warning_once():
        jobs = list(_jobs(files, policy, list(values)))
        solved: list[list[Study]] = [[] for _ in settings]
        results = answers([job for _, job in jobs], "sweep", workers, scheduler, progress)
        for (index, _), result in zip(jobs, results, strict=True):
            if result.best:
                solved[index].append(result.best)
            else:
                log.warning("skipped: %s", result.failure)
    if not any(solved):
        raise PolicyError("every policy failed at every value")
    points = (point for inputs, studies in zip(settings, solved, strict=True) for point in _points(inputs, studies))
    swept = Sweep(values, tuple(points), tuple(_changes(values, settings, solved)))
    if csv is not None:
        write_csv(csv, [_row(**vars(point)) for point in swept.points])
    if plot is not None:
        from optimiser.analysis.sweep_plots import plot_sweep

        plot_sweep(swept, plot)
    return swept


def _checked(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not 1 <= len(vary) <= MOST_INPUTS:
        raise InputError(f"a sweep varies one or two inputs, not {len(vary)}; write --vary costs.corrective=2,5,10")
    values = {}
    for key, given in vary.items():
        if key.partition(".")[0].strip() in ("name", "policy", "tags"):
            raise InputError(f"{key} is not an input; to sweep several policies, repeat --policy")
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values[key] = studyfile.plain(list(given) if several else [given])
        if not values[key]:
            raise InputError(f"{key} has no values; write them as in {key}=1,2,5")
    if (count := math.prod(map(len, values.values()))) > MOST_SETTINGS:
        raise InputError(f"that makes {count:,} combinations of values; the most is {MOST_SETTINGS:,}")
    return values


def _jobs(files: Sequence[StudyFile], policy: Policies, keys: Sequence[str]) -> Iterator[tuple[int, Job]]:
    """Every job, with the index of its file. A bad value is refused here, before any search."""
    fitted: dict[str, Problem] = {}
    unread = {key for key in keys if key.startswith((f"{COSTS}.", "space."))}
    for index, file in enumerate(files):
        with naming(file.label):
            problem = _resolved(file, fitted)
            candidates = select(problem, listed(policy) or file.policies)
            if not index:
                warn_of_uncharged(problem, candidates)
            spaces = []
            for candidate in candidates:
                try:
                    spaces.append(space := space_of(candidate.plugin.name, candidate.policy))
                except PolicyError:
                    continue  # its job meets the same fault, and knows whether it may be skipped
                restrict(space, file.space)
                prices = getattr(candidate.policy, COSTS, None) or ()
                read = {f"{COSTS}.{name}" for name, _ in prices} | {f"space.{name}" for name in space}
                unread = {key for key in unread if ".".join(key.split(".")[:2]) not in read}
            check_space_names(file, problem, spaces)
        ready = replace(file, tables=problem.tables)
        yield from ((index, Job.of(ready, c, optional=c.optional and len(candidates) > 1)) for c in candidates)
    for key in sorted(unread):
        log.warning("no policy in this sweep reads %s, so it changes nothing", key)


def _resolved(file: StudyFile, fitted: dict[str, Problem]) -> Problem:
    """Records are fitted once for all the prices."""
    prices = {name: table for name, table in file.tables.items() if name == COSTS and isinstance(table, dict)}
    models = {name: table for name, table in file.tables.items() if name not in prices}
    if (key := repr(models)) not in fitted:
        fitted[key] = resolve(models, file.folder)
        tell_how_read(fitted[key])
    return Problem({**fitted[key].tables, **prices})


def _points(inputs: Mapping[str, Any], studies: Sequence[Study]) -> Iterator[SweepPoint]:
    for study in studies:
        best = winner([other for other in studies if other.criterion == study.criterion])
        figures = study.policy, study.params, study.cost, study.stderr, study.criterion, study.status
        yield SweepPoint(inputs, *figures, study is best, *gap(study, best), study.cautions)


def _changes(
    values: Mapping[str, Sequence[Any]], settings: Sequence[Mapping[str, Any]], solved: Sequence[Sequence[Study]]
) -> Iterator[Change]:
    for key in values:
        lines: dict[tuple[str, str], tuple[dict[str, Any], dict[int, list[Study]]]] = {}
        for index, (inputs, studies) in enumerate(zip(settings, solved, strict=True)):
            held = {other: value for other, value in inputs.items() if other != key}
            for study in studies:
                lines.setdefault((repr(held), study.criterion), (held, {}))[1].setdefault(index, []).append(study)
        for held, line in lines.values():
            yield from changes_along(key, held, [(settings[index][key], studies) for index, studies in line.items()])


def _row(inputs: Mapping[str, Any], **figures: Any) -> dict[str, Any]:
    return {**inputs, **figures}
