"""Solves a problem again with some of its inputs changed, as jobs that any process can do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimiser.cluster import parallel
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Range, Space, Value, accept, encode
from optimiser.core.contract.vectors import flat
from optimiser.core.messages.errors import Declined, InputError, OptimiserError, naming
from optimiser.core.messages.progress import counting
from optimiser.core.messages.text import assignments
from optimiser.core.results import Evaluation, Study
from optimiser.evaluation import space_of
from optimiser.evaluation.simulated import CURVE_CYCLES, SimulatedObjective
from optimiser.problems import registry, studyfile
from optimiser.problems.problem import Candidate, Problem
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.candidates import Searches, price
from optimiser.solver.optimum import Progress


@dataclass(frozen=True)
class Variant:
    """One policy on a changed problem."""

    file: StudyFile
    """Its tables hold fitted values in place of `data`, since a worker may not see the user's files."""
    policy: str | type[Policy]
    decision: Mapping[str, Value] | None = None
    """Parameters to put a price on, besides finding the best."""
    near: Mapping[str, Value] | None = None
    """The optimum of a neighbouring problem, from which the search starts. By default, the decision."""

    @classmethod
    def of(cls, file: StudyFile, candidate: Candidate, decision: Mapping[str, Value] | None = None) -> "Variant":
        plugin = candidate.plugin
        return cls(file, plugin.name if plugin.distribution else plugin.policy, decision)

    def bound(self) -> tuple[Problem, list[Candidate]]:
        plugin, problem = registry.find(self.policy), Problem(self.file.tables)
        return problem, [Candidate.of(plugin, problem)]


@dataclass(frozen=True)
class Solution:
    studies: Sequence[Study] = ()
    """One for each policy, cheapest first. Empty if there is an `error`."""
    kept: Evaluation | None = None
    """The decision, priced."""
    skipped: Sequence[str] = ()
    """The failures of policies that only "all" asked for."""
    error: OptimiserError | None = None

    @property
    def best(self) -> Study:
        """Raises the error, if there is one."""
        if self.error:
            raise self.error
        return self.studies[0]


def varied(file: StudyFile, changes: Mapping[str, Any]) -> StudyFile:
    """The file with those dotted keys set. Its label names them, for the errors that they may cause."""
    label = f"{file.label} with {assignments(changes, 10)}".strip()
    content = {"space": file.space, "search": file.search, **file.tables}
    with naming(label):
        changed = studyfile.load(content, changes)
    return replace(file, label=label, tables=changed.tables, space=changed.space, search=changed.search)


def solve_bound(
    file: StudyFile,
    problem: Problem,
    candidates: Sequence[Candidate],
    decision: Mapping[str, Value] | None = None,
    near: Mapping[str, Mapping[str, Value]] | None = None,
) -> Solution:
    """The optima alone, with no baseline and no near-optimal ranges. A `decision` is the first policy's."""
    skipped: list[str] = []
    searches = Searches(file, problem, candidates, lambda error: skipped.append(f"skipped: {error}"))
    studies = [study for study, _ in searches.run(extras=False, near=near)]
    if studies[-1].status == "interrupted":
        raise KeyboardInterrupt
    candidate, space = searches.spaces[0]
    kept = None if decision is None else price(file, candidate, _within(space, decision))
    return Solution(sorted(studies, key=Study._rank), kept, skipped)


def solve_variant(variant: Variant) -> Solution:
    """Its failure is returned, under the file's label, since it need not spoil the other variants."""
    try:
        (problem, candidates), near = variant.bound(), variant.near or variant.decision
        starts = {candidates[0].plugin.name: near} if near else None
        return solve_bound(variant.file, problem, candidates, variant.decision, starts)
    except OptimiserError as error:
        kind = InputError if isinstance(error, Declined) else type(error)
        return Solution(error=kind(f"{variant.file.label}: {error}".removeprefix(": ")))


def solve_variants(
    variants: Sequence[Variant], task: str, workers: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Solution]:
    """In order, and the same on any number of workers. `task` is what the progress calls them."""
    names, evaluations = sorted({each.policy for each in variants if isinstance(each.policy, str)}), 0
    solutions = parallel.each(solve_variant, variants, workers=workers, scheduler=scheduler, policies=names)
    with counting("searches", len(variants)) as advance:
        for done, solution in enumerate(solutions, 1):
            if progress and solution.studies:
                evaluations += solution.best.evaluations
                progress(f"{task}, search {done:,} of {len(variants):,}", evaluations, solution.best.cost)
            advance(done)
            yield solution


def rough_costs(variant: Variant, rival: Mapping[str, Value], cycles: int) -> list[float]:
    """Of the variant's decision and of a rival. If simulated, by a small share of a full cost's `cycles`."""
    with naming(variant.file.label):
        (candidate,) = variant.bound()[1]
        space = space_of(candidate.plugin.name, candidate.policy)
        rows = np.array([encode(space, _within(space, params)) for params in (variant.decision or {}, rival)])
        objective = candidate.objective(space, {}, variant.file.search)
        if isinstance(objective, SimulatedObjective):
            return list(map(float, objective(rows, min(max(cycles // 16, 1024), CURVE_CYCLES))))
        return list(map(float, objective(rows)))


def _within(space: Space, params: Mapping[str, Value]) -> dict[str, Value]:
    """A decision as nearly as it can be kept, where a changed input has moved its valid range."""
    kept = {name: value for name, value in flat(params).items() if name in space}
    for name, value in kept.items():
        kind = space[name]
        if isinstance(kind, Range) and value not in kind.limits:
            kept[name] = min(max(float(value), kind.minimum), kind.maximum)
    return accept(space, kept)
