"""What a repair does to a unit's age."""

from typing import Annotated

from pydantic import Field

from optimiser.core.tables import Table


class Repair(Table):
    """A repair makes the unit younger, but not new: made t after the last replacement, it leaves it retained * t old."""

    retained: Annotated[float, Field(ge=0, le=1, strict=True)]
    """the share of its age that the unit keeps: 0 is as good as new, and 1 as bad as old"""
