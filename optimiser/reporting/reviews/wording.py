"""A review in words, for its page and its tables."""

import math
from collections.abc import Callable

from optimiser.core.messages.text import counted, rounded
from optimiser.core.units import Units
from optimiser.reviews.plant import ONE_GROUP
from optimiser.reviews.results import Review, ReviewItem


def money_of(review: Review) -> Callable[[float], str]:
    """To three figures, which is more than a review knows."""
    units = Units(time="years", currency=review.currency)
    return lambda amount: units.money(float(f"{amount:.3g}"))


def duration(years: float) -> str:
    if years >= 1.95:
        return f"{rounded(years, 2)} years"
    if years >= 0.25:
        return counted(round(12 * years), "month")
    return counted(max(round(365.25 * years), 1), "day")


def chance(share: float | None) -> str:
    if share is None:
        return ""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def item_name(item: ReviewItem) -> str:
    return item.part if item.group == ONE_GROUP else f"{item.part} ({item.group})"


def practice(age: float) -> str:
    return "run to failure" if age == math.inf else f"replace at {duration(age)}"


def verdict(item: ReviewItem) -> str:
    if not item.decided:
        return "cannot tell"
    return "keep" if item.verdict == "keep" else practice(item.age)


def earlier_verdict(item: ReviewItem) -> str:
    if item.earlier is None:
        return ""
    return "keep" if item.earlier.verdict == "keep" else practice(item.earlier.age)


def headline(review: Review) -> str:
    money, changes = money_of(review), sum(item.verdict != "keep" for item in review.items)
    spend = f"The plant spends {money(review.spend / review.years)} a year on these orders. " if review.spend else ""
    if changes:
        return f"{spend}{counted(changes, 'change')} would save about {money(review.annual_saving)} a year."
    if not any(item.decided for item in review.items):
        return f"{spend}The records do not allow a verdict on any part."
    return f"{spend}No change to when parts are replaced is likely to pay."


def instruction(item: ReviewItem) -> str:
    today = "on failure" if item.current_age == math.inf else f"at {duration(item.current_age)}"
    if item.verdict == "run-to-failure":
        return f"Stop replacing it {today}, and run it to failure."
    return f"Replace it at {duration(item.age)} of age. Today it is replaced {today}."


def failure_pattern(item: ReviewItem) -> str:
    evidence = item.evidence
    if evidence is None:
        return "cannot tell"
    if item.failures < 3:
        return "too few to tell"
    if evidence.wear_out_chance >= 0.9:
        return "wears out"
    if evidence.shape_range[1] < 1:
        return "soon after a job"
    return "at random" if evidence.shape < 1.25 else "not yet clear"
