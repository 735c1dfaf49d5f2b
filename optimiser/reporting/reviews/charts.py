"""A review's pictures: where the money goes, and an item's cost against its age of replacement."""

import math

import numpy as np
from matplotlib.figure import Figure

from optimiser.output.plotting import INK, styled_figure
from optimiser.reporting.charts.pictures import BLUE, GREY, OPTIMUM, RED, WIDTH, label
from optimiser.reporting.reviews.wording import item_name, money_of
from optimiser.reviews.results import Review, ReviewItem

MOST_BARS = 15


def pareto_chart(review: Review) -> Figure:
    """The dearest items, with the share of the whole that they add up to. Without costs, those that fail most."""
    has_costs = review.spend > 0
    items = sorted(review.items, key=lambda item: -(item.spend if has_costs else item.failures))[:MOST_BARS]
    amounts = np.array([item.spend if has_costs else item.failures for item in items]) / review.years
    whole = (review.spend if has_costs else max(review.orders["failed"], 1)) / review.years
    written = money_of(review) if has_costs else "{:.3g}".format
    places = np.arange(len(items))
    with styled_figure(WIDTH, 0.9 + 0.27 * len(items)) as figure:
        axes = figure.subplots()
        axes.barh(places, amounts, color=[GREY if item.verdict == "keep" else BLUE for item in items], height=0.7)
        for place, amount, share in zip(places.tolist(), amounts, amounts.cumsum() / whole, strict=True):
            axes.annotate(written(amount), (amount, place), (4, 0), textcoords="offset points", va="center", color=INK)
            axes.text(
                1, place, f"{share:.0%}", transform=axes.get_yaxis_transform(), va="center", ha="right", color=INK
            )
        axes.set_title("Spend a year" if has_costs else "Failures a year", loc="left", fontsize=10)
        axes.set_title("Running share of the plant's total", loc="right", fontsize=10)
        axes.set_yticks(places, [label(item_name(item)).replace("\n", " ") for item in items])
        axes.set(xlim=(0, 1.3 * amounts.max() or 1), ylim=(len(items) - 0.4, -0.6), xticks=[])
        axes.spines["bottom"].set_visible(False)
        axes.grid(visible=False)
    return figure


def cost_chart(review: Review, item: ReviewItem) -> Figure:
    assert item.evidence
    assert item.evidence.curve
    curve, money = item.evidence.curve, money_of(review)
    today, advised = item.current_annual_cost or 0, item.annual_cost or 0
    ages = [age for age in (item.age, item.current_age) if age < math.inf]
    end = min(max(1.5 * item.evidence.mean_life, *(1.4 * age for age in ages), 0), curve.ages[-1])
    fine = np.geomspace(curve.ages[0], end, 120)
    with styled_figure(WIDTH, 2.7) as figure:
        axes = figure.subplots()
        low, mean, high = (_smooth(curve.ages, costs, fine) for costs in (curve.low, curve.costs, curve.high))
        axes.fill_between(fine, low, high, color=BLUE, alpha=0.15, linewidth=0, label="likely range")
        axes.plot(fine, mean, color=BLUE, label="expected cost")
        if item.current_age < math.inf:
            axes.plot(item.current_age, today, **{**OPTIMUM, "color": INK, "marker": "s"}, label="today")
        else:
            axes.axhline(today, color=INK, linestyle="--", linewidth=1, label="today: run to failure")
        if item.age < math.inf:
            axes.plot(item.age, advised, **OPTIMUM, label="advised")
        else:
            axes.axhline(advised, color=RED, linestyle="--", linewidth=1, label="advised: run to failure")
        axes.set(
            xlim=(0, end), ylim=(0, 1.7 * today), xlabel="age at planned replacement (years)", ylabel="cost a year"
        )
        axes.yaxis.set_major_formatter(lambda value, _: money(value))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _smooth(ages: tuple[float, ...], costs: tuple[float, ...], at: np.ndarray) -> np.ndarray:
    from scipy.interpolate import PchipInterpolator

    return np.asarray(np.exp(PchipInterpolator(np.log(ages), np.log(costs))(np.log(at))))
