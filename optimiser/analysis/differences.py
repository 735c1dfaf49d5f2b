"""Tells whether studies pose the same problem, and in which inputs they differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optimiser.core.messages.text import rounded
from optimiser.core.results import Study

MAX_SIDE_BY_SIDE = 4


@dataclass
class PosedProblem:
    """One problem, and the studies of it."""

    inputs: dict[str, Any]
    """By dotted key, as far as any of the studies has them."""
    studies: list[Study] = field(default_factory=list)


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value by its dotted key. A list of tables is indexed; any other list is one value."""
    for key, value in values.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(index): item for index, item in enumerate(value)}
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def problems_of(studies: Sequence[Study]) -> list[PosedProblem]:
    """The studies by problem, in their order.

    A study keeps the defaults that its own policy read, and needs only the prices that its policy can incur. So a key
    that one policy never has is no reason to tell its problem from that of another policy, which always has it.
    """
    inputs = [dict(dotted(study.problem)) for study in studies]
    if len({repr(sorted(study.units.items())) for study in studies if study.units}) > 1:
        # The same numbers in other units pose another problem.
        inputs = [own | dict(dotted(study.units or {}, "units.")) for study, own in zip(studies, inputs, strict=True)]
    uneven = _kept_by_policy(studies, inputs)
    alike: dict[str, list[PosedProblem]] = {}
    problems: list[PosedProblem] = []
    for study, own in zip(studies, inputs, strict=True):
        shared = sorted((key, _comparable(value)) for key, value in own.items() if key not in uneven)
        rivals = alike.setdefault(repr((sorted(study.problem), shared)), [])
        posed = next((posed for posed in rivals if _agree(posed.inputs, own, uneven)), None)
        if posed is None:
            posed = PosedProblem(own)
            rivals.append(posed)
            problems.append(posed)
        posed.inputs.update(own)
        posed.studies.append(study)
    return problems


def differing(problems: Sequence[PosedProblem]) -> tuple[str, ...]:
    """The inputs that tell the problems apart, and any price that only some of the studies were given."""
    studies = [study for posed in problems for study in posed.studies]
    prices = [study.problem.get("costs", {}) for study in studies]
    keys = {f"costs.{key}" for key in set().union(*prices) if any(key not in given for given in prices)}
    for key in set().union(*(posed.inputs for posed in problems)):
        if any(posed.inputs.get(key) != problems[0].inputs.get(key) for posed in problems):
            keys.add(key)
    return tuple(sorted(keys))


def difference_table(studies: Sequence[Study], keys: Sequence[str]) -> list[list[str]]:
    """The headers, and then the rows. A few problems stand side by side, and many one below another."""
    table = [["name", *keys]]
    for posed in problems_of(studies):
        first, *others = posed.studies
        label = first.name + (f" and {len(others)} more" if others else "")
        table.append([label, *(shown(key, posed.inputs.get(key)) for key in keys)])
    if len(table) - 1 > max(MAX_SIDE_BY_SIDE, len(keys)):
        return table
    return [list(column) for column in zip(["input", *keys], *table[1:], strict=True)]


def shown(key: str, value: object) -> str:
    """An input as a table's cell."""
    if isinstance(value, float):
        return rounded(value, 8)
    return "" if value is None else str(value)[:12] if key.endswith("sha256") else str(value)


def _kept_by_policy(studies: Sequence[Study], inputs: Sequence[Mapping[str, Any]]) -> set[str]:
    """The keys, directly in a table, that some policies have in all their studies and the others in none."""
    kinds = {(study.policy, frozenset(own)) for study, own in zip(studies, inputs, strict=True)}
    uneven = set()
    for key in set().union(*(keys for _, keys in kinds)):
        having = {policy for policy, keys in kinds if key in keys}
        lacking = {policy for policy, keys in kinds if key not in keys}
        if (
            lacking
            and not having & lacking
            and key.count(".") == 1
            and not key.endswith("sha256")
            and not key.startswith("units.")
        ):
            uneven.add(key)
    return uneven


def _agree(first: Mapping[str, Any], second: Mapping[str, Any], uneven: set[str]) -> bool:
    if any(first[key] != second[key] for key in uneven if key in first and key in second):
        return False
    # Where each has a key of a model that the other lacks, they are two ways to describe it, and not defaults.
    only_first, only_second = (
        {key.partition(".")[0] for key in uneven if key in one and key not in other}
        for one, other in ((first, second), (second, first))
    )
    return not (only_first & only_second) - {"costs"}


def _comparable(value: Any) -> Any:
    """5 and 5.0 are one input."""
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    return value + 0.0 if type(value) in (int, float) else value
