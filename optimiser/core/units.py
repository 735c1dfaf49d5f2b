"""The user's units of time, money and wear, and figures written in them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from optimiser.core.messages.text import rounded
from optimiser.core.tables import Positive, Table, read_table

PER_YEAR = {"hours": 365.25 * 24, "days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}
SPELLINGS = {
    "hours": ("hour", "h", "hr", "hrs"),
    "days": ("day", "d"),
    "weeks": ("week", "wk", "wks"),
    "months": ("month", "mo"),
    "years": ("year", "y", "yr", "yrs"),
}
SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}
Label = Annotated[str, Field(strict=True, pattern=r"\S", max_length=40)]


class Units(Table):
    """The units in which the study file's numbers are given, and in which every answer is then worded.

    A policy gets them by declaring `units: Units = Units()`.
    """

    time: Label | None = None
    """hours, days, weeks, months or years; any other word, such as km, is a label"""
    per_year: Positive | None = None
    """units of time in a year, such as 6000 running hours; by default the calendar's"""
    currency: Label | None = None
    """such as EUR"""
    wear: Label | None = None
    """such as mm"""

    @property
    def times(self) -> str:
        """What to call several units of time."""
        word = (self.time or "units of time").strip()
        return next((name for name, others in SPELLINGS.items() if word.lower() in (name, *others)), word)

    @property
    def one_time(self) -> str:
        """What to call one of them."""
        return (
            self.times.removesuffix("s")
            if self.times in (*PER_YEAR, "cycles", "miles")
            else self.times
            if self.time
            else "unit of time"
        )

    @property
    def in_a_year(self) -> float | None:
        """How many units of time a year has, if that is known."""
        return self.per_year or PER_YEAR.get(self.times)

    @property
    def currency_code(self) -> str:
        """One spelling for each currency."""
        written = (self.currency or "").strip().upper()
        return next((code for code, symbol in SYMBOLS.items() if symbol == written), written)

    def duration(self, time: float, digits: int = 4) -> str:
        """Such as "3.5 weeks"."""
        figure = rounded(time, digits)
        return f"{figure} {self.one_time if figure == '1' else self.times}"

    def age(self, time: float, digits: int = 4) -> str:
        """The same, but a bare number where the unit is not known."""
        return self.duration(time, digits) if self.time else rounded(time, digits)

    def reading(self, wear: float, digits: int = 3) -> str:
        """Such as "9.61 mm"."""
        return f"{rounded(wear, digits)} {self.wear or ''}".strip()

    def money(self, amount: float, digits: int = 4) -> str:
        """Such as "€3,555"."""
        figure = rounded(abs(amount), digits)
        if (100 if self.currency and digits <= 4 else 1000) <= abs(float(figure)) < 1e12 and self != Units():
            figure = f"{abs(amount):,.0f}"
        currency, sign = (self.currency or "").strip(), "-" if amount < 0 else ""
        symbol = SYMBOLS.get(self.currency_code) if math.isfinite(amount) else None
        return f"{sign}{symbol}{figure}" if symbol else f"{sign}{figure} {currency}".strip()

    def axis(self, quantity: str, unit: str = "time") -> str:
        """A label such as "age (weeks)". `unit` is time, wear or currency."""
        return (
            f"{quantity} ({self.times if unit == 'time' else getattr(self, unit)})" if getattr(self, unit) else quantity
        )


def units_in(tables: Mapping[str, Any]) -> Units:
    """Those of a study file's tables. A plug-in may mean something else by [units], and there are then none."""
    values = tables.get("units", {})
    return read_table(Units, "units", values) if set(values) <= set(Units.model_fields) else Units()
