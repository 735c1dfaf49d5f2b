"""Solves at once the assets that differ only in real numbers. Whatever it is not sure of, it leaves unanswered."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.policy import Criterion, Policy
from optimiser.core.contract.space import Floats, Integer, Real, Space, Value, expanded, restrict
from optimiser.core.messages.errors import Declined
from optimiser.core.results import ranked_cost
from optimiser.evaluation.analytic import array_arguments
from optimiser.fleets.grouping import NotVectorisable, for_each_stack
from optimiser.fleets.per_asset import solve_one
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.stacks import Stack
from optimiser.problems import registry
from optimiser.problems.problem import Problem, inputs_of, terms_of
from optimiser.problems.studyfile import StudyFile
from optimiser.search.constrained.line import constrain_batch
from optimiser.search.exact.shortlist import first_best, shortlist_of
from optimiser.search.line import single as line
from optimiser.search.line.batch import Mask, Optima, minimise_batch
from optimiser.search.line.brent import Index
from optimiser.search.tie_breaking import TIE
from optimiser.solver.current import current_rule
from optimiser.solver.searching import WIDER_BY, widened


@dataclass(frozen=True)
class PolicyOptima:
    """One policy's optima."""

    name: str
    criterion: Criterion
    params: dict[str, Floats | Value]
    optima: Optima
    has_terms: bool
    """With durations or constraints, an optimum on an edge is left to the ordinary search, which widens the range."""

    @property
    def infeasible(self) -> Mask:
        return np.broadcast_to(self.optima.infeasible, len(self.optima.costs))


Today: TypeAlias = tuple[Criterion, Floats] | None
"""The kind of cost of `[current]`, and each asset's."""


def solve_vectorised(spec: FleetSpec, rows: Rows) -> AssetResults:
    answers = AssetResults.blank(len(rows))

    def solve(group: Index, file: StudyFile, problem: Problem, stacks: list[Stack]) -> None:
        searches, today = list(_searches(spec, file, problem, stacks)), _current(problem, stacks)
        for thorough in (False, True):
            found = [search(thorough) for search in searches]
            sure = [np.isfinite(each.optima.costs) & ~(each.optima.at_bound & each.has_terms) for each in found]
            solved = np.flatnonzero(np.all(sure, axis=0) & (today is None or ~np.isnan(today[1])))
            if _agrees(spec, rows[group], found, today, _spot_checks(solved, list(stacks[0].columns.values()))):
                answers[group[solved]] = _cheapest(found, today)[solved]
                return
        raise NotVectorisable("its answers for a stack are not those for one asset")

    for_each_stack(spec, rows, solve)
    return answers


def _current(problem: Problem, stacks: Sequence[Stack]) -> Today:
    rule = current_rule(problem, [each.plugin for each in stacks])
    if rule is None:
        return None
    (name, params), stack = rule, stacks[0]
    if name != stack.plugin.name:
        plugin = registry.find(name)
        stack = replace(stack, plugin=plugin, tables=inputs_of(plugin, problem), shared_terms=terms_of(plugin, problem))
    policy = stack.policy(checked=True) if all(map(stack.takes, stack.columns)) and stack.valid().all() else None
    if policy is None or not policy.exact():
        raise NotVectorisable("[current] cannot be stacked")
    valid = np.ones(stack.count, bool)
    for key in (key for key in params if f"current.{key}" in stack.columns):
        params[key], kind = stack.columns[f"current.{key}"], policy.space()[key]
        if not isinstance(kind, Real | Integer) or key not in array_arguments(policy):
            raise NotVectorisable("[current] differs in what does not come in arrays")
        within = (
            np.isfinite(params[key])
            & (params[key] >= np.asarray(kind.minimum))
            & (params[key] <= np.asarray(kind.maximum))
        )
        if isinstance(kind, Integer):
            within &= params[key] % 1 == 0
        valid &= within | np.isin(params[key], kind.limits)
    costs = stack.cost(np.arange(stack.count), None, params)(np.zeros(stack.count))
    return policy.criterion(), np.where(valid, costs, np.nan)


def _searches(
    spec: FleetSpec, file: StudyFile, problem: Problem, stacks: Sequence[Stack]
) -> Iterator[partial[PolicyOptima]]:
    """The search of each policy that fits. Every reason not to stack one comes up before any of them has begun."""
    fitting = []
    for stack in stacks:
        try:
            fitting.append((stack, stack.policy(checked=True)))
        except Declined:
            if stack.plugin in spec.named(file):
                raise
    worth = spec.worth_searching(file, problem, [stack.plugin for stack, _ in fitting])
    for stack, policy in (pair for pair in fitting if pair[0].plugin in worth):
        if not policy.exact():
            raise NotVectorisable("it is simulated")
        space = expanded(policy.space())
        free, pinned = restrict(space, file.space)
        if any(name.endswith("]") for name in space):
            raise NotVectorisable("it has a vector")
        listed = shortlist_of(policy, free, pinned) if file.search.method == "auto" else None
        if listed and listed.keys() <= array_arguments(policy):
            yield partial(_best_listed, stack, policy, listed, free, pinned)
            continue
        name = next(iter(free), None)
        if name is not None:
            if len(free) > 1 or not isinstance(free[name], Real) or name not in array_arguments(policy):
                raise NotVectorisable("it has more to search than one real number that comes in arrays")
            if not line.suits(file.search.method, file.search.budget or math.inf):
                raise NotVectorisable("[search] asks for another method")
            if (stack.shared_terms.durations or stack.shared_terms.constraints) and name not in file.space:
                free = widened(free, [name], WIDER_BY)
        yield partial(_search, stack, policy, name, free.get(name or ""), pinned)


