"""Solves a problem again with some of its inputs changed, as jobs that any process can do."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from optimiser import parallel, registry, studyfile
from optimiser.errors import InputError, PolicyError, naming
from optimiser.evaluation import objective_of, space_of
from optimiser.optimum import Progress, optimise
from optimiser.outputs import Target, check_output
from optimiser.policy import Policy
from optimiser.problem import Candidate, Problem, bind
from optimiser.results import Evaluation, Study
from optimiser.space import Range, Space, Value, accept, encode
from optimiser.studyfile import StudyFile
from optimiser.text import assignments

log = logging.getLogger("optimiser")


@dataclass(frozen=True)
class Job:
    file: StudyFile
    """Its tables hold fitted values in place of `data`, since a worker may not see the user's files."""
    policy: str | type[Policy]
    decision: Mapping[str, Value] | None = None
    """Parameters to put a price on, besides finding the best."""
    optional: bool = False

    @classmethod
    def of(cls, file: StudyFile, candidate: Candidate, **more: Any) -> "Job":
        plugin = candidate.plugin
        return cls(file, plugin.name if plugin.distribution else plugin.policy, **more)


@dataclass(frozen=True)
class Answer:
    best: Study | None = None
    kept: Evaluation | None = None
    """The job's decision, priced."""
    failure: str = ""
    """Why an optional job gave nothing."""


def varied(file: StudyFile, changes: Mapping[str, Any]) -> StudyFile:
    """The file with those dotted keys set. Its label names them, for the errors that they may cause."""
    label = f"{file.label} with {assignments(changes, 10)}".strip()
    content = {"space": file.space, "search": file.search, **file.tables}
    with naming(label):
        changed = studyfile.load(content, changes)
    return replace(file, label=label, tables=changed.tables, space=changed.space, search=changed.search)


def answers(
    jobs: Sequence[Job], task: str, workers: int | None, scheduler: str | None, progress: Progress | None
) -> list[Answer]:
    names = sorted({job.policy for job in jobs if isinstance(job.policy, str)})
    done, evaluations = [], 0
    for result in parallel.each(answer, jobs, workers=workers, scheduler=scheduler, policies=names):
        done.append(result)
        if progress and result.best:
            evaluations += result.best.evaluations
            progress(f"{task}, search {len(done):,} of {len(jobs):,}", evaluations, result.best.cost)
    return done


def answer(job: Job) -> Answer:
    file, plugin, problem = job.file, registry.find(job.policy), Problem(job.file.tables)
    with naming(file.label):
        try:
            policy = bind(plugin, problem)
            space = space_of(plugin.name, policy)
            objective = objective_of(plugin.name, policy, {}, {}, file.search)
            kept = None if job.decision is None else objective.evaluate(_within(space, job.decision))
            best, _ = optimise(file, problem, Candidate(plugin, policy), space=space, extras=False)
        except PolicyError as error:
            if job.optional:
                return Answer(failure=f"{file.label}: {error}")
            if isinstance(error, InputError):
                raise
            raise PolicyError(f"{file.label}: {error}") from error
    if best.status == "interrupted":
        raise KeyboardInterrupt
    return Answer(best, kept)


def rough_costs(job: Job, rival: Mapping[str, Value]) -> list[float]:
    """Of the job's decision and of a rival. If simulated, they are short runs on common random numbers."""
    plugin = registry.find(job.policy)
    with naming(job.file.label):
        policy = bind(plugin, Problem(job.file.tables))
        space = space_of(plugin.name, policy)
        rows = np.array([encode(space, _within(space, params)) for params in (job.decision or {}, rival)])
        return [float(cost) for cost in objective_of(plugin.name, policy, space, {}, job.file.search)(rows)]


def check_outputs(plot: Target | None, csv: Target | None, files: Sequence[StudyFile]) -> None:
    data = {
        file.folder / table["data"]
        for file in files
        for table in file.tables.values()
        if isinstance(table, dict) and isinstance(table.get("data"), str)
    }
    for target in (plot, csv):
        check_output(target, [Path(files[0].label), *data])
    if plot is not None:
        from optimiser.plotting import check_plot_path

        if check_plot_path(plot) == Path(csv or ""):
            raise InputError(f"{plot} is named for both the plot and the table; give each its own file")


@contextmanager
def warning_once() -> Iterator[None]:
    """Each variant of a problem would repeat its warnings."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _within(space: Space, params: Mapping[str, Value]) -> dict[str, Value]:
    """A decision as nearly as it can be kept, where a changed input has moved its valid range."""
    kept = {name: value for name, value in params.items() if name in space}
    for name, value in kept.items():
        if isinstance(kind := space[name], Range) and value not in kind.limits:
            kept[name] = min(max(float(value), kind.minimum), kind.maximum)
    return accept(space, kept)
