"""The two defaults of a history that only a fit can settle: which orders are follow-ups, and when the records begin."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted, rounded
from optimiser.core.tables import read_table
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.models.lifetime.base import Lifetime
from optimiser.records.histories.history import History
from optimiser.records.lives import Lives
from optimiser.sheets.dates import date_text

FOLLOW_UP_DAYS = 7
FEWEST_SHORT_GAPS = 3
CHANCE_OF_SHORT_GAPS = 0.001
MOST_UNRECORDED = 7
"""More failures than this before the file's first job cannot have failed to happen."""


def with_follow_ups(history: History, parts: Indices) -> History:
    """Merges a week's failures where there are too many short gaps for chance. `parts` is by row."""
    if history.merge_within is not None or not history.is_dated or history.repair == "minimal":
        return history
    gaps = history.gaps(parts)
    short, longer = int((gaps <= FOLLOW_UP_DAYS).sum()), gaps[gaps > FOLLOW_UP_DAYS]
    if short < FEWEST_SHORT_GAPS or not len(longer):
        return history
    # A gap of 7 days is one of under 7.5, and those of under half a day are merged already.
    law = _weibull_or_constant(Lives(longer, longer, np.ones(len(longer)), np.full(len(longer), FOLLOW_UP_DAYS + 0.5)))
    if law is None:
        return history
    share = -math.expm1(-float(np.diff(law.cumulative_hazard(np.array([0.5, FOLLOW_UP_DAYS + 0.5])))[0]))
    if history.repair == "partial":
        # A unit that is not made new may fail at once, about as often as in the week after.
        share = max(share, np.count_nonzero(longer <= 2 * FOLLOW_UP_DAYS) / len(gaps))
    if special.bdtrc(short - 1, len(gaps), share) >= CHANCE_OF_SHORT_GAPS:
        return history
    history.records.caution(
        "follow-ups",
        f"{counted(short, 'failure')} came within {FOLLOW_UP_DAYS} days of the one before, where the other gaps "
        f"suggest {rounded(share * len(gaps), 2)}, so each is taken as a follow-up order on the same failure; if they "
        f"were new failures, give {Option('merge_within', '0')}",
        option="merge_within",
    )
    return replace(history, merge_within=FOLLOW_UP_DAYS)


def with_start_of_records(history: History, parts: Indices) -> History:
    """Takes the records to begin with their first job, where the assets cannot have gone without failing until then."""
    if history.since is not None or not history.is_dated or history.has_tests or not len(history.jobs):
        return history
    spans = history.unrecorded_spans()
    if not len(spans):
        return history
    late = replace(history, since=history.first_day)
    lives = late.sample(late.jobs, parts=parts).lives
    law = _weibull_or_constant(lives.retaining(0) if history.repair == "new" else lives)
    expected = _failures_within(law, spans, history.repair) if law else 0
    if expected <= MOST_UNRECORDED:
        return history
    day = date_text(history.first_day)
    history.records.caution(
        "records-begin-late",
        f"assets were installed long before the file's first job, on {day}, and would have had about "
        f"{rounded(expected, 2)} failures by then, so the records are taken to begin on that day; give the day from "
        f"which they are complete, as in {Option('since', day)}",
        option="since",
    )
    return late


def _failures_within(law: Lifetime, spans: Floats, repair: str) -> float:
    if repair != "new":
        return float(law.cumulative_hazard(spans).sum())
    # The renewal function has these lower bounds, which spare its calculation wherever the answer is plain.
    at_least = float(np.maximum(spans / law.mttf - 1, law.failure_probability(spans)).sum())
    return at_least if at_least > 10 * MOST_UNRECORDED else float(law.renewals(spans).sum())


def _weibull_or_constant(lives: Lives) -> Lifetime | None:
    for law in "weibull", "exponential":
        try:
            (fitted,), _ = rank_laws(lives, [law], {}, False)
        except InputError:
            continue
        return read_table(Lifetime, "lifetime", {"law": law, **fitted.params})
    return None
