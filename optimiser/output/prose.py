"""Results in a maintenance engineer's words."""

import math
from collections.abc import Iterator, Sequence

from optimiser.core.constraints import read_constraints, shortfalls
from optimiser.core.contract.policy import Criterion
from optimiser.core.gaps import STANDARD_ERRORS, gap
from optimiser.core.measures import measure
from optimiser.core.messages.text import assignments, percent, rounded
from optimiser.core.results import Evaluation, Study
from optimiser.core.units import Units

NO_UNITS = Units()
ON_THE_EDGE = "on the edge of the range searched; a wider [space], or data that reach further, may cost less"
QUALIFIERS = {"rate": "", "discounted rate": " (discounted equivalent)"}


def units_of(result: Evaluation) -> Units:
    return Units(**result.units) if result.units else NO_UNITS


def cost_basis(criterion: Criterion, units: Units = NO_UNITS) -> tuple[float, str]:
    """The factor by which a cost is shown, and the words for it: "a year" wherever that is known."""
    if criterion == "total":
        return 1.0, "in all"
    return units.in_a_year or 1.0, ("a year" if units.in_a_year else f"per {units.one_time}") + QUALIFIERS[criterion]


def money(cost: float, stderr: float | None, criterion: Criterion, units: Units = NO_UNITS) -> str:
    """A cost or a difference of costs, on its `cost_basis`."""
    factor = cost_basis(criterion, units)[0]
    return units.money(cost * factor) + (f" +/- {rounded(stderr * factor, 2)}" if stderr else "")


def cost_figure(result: Evaluation) -> str:
    return money(result.cost, result.stderr, result.criterion, units_of(result))


def cost_phrase(result: Evaluation) -> str:
    """Such as "€3,555 a year"."""
    return f"{cost_figure(result)} {cost_basis(result.criterion, units_of(result))[1]}"


def availability_figure(share: float) -> str:
    """With enough digits to show what is lost."""
    lost = 100 * (1 - share)
    return f"{100 * share:.{min(max(2, 1 - math.floor(math.log10(lost))), 8) if lost > 0 else 0}f}%"


def measure_figure(name: str, value: float | None) -> str:
    return "" if value is None else availability_figure(value) if name == "availability" else rounded(value, 3)


def is_abandoned(result: Evaluation) -> bool:
    """Whether a failed unit may stay in place for good."""
    return result.measures.get("downtime") == math.inf and not result.measures.get("availability")


def time_between_failures(result: Evaluation) -> float | None:
    rate = measure(result.measures, "failure_rate")
    if is_abandoned(result) or rate is None:
        return None
    return 1 / rate if rate else math.inf


def saving(result: Evaluation, against: Evaluation) -> float:
    """The share of the other's cost that this result saves."""
    return (against.cost - result.cost) / abs(against.cost) if against.cost else 0.0


def saving_on_today(study: Study) -> str:
    """For a table's cell: the money saved against `[current]`, on the study's `cost_basis`."""
    if study.unmet or not study.current or study.current.criterion != study.criterion:
        return ""
    distinct = gap(study.current, study).distinct or gap(study, study.current).distinct
    return money(study.current.cost - study.cost, 0, study.criterion, units_of(study)) if distinct else "none"


def baseline_rule(study: Study, baseline: Evaluation) -> str:
    """Its parameters stand in where the policy's advice is the same for all."""
    if study.advice.startswith(baseline.advice) and baseline.params != study.params:
        return assignments(baseline.params)
    return _first_sentence(baseline.advice)


def _first_sentence(advice: str) -> str:
    return advice.partition(". ")[0].rstrip(".")


def facts(result: Evaluation) -> Iterator[tuple[str, str]]:
    """What to do, what it costs and how often the unit still fails, as labelled sentences."""
    yield "Nearest rule" if result.unmet and isinstance(result, Study) else "What to do", result.advice
    if result.params:
        yield "Parameters", assignments(result.params)
    yield "Cost", cost_phrase(result) + (" (one standard error)" if result.stderr else "")
    parts = {name: part for name, part in result.breakdown.items() if part > 1e-9 * result.cost}
    if len(parts) > 1 and 0 < result.cost < math.inf:
        shares = {name: part / result.cost for name, part in sorted(parts.items(), key=lambda item: -item[1])}
        yield "Spent on", ", ".join(f"{name} {share:.0%}".replace(" 0%", " <1%") for name, share in shares.items())
    between = time_between_failures(result)
    if between is not None:
        yield "Failures", _failures(result, between)
    if "availability" in result.measures:
        pfd = f" (PFDavg {rounded(result.measures['pfd_avg'], 3)})" if "pfd_avg" in result.measures else ""
        yield "Availability", availability_figure(result.measures["availability"]) + pfd
    if is_abandoned(result):
        yield "Caution", "the unit ends up failed for good, and the cost is that of its downtime; check that price"
    if isinstance(result, Study):
        yield from _study_facts(result)


def _failures(result: Evaluation, between: float) -> str:
    if math.isinf(between):
        return "none, in the long run"
    units = units_of(result)
    text = f"one every {units.duration(between, 3)}"
    count, length = result.measures.get("failures", math.inf), result.measures.get("cycle_length", math.inf)
    if math.isfinite(count) and math.isfinite(length) and count != 1:
        text += f" ({rounded(count, 3)} per replacement cycle, which lasts {units.age(length, 3)} on average)"
    return text


