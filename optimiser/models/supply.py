"""A stock that is reordered in lots, under Poisson demand with a fixed lead time: the (r, Q) model.

In a fleet every number here is an array, with an element for each stock item.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats

Ends: TypeAlias = tuple[Any, Any]


@dataclass(frozen=True)
class Stock:
    """`demand` is the mean over one lead time, and `ordering` the price of an order times the rate of demand."""

    demand: Any
    ordering: Any
    holding: Any
    shortage: Any

    def levels(self, point: Floats, quantity: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean numbers of parts on hand and of demands that wait, and the fill rate."""
        (short, short_above), (top, top_above) = self._losses(point), self._losses(point + quantity)
        waiting = np.maximum(short_above - top_above, 0) / quantity
        on_hand = np.maximum(point + (quantity + 1) / 2 - self.demand + waiting, 0)
        return on_hand, waiting, np.clip(1 - (short - top) / quantity, 0, 1)

    def cheapest(self, points: Ends, quantities: Ends, fill_rate: Any) -> tuple[Floats, Floats]:
        """The point and the quantity of least cost, within those ends, among all with at least that fill rate.

        The cost of a position is convex, and the fill rate rises with both numbers. So the best of either, given the
        other, is found by bisection; and the best point falls as the quantity rises, which leaves few points to try.
        """
        given = np.broadcast_arrays(*vars(self).values(), *points, *quantities, fill_rate)
        *numbers, lowest, highest, fewest, most, target = (np.array(each, float).ravel() for each in given)
        stock = Stock(*numbers)
        lot = np.clip(np.rint(np.sqrt(2 * stock.ordering / stock.holding)), fewest, most)
        cost, fill = stock._cost_and_fill(stock._best_point(lot, lowest, highest, target), lot)
        useful = np.where(fill >= target, np.clip(stock.greatest_quantity(cost, target), lot, most), most)
        first, last = stock._best_point(np.array([useful, fewest]), lowest, highest, target)

        counts = np.maximum(last - first, 0).astype(int) + 1
        item, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        point, each = first[item] + np.arange(len(item)) - starts[item], stock._of(item)
        quantity = each._best_quantity(point, fewest[item], useful[item], target[item])
        cost, fill = each._cost_and_fill(point, quantity)
        best = np.lexsort((cost, np.maximum(target[item] - fill, 0), item))[starts]
        return point[best].reshape(given[0].shape), quantity[best].reshape(given[0].shape)

    def greatest_quantity(self, cost: Any, fill_rate: Any = 0.0) -> Any:
        """Any larger lot would cost more than that even if demand were steady."""
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.maximum(self.shortage / (self.holding + self.shortage), np.square(fill_rate))
            return np.ceil(2 * np.fmin(cost / (self.holding * share), cost / self.holding + self.demand) + 1)

    def _of(self, items: Any) -> "Stock":
        return Stock(*(getattr(self, field.name)[items] for field in fields(self)))

    def _losses(self, position: Floats) -> tuple[Floats, Floats]:
        """The mean excess of the demand over that position, and the sum of that over all higher positions."""
        whole = np.maximum(position, 0)
        above = np.where(position < 0, 1.0, special.gammainc(whole + 1, self.demand))
        log_chance = special.xlogy(whole, self.demand) - self.demand - special.gammaln(whole + 1)
        at = np.where(position < 0, 0.0, self.demand * np.exp(log_chance))
        gap = self.demand - position
        return gap * above + at, ((gap**2 + position) * above + gap * at) / 2

    def _position_cost(self, position: Floats) -> Floats:
        short = self._losses(position)[0]
        return np.asarray(self.holding * np.maximum(position - self.demand + short, 0) + self.shortage * short)

    def _cost_and_fill(self, point: Floats, quantity: Floats) -> tuple[Floats, Floats]:
        on_hand, waiting, fill = self.levels(point, quantity)
        return self.ordering / quantity + self.holding * on_hand + self.shortage * waiting, fill

    def _best_point(self, quantity: Floats, lowest: Floats, highest: Floats, fill_rate: Floats) -> Floats:
        def is_enough(point: Floats) -> Any:
            dropped, added = self._position_cost(np.array([point + 1, point + quantity + 1]))
            return (added >= dropped) & (self.levels(point, quantity)[2] >= fill_rate)

        return _least(is_enough, lowest + 0 * quantity, highest)

    def _best_quantity(self, point: Floats, fewest: Floats, most: Floats, fill_rate: Floats) -> Floats:
        def is_enough(quantity: Floats) -> Any:
            cost, fill = self._cost_and_fill(point, quantity)
            return (self._position_cost(point + quantity + 1) >= cost) & (fill >= fill_rate)

        return _least(is_enough, fewest, most)


def _least(holds: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """The least whole number from which on a condition holds, or else `high`."""
    while (low < high).any():
        middle = np.floor((low + high) / 2)
        enough = holds(middle)
        low, high = np.where(enough, low, np.minimum(middle + 1, high)), np.where(enough, middle, high)
    return low
