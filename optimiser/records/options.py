"""What a user can say about a file of records: the options of `fit`, and the keys beside `data`."""

import warnings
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


Meaning = Literal[
    "failed", "censored", "left", "interval", "preventive", "start", "end", "ignored", "passed", "found", "done",
    "not_done",
]  # fmt: skip
Cell = StrictStr | StrictBool | StrictInt | float
HISTORY_KEYS = ("repair", "since", "register", "merge_within")
"""The options that only a history can have."""

# Every class has a method `register`, from ABCMeta, and pydantic takes the key for a clash with it.
warnings.filterwarnings("ignore", 'Field name "register"', UserWarning)


class LifetimeOptions(Options):
    status: dict[str, Meaning] = Field(default_factory=dict)
    """the meaning of the file's own words for a status or a kind of work"""
    layout: Literal["lives", "history"] | None = None
    repair: Literal["new", "minimal", "partial"] | None = None
    """how old a history's repairs leave the unit"""
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    """the value, or any of several, that a row must have in each of these columns"""
    contains: dict[str, StrictStr | list[StrictStr]] = Field(default_factory=dict)
    """the word, or any of several, that a row must hold in each of these columns"""
    by: StrictStr | list[StrictStr] | None = None
    modes: StrictStr | None = None
    conditions: list[StrictStr] = Field(default_factory=list)
    categories: list[StrictStr] = Field(default_factory=list)
    """the conditions whose numbers are codes, with an effect for each"""
    as_of: object = None
    """the date at which the units with no removal date were still running"""
    since: object = None
    """the date from which the records are complete"""
    register: object = None
    """a table of the assets, with their dates of installation and retirement"""
    register_sheet: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    merge_within: Annotated[float, Field(ge=0, strict=True)] | None = None
    """the days within which an asset's failures count as one"""
    skip_bad: StrictBool = False
    fit_location: StrictBool = False

    @property
    def group_columns(self) -> list[str]:
        return [self.by] if isinstance(self.by, str) else list(dict.fromkeys(self.by or ()))

    @property
    def condition_columns(self) -> list[str]:
        return list(dict.fromkeys([*self.conditions, *self.categories]))

    @property
    def own_words(self) -> dict[str, str]:
        """The user's meanings, by words in lower case. An empty cell is called (blank)."""
        words = {word.strip().casefold(): meaning for word, meaning in self.status.items()}
        return {"" if word == "(blank)" else word: meaning for word, meaning in words.items()}
