"""The units and currencies that people write beside a number, and the factors between them."""

import re
from dataclasses import dataclass

from optimiser.core.units import PER_YEAR, SYMBOLS, Units


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: str
    size: float
    """In the unit of its dimension that has size 1."""
    spellings: str


UNITS = (
    Unit("seconds", "time", 1 / 3600, r"s|secs?|seconds?"),
    Unit("minutes", "time", 1 / 60, r"mins?|minutes?|minuten"),
    Unit("hours", "time", 1, r"h|hrs?|hours?|heures|std|(?:betriebs)?stunden|horas"),
    Unit("kilohours", "time", 1000, r"kilohours"),
    Unit("days", "time", 24, r"d|days?|jours|tage|dias"),
    Unit("weeks", "time", 168, r"wks?|weeks?|wochen"),
    Unit("months", "time", 730.5, r"mo|mths?|months?|mois|monate"),
    Unit("years", "time", 8766, r"y|yrs?|years?|ans|annees|jahre"),
    Unit("microns", "length", 1e-6, r"[uµμ]m|microns?"),
    Unit("mils", "length", 2.54e-5, r"mils?|thou"),
    Unit("mm", "length", 1e-3, r"mm|millimet(?:er|re)s"),
    Unit("cm", "length", 1e-2, r"cm"),
    Unit("inches", "length", 0.0254, r"in|inch(?:es)?"),
    Unit("m", "length", 1, r"m|met(?:er|re)s"),
    Unit("km", "length", 1000, r"kms?|kilomet(?:er|re)s"),
    Unit("miles", "length", 1609.344, r"mi|miles?"),
    Unit("cycles", "cycles", 1, r"cycles?"),
    Unit("kilocycles", "cycles", 1e3, r"k(?:ilo)?cycles?"),
    Unit("megacycles", "cycles", 1e6, r"megacycles?"),
    Unit("revolutions", "revolutions", 1, r"revs?|revolutions"),
    Unit("g", "mass", 1, r"g"),
    Unit("kg", "mass", 1000, r"kg"),
)
UNIT_PATTERN = f"(?:{'|'.join(unit.spellings for unit in UNITS)})"
CALENDAR_UNITS = ("days", "weeks", "months", "years")
ONLY_IN_BRACKETS = {"s", "sec", "second", "min", "d", "mo", "y", "in", "m", "mi", "g", "std", "mil", "meters", "cycle"}
"""In a heading these are as often other words."""
CURRENCY_PATTERN = (
    r"(?:(?:us|au|a|ca|c|nz|r|s|hk)?\$|[€£¥₹]|kr\.?|zł|kč"
    r"|eur|euros?|usd|gbp|chf|aud|cad|nzd|jpy|cny|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|sgd|aed|sar)"
)
_SHARED_SYMBOLS = {
    "$": ("USD", "AUD", "CAD", "NZD", "MXN", "SGD"),
    "¥": ("JPY", "CNY"),
    "KR": ("SEK", "NOK", "DKK"),
}
_CODES = {"EURO": "EUR", "EUROS": "EUR", "US$": "USD", "A$": "AUD", "AU$": "AUD", "C$": "CAD", "CA$": "CAD"}
_CODES |= {"NZ$": "NZD", "R$": "BRL", "S$": "SGD", "₹": "INR", "ZŁ": "PLN", "KČ": "CZK"}
_CODES |= {symbol: code for code, symbol in SYMBOLS.items() if symbol not in _SHARED_SYMBOLS}


def unit_named(word: str) -> Unit | None:
    return next((unit for unit in UNITS if re.fullmatch(unit.spellings, word.strip(), re.IGNORECASE)), None)


def unit_in_heading(heading: str) -> Unit | None:
    """The unit that a heading such as "Age (yr)", OperatingHours or age_years names."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower()
    words = re.findall(r"[^\W\d_]+", spaced)
    if "per" in words or "/" in heading:
        return None
    bracketed = re.findall(r"[(\[](?:in )?([^)\]]*)[)\]]", spaced)
    plain = [word for word in words if word not in ONLY_IN_BRACKETS]
    found = set(filter(None, map(unit_named, bracketed))) or set(filter(None, map(unit_named, plain)))
    return found.pop() if len(found) == 1 else None


def is_currency(label: str) -> bool:
    return bool(re.fullmatch(CURRENCY_PATTERN, label, re.IGNORECASE))


def currency_in_heading(heading: str) -> str:
    words = re.findall(r"[^\W\d_]+\$?|[$€£¥₹]", heading[:200])
    return next(filter(is_currency, words), "")


def same_currency(first: str, second: str) -> bool:
    codes = [label.strip().upper().removesuffix(".") for label in (first, second)]
    one, other = (_CODES.get(code, code) for code in codes)
    return one == other or one in _SHARED_SYMBOLS.get(other, ()) or other in _SHARED_SYMBOLS.get(one, ())


@dataclass(frozen=True)
class Wanted:
    """The unit in which numbers are wanted. With none, any one unit will do."""

    unit: str | None = None
    per_year: float | None = None
    """How many of that unit make a year, where the calendar does not say."""
    is_money: bool = False

    @classmethod
    def time(cls, units: Units) -> "Wanted":
        return cls(units.time, units.per_year)

    @classmethod
    def money(cls, units: Units) -> "Wanted":
        return cls(units.currency, is_money=True)

    @classmethod
    def for_key(cls, key: str, units: Units) -> "Wanted":
        """Of a study file's dotted key. What is no price and no reading of a gauge can only be in units of time."""
        if key.startswith("costs."):
            return cls.money(units)
        if key in ("wear.failure_level", "wear.initial", "wear.noise") or key.endswith(".xi"):
            return cls(units.wear)
        return cls.time(units)

    def factor(self, label: str) -> float | None:
        """What a number in that unit is multiplied by, or None if it cannot be converted."""
        if self.is_money != is_currency(label):
            return None
        if self.unit is None:
            return 1.0
        if self.is_money:
            return 1.0 if same_currency(label, self.unit) else None
        given, own = unit_named(label), self._own
        if given is None:
            return None
        if given == own:
            return 1.0
        if self.per_year and given.name in CALENDAR_UNITS:
            return self.per_year / PER_YEAR[given.name]
        return given.size / own.size if own and own.dimension == given.dimension else None

    def assumption(self, label: str) -> str:
        """What a conversion takes for granted, if anything."""
        given, own = unit_named(label), self._own
        if not (given and own and given.dimension == "time") or (self.per_year and given.name in CALENDAR_UNITS):
            return ""
        is_across = (given.name in CALENDAR_UNITS) != (own.name in CALENDAR_UNITS)
        return ", as if the unit ran 24 hours a day" if is_across else ""

    @property
    def _own(self) -> Unit | None:
        return unit_named(self.unit or "") or unit_in_heading(self.unit or "")
