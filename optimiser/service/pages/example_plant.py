"""A synthetic export of work orders, for trying a review."""

import csv
import io
import random
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

NAME = "Example plant (synthetic).csv"
START, AS_OF = date(2016, 1, 1), date(2025, 12, 31)
OPTIONS = {"as_of": AS_OF.isoformat(), "group": "Class", "downtime": 400, "currency": "EUR"}
HEADINGS = ("Order", "Equipment", "Class", "Date", "Order type", "Status", "Short text", "Cost", "Downtime hours")
ASSETS = {"Pumps": ("P", 24), "Fans": ("F", 14), "Conveyors": ("C", 10)}
FAILED = ("{} failed, replaced", "replace broken {}", "{} worn out - renewed", "changed {} after breakdown")
PLANNED = ("planned replacement of {}", "replace {} as scheduled")
UPKEEP = ("inspect {}", "check {}", "clean {}")


class Part(NamedTuple):
    group: str
    name: str
    shape: float
    scale_days: float
    price: float
    hours_after_failure: float
    replaced_after_days: float = float("inf")


PARTS = (
    Part("Pumps", "seal", 3.2, 800, 900, 14),
    Part("Pumps", "bearing", 1.1, 2200, 700, 10),
    Part("Pumps", "impeller", 2.2, 4500, 2600, 9),
    Part("Pumps", "coupling", 1.0, 3000, 500, 3, replaced_after_days=365),
    Part("Fans", "belt", 3.5, 420, 180, 6),
    Part("Fans", "bearing", 2.6, 1300, 600, 12),
    Part("Fans", "motor", 0.9, 5000, 3400, 16),
    Part("Conveyors", "roller", 1.0, 500, 250, 2),
    Part("Conveyors", "gearbox", 2.0, 3800, 5200, 20),
)


def example_export() -> bytes:
    rng = random.Random(1)
    orders: list[tuple[Any, ...]] = []
    for part in PARTS:
        prefix, count = ASSETS[part.group]
        for number in range(101, 101 + count):
            orders += [(day, f"{prefix}-{number}", part.group, *job) for day, *job in _jobs(part, rng)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(HEADINGS)
    for number, (day, asset, group, kind, words, cost, hours) in enumerate(sorted(orders), 4_000_001):
        writer.writerow([number, asset, group, START + timedelta(day), kind, "Closed", words, cost, hours])
    return text.getvalue().encode()


def _jobs(part: Part, rng: random.Random) -> Iterator[tuple[int, str, str, int, float]]:
    day, last_day = 0.0, (AS_OF - START).days
    yield rng.randrange(last_day), "Preventive", rng.choice(UPKEEP).format(part.name), rng.randint(40, 120), 0
    while True:
        life = rng.weibullvariate(part.scale_days, part.shape)
        planned_age = part.replaced_after_days * rng.uniform(0.95, 1.05)
        day += min(life, planned_age)
        if day > last_day:
            return
        spread = rng.uniform(0.85, 1.15)
        if life < planned_age:
            words, hours = rng.choice(FAILED).format(part.name), round(part.hours_after_failure * spread, 1)
            yield int(day), "Breakdown", words, round(1.4 * part.price * spread), hours
        else:
            yield int(day), "Preventive", rng.choice(PLANNED).format(part.name), round(part.price * spread), 1
