"""What tables and pages say alike about a ranking."""

import math
from collections.abc import Iterator, Sequence

from optimiser.analysis.comparison import Ranked
from optimiser.core.gaps import ROUNDING
from optimiser.core.measures import RATIOS
from optimiser.core.messages.text import percent, rounded
from optimiser.core.results import Evaluation, Study
from optimiser.output.prose import availability_figure, cost_basis, interval_phrase, time_between_failures, units_of

DIFFERENT_PROBLEMS = "These are different problems, so the gap between them is no saving that a policy can make."
DIFFERENT_CRITERIA = "These costs are of different kinds, units or currencies, so each kind is ranked apart."


def verdict(excess: float, distinct: bool, noisy: bool) -> str:
    """An excess over the cheapest, unless it could be noise."""
    return f"+{percent(excess)}" if distinct else "within noise" if noisy and excess else "a tie"


def verdicts(ranking: Sequence[Ranked]) -> list[str]:
    """For the studies of one basis."""
    first, *others = ranking
    gaps = ["", *(verdict(r.excess, r.distinct, bool(r.study.stderr or first.study.stderr)) for r in others)]
    return ["infeasible" if place.study.unmet else gap for place, gap in zip(ranking, gaps, strict=True)]


def failures_cell(study: Evaluation) -> str:
    between = time_between_failures(study)
    return "" if between is None else "never" if math.isinf(between) else units_of(study).age(between, 3)


def availability_cell(share: float | None) -> str:
    return "" if share is None else availability_figure(share)


def pfd_cell(study: Evaluation) -> str:
    return rounded(study.measures["pfd_avg"], 3) if "pfd_avg" in study.measures else ""


def spending_table(studies: Sequence[Evaluation]) -> tuple[list[str], list[list[str]]]:
    """The parts of the cost that are more than rounding, and a row of them for each study, on its `cost_basis`."""
    spent = [
        {part: cost for part, cost in study.breakdown.items() if cost and abs(cost) >= ROUNDING * abs(study.cost)}
        for study in studies
    ]
    parts = list(dict.fromkeys(part for costs in spent for part in costs))
    rows = []
    for study, costs in zip(studies, spent, strict=True):
        units = units_of(study)
        factor = cost_basis(study.criterion, units)[0]
        rows.append([units.money(factor * costs[part], 3) if part in costs else "" for part in parts])
    return parts, rows


def measures_table(studies: Sequence[Study]) -> tuple[list[str], list[list[str]]]:
    """Whatever the policies measure in a cycle, and a row of it for each study."""
    names = list(dict.fromkeys(name for study in studies for name in study.measures if name not in RATIOS))
    return names, [[rounded(s.measures[name], 3) if name in s.measures else "" for name in names] for s in studies]


def cautions(study: Study) -> list[str]:
    """The study's own, and those of the records that it was fitted to."""
    of_records = [f"{read['file']}: {note}" for read in study.records.values() for note in read.get("cautions", ())]
    return [*study.cautions, *of_records]


def doubts(study: Study) -> Iterator[str]:
    """What a row of figures does not show about a study."""
    yield from cautions(study)
    if study.intervals:
        yield f"95% intervals from the fit: {interval_phrase(study)}"
