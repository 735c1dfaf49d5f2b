"""The keys of a study file that say how to solve its problem, and are no part of it."""

from typing import Annotated, Literal

from pydantic import Field

from optimiser.core.tables import Table

SETTINGS = ("name", "policy", "tags", "space", "search")


class Search(Table):
    method: Literal["auto", "tpe", "cmaes", "qmc", "grid", "quasi-newton"] = "auto"
    """auto, tpe, cmaes, qmc, grid or quasi-newton"""
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 0
    """the same seed gives the same result"""
    budget: Annotated[int, Field(ge=1, strict=True)] | None = None
    """the most evaluations to spend"""
    precision: Annotated[float, Field(gt=0, lt=1, strict=True)] = 0.001
    """standard error over cost, where the cost is simulated"""
