"""The first things that the page says about a problem: what to do, the money and the risk, in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from optimiser.analysis.comparison import Ranked
from optimiser.core.gaps import gap
from optimiser.core.measures import availability_of
from optimiser.core.messages.text import percent
from optimiser.core.results import Evaluation, Study
from optimiser.output.prose import bound_sentence, constraint_sentence, facts, saving, saving_sentence
from optimiser.output.scales import CostScale
from optimiser.reporting.charts.ranking import interval
from optimiser.reporting.wording import availability_cell, failures_cell, pfd_cell

TODAY = "today's practice"


def current_of(study: Study) -> Evaluation | None:
    """If its cost can be compared with the study's."""
    return study.current if study.current and study.current.criterion == study.criterion else None


def chosen(best: Study) -> Evaluation:
    """The best study, unless what is done today meets the constraints and is better still."""
    today = current_of(best)
    return today if today and not today.unmet and (best.unmet or gap(best, today).distinct) else best


def decision(ranking: Sequence[Ranked], names: Sequence[str], scale: CostScale) -> dict[str, Any]:
    best = ranking[0].study
    rule = chosen(best)
    if rule is not best:
        heading, reason = f"Recommendation: keep to {TODAY}", "No option that was studied does as well."
    elif best.unmet:
        heading, reason = "No option meets the limits", "Relax a limit, or look for another kind of rule."
    else:
        heading, reason = f"Recommendation: {best.policy}", _rivals(ranking, names)
    money = {"Saving": saving_sentence(best), "Best possible": bound_sentence(best)} if rule is best else {}
    return {
        "heading": heading,
        "advice": ("The nearest rule, which is not recommended: " if rule.unmet else "") + rule.advice,
        "reason": reason,
        "rule": rule,
        "cost": "" if rule.unmet else scale.money(rule.cost),
        "figures": [] if rule.unmet else list(_figures(rule, scale)),
        "money": _sentences({**money, **_facts(rule, "Spent on")}),
        "risk": _sentences({**_risks(rule, scale), "Limits": constraint_sentence(best) if rule is best else None}),
    }


def between(ends: Sequence[float], scale: CostScale) -> str:
    """With enough digits to tell the ends apart."""
    digits = next((n for n in range(4, 9) if scale.money(ends[0], n) != scale.money(ends[1], n)), 4)
    return f"{scale.money(ends[0], digits)} to {scale.money(ends[1], digits)}"


def _figures(rule: Evaluation, scale: CostScale) -> Iterator[tuple[str, str]]:
    ends = interval(rule)
    yield scale.money(rule.cost), f"cost {scale.per}" + (f" (95%: {between(ends, scale)})" if ends else "")
    other = (current_of(rule) or rule.baseline) if isinstance(rule, Study) else None
    if isinstance(rule, Study) and other and math.isfinite(other.cost):
        difference = scale.money(abs(other.cost - rule.cost))
        if other is rule.current and gap(other, rule).distinct:
            yield difference, f"{scale.per} less than today ({percent(saving(rule, other))})"
        elif other is rule.current and gap(rule, other).distinct:
            yield difference, f"{scale.per} more than today, to meet the limits"
        elif gap(other, rule).distinct and saving(rule, other) >= 0.001:
            yield percent(saving(rule, other)), "less than the simplest rule"
    cell = failures_cell(rule)
    if cell not in ("", "never"):
        yield cell, "between failures" if scale.units.time else "units of time between failures"
    share = availability_of(rule.measures)
    if pfd_cell(rule):
        yield pfd_cell(rule), "PFDavg: the chance that it is failed when needed"
    elif share is not None:
        yield availability_cell(share), "of the time in working order"


def _risks(rule: Evaluation, scale: CostScale) -> dict[str, str | None]:
    risks = _facts(rule, "Failures", "Availability")
    if not isinstance(rule, Study):
        return risks
    today = current_of(rule)
    if today:
        for label, text in _facts(today, *risks).items():
            short = text if label == "Availability" else (text or "").partition(" (")[0]
            risks[label] = f"{risks[label]}; today, {short}"
    if "cost" in rule.intervals:
        ends = between(rule.intervals["cost"], scale)
        risks["How sure"] = f"given the records, the least cost lies within {ends} {scale.per}, with 95% confidence"
    elif any("posterior" in reading for reading in rule.records.values()):
        risks["How sure"] = "the figures are averages over all that the records and the prior leave uncertain"
    elif any("running" not in reading for reading in rule.records.values()):
        risks["How sure"] = (
            "the figures take the fit to the records as exact; run with --draws 200 to see its uncertainty"
        )
    return risks | _facts(rule, "Never", "Expected loss")


def _facts(result: Evaluation, *labels: str) -> dict[str, str | None]:
    return {label: text for label, text in facts(result) if label in labels}


def _sentences(texts: Mapping[str, str | None]) -> list[tuple[str, str]]:
    return [(label, f"{text[0].upper()}{text[1:]}.") for label, text in texts.items() if text]


def _rivals(ranking: Sequence[Ranked], names: Sequence[str]) -> str:
    if len(ranking) == 1:
        return ""
    others = [(name, place) for name, place in zip(names[1:], ranking[1:], strict=True) if not place.study.unmet]
    if not others:
        return f"It is the only one of the {len(ranking)} compared that meets the limits."
    field = f"{len(others) + 1} " + ("compared" if len(others) + 1 == len(ranking) else "that meet the limits")
    text = f"It is the cheapest of the {field}."
    equals = [name for name, place in others if not place.distinct]
    if equals:
        noisy = ranking[0].study.stderr or any(place.study.stderr for _, place in others if not place.distinct)
        costs = "costs" if len(equals) == 1 else "cost"
        how = "as little, as far as simulation can tell" if noisy else "the same"
        text = f"None of the {field} is cheaper, but {' and '.join(equals[:4])} {costs} {how}: "
        text += "choose whichever is easiest to follow."
    dearer = [(name, place.excess) for name, place in others if place.distinct]
    if dearer:
        text += f" The next best, {dearer[0][0]}, costs {percent(dearer[0][1])} more."
    return text
