"""What a user can say about a file of records: the options of `fit`, and the keys beside `data`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt, StrictStr

from optimiser.core.tables import Table
from optimiser.sheets import Format


class Options(Table):
    columns: dict[str, StrictStr | StrictInt] = Field(default_factory=dict)
    """the column for a role, by its name or its number from 1, or none"""
    decimal: StrictStr | None = None
    separator: StrictStr | None = None
    encoding: StrictStr | None = None
    sheet: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    @property
    def format(self) -> Format:
        return Format(self.decimal, self.separator, self.encoding, self.sheet)


Meaning = Literal["failed", "censored", "left", "interval", "preventive", "start", "end", "ignored"]
Cell = StrictStr | StrictBool | StrictInt | float


class LifetimeOptions(Options):
    status: dict[str, Meaning] = Field(default_factory=dict)
    """the meaning of the file's own words for a status or a kind of work"""
    layout: Literal["lives", "history"] | None = None
    repair: Literal["new", "minimal", "partial"] | None = None
    """how old a history's repairs leave the unit"""
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    """the value, or any of several, that a row must have in each of these columns"""
    by: StrictStr | None = None
    modes: StrictStr | None = None
    conditions: list[StrictStr] = Field(default_factory=list)
    as_of: object = None
    """the date at which the units with no removal date were still running"""
    fit_location: StrictBool = False

    @property
    def as_of_text(self) -> str:
        return self.as_of.isoformat() if isinstance(self.as_of, date) else str(self.as_of)
