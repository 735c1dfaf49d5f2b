"""What a plan rests on, in words."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from optimiser.core.contract.space import Floats
from optimiser.core.messages.text import assignments, counted, listed
from optimiser.core.units import Units
from optimiser.planning.cohorts import SolvedFleet
from optimiser.planning.schedules.limits import Limits

LABELS = {"lifetime": "Life of one unit", "wear": "Wear of one unit", "durations": "Time out of service for one job"}


def assumptions(fleet: SolvedFleet, units: Units) -> Iterator[str]:
    planned = [row for row, error in enumerate(fleet.states.errors) if not error]
    policies = Counter(fleet.assets[row].policy for row in planned)
    yield "Policy: " + listed(f"{name} for {counted(count, 'asset')}" for name, count in policies.most_common())
    tables, own_keys = fleet.spec.pose(fleet.rows.cells(planned[0]))[1].tables, set(fleet.rows.keys)
    for name, values in tables.items():
        shared = {key: value for key, value in values.items() if f"{name}.{key}" not in own_keys}
        if name in ("units", "current") or name in own_keys or not shared:
            continue
        label = "Prices, for one job" if name == "costs" else LABELS.get(name, name.capitalize())
        is_fitted = "data" in fleet.spec.file.tables.get(name, ()) or (name == "wear" and fleet.states.places)
        words = _prices(shared, units) if name == "costs" else assignments(shared, 3)
        if name == "wear" and not own_keys & {"wear.shape", "wear.rate"} and values.get("exponent", 1) == 1:
            words = f"{_speed(values, units)}; the model has {words}" if {"shape", "rate"} <= values.keys() else words
        yield f"{label}: {words}{' (fitted to your records)' if is_fitted else ''}"
    if fleet.states.places:
        yield "Each place: wears on as its own readings show, and has the limit that the table or the study gives it"
    elif own_keys:
        yield f"Each asset has its own: {listed(sorted(own_keys), 12)}"


def limits_in_words(limits: Limits, units: Units, period: float) -> Iterator[str]:
    each = "each year" if period == units.in_a_year else "each period"

    def amounts(values: Floats, word: Callable[[float], str]) -> str:
        return (
            f"{word(values[0])} {each}" if (values == values[0]).all() else f"{listed(map(word, values), 12)} in turn"
        )

    if limits.budget is not None:
        yield f"Budget: {amounts(limits.budget, units.money)}, for planned replacements alone; failures come on top"
    if limits.most is not None:
        yield f"Planned replacements: at most {amounts(limits.most, '{:,.0f}'.format)}"
    if limits.setup:
        yield f"Set-up: {units.money(limits.setup)} is saved by each further replacement at one site in one period"


def _speed(wear: Mapping[str, Any], units: Units) -> str:
    differing = f", and units differ by about {wear['spread']:.0%}" if wear.get("spread") else ""
    return f"typically {units.reading(wear['shape'] / wear['rate'], 2)} each {units.one_time}{differing}"


def _prices(prices: Mapping[str, Any], units: Units) -> str:
    per_time = {"downtime": f" for each {units.one_time}"}
    return ", ".join(
        f"{name} {units.money(price) if isinstance(price, int | float) else price}{per_time.get(name, '')}"
        for name, price in prices.items()
    )
