"""Solves at once the assets that differ only in real numbers. Whatever it is not sure of, it leaves unanswered."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from optimiser.core.diagnostics import log
from optimiser.core.errors import Declined, OptimiserError
from optimiser.core.policy import Criterion, Policy
from optimiser.core.space import Floats, Real, Value, expanded, restrict
from optimiser.core.stacked import Diverged
from optimiser.evaluation.analytic import array_arguments
from optimiser.fleets.per_asset import solve_one
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.stacks import Stack
from optimiser.models.lifetime.synonyms import canonical
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import Problem, inputs_of, select
from optimiser.problems.studyfile import StudyFile
from optimiser.search import line
from optimiser.search.batch import Optima, minimise_batch
from optimiser.search.batch_brent import Index
from optimiser.search.tie_breaking import TIE

MIN_ASSETS = 16
"""Fewer assets than this are as quickly solved one by one."""


class NotVectorisable(Exception):
    pass


@dataclass(frozen=True)
class PolicyOptima:
    """One policy's optima."""

    name: str
    criterion: Criterion
    params: dict[str, Floats | Value]
    optima: Optima


def solve_vectorised(spec: FleetSpec, rows: Rows) -> AssetResults:
    answers = AssetResults.blank(len(rows))
    labels = [*np.isnan(rows.numbers), *(_numbered(texts) for texts in rows.texts if texts.any())]
    groups = _alike(np.flatnonzero(~rows.faults.astype(bool)), labels)
    with np.errstate(all="ignore"):
        while groups:
            if len(group := groups.pop()) >= MIN_ASSETS:
                groups += _solve_or_split(spec, rows, group, answers)
    return answers


def _solve_or_split(spec: FleetSpec, rows: Rows, group: Index, answers: AssetResults) -> list[Index]:
    """Answer for a group of assets, or else give the smaller groups to try instead."""
    members = rows[group]
    if not (posed := _a_valid_one(spec, members)):
        return []
    file, problem = posed
    columns = {key: cells for key, cells in zip(rows.keys, members.numbers, strict=True) if cells.min() < cells.max()}

    def alike_in(keys: Sequence[str]) -> list[Index]:
        return _alike(group, [rows.numbers[rows.keys.index(key)] for key in keys]) if keys else []

    try:
        own_keys = _under_own_keys(columns, problem)
        stacks = list(_stacks(spec, file, problem, own_keys, len(group)))
        fitted = [key for key in columns if "data" in file.tables.get(key.partition(".")[0], ())]
        if fixed := fitted or [
            key for key, own in zip(columns, own_keys, strict=True) if not all(stack.takes(own) for stack in stacks)
        ]:
            return alike_in(fixed)
        if not (valid := np.all([stack.valid() for stack in stacks], axis=0)).all():
            return [group[valid]]
        searches = list(_searches(spec, file, stacks))
        for thorough in (False, True):
            found = [search(thorough) for search in searches]
            solved = np.flatnonzero(np.all([np.isfinite(each.optima.costs) for each in found], axis=0))
            if _agrees(spec, members, found, _spot_checks(solved, list(columns.values()))):
                answers[group[solved]] = _cheapest(found)[solved]
                return []
        raise NotVectorisable("its answers for a stack are not those for one asset")
    except Diverged as split:
        sides = [group[split.taken], group[~split.taken]] if split.taken.shape == group.shape else []
        return sides if all(map(len, sides)) else []
    except (Exception, SystemExit) as error:  # a policy's own code may raise anything at an array
        log.debug("%d assets are not solved at once: %r", len(group), error)
        return alike_in([key for key in columns if not key.startswith(f"{COSTS}.")])


def _under_own_keys(columns: dict[str, Floats], problem: Problem) -> dict[str, Floats]:
    """A column such as lifetime.mtbf, as the parameter that it stands for."""
    renamed = {}
    for key, cells in columns.items():
        table, _, name = key.partition(".")
        if table == "lifetime" and name not in problem.tables[table]:
            own = canonical({name: cells}, problem.tables[table].get("law"))
            name, cells = next(item for item in own.items() if item[0] != "law")
        renamed[f"{table}.{name}"] = cells
    return renamed


def _a_valid_one(spec: FleetSpec, members: Rows) -> tuple[StudyFile, Problem] | None:
    for row in np.linspace(0, len(members) - 1, MIN_ASSETS).astype(int).tolist():
        with suppress(OptimiserError):
            file, problem = spec.pose(members.cells(row))
            select(problem, spec.wanted(file))
            return file, problem
    return None


