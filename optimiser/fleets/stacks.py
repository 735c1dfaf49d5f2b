"""A policy whose tables hold an array of numbers, one for each asset, where an ordinary one holds a number."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from optimiser.core.policy import Policy
from optimiser.core.space import Floats, Value
from optimiser.core.stacked import Diverged, per_asset
from optimiser.core.tables import Table
from optimiser.evaluation.analytic import array_arguments, cost_parts
from optimiser.problems.keys import COSTS
from optimiser.problems.registry import Plugin
from optimiser.search.batch_brent import Cost, Index

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Stack:
    plugin: Plugin
    tables: Mapping[str, Table]
    """Those of one valid asset."""
    columns: Mapping[str, Floats]
    """By dotted key, the numbers in which the assets differ."""
    count: int

    def takes(self, key: str) -> bool:
        """Whether the key is a real number that its own annotation and the tables' last checks fully validate."""
        name, _, field = key.partition(".")
        if name not in self.tables or field not in type(self.tables[name]).model_fields:
            return name == COSTS and "." not in field  # a cost that another policy reads
        kind = type(self.tables[name])
        return _is_real(kind.model_fields[field].annotation) and _checks_last(kind) and _checks_last(self.plugin.policy)

    def valid(self) -> NDArray[np.bool_]:
        """The assets whose every number passes its field's validation unchanged. It takes one call for a column."""
        valid = np.ones(self.count, bool)
        for key, column in self.columns.items():
            name, _, field = key.partition(".")
            if name not in self.tables or field not in type(self.tables[name]).model_fields:
                valid &= (column > 0) & (column < 1e300)
                continue
            validate = _column_validator(type(self.tables[name]), field).validate_python
            try:
                valid &= np.array(validate(column.tolist())) == column
            except ValidationError as error:
                valid[[int(detail["loc"][0]) for detail in error.errors(include_url=False)]] = False
                valid[valid] = np.array(validate(column[valid].tolist())) == column[valid]
        return valid

    def policy(self, some: Index | slice = slice(None), *, checked: bool = False) -> Policy:
        """The policy of some of the assets. If `checked`, it raises whatever binding them one by one would."""
        tables = dict(self.tables)
        for name, table in self.tables.items():
            values = {field: getattr(table, field) for field in type(table).model_fields}
            keys = {field: key for field in values if (key := f"{name}.{field}") in self.columns}
            if keys:
                values |= {field: per_asset(self.columns[key][some]) for field, key in keys.items()}
                tables[name] = _built(type(table), values, checked)
        policy = _built(self.plugin.policy, tables, checked)
        if checked:
            policy.check()
        return policy

    def cost(self, some: Index, free: str | None, pinned: Mapping[str, Value]) -> Cost:
        """The cost of some of the assets, at values of the free parameter. It is NaN where it breaks the contract."""
        policy = self.policy(some)
        arrays = array_arguments(policy)

        def cost(values: Floats) -> Floats:
            point: dict[str, Any] = {
                name: np.full(values.shape, value, float) if name in arrays else value for name, value in pinned.items()
            }
            try:
                cycle = policy.cycle(**point, **({free: values.copy()} if free else {}))  # type: ignore[attr-defined]
            except Diverged as split:
                raise Diverged(np.isin(np.arange(self.count), some[split.taken])) from None
            parts, length = cost_parts(cycle)
            total = sum(parts.values(), np.zeros(values.shape))
            if total.shape != values.shape:
                raise ValueError(f"values of shape {values.shape} gave costs of shape {total.shape}")
            return np.where((total > -np.inf) & (length >= 0), total, np.nan)

        return cost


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
