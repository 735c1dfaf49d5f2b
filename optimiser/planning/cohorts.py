"""Assets that one policy object can answer for: those that are alike, or a stack of them."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.actions import ACTIONS, Action, InService
from optimiser.core.contract.policy import Cycle, Policy
from optimiser.core.contract.space import Floats, Value
from optimiser.core.contract.stacked import per_asset
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.messages.progress import pulse
from optimiser.core.terms import Terms
from optimiser.evaluation import blaming
from optimiser.evaluation.calls import Refused, named_amounts
from optimiser.evaluation.durations import job_prices
from optimiser.fleets.grouping import NotVectorisable, for_each_stack
from optimiser.fleets.results import Asset
from optimiser.fleets.rows import Cells, Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.stacks import Stack
from optimiser.planning.states import Places, States
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import Candidate, Problem
from optimiser.problems.registry import Plugin
from optimiser.problems.studyfile import StudyFile
from optimiser.search.line.brent import Index

MAX_COHORT = 512
CHARGED = ("preventive", "corrective", "inspection", "downtime")
"""The costs that the default forecast charges as they fall."""
Result = TypeVar("Result")
Actions = tuple[NDArray[np.str_], Floats]


class Totals(NamedTuple):
    """What is left of a cycle, with the time out of service that its jobs take."""

    cost: Floats
    length: Floats
    failures: Floats
    downtime: Floats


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
    units: InService
    stderr: float = 0.0
    places: Places | None = None
    """What their own readings say, in a plan from readings."""
    is_stack: bool = False
    shared: dict[str, Any] = field(default_factory=dict)
    """What its parts need work out only once."""

    def part(self, some: slice | Index) -> "Cohort":
        """Not of a stack."""
        units, places = InService(*(each[some] for each in self.units)), self.places and self.places.part(some)
        return replace(self, index=self.index[some], units=units, places=places)

    def ask(self, units: InService) -> Action:
        """The policy's next action. It is asked about a row of units, and so a stack about a row at a time."""
        if self.is_stack and units.age.ndim > 1:
            rows = [self.ask(InService(*row)) for row in zip(*units, strict=True)]
            return Action(*(np.array(each) for each in zip(*rows, strict=True)))
        shape, (age, wear, last) = units.age.shape, (np.array(each).ravel() for each in units)
        with blaming(self.name, "in next_action()"):
            if self.takes_last:
                kind, due = self.policy.next_action(self.params, age, wear, last=last)  # type: ignore[attr-defined]
            else:
                waited = np.where(np.isnan(wear), 0, np.nan_to_num(last))
                kind, due = self.policy.next_action(self.params, age - np.fmin(waited, age), wear)  # type: ignore[attr-defined]
                due = np.where(waited > 0, np.maximum(due - waited, 0), due)
            kinds, due = np.asarray(kind, str), np.asarray(due, float) + np.zeros(age.shape)
            if not np.isin(kinds, ACTIONS).all() or (due < 0).any():
                raise ValueError(f"each kind should be one of {', '.join(ACTIONS)}, and no time should be negative")
        kinds, due = np.where(due == np.inf, "none", kinds), np.where(kinds == "none", np.inf, due)
        return Action(kinds.astype("<U7").reshape(shape), due.reshape(shape))

    @cached_property
    def takes_last(self) -> bool:
        return takes_last(type(self.policy))

    @cached_property
    def actions(self) -> Actions:
        """The next for today's units. For one with readings, the wait began at the last of them."""
        if not self.places:
            return cast(Actions, self.ask(self.units))
        (age, wear, last), is_past = self.units, self.places.is_past_limit
        kind, due = cast(Actions, self.ask(InService(age - last, wear, np.nan * last)))
        return np.where(is_past, "replace", kind), np.where(is_past, 0, np.maximum(due - last, 0))

    @cached_property
    def new_units(self) -> InService:
        """They are not read, so that nothing can send one straight back."""
        zeros = np.zeros(len(self.index))
        return InService(zeros, np.nan * zeros, zeros)

    @cached_property
    def first_actions(self) -> Actions:
        """Of a new unit."""
        kind, due = cast(Actions, self.ask(self.new_units))
        wear = getattr(self.policy, "wear", None)
        if np.isnan(due).any() and wear is not None:  # a policy that cannot do without a reading
            as_new = self.new_units._replace(wear=np.full(len(due), getattr(wear, "initial", 0.0)))
            return cast(Actions, self.ask(as_new))
        return kind, due

    @cached_property
    def prices(self) -> dict[str, Any]:
        costs = getattr(self.policy, COSTS, None) or ()
        return {name: np.asarray(price) for name, price in costs if isinstance(price, Real | np.ndarray)}

    @cached_property
    def own_costs(self) -> list[str]:
        unused = {*CHARGED, *self.policy.unused_costs()}
        return [name for name, price in self.prices.items() if name not in unused and price.any()]

    @cached_property
    def durations(self) -> dict[str, Any]:
        """Of the jobs that stop the unit's clock."""
        if self.policy.counts_durations():
            return {}
        return {job: (self.terms.durations or {})[job] for job in job_prices(self.policy, self.terms)}

    @property
    def discount(self) -> Any:
        return getattr(getattr(self.policy, "discounting", None), "rate", 0.0)

    def totals(self, cycle: Cycle) -> Totals:
        """Jobs are counted from their costs, which discounts them too; or where they are free, from the failures."""
        parts, length = named_amounts(cycle.cost), np.asarray(cycle.length, float)
        failures = np.asarray(cycle.measures.get("failures", 0.0), float)
        counts = {"preventive": np.maximum(1 - failures, 0), "corrective": failures, "repair": failures}
        for job in counts.keys() & parts.keys() & self.prices.keys():
            counts[job] = np.where(self.prices[job] > 0, parts[job] / self.prices[job], counts[job])
        stopped = sum(time * counts[job] for job, time in self.durations.items())
        cost = sum(parts.values()) + self.terms.downtime_price * stopped
        downtime = np.asarray(cycle.measures.get("downtime", 0.0), float) + stopped
        failures = counts["repair" if "repair" in parts else "corrective"] if self.discount else failures
        return Totals(*(np.asarray(each) for each in np.broadcast_arrays(cost, length + stopped, failures, downtime)))


