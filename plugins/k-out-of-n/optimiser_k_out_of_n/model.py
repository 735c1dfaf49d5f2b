"""The problem's tables, and what both rules share."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from optimiser import Cycle, Floats, NonNegative, Policy, Table
from optimiser_k_out_of_n.beliefs import Model, missions

Chance = Annotated[float, Field(ge=0, le=1, strict=True)]


class Component(Table):
    """In each step it moves on by at most one state: from new to worn, or from worn to failed."""

    starts_new: Chance
    """the chance that it starts new, and not worn"""
    wears: Chance
    """the chance in a step that it goes from new to worn"""
    fails: Chance
    """the chance in a step that it goes from worn to failed"""
    replacement: NonNegative
    """the price of replacing it"""
    success: Chance
    """the chance that a replacement makes it new; otherwise nothing changes"""
    inspection: NonNegative
    """the price of inspecting it"""
    accuracy: Chance
    """the chance that a working component is read rightly, and not as a state next to its own"""
    detection: Chance
    """the chance that a failed component is read as failed, and not as worn"""


class Mission(Table):
    """Components of which some number must work, over so many steps."""

    components: Annotated[list[Component], Field(min_length=1, max_length=20)]
    """a table for each component"""
    needed: Annotated[int, Field(ge=1, strict=True)]
    """how many must work"""
    steps: Annotated[int, Field(ge=1, le=200, strict=True)]
    """how long the mission lasts"""
    discount: Annotated[float, Field(gt=0, le=1, strict=True)]
    """the worth of 1 that is paid a step later"""

    @model_validator(mode="after")
    def _has_enough(self) -> Self:
        if self.needed > len(self.components):
            raise ValueError(f"needed is {self.needed}, but there are only {len(self.components)} components")
        return self


class Costs(Table):
    setup: NonNegative
    """each step in which anything is replaced or inspected"""
    downtime: NonNegative
    """each step at whose start too few components work"""


_READING = {"success": 0.95, "inspection": 4, "accuracy": 0.85, "detection": 0.95}


class OnBeliefs(Policy):
    """A rule that sees only each component's chances of being new, worn and failed."""

    mission: Mission
    costs: Costs
    example = {
        "mission": {
            "components": [
                {"starts_new": 0.8, "wears": 0.2, "fails": 0.15, "replacement": 40, **_READING},
                {"starts_new": 0.5, "wears": 0.3, "fails": 0.25, "replacement": 25, **_READING},
            ],
            "needed": 1,
            "steps": 10,
            "discount": 0.9,
        },
        "costs": {"setup": 5, "downtime": 500},
    }

    def criterion(self):
        return "total"

    @cached_property
    def model(self) -> Model:
        mission, costs = self.mission, self.costs
        columns = {
            key: np.array([getattr(c, key) for c in mission.components], float) for key in Component.model_fields
        }
        p, r = columns.pop("accuracy"), columns.pop("detection")
        readings = np.moveaxis([[p, 1 - p, 0 * p], [(1 - p) / 2, p, (1 - p) / 2], [0 * r, 1 - r, r]], 2, 0).copy()
        whole = mission.needed, mission.steps, float(mission.discount), float(costs.setup), float(costs.downtime)
        return Model(*whole, readings=readings, **columns)

    def follow(self, rng: np.random.Generator, n: int, decide, rule: tuple) -> Cycle:
        """`n` antithetic pairs of missions under a compiled `decide(model, rule, step, beliefs, actions)`."""
        # A draw for every reading that could be taken keeps the random numbers common to all rules.
        draws: Floats = rng.random((n, self.mission.steps, len(self.mission.components)))
        spent = (missions(self.model, decide, rule, draws) + missions(self.model, decide, rule, 1 - draws)) / 2
        return Cycle(dict(zip(("replacement", "inspection", "setup", "downtime"), spent, strict=True)))