def _study_facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.near_optimal:
        ranges = ", ".join(f"{name} {span(ends)}" for name, ends in study.near_optimal.items())
        yield (
            "Leeway",
            f"at most 1% dearer for {ranges}" + (" (moving one at a time)" if len(study.near_optimal) > 1 else ""),
        )
    yield from _uncertainty_facts(study)
    sentences = {
        "Saving": saving_sentence(study),
        "Constraint": constraint_sentence(study),
        "Best possible": bound_sentence(study),
    }
    yield from ((label, sentence) for label, sentence in sentences.items() if sentence)
    for table, reading in study.records.items():
        fitted = {key: value for key, value in study.problem[table].items() if key != "data_sha256" and value != 0}
        yield "Records", f"{reading['file']}: {reading['summary']}"
        held = reading.get("fixed")
        yield (
            "Fitted",
            (reading.get("fitted") or assignments(fitted)) + (f" (held as given: {', '.join(held)})" if held else ""),
        )
    if study.status == "at-bound":
        names = " and ".join(study.at_bound)
        yield "Caution", f"the best {names} is {ON_THE_EDGE}"
    elif study.status in ("budget-spent", "interrupted"):
        why = "ran out of its budget" if study.status == "budget-spent" else "was interrupted"
        yield "Caution", f"the search {why} after {study.evaluations} evaluations, so this may not be the optimum"
    elif study.status == "running":
        yield "Caution", "the search is still running, and this is the best point so far"


def saving_sentence(study: Study) -> str | None:
    """Against what is done today if that is known, and otherwise against the policy's baseline."""
    today = study.current if study.current and study.current.criterion == study.criterion else None
    other = today or study.baseline
    if study.unmet or not other or not (today or (other.params != study.params and math.isfinite(other.cost))):
        return None
    rule = baseline_rule(study, other) if other.policy == study.policy else _first_sentence(other.advice)
    price = cost_phrase(other) if study.units else cost_figure(other)
    against = ("today's " if today else "") + f'"{rule}", which costs {price}'
    against += f" and does not meet the limit on {' and '.join(other.unmet)}" if other.unmet else ""
    saved = other.cost - study.cost
    amount = _amount(abs(saved), study) if study.units or today else rounded(abs(saved))
    if today and not (gap(other, study).distinct or gap(study, other).distinct):
        return f"none{' beyond the noise' if study.stderr or other.stderr else ''} against {against}"
    if saved < 0:
        return f"none: it costs {amount} more than {against}"
    share = percent(saving(study, other)) if math.isfinite(saved) else "100%"
    return f"{amount} ({share}) against {against}" if study.units or today else f"{share} against {against}"


def constraint_sentence(study: Study) -> str | None:
    """Which constraints bind, and what they cost."""
    if study.unconstrained_cost is None and not study.unmet:
        return None
    constraints = read_constraints(study.problem.get("constraints", {}))
    if study.unmet:
        return f"infeasible: not even its nearest rule meets {shortfalls(study, constraints)}"
    if not study.binding:
        return "none binds: the cheapest rule meets them all"
    nearer = (
        max(
            (each for each in constraints if each.measure == name),
            key=lambda each: float(each.violation(study.measures.get(each.measure, math.nan))),
        )
        for name in study.binding
    )
    least = study.unconstrained_cost or 0.0
    extra = max(study.cost - least, 0.0)
    share = f" ({percent(extra / abs(least))})" if least else ""
    verbs = "binds, and costs" if len(study.binding) == 1 else "bind, and cost"
    limits = " and ".join(f"the {each}" for each in nearer)
    return f"{limits} {verbs} {_amount(extra, study)}{share} more than no limit"


def bound_sentence(study: Study) -> str | None:
    """How far the study is from the best possible rule, and how to get that rule."""
    if study.bound is None or study.unmet or study.policy == study.bound_policy:
        return None
    if study.cost - study.bound <= max(5e-4 * abs(study.bound), STANDARD_ERRORS * study.stderr):
        return "no rule for this unit costs measurably less"
    excess = f"this one costs {percent(study.cost / study.bound - 1)} more" if study.bound else "this one costs more"
    limits = ", constraints aside," if study.unconstrained_cost is not None else ""
    how = f"; --policy {study.bound_policy} gives that rule" if study.bound_policy else ""
    return f"the best possible rule{limits} costs {_amount(study.bound, study)}, and {excess}{how}"


def _uncertainty_facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.intervals:
        intervals = interval_phrase(study)
        yield "How sure", f"95% intervals from {study.uncertainty['draws']:.0f} draws of the fit: {intervals}"
    if "never_share" in study.uncertainty:
        yield "Never", f'"never" is the best answer in {percent(study.uncertainty["never_share"])} of the draws'
    if study.uncertainty.get("unmet_share"):
        yield "Risk", f"this rule breaks a constraint in {percent(study.uncertainty['unmet_share'])} of the draws"
    if "expected_loss" in study.uncertainty:
        loss = study.uncertainty["expected_loss"]
        amount = _amount(loss, study) if study.units else rounded(loss, 3)
        share = f" ({percent(loss / abs(study.cost))} of the cost)" if study.cost else ""
        yield (
            "Expected loss",
            f"{amount}{share} from acting on the estimate and not on the unknown truth",
        )


def interval_phrase(study: Study) -> str:
    phrases = {name: span(ends) for name, ends in study.intervals.items()}
    if study.units and "cost" in phrases:
        low, high = study.intervals["cost"]
        phrases["cost"] = f"from {money(low, 0, study.criterion, units_of(study))} to {_amount(high, study)}"
    return ", ".join(f"{name} {phrase}" for name, phrase in phrases.items())


def _amount(cost: float, like: Evaluation) -> str:
    units = units_of(like)
    return f"{money(cost, 0, like.criterion, units)} {cost_basis(like.criterion, units)[1]}"


def span(ends: Sequence[float]) -> str:
    low, high = (rounded(end, 3) if isinstance(end, float) else str(end) for end in ends)
    return f"= {low}" if low == high else f"from {low} to {high}"
