"""Ranks studies, and finds the inputs in which they differ."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optimiser.errors import InputError
from optimiser.results import Study
from optimiser.store.location import StoreLocation

STANDARD_ERRORS = 3
ROUNDING = 1e-9
"""Exact costs closer than this share differ by their arithmetic alone."""


@dataclass(frozen=True)
class Ranked:
    study: Study
    excess: float
    """Its cost over the cheapest's of the same criterion, less 1."""
    distinct: bool
    """Whether that gap is more than three joint standard errors."""


@dataclass(frozen=True)
class Comparison:
    ranking: tuple[Ranked, ...]
    """Cheapest first. Studies of different criteria are ranked apart, one group after another."""
    differences: tuple[str, ...]
    """The dotted inputs in which the problems differ."""


def compare(studies: str | Sequence[str | Study], *, store: StoreLocation = None) -> Comparison:
    """Compare studies, given as results or by their names in the store."""
    given = [studies] if isinstance(studies, str) else studies
    found = [study for study in given if isinstance(study, Study)]
    if names := [name for name in given if isinstance(name, str)]:
        from optimiser.stored import list_studies

        found += list_studies(names, store=store)
    if not found:
        raise InputError("there is nothing to compare; name at least one study")
    ranking: list[Ranked] = []
    for criterion in dict.fromkeys(study.criterion for study in found):
        group = sorted((study for study in found if study.criterion == criterion), key=Study._rank)
        ranking += [_against(study, group[0]) for study in group]
    inputs = [dict(dotted(study.problem)) for study in found]
    keys = sorted({key for values in inputs for key in values})
    return Comparison(tuple(ranking), tuple(k for k in keys if any(v.get(k) != inputs[0].get(k) for v in inputs)))


def dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _against(study: Study, cheapest: Study) -> Ranked:
    gap = max(study.cost - cheapest.cost, 0.0)
    noise = STANDARD_ERRORS * math.hypot(study.stderr, cheapest.stderr)
    excess = gap / abs(cheapest.cost) if cheapest.cost else math.inf if gap else 0.0
    return Ranked(study, excess, gap > max(noise, ROUNDING * abs(cheapest.cost)))
