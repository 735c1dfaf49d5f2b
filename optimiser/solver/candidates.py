"""The optima of several policies on one problem. Every command that solves comes through here."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from optimiser.core.contract.space import Space, Value, restrict
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.errors import Declined, InputError, PolicyError
from optimiser.core.messages.text import nearest
from optimiser.core.results import Evaluation, History
from optimiser.evaluation import SimulatedObjective, space_of
from optimiser.problems import registry
from optimiser.problems.problem import Candidate, Problem, bind
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.optimum import Progress, Solved, optimise


class Searches:
    """A policy that only "all" asked for may fail, as long as another is left. `skip` is then told why."""

    def __init__(
        self, file: StudyFile, problem: Problem, candidates: Sequence[Candidate], skip: Callable[[PolicyError], object]
    ) -> None:
        self._file, self._problem, self._skip, self._left = file, problem, skip, len(candidates)
        self.spaces: list[tuple[Candidate, Space]] = []
        for candidate in candidates:
            try:
                self.spaces.append((candidate, space_of(candidate.plugin.name, candidate.policy)))
            except PolicyError as error:
                self._failed(candidate, error)

    def check_space(self) -> "Searches":
        """Refuse a bad `[space]` before any search. It may hold the parameters of any policy that fits the problem."""
        check_space_names(self._file, self._problem, [space for _, space in self.spaces])
        for _, space in self.spaces:
            restrict(space, self._file.space)
        return self

    def run(
        self,
        earlier: Mapping[str, History] | None = None,
        near: Mapping[str, Mapping[str, Value]] | None = None,
        **options: Any,
    ) -> Iterator[Solved]:
        """Each optimum in turn, up to one that is interrupted. The options are those of `optimise`, two by policy."""
        for candidate, space in self.spaces:
            try:
                name = candidate.plugin.name
                own: dict[str, Any] = {"earlier": (earlier or {}).get(name), "near": (near or {}).get(name)}
                solved = optimise(self._file, self._problem, candidate, space=space, **own, **options)
            except PolicyError as error:
                self._failed(candidate, error)
                continue
            yield solved
            if solved[0].status == "interrupted":
                return

    def _failed(self, candidate: Candidate, error: PolicyError) -> None:
        self._left -= 1
        if not (candidate.optional and self._left):
            raise error
        self._skip(error)


def price(
    file: StudyFile,
    candidate: Candidate,
    point: Mapping[str, Value],
    simulate: bool = False,
    cycles: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """The cost of one policy at one valid point."""
    name = candidate.plugin.name
    objective = candidate.objective({}, point, file.search, simulate or cycles is not None)
    if isinstance(objective, SimulatedObjective):
        return objective.evaluate(
            point, cycles, (lambda count, cost: progress(name, count, cost)) if progress else None
        )
    return objective.evaluate(point)


def check_space_names(file: StudyFile, problem: Problem, spaces: Sequence[Collection[str]]) -> None:
    """`[space]` may hold the parameters of any policy that fits the problem, and no others."""
    known = {name for space in spaces for name in by_parameter(space)}
    if set(file.space) - known:
        for plugin in registry.load_all()[0]:
            try:
                known |= set(by_parameter(space_of(plugin.name, bind(plugin, problem))))
            except (Declined, InputError, PolicyError):
                continue
    for name in file.space:
        if name not in known:
            raise InputError(f"space.{name} is not a parameter of any policy that fits; {nearest(name, known)}")