def takes_last(policy: type[Policy]) -> bool:
    return "last" in inspect.signature(policy.next_action).parameters  # type: ignore[attr-defined]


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
            if self.rows.keys and "lifetime" in self.plugins[name].tables and not self.states.places:
                for start in range(0, len(rows), MAX_COHORT):
                    self._stacked(self.plugins[name], np.array(rows[start : start + MAX_COHORT]), work, done)
            for row in sorted(set(rows).difference(*(index.tolist() for index, _ in done))):
                alike[name, self.rows.cells(row) if self.rows.keys else ()].append(row)
        for rows in alike.values():
            cohort = self._alike(np.array(rows))
            for start in range(0, len(rows), MAX_COHORT):
                self._work_on(cohort.part(slice(start, start + MAX_COHORT)), work, done)
        return done

    def _work_on(self, cohort: Cohort, work: Callable[[Cohort], Result], done: list[tuple[Index, Result]]) -> None:
        """A refusal may be for one unit's sake, so the cohort is halved until that unit stands alone."""
        pulse()
        try:
            with np.errstate(all="ignore"):
                done.append((cohort.index, work(cohort)))
        except OptimiserError as error:
            if isinstance(error, Refused) and len(cohort.index) > 1:
                half = len(cohort.index) // 2
                for some in slice(half), slice(half, None):
                    self._work_on(cohort.part(some), work, done)
            else:
                self.states.errors[cohort.index] = " ".join(str(error).split())

    def _alike(self, index: Index) -> Cohort:
        asset, states = self.assets[index[0]], self.states
        candidate = Candidate.of(self.plugins[asset.policy or ""], self.spec.pose(self.rows.cells(index[0]))[1])
        bound = candidate.plugin.name, candidate.policy, candidate.terms
        places = states.places and states.places.part(index)
        return Cohort(index, *bound, asset.params, asset.cost, states.of(index), asset.stderr or 0.0, places)

    def _stacked(
        self, plugin: Plugin, rows: Index, work: Callable[[Cohort], Result], done: list[tuple[Index, Result]]
    ) -> None:
        def one(group: Index, file: StudyFile, problem: Problem, stacks: list[Stack]) -> None:
            (stack,), index = stacks, rows[group]
            assets, states = [self.assets[row] for row in index.tolist()], self.states
            params = {name: per_asset([asset.params[name] for asset in assets]) for name in assets[0].params}
            figures = params, np.array([asset.cost for asset in assets]), states.of(index)
            cohort = Cohort(index, plugin.name, stack.policy(checked=True), stack.terms(), *figures, is_stack=True)
            if not np.allclose(cohort.actions[1][-1:], self._alike(index[-1:]).actions[1], rtol=1e-6, equal_nan=True):
                raise NotVectorisable("its next actions for a stack are not those for one asset")
            pulse()
            done.append((index, work(cohort)))

        only = replace(self.spec, policies=(plugin.name if plugin.distribution else plugin.policy,))
        for_each_stack(only, self.rows[rows], one)
