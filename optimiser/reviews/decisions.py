"""An item's verdict: the age of least cost over its posterior, if a change to it is likely to pay."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.fitting.lives.posterior import Posterior
from optimiser.reviews.costs import JobCosts
from optimiser.reviews.items import ItemRecord
from optimiser.reviews.results import CostCurve, ItemEvidence, ReviewItem, Verdict

SURE_ENOUGH = 0.9
WORTHWHILE = 0.02
"""The least saving, as a share of today's cost, for which a practice is worth changing."""
SEEN_TO_WEAR = 0.9
FEWEST_FAILURES = 3
"""To say how an item fails."""
DEAR_FAILURE = 2.0
"""As a multiple of a planned job's cost."""
UNLIKE_JOBS = 2.0
"""A planned job so much dearer than a failure's cannot be the same job."""
FEWEST_REGULAR = 8
"""The planned jobs that show a regular age beyond chance."""
TWO_SIDES = "An asset has a left and a right one, so its jobs do not give the life of either."
ONE_PART = "Its orders name a left and a right side, but follow each other as one part's do, so it is taken as one."
FAR_BEYOND = 2.0
UNSEEN_AGES = (
    "No part was seen to run nearly so long, so its life is judged partly from the plant's other parts. Lengthen the "
    "age in steps, and review it again."
)
SCANNED = np.geomspace(0.02, 6, 21)
"""The ages that are tried first, over the typical scale."""


@dataclass(frozen=True)
class AgeReplacement:
    """The age policy's closed form, for all the nodes of a posterior at once."""

    posterior: Posterior
    costs: JobCosts

    @np.errstate(over="ignore", divide="ignore")
    def cycles(self, ages: Floats) -> tuple[Floats, Floats]:
        """The chance of failure and the mean length, with a row for each age."""
        shape = np.exp(self.posterior.log_shape)
        hazard = np.exp(shape * (np.log(ages)[:, np.newaxis] - self.posterior.log_scale))
        served = np.exp(self.posterior.log_mttf) * special.gammainc(1 / shape, hazard)
        return -np.expm1(-hazard), np.where(hazard < 1e-12, ages[:, np.newaxis], served)

    def rates(self, ages: Floats) -> Floats:
        failures, length = self.cycles(ages)
        return (self.costs.preventive + (self.costs.corrective - self.costs.preventive) * failures) / length

    def best_age(self, ages: Floats, costs: Floats) -> float:
        """From the mean costs at ages in equal ratios, by parabolas through ever closer ones."""
        weights, place = self.posterior.weights, int(costs.argmin())
        never = float(self.rates(np.array([math.inf]))[0] @ weights)
        if place == len(ages) - 1 or costs[place] >= never * (1 - 1e-4):
            return math.inf
        age, step = float(ages[place]), math.log(ages[1] / ages[0])
        for width in step / 2, step / 8:
            low, middle, high = self.rates(age * np.exp([-width, 0, width])) @ weights
            bend = low - 2 * middle + high
            age *= math.exp(width * np.clip((low - high) / (2 * bend), -2, 2)) if bend > 0 else 1
        return age


def decide(record: ItemRecord, posterior: Posterior | None, costs: JobCosts) -> ReviewItem:
    kept = ReviewItem(
        group=record.group,
        part=record.part,
        assets=len(record.assets),
        failures=record.failed.count,
        planned=record.planned.count,
        verdict="keep",
        age=record.current_age,
        current_age=record.current_age,
        reason="",
        notes=(*record.notes, *costs.notes),
    )
    if posterior is None:
        return replace(kept, decided=False, reason="No part was seen to run after a job, so nothing shows its life.")
    evidence = _evidence(posterior, costs)
    if record.has_sides:
        # Two parts that fail at random also repeat a side, but show neither wear nor a regular age between them.
        is_regular = record.practice.age < math.inf and record.planned.count >= FEWEST_REGULAR
        if not (record.sides_repeat and (is_regular or _is_seen_to_wear(kept, evidence))):
            return replace(kept, decided=False, reason=TWO_SIDES)
        kept = replace(kept, notes=(*kept.notes, ONE_PART))
    obstacle = _obstacle(record, costs)
    if obstacle:
        wears = _is_seen_to_wear(kept, evidence) and kept.assets > 0
        reason = f"It wears out, and is kept only for want of records. {obstacle}" if wears else obstacle
        return replace(
            kept, decided=False, reason=reason, evidence=evidence, suggestion="more-records" if wears else None
        )
    item = _weighed(kept, evidence, AgeReplacement(posterior, costs))
    oldest = float(record.lives.lower.max())
    if item.age > item.current_age and min(item.age, evidence.mean_life) > FAR_BEYOND * oldest:
        return replace(item, notes=(*item.notes, UNSEEN_AGES))
    return item


def _evidence(posterior: Posterior, costs: JobCosts) -> ItemEvidence:
    shapes, lives = (
        np.exp(posterior.quantiles(logs, [0.5, 0.05, 0.95])).tolist()
        for logs in (posterior.log_shape, posterior.log_mttf)
    )
    levels, index = np.unique(posterior.log_shape, return_inverse=True)
    weights = np.bincount(index, posterior.weights)
    return ItemEvidence(
        shape=shapes[0],
        shape_range=(shapes[1], shapes[2]),
        mean_life=lives[0],
        mean_life_range=(lives[1], lives[2]),
        wear_out_chance=1 - float(np.interp(0, levels, weights.cumsum() - weights / 2)),
        failure_cost=None if math.isnan(costs.corrective) else costs.corrective,
        planned_cost=None if math.isnan(costs.preventive) else costs.preventive,
    )


