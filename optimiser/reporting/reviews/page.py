"""A review as one page: the total, where the money goes, the changes worth making, and what was left out."""

import heapq
from collections.abc import Sequence

from optimiser.core.messages.text import counted, listed, rounded
from optimiser.reporting.charts.pictures import embedded
from optimiser.reporting.html import render
from optimiser.reporting.reviews import wording
from optimiser.reporting.reviews.charts import cost_chart, pareto_chart
from optimiser.reviews.plant import ONE_GROUP
from optimiser.reviews.results import ItemOrder, Review, ReviewItem

MOST_CHARTED, MOST_ITEMS, MOST_ASSETS, MOST_ORDERS, MOST_LEADS = 6, 20, 10, 12, 6
MOST_KEPT = 15
MOSTLY_IN_SERVICE = 0.75
LARGE_JOBS, TELLING_SHARE = 5, 0.05
"""The dearest orders, and the undecided items, are pointed out if they hold that share of the money."""
ROLES = {"event": "kind of work", "downtime": "hours out of service", "restored": "back in service"}
MEANINGS = {"failed": "a failure", "preventive": "planned work", "ignored": "other work", "not_done": "not done"}
FATES = {
    "failed": "Failures of a part",
    "preventive": "Planned replacements",
    "merged": "Part of another order's job",
    "other_work": "Other work, such as inspecting, greasing or adjusting",
    "unassigned": "Named none of the parts",
    "not_done": "Not done: open, cancelled, or dated after the export",
    "unselected": "Outside the period or the selection",
    "bad": "Could not be read",
    "bounds": "Installations and retirements",
}


def review_page(review: Review, title: str | None = None, note: str = "") -> str:
    changes = [item for item in review.items if item.verdict != "keep"]
    dearest = sorted(review.items, key=lambda item: (-item.spend, -item.failures))
    kept = [item for item in dearest if item.verdict == "keep" and item.decided]
    return render(
        "review.html",
        title=title or review.name,
        introduction=note,
        review=review,
        wording=wording,
        money=wording.money_of(review),
        counted=counted,
        rounded=rounded,
        figures=_figures(review, changes),
        findings=_findings(review, dearest),
        pareto=embedded(pareto_chart(review)),
        changes=changes,
        charted=[(item, embedded(cost_chart(review, item))) for item in changes[:MOST_CHARTED]],
        large_jobs=_large_jobs(review),
        leads=_leads(dearest),
        kept=_by_reason(kept[:MOST_KEPT]),
        more_kept=len(kept[MOST_KEPT:]),
        undecided=[item for item in dearest if not item.decided],
        moved=[
            item for item in review.items if item.earlier and wording.earlier_verdict(item) != wording.verdict(item)
        ],
        is_grouped=any(asset.group != ONE_GROUP for asset in review.assets),
        fates=[(words, review.orders[fate]) for fate, words in FATES.items() if review.orders.get(fate)],
        columns=listed((f"{name} as the {ROLES.get(role, role)}" for role, name in review.reading.columns.items()), 12),
        kinds=listed(
            (
                f"{kind.word} as {MEANINGS.get(kind.meaning, kind.meaning)} ({kind.count:,})"
                for kind in review.reading.kinds
            ),
            12,
        ),
        most={"items": MOST_ITEMS, "assets": MOST_ASSETS, "orders": MOST_ORDERS},
    )


def _figures(review: Review, changes: Sequence[ReviewItem]) -> list[tuple[str, str]]:
    money = wording.money_of(review)
    figures = [(money(review.spend), f"spent in {wording.duration(review.years)}")] if review.spend else []
    figures += [(money(review.annual_saving), f"saved a year by {counted(len(changes), 'change')}")] if changes else []
    return [
        *figures,
        (f"{review.orders['failed']:,}", f"failures, on {counted(len(review.assets), 'asset')}"),
        (f"{review.orders['preventive']:,}", "planned replacements"),
    ]


def _findings(review: Review, dearest: Sequence[ReviewItem]) -> list[str]:
    """What an owner should know even where nothing is to change."""
    findings = []
    if review.spend and len(dearest) > 5:
        top = dearest[:3]
        share = sum(item.spend for item in top) / review.spend
        findings.append(f"Three items take {share:.0%} of the money: {listed(map(wording.item_name, top))}.")
    worsening = [asset.asset for asset in review.assets if asset.trend == "worsening" and asset.in_service]
    if worsening:
        findings.append(f"Failures are coming faster on {listed(worsening, 6)}.")
    undecided = [item for item in dearest if not item.decided]
    share = sum(item.spend for item in undecided) / review.spend if review.spend else 0
    if share > TELLING_SHARE and len(undecided) < len(dearest):
        names = listed(map(wording.item_name, undecided), 3)
        findings.append(
            f"There is no verdict on {names}, which take {share:.0%} of the money. The last section says why."
        )
    serving = [asset.asset for asset in review.assets if asset.in_service]
    if len(serving) < MOSTLY_IN_SERVICE * len(review.assets):
        findings.append(
            f"Of the {len(review.assets):,} assets, {len(review.assets) - len(serving):,} are retired or their orders "
            "stop early. The spend is for all, and any saving is for the others."
        )
    if not review.spend:
        findings.append("The orders have no costs, so nothing can be weighed. Export them with their actual costs.")
    elif review.reading.downtime is None:
        findings.append(
            "Lost production is not counted, so a failure costs only its repair here. "
            "With the hours out of service and their price, more planned replacements may pay."
        )
    return findings


def _by_reason(items: Sequence[ReviewItem]) -> dict[str, list[ReviewItem]]:
    groups: dict[str, list[ReviewItem]] = {}
    for item in items:
        groups.setdefault(item.reason, []).append(item)
    return groups


def _large_jobs(review: Review) -> list[ItemOrder]:
    if any(len(item.orders) < item.order_count for item in review.items):
        return []
    orders = (order for item in review.items for order in item.orders)
    largest = heapq.nlargest(LARGE_JOBS, orders, key=lambda order: order.cost or 0)
    return largest if sum(order.cost or 0 for order in largest) > TELLING_SHARE * review.spend else []


def _leads(dearest: Sequence[ReviewItem]) -> list[tuple[str, str, str]]:
    """The items that are kept, but deserve a closer look: a heading, why, and their names."""
    kinds = [
        (
            "Consider on-condition checks",
            "These fail no more often as they age, and a failure costs far more than planned work. "
            "A check pays if they give a warning, such as vibration, heat or a leak.",
            [item for item in dearest if item.suggestion == "on-condition"],
        ),
        (
            "Wearing out, and kept for want of records",
            "A planned replacement may well pay. Record each job with its cost, and review them again.",
            [item for item in dearest if item.suggestion == "more-records"],
        ),
        (
            "Failing again soon after a job",
            "Replacing these early would not help. Look for a cause that the job leaves in place, or for faults of "
            "fitting. Several such parts on one asset, or several orders for one fault, give the same picture.",
            [item for item in dearest if wording.failure_pattern(item) == "soon after a job"],
        ),
    ]
    return [(heading, why, listed(map(wording.item_name, items), MOST_LEADS)) for heading, why, items in kinds if items]