def _stacks(
    spec: FleetSpec, file: StudyFile, problem: Problem, columns: dict[str, Floats], count: int
) -> Iterator[Stack]:
    for plugin in spec.plugins(file):
        with suppress(Declined):
            yield Stack(plugin, inputs_of(plugin, problem), columns, count)


def _searches(spec: FleetSpec, file: StudyFile, stacks: Sequence[Stack]) -> Iterator[partial[PolicyOptima]]:
    """The search of each policy that fits. Every reason not to stack one comes up before any of them has begun."""
    for stack in stacks:
        try:
            policy = stack.policy(checked=True)
        except Declined:
            if stack.plugin in spec.named(file):
                raise
            continue
        if not policy.exact():
            raise NotVectorisable("it is simulated")
        free, pinned = restrict(space := expanded(policy.space()), file.space)
        if any(name.endswith("]") for name in space):
            raise NotVectorisable("it has a vector")
        name = next(iter(free), None)
        if name is not None:
            if len(free) > 1 or not isinstance(free[name], Real) or name not in array_arguments(policy):
                raise NotVectorisable("it has more to search than one real number that comes in arrays")
            if not line.suits(file.search.method, file.search.budget or math.inf):
                raise NotVectorisable("[search] asks for another method")
        yield partial(_search, stack, policy, name, free.get(name or ""), pinned)


def _search(
    stack: Stack, policy: Policy, name: str | None, kind: Any, pinned: dict[str, Value], thorough: bool
) -> PolicyOptima:
    cost_of = partial(stack.cost, free=name, pinned=pinned)
    if name is None:
        nothing = np.zeros(stack.count)
        optima = Optima(nothing, cost_of(np.arange(stack.count))(nothing), nothing > 0)
        return PolicyOptima(stack.plugin.name, policy.criterion(), dict(pinned), optima)
    optima = minimise_batch(cost_of, kind, stack.count, thorough=thorough)
    return PolicyOptima(stack.plugin.name, policy.criterion(), {**pinned, name: optima.values}, optima)


def _spot_checks(solved: Index, columns: Sequence[Floats]) -> list[int]:
    """A few assets to solve in the ordinary way too: the most extreme, where a wrong broadcast shows best."""
    if not solved.size:
        return []
    extremes = [int(pick(column[solved])) for pick in (np.argmin, np.argmax) for column in columns]
    return list(dict.fromkeys(solved[[len(solved) // 2, *extremes]].tolist()))[: 3 + len(solved) // 256]


def _agrees(spec: FleetSpec, members: Rows, found: Sequence[PolicyOptima], spot_checks: Sequence[int]) -> bool:
    for row in spot_checks:
        solution = solve_one(spec, members.cells(row))
        studies = {study.policy: study for study in solution.studies}
        if solution.skipped or studies.keys() != {each.name for each in found}:
            return False
        for each in found:
            study = studies[each.name]
            if study.stderr or study.cautions or not math.isclose(study.cost, each.optima.costs[row], rel_tol=2 * TIE):
                return False
    return True


def _cheapest(found: Sequence[PolicyOptima]) -> AssetResults:
    """Each asset's best policy, ranked as `Study._rank` does."""
    count, first = len(found[0].optima.costs), min(each.criterion for each in found)
    rivals = sorted((each for each in found if each.criterion == first), key=lambda each: len(each.params))
    winners = np.zeros(count, int)
    if len(rivals) > 1:
        winners = np.argmin([[float(f"{cost:.11e}") for cost in each.optima.costs.tolist()] for each in rivals], axis=0)
    answers = AssetResults.blank(count)
    answers.set(slice(None), {name: None for each in found for name in each.params}, stderr=0.0, criterion=first)
    for index, each in enumerate(rivals):
        won = np.flatnonzero(winners == index)
        params = {name: value[won] if isinstance(value, np.ndarray) else value for name, value in each.params.items()}
        answers.set(won, params, policy=each.name, cost=each.optima.costs[won], status="converged")
        answers.set(won[each.optima.at_bound[won]], {}, status="at-bound")
    return answers


def _numbered(texts: np.ndarray[Any, Any]) -> Index:
    numbers: dict[str | None, int] = {}
    return np.array([numbers.setdefault(text, len(numbers)) for text in texts.tolist()])


def _alike(group: Index, labels: Sequence[np.ndarray[Any, Any]]) -> list[Index]:
    """The group, cut into those that agree in every label. Each stays in order."""
    table = np.array([label[group] for label in labels], float)
    order = np.lexsort(table)
    changes = np.flatnonzero((table[:, order[1:]] != table[:, order[:-1]]).any(axis=0)) + 1
    return np.split(group[order], changes)
