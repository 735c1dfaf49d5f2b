"""Assets that one policy object can answer for: those that are alike, or a stack of them."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import ACTIONS
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Floats, Value
from optimiser.core.contract.stacked import per_asset
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.progress import pulse
from optimiser.core.terms import Terms
from optimiser.evaluation import blaming
from optimiser.fleets.grouping import NotVectorisable, for_each_stack
from optimiser.fleets.results import Asset
from optimiser.fleets.rows import Cells, Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.stacks import Stack
from optimiser.planning.states import States
from optimiser.problems.problem import Candidate, Problem
from optimiser.problems.registry import Plugin
from optimiser.problems.studyfile import StudyFile
from optimiser.search.line.brent import Index

MAX_COHORT = 512
Result = TypeVar("Result")


@dataclass(frozen=True)
class Cohort:
    """In a stack, any of its numbers may have an element for each asset."""

    index: Index
    name: str
    policy: Policy
    terms: Terms
    params: Mapping[str, Value]
    cost: Any
    """The long-run cost rate."""
    age: Floats
    wear: Floats

    def next_action(self, age: Floats, wear: Floats) -> tuple[NDArray[np.str_], Floats]:
        with blaming(self.name, "in next_action()"):
            method = self.policy.next_action  # type: ignore[attr-defined]
            last = {"last": np.full(age.shape, np.nan)} if "last" in inspect.signature(method).parameters else {}
            kind, due = method(self.params, age.copy(), wear.copy(), **last)
            kind, due = np.broadcast_to(np.asarray(kind, str), age.shape), np.asarray(due, float) + np.zeros(age.shape)
            if not np.isin(kind, ACTIONS).all() or (due < 0).any():
                raise ValueError(f"each kind should be one of {', '.join(ACTIONS)}, and no time should be negative")
        return np.where(due == np.inf, "none", kind), np.where(kind == "none", np.inf, due)

    @cached_property
    def actions(self) -> tuple[NDArray[np.str_], Floats]:
        return self.next_action(self.age, self.wear)

    def price(self, job: str, rate: Any = 0.0) -> Any:
        """With its time out of service, during which the long-run `rate` is not being spent."""
        price = getattr(getattr(self.policy, "costs", None), job, None)
        time = (self.terms.durations or {}).get(job, 0.0)
        return None if price is None else np.asarray(price + (self.terms.downtime_price - rate) * time)


@dataclass(frozen=True)
class SolvedFleet:
    spec: FleetSpec
    rows: Rows
    assets: Sequence[Asset]
    plugins: Mapping[str, Plugin]
    states: States

    def each_cohort(self, work: Callable[[Cohort], Result]) -> list[tuple[Index, Result]]:
        """For the assets that have no error. Where the work refuses a cohort, that becomes their error."""
        done: list[tuple[Index, Result]] = []
        by_policy, alike = defaultdict[str, list[int]](list), defaultdict[tuple[str, Cells], list[int]](list)
        for row in np.flatnonzero(~self.states.errors.astype(bool)).tolist():
            by_policy[self.assets[row].policy or ""].append(row)
        for name, rows in by_policy.items():
            if self.rows.keys and "lifetime" in self.plugins[name].tables:
                for start in range(0, len(rows), MAX_COHORT):
                    self._stacked(self.plugins[name], np.array(rows[start : start + MAX_COHORT]), work, done)
            for row in sorted(set(rows).difference(*(index.tolist() for index, _ in done))):
                alike[name, self.rows.cells(row) if self.rows.keys else ()].append(row)
        for rows in alike.values():
            cohort = self._alike(np.array(rows))
            for start in range(0, len(rows), MAX_COHORT):
                some = slice(start, start + MAX_COHORT)
                part = replace(cohort, index=cohort.index[some], age=cohort.age[some], wear=cohort.wear[some])
                pulse()
                try:
                    with np.errstate(all="ignore"):
                        done.append((part.index, work(part)))
                except OptimiserError as error:
                    self.states.errors[part.index] = " ".join(str(error).split())
        return done

    def _alike(self, index: Index) -> Cohort:
        asset, states = self.assets[index[0]], self.states
        candidate = Candidate.of(self.plugins[asset.policy or ""], self.spec.pose(self.rows.cells(index[0]))[1])
        bound = candidate.plugin.name, candidate.policy, candidate.terms
        return Cohort(index, *bound, asset.params, asset.cost, states.age[index], states.wear[index])

    def _stacked(
        self, plugin: Plugin, rows: Index, work: Callable[[Cohort], Result], done: list[tuple[Index, Result]]
    ) -> None:
        def one(group: Index, file: StudyFile, problem: Problem, stacks: list[Stack]) -> None:
            (stack,), index = stacks, rows[group]
            assets, states = [self.assets[row] for row in index.tolist()], self.states
            params = {name: per_asset([asset.params[name] for asset in assets]) for name in assets[0].params}
            figures = params, np.array([asset.cost for asset in assets]), states.age[index], states.wear[index]
            cohort = Cohort(index, plugin.name, stack.policy(checked=True), stack.terms(), *figures)
            if not np.allclose(cohort.actions[1][-1:], self._alike(index[-1:]).actions[1], rtol=1e-6, equal_nan=True):
                raise NotVectorisable("its next actions for a stack are not those for one asset")
            pulse()
            done.append((index, work(cohort)))

        only = replace(self.spec, policies=(plugin.name if plugin.distribution else plugin.policy,))
        for_each_stack(only, self.rows[rows], one)
