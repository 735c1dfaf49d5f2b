"""What tables and pages say alike about a ranking."""

import math
from collections.abc import Iterator, Sequence

from optimiser.analysis.comparison import Ranked
from optimiser.core.gaps import ROUNDING
from optimiser.core.results import Study
from optimiser.core.text import percent, rounded
from optimiser.output.prose import span, time_between_failures

DIFFERENT_PROBLEMS = "These are different problems, so the gap between them is no saving that a policy can make."
DIFFERENT_CRITERIA = "These costs are of different kinds, so each kind is ranked apart."


def verdict(excess: float, distinct: bool, noisy: bool) -> str:
    """An excess over the cheapest, unless it could be noise."""
    return f"+{percent(excess)}" if distinct else "within noise" if noisy and excess else "a tie"


def verdicts(ranking: Sequence[Ranked]) -> list[str]:
    """For the studies of one criterion."""
    first, *others = ranking
    return ["", *(verdict(r.excess, r.distinct, bool(r.study.stderr or first.study.stderr)) for r in others)]


def failures_cell(study: Study) -> str:
    between = time_between_failures(study)
    return "" if between is None else "never" if math.isinf(between) else rounded(between, 3)


def availability_cell(share: float | None) -> str:
    """With enough digits to show what is lost."""
    if share is None:
        return ""
    lost = 100 * (1 - share)
    return f"{100 * share:.{min(max(2, 1 - math.floor(math.log10(lost))), 8) if lost > 0 else 0}f}%"


def spending_table(studies: Sequence[Study]) -> tuple[list[str], list[list[str]]]:
    """The parts of the cost that are more than rounding, and a row of them for each study."""
    spent = [
        {part: cost for part, cost in study.breakdown.items() if cost and abs(cost) >= ROUNDING * abs(study.cost)}
        for study in studies
    ]
    parts = list(dict.fromkeys(part for costs in spent for part in costs))
    return parts, [[rounded(costs[part], 3) if part in costs else "" for part in parts] for costs in spent]


def measures_table(studies: Sequence[Study]) -> tuple[list[str], list[list[str]]]:
    """Whatever the policies measure, and a row of it for each study."""
    names = list(dict.fromkeys(name for study in studies for name in study.measures))
    return names, [[rounded(s.measures[name], 3) if name in s.measures else "" for name in names] for s in studies]


def cautions(study: Study) -> list[str]:
    """The study's own, and those of the records that it was fitted to."""
    of_records = [f"{read['file']}: {note}" for read in study.records.values() for note in read.get("cautions", ())]
    return [*study.cautions, *of_records]


def doubts(study: Study) -> Iterator[str]:
    """What a row of figures does not show about a study."""
    yield from cautions(study)
    if study.intervals:
        yield "95% intervals from the fit: " + ", ".join(f"{k} {span(ends)}" for k, ends in study.intervals.items())
