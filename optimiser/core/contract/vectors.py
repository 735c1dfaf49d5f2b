"""A vector is a list in a point, and an array to its policy. In rows and tables it is the numbers t[0], t[1]..."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimiser.core.messages.errors import InputError


class IncreasingVector(NamedTuple):
    columns: slice
    high: float
    limits: tuple[float, ...]
    least_gap: float


def element_names(name: str, size: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(size)]


def parameter_of(name: str) -> str:
    """`t` for both `t[2]` and `t`."""
    return name.partition("[")[0]


def place_of(name: str) -> tuple[str, int, str]:
    """Sorts names so that `t[2]` comes before `t[10]`."""
    return parameter_of(name), len(name), name


def by_parameter(names: Iterable[str]) -> dict[str, list[str]]:
    """The names of each parameter's numbers."""
    grouped: dict[str, list[str]] = {}
    for name in names:
        grouped.setdefault(parameter_of(name), []).append(name)
    return grouped


def columns_of(names: Iterable[str]) -> dict[str, int | slice]:
    """Where each parameter lies in a row of these numbers."""
    columns: dict[str, int | slice] = {}
    start = 0
    for name, numbers in by_parameter(names).items():
        columns[name] = start if numbers == [name] else slice(start, start + len(numbers))
        start += len(numbers)
    return columns


def flat(params: Mapping[str, Any]) -> dict[str, Any]:
    """The point with an entry for each number of a vector."""
    numbers: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, list | tuple | np.ndarray):
            numbers.update(zip(element_names(name, len(value)), value, strict=True))
        else:
            numbers[name] = value
    return numbers


def gathered(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `flat`."""
    params: dict[str, Any] = {}
    for name, value in numbers.items():
        if name.endswith("]"):
            params.setdefault(parameter_of(name), []).append(value)
        else:
            params[name] = value
    return params


def with_arrays(params: Mapping[str, Any]) -> dict[str, Any]:
    """The point as an evaluator is handed it."""
    return {name: np.array(value) if isinstance(value, list) else value for name, value in params.items()}


def in_order(rows: NDArray[np.float64], vectors: Sequence[IncreasingVector]) -> NDArray[np.float64]:
    """The rows with each vector sorted and its ties parted. So a search can move every number freely in its range."""
    rows = rows.copy() if vectors else rows
    for columns, high, limits, gap in vectors:
        numbers = rows[:, columns]
        numbers.sort()
        tied = (numbers[:, 1:] == numbers[:, :-1]).any(axis=1)
        if tied.any():
            numbers[tied] = _parted(numbers[tied], high, limits, gap)
    return rows


def _parted(numbers: NDArray[np.float64], high: float, limits: tuple[float, ...], gap: float) -> NDArray[np.float64]:
    free = ~np.isin(numbers, limits)
    for column in range(1, numbers.shape[1]):
        least = np.where(numbers[:, column] > numbers[:, column - 1], -np.inf, numbers[:, column - 1] + gap)
        numbers[:, column] = np.maximum(numbers[:, column], np.where(free[:, column], least, -np.inf))
    ceiling = np.full(len(numbers), high)
    for column in reversed(range(numbers.shape[1])):
        numbers[:, column] = np.where(free[:, column], np.minimum(numbers[:, column], ceiling), numbers[:, column])
        ceiling = np.where(free[:, column], numbers[:, column] - gap, ceiling)
    return np.sort(numbers)


def check_size(key: str, value: object, size: int) -> None:
    if not isinstance(value, list | tuple | np.ndarray):
        raise InputError(f"{key} is {value!r}; it should be a list of {size} numbers, in square brackets")
    if len(value) != size:
        raise InputError(f"{key} is a list of {len(value)}; it should have {size} numbers")


def check_order(key: str, numbers: Sequence[float], limits: Collection[float]) -> None:
    for earlier, later in pairwise(numbers):
        if later < earlier or (later == earlier and later not in limits):
            raise InputError(f"{key} has {later:g} after {earlier:g}; each number should be greater than the last")
