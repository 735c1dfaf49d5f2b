"""Which policy wins, and where along an input that changes by more than the noise."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optimiser.core.gaps import gap
from optimiser.core.results import Evaluation


@dataclass(frozen=True)
class Change:
    """Somewhere between two values of an input, one policy gives way to another."""

    input: str
    between: tuple[Any, Any]
    """The last value at which `before` clearly beats `after`, and the first at which it is clearly beaten."""
    before: str
    after: str
    held: Mapping[str, Any]
    """The other input, if two are varied."""


def winner(results: Sequence[Evaluation]) -> Evaluation:
    """The cheapest of those that meet the constraints, if any does."""
    results = [result for result in results if not result.unmet] or results
    cheapest = min(results, key=lambda result: result.cost)
    equals = (result for result in results if result is cheapest or _tie_exactly(result, cheapest))
    return min(equals, key=lambda result: len(result.params))


def changes_along(
    key: str, held: Mapping[str, Any], line: Sequence[tuple[Any, Sequence[Evaluation]]]
) -> Iterator[Change]:
    """`line` holds the results, all of one criterion, at each value. A lead that may be luck changes nothing."""
    line = [(value, feasible) for value, results in line if (feasible := [r for r in results if not r.unmet])]
    if not line:
        return
    if are_numbers(value for value, _ in line):
        line = sorted(line, key=lambda step: step[0])
    values, fields = [value for value, _ in line], [{r.policy: r for r in results} for _, results in line]
    holder, since = winner(line[0][1]).policy, 0
    for now, (value, results) in enumerate(line):
        rival = winner(results).policy
        if _beats(fields[now], rival, holder):
            won = [then for then in range(since, now) if _beats(fields[then], holder, rival)]
            if won:
                yield Change(key, (values[won[-1]], value), holder, rival, held)
            holder, since = rival, now


def are_numbers(values: Iterable[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _beats(field: Mapping[str, Evaluation], policy: str, other: str) -> bool:
    if policy not in field or other not in field:
        return policy in field
    first, second = field[policy], field[other]
    return gap(second, first).distinct or (_tie_exactly(first, second) and len(first.params) < len(second.params))


def _tie_exactly(first: Evaluation, second: Evaluation) -> bool:
    return not (first.stderr or second.stderr or gap(first, second).distinct or gap(second, first).distinct)
