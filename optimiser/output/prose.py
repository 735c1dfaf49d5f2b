"""Results in a maintenance engineer's words."""

import math
from collections.abc import Iterator, Sequence

from optimiser.core.measures import measure
from optimiser.core.results import Evaluation, Study
from optimiser.core.text import assignments, percent, rounded, with_error

UNITS = {"rate": "per unit of time", "discounted rate": "per unit of time (discounted equivalent)", "total": "in all"}


def cost_figure(result: Evaluation) -> str:
    return with_error(result.cost, result.stderr)


def is_abandoned(result: Evaluation) -> bool:
    """Whether a failed unit may stay in place for good."""
    return result.measures.get("downtime") == math.inf


def time_between_failures(result: Evaluation) -> float | None:
    if is_abandoned(result) or (rate := measure(result.measures, "failure_rate")) is None:
        return None
    return 1 / rate if rate else math.inf


def saving(result: Evaluation, against: Evaluation) -> float:
    """The share of the other's cost that this result saves."""
    return (against.cost - result.cost) / abs(against.cost) if against.cost else 0.0


def baseline_rule(study: Study, baseline: Evaluation) -> str:
    """Its parameters stand in where the policy's advice is the same for all."""
    if baseline.advice == study.advice:
        return assignments(baseline.params)
    return baseline.advice.partition(". ")[0].rstrip(".")


def facts(result: Evaluation) -> Iterator[tuple[str, str]]:
    """What to do, what it costs and how often the unit still fails, as labelled sentences."""
    yield "What to do", result.advice
    if result.params:
        yield "Parameters", assignments(result.params)
    yield "Cost", f"{cost_figure(result)} {UNITS[result.criterion]}" + (" (one standard error)" * bool(result.stderr))
    parts = {name: part for name, part in result.breakdown.items() if part > 1e-9 * result.cost}
    if len(parts) > 1 and 0 < result.cost < math.inf:
        shares = {name: part / result.cost for name, part in sorted(parts.items(), key=lambda item: -item[1])}
        yield "Spent on", ", ".join(f"{name} {share:.0%}".replace(" 0%", " <1%") for name, share in shares.items())
    if (between := time_between_failures(result)) is not None:
        yield "Failures", _failures(result, between)
    if is_abandoned(result):
        yield "Caution", "the unit ends up failed for good, and the cost is that of its downtime; check that price"
    if isinstance(result, Study):
        yield from _study_facts(result)


def _failures(result: Evaluation, between: float) -> str:
    if math.isinf(between):
        return "none, in the long run"
    text = f"one every {rounded(between, 3)} units of time"
    count, length = result.measures.get("failures", math.inf), result.measures.get("cycle_length", math.inf)
    if math.isfinite(count) and math.isfinite(length) and count != 1:
        text += f" ({rounded(count, 3)} per replacement cycle, which lasts {rounded(length, 3)} on average)"
    return text


def _study_facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.near_optimal:
        ranges = ", ".join(f"{name} {span(ends)}" for name, ends in study.near_optimal.items())
        yield "Leeway", f"at most 1% dearer for {ranges}" + " (moving one at a time)" * (len(study.near_optimal) > 1)
    yield from _uncertainty_facts(study)
    baseline = study.baseline
    if baseline and baseline.params != study.params and math.isfinite(baseline.cost):
        share, rule = saving(study, baseline), baseline_rule(study, baseline)
        verdict = percent(share) if share >= 0 else f"none: it costs {rounded(study.cost - baseline.cost)} more"
        yield "Saving", f'{verdict} against "{rule}", which costs {cost_figure(baseline)}'
    for table, reading in study.records.items():
        fitted = {key: value for key, value in study.problem[table].items() if key != "data_sha256" and value != 0}
        yield "Records", f"{reading['file']}: {reading['summary']}"
        held = reading.get("fixed")
        yield "Fitted", assignments(fitted) + (f" (held as given: {', '.join(held)})" if held else "")
    if study.status == "at-bound":
        names = " and ".join(study.at_bound)
        yield "Caution", f"the best {names} is on the edge of the range searched; a wider [space] may cost less"
    elif study.status != "converged":
        why = "ran out of its budget" if study.status == "budget-spent" else "was interrupted"
        yield "Caution", f"the search {why} after {study.evaluations} evaluations, so this may not be the optimum"


def _uncertainty_facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.intervals:
        intervals = ", ".join(f"{name} {span(ends)}" for name, ends in study.intervals.items())
        yield "How sure", f"95% intervals from {study.uncertainty['draws']:.0f} draws of the fit: {intervals}"
    if "never_share" in study.uncertainty:
        yield "Never", f'"never" is the best answer in {percent(study.uncertainty["never_share"])} of the draws'
    if "expected_loss" in study.uncertainty:
        loss = study.uncertainty["expected_loss"]
        share = f" ({percent(loss / abs(study.cost))} of the cost)" if study.cost else ""
        yield "Expected loss", f"{rounded(loss, 3)}{share} from acting on the estimate and not on the unknown truth"


def span(ends: Sequence[float]) -> str:
    low, high = (rounded(end, 3) if isinstance(end, float) else str(end) for end in ends)
    return f"= {low}" if low == high else f"from {low} to {high}"