def _search(
    stack: Stack, policy: Policy, name: str | None, kind: Any, pinned: dict[str, Value], thorough: bool
) -> PolicyOptima:
    cost_of = partial(stack.cost, free=name, pinned=pinned)
    figures_of = partial(stack.figures, free=name, pinned=pinned)
    terms, params = stack.shared_terms, dict(pinned)
    if name is None:
        nothing = np.zeros(stack.count)
        costs, violations = figures_of(np.arange(stack.count))(nothing)
        optima = Optima(nothing, costs, nothing > 0, violations > TOLERANCE)
    else:
        optima = minimise_batch(cost_of, kind, stack.count, thorough=thorough)
        optima = constrain_batch(figures_of, kind, optima, thorough) if terms.constraints else optima
        params[name] = optima.values
    return PolicyOptima(
        stack.plugin.name, policy.criterion(), params, optima, bool(terms.durations or terms.constraints)
    )


def _best_listed(
    stack: Stack, policy: Policy, listed: dict[str, Floats], free: Space, pinned: dict[str, Value], thorough: bool
) -> PolicyOptima:
    """Each asset's optimum among the points of the policy's shortlist."""
    everyone, terms = np.arange(stack.count), stack.shared_terms
    points = {name: values.reshape(len(values), -1) + np.zeros(stack.count) for name, values in listed.items()}
    costs, violations = stack.figures(everyone, None, {**pinned, **points})(0 * next(iter(points.values())))
    best = first_best(costs, violations), everyone
    params: dict[str, Any] = dict(pinned)
    at_bound = np.zeros(stack.count, bool)
    for name, values in points.items():
        kind: Any = free[name]
        value = values[best]
        is_edge = ((value == kind.low) | (value == kind.high)) & (kind.low < kind.high) & ~np.isin(value, kind.limits)
        at_bound |= np.where(value == kind.maximum, kind.data_ends, is_edge & (value != kind.minimum))
        params[name] = value.astype(int) if isinstance(kind, Integer) and np.isfinite(value).all() else value
    least = np.where(np.isnan(costs).any(axis=0), np.nan, costs[best])
    optima = Optima(np.zeros(stack.count), least, at_bound, violations[best] > TOLERANCE)
    return PolicyOptima(
        stack.plugin.name, policy.criterion(), params, optima, bool(terms.durations or terms.constraints)
    )


def _spot_checks(solved: Index, columns: Sequence[Floats]) -> list[int]:
    """A few assets to solve in the ordinary way too: the most extreme, where a wrong broadcast shows best."""
    if not solved.size:
        return []
    extremes = [int(pick(column[solved])) for pick in (np.argmin, np.argmax) for column in columns]
    return list(dict.fromkeys(solved[[len(solved) // 2, *extremes]].tolist()))[: 3 + len(solved) // 256]


def _agrees(
    spec: FleetSpec, members: Rows, found: Sequence[PolicyOptima], today: Today, spot_checks: Sequence[int]
) -> bool:
    for row in spot_checks:
        solution = solve_one(spec, members.cells(row))
        studies = {study.policy: study for study in solution.studies}
        if solution.skipped or studies.keys() != {each.name for each in found}:
            return False
        if today and not (solution.kept and math.isclose(solution.kept.cost, today[1][row], rel_tol=2 * TIE)):
            return False
        for each in found:
            study, infeasible = studies[each.name], bool(each.infeasible[row])
            # On a constraint, the cost is no longer flat in the parameter.
            within = 1e-4 if infeasible else 1e-7 if each.has_terms else 2 * TIE
            if (
                study.stderr
                or len(study.cautions) != infeasible
                or not math.isclose(study.cost, each.optima.costs[row], rel_tol=within)
            ):
                return False
    return True


def _cheapest(found: Sequence[PolicyOptima], today: Today) -> AssetResults:
    """Each asset's best policy, ranked as `Study._rank` does."""
    count, first = len(found[0].optima.costs), min(each.criterion for each in found)
    rivals = sorted((each for each in found if each.criterion == first), key=lambda each: len(each.params))
    winners = np.zeros(count, int)
    if len(rivals) > 1:
        costs = [[ranked_cost(cost) for cost in each.optima.costs.tolist()] for each in rivals]
        winners = np.lexsort(np.array([costs, [each.infeasible for each in rivals]]), axis=0)[0]
    answers = AssetResults.blank(count)
    answers.set(slice(None), {name: None for each in found for name in each.params}, stderr=0.0, criterion=first)
    for index, each in enumerate(rivals):
        won = np.flatnonzero(winners == index)
        params = {name: value[won] if isinstance(value, np.ndarray) else value for name, value in each.params.items()}
        answers.set(won, params, policy=each.name, cost=each.optima.costs[won], status="converged")
        answers.set(won[each.optima.at_bound[won]], {}, status="at-bound")
        answers.set(won[each.infeasible[won]], {}, status="infeasible")
    if today and today[0] == first:
        answers.set(slice(None), {}, current=today[1])
    return answers
