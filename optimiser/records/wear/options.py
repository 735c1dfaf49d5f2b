"""What a user can say about readings of wear."""

from typing import Literal

from pydantic import Field, StrictBool, StrictStr

from optimiser.records.options import Cell, Options


class WearOptions(Options):
    layout: Literal["long", "wide", "columns"] | None = None
    fit_noise: StrictBool = False
    fit_exponent: StrictBool = False
    fit_spread: StrictBool | None = None
    """by default, only in a plan from the readings"""
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    contains: dict[str, StrictStr | list[StrictStr]] = Field(default_factory=dict)
    by: StrictStr | list[StrictStr] | None = None
    skip_bad: StrictBool = False

    @property
    def group_columns(self) -> list[str]:
        return [self.by] if isinstance(self.by, str) else list(dict.fromkeys(self.by or ()))
