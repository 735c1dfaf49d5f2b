"""Ranks studies, and says how far they can be compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, TypeAlias

from optimiser.analysis.differences import differing, problems_of
from optimiser.core.contract.policy import Criterion
from optimiser.core.display import Row, Tabular
from optimiser.core.gaps import gap
from optimiser.core.measures import availability_of
from optimiser.core.messages.diagnostics import Diagnostic, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.core.results import Study
from optimiser.core.serialising import INLINE
from optimiser.core.units import Units
from optimiser.output.guard import Target, check_output
from optimiser.output.prose import cost_basis
from optimiser.output.spreadsheets import write_csv
from optimiser.runs.queries import Words, selected, words
from optimiser.store.location import StoreLocation

Studies: TypeAlias = str | Study | Sequence[str | Study] | None


@dataclass(frozen=True)
class Ranked:
    """One `study` in a comparison."""

    study: Study = field(metadata=INLINE)
    rank: int
    """From 1, among the studies of its basis. The infeasible come last."""
    excess: float
    """Its cost over the cheapest's of the same basis, less 1."""
    distinct: bool
    """Whether that gap is more than three joint standard errors."""
    availability: float | None
    """The share of time that the unit works, if the policy measures its downtime."""
    basis: str = ""
    """The kind of its cost, such as "a year, in EUR". Only the studies of one basis are ranked together."""


@dataclass(frozen=True)
class Comparison(Tabular):
    """Studies ranked, and how far their problems differ."""

    ranking: tuple[Ranked, ...] = field(metadata={"json_name": "studies"})
    """Cheapest first. Studies of different bases are ranked apart, one group after another."""
    differences: tuple[str, ...]
    """The dotted inputs in which the problems differ."""
    same_problem: bool
    """Whether the studies differ by their policies alone, so that an excess is a saving to be had."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief = ("ranking", "differences", "same_problem")
    _shown = (*Study._shown, "rank", "excess", "distinct", "inputs")

    def _rows(self) -> Iterable[Row]:
        problems = problems_of([place.study for place in self.ranking])
        inputs = {id(study): posed.inputs for posed in problems for study in posed.studies}
        for place in self.ranking:
            figures = {name: value for name, value in vars(place).items() if name != "study"}
            differences = {key: inputs[id(place.study)].get(key) for key in self.differences}
            yield from place.study._rows(**figures, inputs=differences)


@with_diagnostics
def compare(
    studies: Studies = None,
    *,
    policy: Words = (),
    tags: Words = (),
    store: StoreLocation = None,
    csv: Target | None = None,
) -> Comparison:
    """The `Comparison` of `studies`, which are results or stored names. None stands for all.

    `policy`, `tags`, `store` and `csv` are as in `list_studies`.

    >>> [place.study.policy for place in compare(solve(init("age"), policy="all")).ranking]
    ['age', 'block', 'run-to-failure']
    """
    check_output(csv)
    found = gathered(studies, policy, tags, store)
    problems = problems_of(found)
    comparison = Comparison(ranked(found), differing(problems), len(problems) == 1)
    if csv is not None:
        write_csv(csv, comparison._rows())
    return comparison


def gathered(studies: Studies, policy: Words, tags: Words, store: StoreLocation) -> list[Study]:
    given = [studies] if isinstance(studies, str | Study) else studies or ()
    policies, wanted = words(policy), set(words(tags))
    found = [s for s in given if isinstance(s, Study) and s.policy in (policies or [s.policy]) and wanted <= {*s.tags}]
    names = [name for name in given if isinstance(name, str)]
    if names or studies is None:
        found += selected(names, policy, tags, store)
    if not found:
        raise InputError("no study is selected; name at least one")
    return found


def ranked(studies: Sequence[Study]) -> tuple[Ranked, ...]:
    groups: dict[str, list[tuple[Study, Study]]] = {}
    for study in studies:
        factor, basis = _basis(study.criterion, *(study.units or {}).items())
        comparable = study if factor == 1 else replace(study, cost=study.cost * factor, stderr=study.stderr * factor)
        groups.setdefault(basis, []).append((comparable, study))
    ranking: list[Ranked] = []
    for basis, group in groups.items():
        group.sort(key=lambda pair: pair[0]._rank())
        ranking += [
            Ranked(study, rank, *gap(comparable, group[0][0]), availability_of(study.measures), basis)
            for rank, (comparable, study) in enumerate(group, 1)
        ]
    return tuple(ranking)


@lru_cache(64)
def _basis(criterion: Criterion, *given: tuple[str, Any]) -> tuple[float, str]:
    units = Units(**dict(given))
    factor, words = cost_basis(criterion, units)
    return factor, words + (f", in {units.currency_code}" if units.currency else "")
