"""A policy whose tables hold an array of numbers, one for each asset, where an ordinary one holds a number."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from optimiser.core.constraints import SHARES
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Floats, Value
from optimiser.core.contract.stacked import Diverged, per_asset
from optimiser.core.tables import Table
from optimiser.core.terms import NO_TERMS, TERMS, Terms
from optimiser.evaluation.analytic import array_arguments, cost_parts
from optimiser.evaluation.durations import check_durations, with_durations
from optimiser.evaluation.priced import all_measures
from optimiser.fleets.table_paths import readers_of, with_numbers
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import own_terms
from optimiser.problems.registry import Plugin
from optimiser.search.constrained.line import Figures
from optimiser.search.line.brent import Cost, Index

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Stack:
    plugin: Plugin
    tables: Mapping[str, Table]
    """Those of one valid asset."""
    columns: Mapping[str, Floats]
    """By dotted key, the numbers in which the assets differ."""
    count: int
    shared_terms: Terms = NO_TERMS
    """That asset's."""

    def takes(self, key: str) -> bool:
        """Whether the key is a real number that its own annotation and the tables' last checks fully validate."""
        name, _, field = key.partition(".")
        readers = self._readers(key)
        if not readers:
            # A cost that another policy reads is passed over, and so is what is done today.
            return (name == COSTS and "." not in field) or (name in TERMS and name not in own_terms(self.plugin.policy))
        kinds, field = readers
        return _is_real(kinds[-1].model_fields[field].annotation) and all(
            map(_checks_last, [*kinds, self.plugin.policy])
        )

    def valid(self) -> NDArray[np.bool_]:
        """The assets whose every number passes its field's validation unchanged. It takes one call for a column."""
        valid = np.ones(self.count, bool)
        for key, column in self.columns.items():
            readers = self._readers(key)
            if not readers:
                may_be_zero = key.startswith(("durations.", "constraints.")) or key == "costs.downtime"
                valid &= ((column > 0) | (column == 0) & may_be_zero) & ((column < 1e300) | key.startswith("current."))
                continue
            validate = _column_validator(readers[0][-1], readers[1]).validate_python
            try:
                valid &= np.array(validate(column.tolist())) == column
            except ValidationError as error:
                valid[[int(detail["loc"][0]) for detail in error.errors(include_url=False)]] = False
                valid[valid] = np.array(validate(column[valid].tolist())) == column[valid]
        bounds = {(each.measure, each.end): each.bound for each in self.terms().constraints}
        for (measure, _), bound in bounds.items():
            valid &= (bound <= bounds.get((measure, "max"), np.inf)) & ((bound <= 1) | (measure not in SHARES))
        return valid

    def policy(self, some: Index | slice = slice(None), *, checked: bool = False) -> Policy:
        """The policy of some of the assets. If `checked`, it raises whatever binding them one by one would."""
        tables = dict(self.tables)
        for name, table in self.tables.items():
            own = {
                key.removeprefix(f"{name}."): column
                for key, column in self.columns.items()
                if key.startswith(f"{name}.")
            }
            numbers = {key: per_asset(column[some]) for key, column in own.items()}
            tables[name] = with_numbers(table, numbers, partial(_built, checked=checked))
        policy = _built(self.plugin.policy, tables, checked)
        if checked:
            policy.check()
            check_durations(policy, self.terms(some))
        return policy

    def terms(self, some: Index | slice = slice(None)) -> Terms:
        def own(key: str, shared: Any) -> Any:
            return self.columns[key][some] if key in self.columns else shared

        terms = self.shared_terms
        return replace(
            terms,
            durations=terms.durations and {job: own(f"durations.{job}", time) for job, time in terms.durations.items()},
            downtime_price=own("costs.downtime", terms.downtime_price),
            constraints=tuple(
                each._replace(bound=own(f"constraints.{each.measure}.{each.end}", each.bound))
                for each in terms.constraints
            ),
        )

    def cost(self, some: Index, free: str | None, pinned: Mapping[str, Value]) -> Cost:
        figures = self.figures(some, free, pinned, constrained=False)
        return lambda values: figures(values)[0]

    def figures(self, some: Index, free: str | None, pinned: Mapping[str, Value], constrained: bool = True) -> Figures:
        terms = self.terms(some) if constrained else replace(self.terms(some), constraints=())
        figures = figures_of(self.plugin.name, self.policy(some), terms, free, pinned)

        def for_some(values: Floats) -> tuple[Floats, Floats]:
            try:
                return figures(values)
            except Diverged as split:
                raise Diverged(np.isin(np.arange(self.count), some[split.taken])) from None

        return for_some

    def _readers(self, key: str) -> tuple[list[type[Table]], str] | None:
        name, _, field = key.partition(".")
        return readers_of(self.tables[name], field) if name in self.tables else None


def figures_of(name: str, policy: Policy, terms: Terms, free: str | None, pinned: Mapping[str, Value]) -> Figures:
    """The cost at values of the free parameter, NaN where it breaks the contract; and the greatest violation."""
    arrays, cycles = array_arguments(policy), with_durations(policy, terms)

    def figures(values: Floats) -> tuple[Floats, Floats]:
        point = {key: np.full(values.shape, value, float) if key in arrays else value for key, value in pinned.items()}
        cycle = cycles.cycle(**point, **({free: values.copy()} if free else {}))
        parts, length = cost_parts(cycle)
        total = sum(parts.values(), np.zeros(values.shape))
        if total.shape != values.shape:
            raise ValueError(f"values of shape {values.shape} gave costs of shape {total.shape}")
        measures = all_measures(name, policy, terms, cycle.measures) if terms.constraints else {}
        violations = (each.violation(np.asarray(measures[each.measure])) for each in terms.constraints)
        worst = np.broadcast_to(reduce(np.maximum, violations, -np.inf), values.shape)
        return np.where((total > -np.inf) & (length >= 0), total, np.nan), worst

    return figures


def _built(kind: type[Model], values: Mapping[str, Any], checked: bool) -> Model:
    model = kind.model_construct(**values)
    for validator in kind.__pydantic_decorators__.model_validators.values() if checked else ():
        if validator.info.mode == "after":
            model = validator.func(model)
    return model


def _checks_last(kind: type[BaseModel]) -> bool:
    """Whether a model's own validators all look at the finished model, and so can look at a stacked one."""
    decorators = kind.__pydantic_decorators__
    ours = Table.__pydantic_decorators__.model_validators
    theirs = [validator for name, validator in decorators.model_validators.items() if name not in ours]
    others = decorators.field_validators or decorators.validators or decorators.root_validators
    return not others and all(validator.info.mode == "after" for validator in theirs)


def _is_real(annotation: Any) -> bool:
    if get_origin(annotation) in (Union, UnionType):
        return all(option is NoneType or _is_real(option) for option in get_args(annotation))
    return _is_real(get_args(annotation)[0]) if get_origin(annotation) is Annotated else annotation is float


@cache
def _column_validator(kind: type[Table], field: str) -> TypeAdapter[list[float]]:
    info = kind.model_fields[field]
    number: Any = Annotated[info.annotation, *info.metadata, None]
    return TypeAdapter(list[number], config=ConfigDict(allow_inf_nan=False))
