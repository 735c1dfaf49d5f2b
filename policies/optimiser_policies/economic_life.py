"""When to sell a machine whose running costs rise as its resale value falls."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optimiser import Action, Cycle, Floats, InService, Integer, Jobs, NonNegative, Policy, Space, Table, Units
from optimiser.models import Discounting

MAX_PERIODS = 10_000
Finite = Annotated[float, Field(strict=True)]


class Ownership(Table):
    """What a machine costs to buy and to run, and what it sells for. A period is one unit of time."""

    price: NonNegative
    """of a new one"""
    running: list[NonNegative]
    """the cost of each period of age; or give data = "ORDERS.csv", to take it from work orders"""
    resale: list[Finite] | None = None
    """the value at the end of each period"""
    depreciation: Finite | None = None
    """in place of resale: the share of its value that it loses in a period, such as 0.2"""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        periods = len(self.running)
        if not 1 <= periods <= MAX_PERIODS:
            raise ValueError(f"ownership.running lists {periods:,} periods; give from 1 to {MAX_PERIODS:,}")
        if self.resale is not None and self.depreciation is not None:
            raise ValueError("ownership.resale and ownership.depreciation both give its value; keep one of them")
        if self.resale is not None and len(self.resale) != periods:
            raise ValueError(
                f"ownership.resale lists {len(self.resale)} periods and ownership.running {periods}; "
                "give one value for the end of each period"
            )
        if self.depreciation is not None and not 0 <= self.depreciation <= 1:
            raise ValueError(f"ownership.depreciation is {self.depreciation:g}; it is a share from 0 to 1: 0.2 for 20%")
        return self

    def value(self, age: Floats) -> Floats:
        """What it sells for. Within a period, a listed value falls evenly."""
        if self.resale is not None:
            listed = np.interp(age, np.arange(len(self.resale) + 1), [0, *self.resale])
            return np.asarray(listed + self.price * np.maximum(1 - age, 0))
        return np.zeros_like(age) if self.depreciation is None else self.price * (1 - self.depreciation) ** age


class EconomicLife(Policy):
    """Sell the machine after s whole periods, and buy a like one."""

    ownership: Ownership
    discounting: Discounting = Discounting(rate=0)
    units: Units = Units()
    example = {
        "ownership": {"price": 60000, "running": [4000, 5000, 7000, 10000, 14000, 19000, 25000], "depreciation": 0.25}
    }

    def space(self) -> Space:
        periods, help = len(self.ownership.running), self.units.axis("the age at which to sell")
        return {"s": Integer(1, periods, minimum=1, maximum=periods, data_ends=True, help=help)}

    def shortlist(self, space: Mapping[str, Any]) -> dict[str, Any]:
        return {"s": np.arange(space["s"].low, space["s"].high + 1)}

    def cycle(self, s: Floats) -> Cycle:
        owned, discounting = self.ownership, self.discounting
        spent = self._spent[s.astype(int) - 1]
        parts = {"capital": owned.price - owned.value(s) * discounting.factor(s), "running": spent}
        return Cycle(parts, discounting.duration(s), cycle_length=s)

    def advice(self, params: Mapping[str, Any]) -> str:
        s = params["s"]
        value = float(self.ownership.value(np.array(float(s))))
        rule = f"Replace the machine at age {self.units.age(s)}"
        rule += f", when it sells for {self.units.money(value)}." if value > 0 else "."
        if s == len(self.ownership.running):
            rule += " The running costs end at that age, so it may pay to keep it longer: give those of later ages."
        return rule

    def decision_table(self, params: Mapping[str, Any]) -> dict[str, list[Any]]:
        ages = np.arange(1.0, len(self.ownership.running) + 1)
        return {
            self.units.axis("age"): ages.astype(int).tolist(),
            "running cost": list(self.ownership.running),
            "resale value": self.ownership.value(ages).tolist(),
            f"cost per {self.units.one_time}, if sold then": self._cost_rate(ages).tolist(),
        }

    def next_action(self, params: Mapping[str, Any], age: Floats, wear: Floats) -> Action:
        return Action("replace", np.maximum(params["s"] - age, 0))

    def rest_of_cycle(self, params: Mapping[str, Any], units: InService, wait: Floats) -> Cycle:
        owned, discounting = self.ownership, self.discounting
        running = np.zeros(np.broadcast(units.age, wait).shape)
        for cost, start, end in self._periods_ahead(params, units.age, wait):
            running += cost * (discounting.duration(end) - discounting.duration(start))
        # The long-run cost already discounts the next price, so here that is the same at every date.
        trade = owned.price - owned.value(units.age + wait) * discounting.factor(wait)
        return Cycle({"preventive": trade, "running": running}, discounting.duration(wait), cycle_length=wait)

    def jobs_ahead(
        self, rng: np.random.Generator, params: Mapping[str, Any], units: InService, action: Action, horizon: float
    ) -> Iterator[Jobs]:
        due = np.asarray(action.due, float)
        for cost, start, end in self._periods_ahead(params, units.age, due):
            yield Jobs("running", np.where(start < end, start, np.inf), cost, until=end)
        yield Jobs("preventive", due, self.ownership.price - self.ownership.value(units.age + due))
        yield Jobs("renewal", due)

    @cached_property
    def _spent(self) -> Floats:
        """The running costs up to the end of each period, as they are worth when the machine is new."""
        running, discounting = self.ownership.running, Discounting(rate=float(self.discounting.rate))
        weights = discounting.duration(np.array(1.0)) * discounting.factor(np.arange(len(running), dtype=float))
        return np.cumsum(weights * running)

    def _cost_rate(self, s: Floats) -> Any:
        cycle: Any = self.cycle(s)
        return sum(cycle.cost.values()) / cycle.length

    def _periods_ahead(self, params: Mapping[str, Any], age: Floats, wait: Floats) -> Iterator[tuple[Any, Any, Any]]:
        """Each running cost, with the times from now between which it is paid.

        Nothing is known past the list's end, so there the machine is taken to be no cheaper than a new one.
        """
        running = self.ownership.running
        for period, cost in enumerate(running):
            yield cost, np.clip(period - age, 0, wait), np.clip(period + 1 - age, 0, wait)
        beyond = np.maximum(running[-1], self._cost_rate(np.array([float(params["s"])])))
        yield beyond, np.clip(len(running) - age, 0, wait), wait
