"""How many spares to keep, and how many to order at a time."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from optimiser import (
    Constraints,
    Cycle,
    Declined,
    Floats,
    Integer,
    NonNegative,
    Policy,
    Positive,
    Space,
    Table,
    Units,
    rounded,
)
from optimiser.models import Lifetime, Stock, Usage

MAX_PARTS = 1e6
"""The limit on the demand in one lead time, and on the economic order quantity."""


class Supply(Table):
    """The parts in service that draw on one stock, and how long an order takes."""

    units: Positive
    """the positions in which the part is fitted"""
    lead_time: NonNegative
    """from placing an order to having the parts"""


class StockCosts(Table):
    holding: NonNegative
    """keeping one part for one unit of time: often 15 to 30% of its price a year"""
    shortage: NonNegative | None = None
    """each unit of time for which one position waits for a part; it may be left out under a limit on fill_rate"""
    order: NonNegative = 0.0
    """placing and receiving one order, whatever its size"""

    @model_validator(mode="after")
    def _holding_is_paid(self) -> Self:
        if self.holding == 0:
            raise ValueError("costs.holding is 0, so no stock would be too large; give what it costs to keep a part")
        return self


class Reorder(Policy):
    """Order `quantity` spares whenever those on hand and on order, less those waited for, fall to `point`."""

    lifetime: Lifetime
    supply: Supply
    costs: StockCosts
    usage: Usage | None = None
    constraints: Constraints = Constraints()
    units: Units = Units()
    example = {
        "lifetime": {"law": "exponential", "rate": 0.5},
        "supply": {"units": 60, "lead_time": 0.15},
        "costs": {"holding": 40, "shortage": 5000, "order": 120},
    }

    @cached_property
    def demand_rate(self) -> float:
        return self.supply.units / self.lifetime.mttf * (self.usage.mean if self.usage else 1)

    @cached_property
    def stock(self) -> Stock:
        costs, rate = self.costs, self.demand_rate
        shortage = 0.0 if costs.shortage is None else costs.shortage
        return Stock(rate * self.supply.lead_time, rate * costs.order, costs.holding, shortage)

    def check(self) -> None:
        if self.costs.shortage is None and not self.constraints.limits:
            raise Declined("it needs costs.shortage, or a limit such as constraints.fill_rate = { min = 0.98 }")
        if self.demand_rate == 0:
            raise Declined("it needs a finite MTTF, from which the demand follows")
        if np.maximum(self.stock.demand, np.sqrt(2 * self.stock.ordering / self.stock.holding)) > MAX_PARTS:
            raise Declined(f"a lead time's demand or an order would pass {MAX_PARTS:,.0f} parts; check the units")

    def space(self) -> Space:
        stock = self.stock
        # A lead time's demand passes this with a chance of under 1e-15.
        ample = np.ceil(stock.demand + 8 * np.sqrt(stock.demand) + 16)
        ample_cost = np.sqrt(2 * stock.ordering * stock.holding) + stock.holding * (ample - stock.demand + 2)
        largest = stock.greatest_quantity(ample_cost)
        return {
            "point": Integer(-1, ample, minimum=-1, help="the stock at which to order"),
            "quantity": Integer(1, largest, log=True, help="the parts in one order"),
        }

    def shortlist(self, space: Mapping[str, Any]) -> dict[str, Any] | None:
        limits = self.constraints.limits
        if any(measure != "fill_rate" or limit.max is not None for measure, limit in limits.items()):
            return None
        ends = [(space[name].low, space[name].high) for name in ("point", "quantity")]
        # A fill rate that equals its limit must not miss it by rounding.
        targets = [0.0, *(limit.min - 1e-10 * (1 - limit.min) for limit in limits.values() if limit.min is not None)]
        points, quantities = zip(*(self.stock.cheapest(ends[0], ends[1], target) for target in targets), strict=True)
        return {"point": points, "quantity": quantities}

    def cycle(self, point: Floats, quantity: Floats) -> Cycle:
        return self._priced(quantity, *self.stock.levels(point, quantity))

    def simulate(self, rng: np.random.Generator, n: int, point: int, quantity: int) -> Cycle:
        """Follows one part of each order: part j goes to demand number point + j, counted from the order."""
        rate = self.demand_rate
        needed = rng.gamma(point + rng.integers(1, quantity + 1, n), 1 / rate)
        spare = needed - self.supply.lead_time
        return self._priced(quantity, rate * np.maximum(spare, 0), rate * np.maximum(-spare, 0), spare > 0)

    def advice(self, params: Mapping[str, Any]) -> str:
        point, quantity = params["point"], params["quantity"]
        if point == -1:
            rule = f"Order {quantity:,} only when a part is needed and none is on hand or on order for it."
        elif quantity == 1:
            rule = f"Keep {point + 1:,} on hand or on order: order one each time that one is used."
        else:
            rule = f"Order {quantity:,} whenever the stock on hand and on order, less any shortage, falls to {point:,}."
        on_hand, _, fill_rate = map(float, self.stock.levels(np.array(point, float), np.array(quantity, float)))
        return (
            f"{rule} Then {rounded(100 * fill_rate, 4)}% of demands are met from the shelf, which holds "
            f"{rounded(on_hand, 3)} on average, with an order every "
            f"{self.units.duration(quantity / self.demand_rate, 3)}. Planned replacements are not in the demand."
        )

    def _priced(self, quantity: Any, on_hand: Floats, waiting: Floats, fill_rate: Any) -> Cycle:
        """A cycle runs from one order to the next."""
        length = quantity / self.demand_rate
        parts = {
            "order": self.costs.order,
            "holding": self.stock.holding * on_hand * length,
            "shortage": self.stock.shortage * waiting * length,
        }
        return Cycle(parts, length, fill_rate=fill_rate, on_hand=on_hand, backorders=waiting)