def _obstacle(record: ItemRecord, costs: JobCosts) -> str:
    if not len(record.assets):
        return "None of its assets is still in service."
    if not costs.corrective > 0:
        return "No failure of it has a cost."
    if not costs.preventive > 0:
        return "Nothing shows what a planned replacement would cost."
    if record.current_age < math.inf and costs.preventive > UNLIKE_JOBS * costs.corrective:
        return "Its planned jobs cost far more than its failures, so those seem to be repairs and not replacements."
    return ""


def _weighed(kept: ReviewItem, evidence: ItemEvidence, policy: AgeReplacement) -> ReviewItem:
    """Of the ages that are sure enough to pay, the one that saves most. It may be a step towards the best."""
    posterior, weights = policy.posterior, policy.posterior.weights
    scanned_ages = posterior.typical()[1] * SCANNED
    scanned = policy.rates(scanned_ages)
    best_age = policy.best_age(scanned_ages, scanned @ weights)
    today, best = policy.rates(np.array([kept.current_age, best_age]))
    shorter, longer = sorted((kept.current_age, best_age))
    is_step = (scanned_ages > shorter) & (scanned_ages < longer) & (kept.current_age < best_age)
    ages = np.append(best_age, scanned_ages[is_step])
    gains = kept.assets * (today - np.vstack([best, scanned[is_step]]))
    savings, chances = gains @ weights, np.minimum((gains > 0) @ weights, 1)
    cost_today = kept.assets * float(today @ weights)
    is_worthwhile = savings > WORTHWHILE * cost_today
    is_advisable = is_worthwhile & (chances >= SURE_ENOUGH)
    chosen = int(np.where(is_advisable, savings, 0).argmax())
    age, saving, chance = float(ages[chosen]), float(savings[chosen]), float(chances[chosen])
    low, high = posterior.quantiles(gains[chosen], [0.1, 0.9]).tolist()
    curve = _curve(scanned_ages, kept.assets * scanned, posterior)
    evidence = replace(evidence, best_age=best_age, saving_range=(low, high), curve=curve)
    item = replace(kept, evidence=evidence, current_annual_cost=cost_today)
    if is_advisable[chosen]:
        verdict: Verdict = "replace" if age < math.inf else "run-to-failure"
        item = replace(item, verdict=verdict, age=age, annual_saving=saving, confidence=chance)
    else:
        item = replace(item, confidence=1 - chance)
    item = replace(item, annual_cost=cost_today - item.annual_saving)
    return _explained(item, evidence, policy.costs, bool(is_worthwhile[0]))


def _curve(ages: Floats, costs: Floats, posterior: Posterior) -> CostCurve:
    order = costs.argsort(axis=1)
    reached, ranked = posterior.weights[order].cumsum(axis=1), np.take_along_axis(costs, order, axis=1)
    low, high = (ranked[np.arange(len(ages)), (reached >= chance).argmax(axis=1)] for chance in (0.1, 0.9))
    return CostCurve(*(tuple(values.tolist()) for values in (ages, costs @ posterior.weights, low, high)))


def _is_seen_to_wear(item: ReviewItem, evidence: ItemEvidence) -> bool:
    return evidence.wear_out_chance >= SEEN_TO_WEAR and item.failures >= FEWEST_FAILURES


def _explained(item: ReviewItem, evidence: ItemEvidence, costs: JobCosts, is_worthwhile: bool) -> ReviewItem:
    wears = _is_seen_to_wear(item, evidence)
    is_random = evidence.shape < 1.25 and not wears and item.failures >= FEWEST_FAILURES
    if item.verdict == "replace" and item.age < item.current_age:
        reason = "It wears out, and a failure costs more than a planned replacement."
    elif item.verdict == "replace" and item.age != evidence.best_age:
        reason = (
            "It is replaced today with much of its life left. A longer age may save more, but that is not yet sure."
        )
    elif item.verdict == "replace":
        reason = "It is replaced today with much of its life left."
    elif item.verdict == "run-to-failure":
        reason = "The planned replacements cost more than the failures that they prevent."
    elif is_worthwhile and wears:
        reason = "It wears out, and is kept only for want of records: a change may well pay, but that is not yet sure."
        return replace(item, reason=reason, suggestion="more-records")
    elif is_worthwhile:
        reason = "A change might pay, but the records do not make that sure enough."
    elif item.current_age < math.inf:
        reason = "Today's age is close to the best."
    elif is_random:
        reason = "It fails no more often as it ages, so replacing it early would not help."
    elif costs.preventive >= costs.corrective:
        reason = "A planned replacement would cost no less than a failure does."
    elif wears:
        reason = "It wears out, but a failure costs too little more than a planned replacement for that to pay."
    else:
        reason = "Nothing in its records shows that replacing it early would pay."
    if is_random and item.age == math.inf and costs.corrective >= DEAR_FAILURE * costs.preventive:
        reason += " Its failures are dear, so on-condition checks may pay, if it gives a warning."
        return replace(item, reason=reason, suggestion="on-condition")
    return replace(item, reason=reason)
