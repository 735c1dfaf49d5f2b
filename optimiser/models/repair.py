"""What a repair does to a unit's age."""

from typing import Annotated

from pydantic import Field

from optimiser.core.tables import Table


class Repair(Table):
    """A repair made t after the last replacement leaves the unit retained * t old: younger, but not new."""

    retained: Annotated[float, Field(ge=0, le=1, strict=True)]
    """the share of its age that the unit keeps: 0 is as good as new, and 1 as bad as old"""
