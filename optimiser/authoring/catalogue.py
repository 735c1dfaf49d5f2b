"""What the installed policies are."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from optimiser.authoring.example import example_of, on_example
from optimiser.core.contract.policy import Policy, evaluators, summary
from optimiser.core.contract.space import Categorical, Integer, Parameter, Value, decode
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.errors import PolicyError
from optimiser.core.settings import Search
from optimiser.core.tables import Table, plain
from optimiser.evaluation import SimulatedObjective, objective_of, space_of
from optimiser.problems import registry
from optimiser.problems.problem import Problem, terms_of
from optimiser.search.axes import axes_of


@dataclass(frozen=True)
class PolicyInfo:
    """An installed policy: its `name`, `distribution`, `evaluators` and `summary`, or the `error` that breaks it."""

    name: str
    distribution: str
    evaluators: tuple[str, ...] = ()
    summary: str = ""
    error: str | None = None

    _omits_none = True


@dataclass(frozen=True)
class KeyInfo:
    name: str
    """Dotted, if it is in a nested table."""
    required: bool
    default: Any
    example: Any
    help: str


@dataclass(frozen=True)
class TableInfo:
    name: str
    required: bool
    help: str
    keys: tuple[KeyInfo, ...]
    """Where a key such as `law` decides the others, they are those of the example."""


@dataclass(frozen=True)
class ParameterInfo:
    name: str
    kind: str
    """real, integer or categorical"""
    help: str
    low: float | None = None
    high: float | None = None
    limits: tuple[float, ...] = ()
    choices: tuple[Value, ...] = ()
    size: int | None = None
    """How many numbers it holds, if it is a vector."""
    increasing: bool = False


@dataclass(frozen=True)
class PolicyDetails(PolicyInfo):
    """The parameters, measures and criterion are those of the policy's example."""

    version: str = ""
    description: str = ""
    tables: tuple[TableInfo, ...] = ()
    parameters: tuple[ParameterInfo, ...] = ()
    measures: tuple[str, ...] = ()
    criterion: str | None = None


def policies() -> list[PolicyInfo]:
    """The `PolicyInfo` of every installed policy, by name. A broken one is listed with its error."""
    found = []
    for name, entries in registry.installed().items():
        try:
            found.append(_info(registry.load(name)))
        except PolicyError as error:
            found += [PolicyInfo(name, registry.distribution_of(entry), error=str(error)) for entry in entries]
    return found


def describe(policy: str | type[Policy]) -> PolicyDetails:
    """The `PolicyDetails` of `policy`, a name or a class. If it fails on its example, what is known and the error."""
    plugin = registry.find(policy)
    description = inspect.cleandoc(plugin.policy.__doc__ or "").partition("\n")[2].strip()
    details = PolicyDetails(**vars(_info(plugin)), version=plugin.version, description=description)
    try:
        details = replace(details, tables=tables_in(plugin, {}))
        example = example_of(plugin)
        if example:
            bound = on_example(plugin)
            details = replace(details, tables=tables_in(plugin, example))
            space = space_of(plugin.name, bound)
            details = replace(
                details,
                parameters=tuple(
                    _parameter(name, numbers, space[numbers[0]]) for name, numbers in by_parameter(space).items()
                ),
            )
            middle = decode(space, [float(axis.from_unit(0.5)) for axis in axes_of(space)])
            cost = objective_of(plugin.name, bound, {}, middle, Search(), terms_of(plugin, Problem(example)))
            result = cost.evaluate(middle, 16) if isinstance(cost, SimulatedObjective) else cost.evaluate(middle)
            details = replace(details, measures=tuple(result.measures), criterion=result.criterion)
    except PolicyError as error:
        return replace(details, error=str(error))
    return details


def tables_in(plugin: registry.Plugin, example: Mapping[str, Mapping[str, Any]]) -> tuple[TableInfo, ...]:
    """The tables that a policy reads, given an example that it fits."""
    return tuple(
        TableInfo(
            name,
            plugin.policy.model_fields[name].is_required(),
            " ".join((kind.__doc__ or "").strip().split("\n\n")[0].split()),
            tuple(keys_in(kind, example.get(name, {}))),
        )
        for name, kind in plugin.tables.items()
    )


def keys_in(kind: type[Table], example: Mapping[str, Any], prefix: str = "") -> Iterator[KeyInfo]:
    for key, field in (kind.variant(example) if example else kind)._keys(example).items():
        value = example.get(key)
        nested = registry.table_class(field.annotation)
        if nested and (value or field.is_required()):
            yield from keys_in(nested, value or {}, f"{prefix}{key}.")
        else:
            help = " ".join((field.description or "").split())
            yield KeyInfo(prefix + key, field.is_required(), _default(field), value, help)


def _default(field: FieldInfo) -> Any:
    if field.is_required() or getattr(field, "default_factory_takes_validated_data", False):
        return None
    return to_jsonable_python(plain(field.get_default(call_default_factory=True)), serialize_unknown=True)


def _info(plugin: registry.Plugin) -> PolicyInfo:
    return PolicyInfo(plugin.name, plugin.distribution, tuple(evaluators(plugin.policy)), summary(plugin.policy))


def _parameter(name: str, numbers: list[str], parameter: Parameter) -> ParameterInfo:
    if isinstance(parameter, Categorical):
        return ParameterInfo(name, "categorical", parameter.help, choices=tuple(parameter.choices))
    kind = "integer" if isinstance(parameter, Integer) else "real"
    ends, size = (float(parameter.low), float(parameter.high)), None if numbers == [name] else len(numbers)
    return ParameterInfo(name, kind, parameter.help, *ends, (*parameter.limits,), (), size, parameter.increasing)
