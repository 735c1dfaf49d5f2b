"""A space of parameters, and its points: as users give them, and as rows of numbers for a search."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.contract.parameters import (
    Categorical as Categorical,
    Floats as Floats,
    Integer as Integer,
    Range as Range,
    Real as Real,
    Value as Value,
)
from optimiser.core.contract.vectors import (
    IncreasingVector,
    by_parameter,
    check_order,
    check_size,
    columns_of,
    element_names,
    flat,
    gathered,
    in_order,
)
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest

Parameter: TypeAlias = Real | Integer | Categorical
Space: TypeAlias = Mapping[str, Parameter]


def expanded(space: Space) -> Space:
    """The space as all but its policy see it: a vector `t` stands as the numbers `t[0]`, `t[1]` and so on."""
    numbers: dict[str, Parameter] = {}
    for name, kind in space.items():
        if isinstance(kind, Categorical) or (kind.size is None and not kind.increasing):
            numbers[name] = kind
        elif kind.size is None:
            raise ValueError(f"{name} is increasing, so it needs a size")
        elif _is_crowded(kind, kind.size):
            raise ValueError(f"the range of {name} has no room for {kind.size} increasing values")
        else:
            numbers.update(dict.fromkeys(element_names(name, kind.size), replace(kind, size=None)))
    return numbers


def accept(space: Space, params: Mapping[str, object], prefix: str = "") -> dict[str, Value]:
    """A user's point, checked and in the space's order. `t[2]` overrides that of `t`. Errors name `prefix` + key."""
    parameters = by_parameter(space)
    for name, value in params.items():
        if name in parameters and name not in space:
            check_size(prefix + name, value, len(parameters[name]))
        elif name not in space:
            raise InputError(f"{prefix}{name} is not a parameter of this policy; {nearest(name, parameters)}")
    given = _only_choices(space) | flat({name: value for name, value in params.items() if name not in space})
    given |= {name: value for name, value in params.items() if name in space}
    missing = [name for name, numbers in parameters.items() if not given.keys() >= set(numbers)]
    if missing:
        values = {name: "VALUE" if name in space else "[VALUE,...]" for name in missing}
        cure = "give each one" if prefix else f"add {Option('set', values)}"
        raise InputError(f"no value for {', '.join(prefix + name for name in missing)}", cure)
    point = gathered({name: parameter._accept(prefix + name, given[name]) for name, parameter in space.items()})
    for name, numbers in parameters.items():
        kind = space[numbers[0]]
        if isinstance(kind, Range) and kind.increasing:
            check_order(prefix + name, point[name], kind.limits)
    return point


def restrict(space: Space, wanted: Mapping[str, Any]) -> tuple[Space, dict[str, Value]]:
    """Apply a study file's `[space]`: the parameters left to search, and the pinned values."""
    free: dict[str, Any] = {}
    pinned: dict[str, Value] = {}
    only = _only_choices(space)
    for name, numbers in by_parameter(space).items():
        key, value, parameter = f"space.{name}", wanted.get(name), space[numbers[0]]
        if value is None and name in only:
            pinned[name] = only[name]
        elif value is None:
            free.update(dict.fromkeys(numbers, parameter))
        elif isinstance(value, Mapping) and isinstance(parameter, Range):
            narrowed = parameter._narrow(key, value)
            free.update(dict.fromkeys(numbers, narrowed))
            if _is_crowded(narrowed, len(numbers)):
                raise InputError(f"{key} has no room for {len(numbers)} increasing values; widen it")
        elif name not in space:
            check_size(key, value, len(numbers))
            pinned[name] = [parameter._accept(*pair) for pair in flat({key: value}).items()]
            if isinstance(parameter, Range) and parameter.increasing:
                check_order(key, pinned[name], parameter.limits)
        elif isinstance(value, list) and isinstance(parameter, Categorical) and value:
            free[name] = replace(parameter, choices=[parameter._accept(key, choice) for choice in value])
        elif isinstance(value, list) and isinstance(parameter, Range):
            raise InputError(f"{key} is {value}; write a range as {{ low = ..., high = ... }}")
        else:
            pinned[name] = parameter._accept(key, value)
    return free, pinned


def decode(space: Space, row: Sequence[float] | Floats) -> dict[str, Value]:
    """A point from its row of numbers, in which a category stands as its index."""
    return decoder(space)(in_order(np.array([row], float), increasing_vectors(space))[0].tolist())


def decoder(space: Space) -> Callable[[list[float]], dict[str, Value]]:
    """`decode` for many rows that are in order already."""
    places = [
        (name, columns, space[name if isinstance(columns, int) else f"{name}[0]"]._decode)
        for name, columns in columns_of(space).items()
    ]
    return lambda row: {
        name: convert(row[at]) if isinstance(at, int) else list(map(convert, row[at])) for name, at, convert in places
    }


def encode(space: Space, params: Mapping[str, Value]) -> Floats:
    """The inverse of `decode`. Parameters that are not in the space are left out."""
    given = flat(params)
    return np.array(
        [p.choices.index(given[name]) if isinstance(p, Categorical) else given[name] for name, p in space.items()],
        float,
    )


def increasing_vectors(space: Space) -> list[IncreasingVector]:
    """Where each lies in a row."""
    return [
        IncreasingVector(columns, kind.high, tuple(kind.limits), _least_gap(kind))
        for name, columns in columns_of(space).items()
        if isinstance(columns, slice) and isinstance(kind := space[f"{name}[0]"], Range) and kind.increasing
    ]


def _only_choices(space: Space) -> dict[str, Value]:
    """A category with one choice is neither searched nor asked for."""
    return {name: p.choices[0] for name, p in space.items() if isinstance(p, Categorical) and len(p.choices) == 1}


def _least_gap(kind: Range) -> float:
    return 1 if isinstance(kind, Integer) else 1e-9 * (kind.high - kind.low)


def _is_crowded(kind: Range, size: int) -> bool:
    return kind.increasing and size > 1 and not 0 < (size - 1) * _least_gap(kind) <= kind.high - kind.low
