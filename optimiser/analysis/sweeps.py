"""Finds the optimum again over the values of one or two inputs, and where the winning policy changes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from optimiser.analysis.outputs import check_outputs
from optimiser.analysis.results import Sweep, SweepPoint
from optimiser.analysis.winners import Change, changes_along, winner
from optimiser.cluster.parallel import check_cluster
from optimiser.core.gaps import gap
from optimiser.core.messages.diagnostics import warn, with_diagnostics, without_repeats
from optimiser.core.messages.errors import InputError, PolicyError, naming
from optimiser.core.results import Study
from optimiser.core.tables import plain
from optimiser.output.guard import Target
from optimiser.output.spreadsheets import write_csv
from optimiser.problems import studyfile
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import Problem, own_terms, resolve, select, tell_how_read, warn_of_uncharged
from optimiser.problems.studyfile import Source, StudyFile
from optimiser.solver.candidates import Searches
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, listed, warn_of_skip
from optimiser.solver.variants import Solution, Variant, solve_variants, varied

MAX_INPUTS = 2
MAX_SETTINGS = 10_000
COLD_START_EVERY = 5
"""Of so many simulated searches in a row, one starts afresh, and the others from its optimum."""


class _Job(NamedTuple):
    setting: int
    variant: Variant
    optional: bool
    """Whether it may be skipped."""
    simulated: bool


@with_diagnostics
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
    """The `Sweep` of each policy's optimum over every combination of the values in `vary`, by dotted key.

    `plot` and `csv` name files to write. `source`, `policy`, `overrides`, `seed`, `workers`, `scheduler` and `progress`
    are as in `solve`.

    >>> [round(point.params["s"]) for point in sweep(init("age"), {"costs.corrective": [2, 5]}).points]
    [884, 493]
    """
    values = _checked(vary)
    check_cluster(workers, scheduler)
    file = studyfile.load(source, overrides, seed)
    settings = [dict(zip(values, setting, strict=True)) for setting in product(*values.values())]
    files = [varied(file, inputs) for inputs in settings]
    check_outputs(plot, csv, [file, *files])
    with without_repeats():
        jobs = list(_jobs(files, policy, list(values)))
        solved: list[list[Study]] = [[] for _ in settings]
        failures: list[PolicyError] = []
        run = partial(solve_variants, task="sweep", workers=workers, scheduler=scheduler, progress=progress)
        for job, result in zip(jobs, _solutions(jobs, len([*values.values()][-1]), run), strict=True):
            if job.optional and isinstance(result.error, PolicyError):
                failures.append(result.error)
            else:
                solved[job.setting].append(result.best)
        refusals = [error for error in failures if isinstance(error, InputError)]
        if not any(solved) and refusals:
            raise refusals[0]
        for error in failures:
            warn_of_skip(error)
    if not any(solved):
        raise PolicyError("every policy failed at every value")
    points = (point for inputs, studies in zip(settings, solved, strict=True) for point in _points(inputs, studies))
    units = [study.units for studies in solved for study in studies]
    shared_units = units[0] if units.count(units[0]) == len(units) else None
    swept = Sweep(values, tuple(points), tuple(_changes(values, settings, solved)), shared_units)
    if csv is not None:
        write_csv(csv, swept._rows())
    if plot is not None:
        from optimiser.analysis.sweep_plots import plot_sweep

        plot_sweep(swept, plot)
    return swept


def _checked(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not 1 <= len(vary) <= MAX_INPUTS:
        raise InputError(f"a sweep varies one or two inputs, not {len(vary)}; write --vary costs.corrective=2,5,10")
    values = {}
    for key, given in vary.items():
        if key.partition(".")[0].strip() in ("name", "policy", "tags"):
            raise InputError(f"{key} is not an input; to sweep several policies, repeat --policy")
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values[key] = plain(list(given) if several else [given])
        if not values[key]:
            raise InputError(f"{key} has no values; write them as in {key}=1,2,5")
    count = math.prod(map(len, values.values()))
    if count > MAX_SETTINGS:
        raise InputError(f"that makes {count:,} combinations of values; the most is {MAX_SETTINGS:,}")
    return values


def _jobs(files: Sequence[StudyFile], policy: Policies, keys: Sequence[str]) -> Iterator[_Job]:
    """A bad value is refused before any search."""
    fitted: dict[str, Problem] = {}
    unread = {key for key in keys if key.startswith((f"{COSTS}.", "space.", "current."))}
    for index, file in enumerate(files):
        with naming(file.label):
            problem = _resolved(file, fitted)
            candidates = select(problem, listed(policy) or file.policies)
            if not index:
                warn_of_uncharged(problem, candidates)
            spaces = Searches(file, problem, candidates, warn_of_skip).check_space().spaces
        for candidate, space in spaces:
            prices = getattr(candidate.policy, COSTS, None) or ()
            read = {f"{COSTS}.{name}" for name, _ in prices} | {f"space.{name}" for name in space}
            read |= {f"{COSTS}.downtime"} if candidate.terms.durations else set()
            read |= {key for key in keys if key.partition(".")[0] in own_terms(candidate.plugin.policy)}
            unread = {key for key in unread - read if ".".join(key.split(".")[:2]) not in read}
            optional = candidate.optional and len(candidates) > 1
            variant = Variant.of(replace(file, tables=problem.tables), candidate)
            yield _Job(index, variant, optional, not candidate.policy.exact())
    for key in sorted(unread):
        warn("unused-key", f"no policy in this sweep reads {key}, so it changes nothing")


def _solutions(
    jobs: Sequence[_Job], row_length: int, run: Callable[[Sequence[Variant]], Iterable[Solution]]
) -> list[Solution]:
    """In two rounds, so that no answer depends on which worker finished first."""
    by_place = {(job.setting, job.variant.policy): index for index, job in enumerate(jobs)}

    def neighbour(index: int, job: _Job) -> int:
        column = job.setting % row_length
        middle = min(column - column % COLD_START_EVERY + COLD_START_EVERY // 2, row_length - 1)
        return by_place.get((job.setting - column + middle, job.variant.policy), index) if job.simulated else index

    neighbours = [neighbour(index, job) for index, job in enumerate(jobs)]
    cold = sorted(set(neighbours))
    found = dict(zip(cold, run([jobs[index].variant for index in cold]), strict=True))
    warm = [index for index in range(len(jobs)) if index not in found]
    if warm:
        starts = (next((study.params for study in found[neighbours[index]].studies), None) for index in warm)
        variants = [replace(jobs[index].variant, near=near) for index, near in zip(warm, starts, strict=True)]
        found |= zip(warm, run(variants), strict=True)
    return [found[index] for index in range(len(jobs))]


def _resolved(file: StudyFile, fitted: dict[str, Problem]) -> Problem:
    """Records are fitted once for all the prices and limits."""
    prices = {
        name: table
        for name, table in file.tables.items()
        if name in (COSTS, "durations", "constraints") and isinstance(table, dict) and "data" not in table
    }
    models = {name: table for name, table in file.tables.items() if name not in prices}
    key = repr(models)
    if key not in fitted:
        fitted[key] = resolve(models, file.folder)
        tell_how_read(fitted[key])
    return replace(fitted[key], tables={**fitted[key].tables, **prices})


def _points(inputs: Mapping[str, Any], studies: Sequence[Study]) -> Iterator[SweepPoint]:
    for study in studies:
        best = winner([other for other in studies if other.criterion == study.criterion])
        figures = study.policy, study.params, study.cost, study.stderr, study.criterion, study.status
        standing = study is best and not study.unmet, *gap(study, study if study.unmet else best)
        yield SweepPoint(inputs, *figures, *standing, study.cautions, study.annual_cost, dict(study.measures))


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
