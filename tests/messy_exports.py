"""A synthetic SAP export of fan jobs, as messy as real ones, whose lives are known. It wrote studies/fan-*.csv."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

SINCE, DAYS = date(2019, 1, 1), 2556
AS_OF = SINCE + timedelta(DAYS)
HEADER = "Order;Equipment;Order Type;Short text;System status;Basic start date;Total actual costs"


@dataclass
class Export:
    orders: str
    register: str
    lives: list
    """Each one's days, and whether it failed."""
    fates: dict
    failure_costs: list


def german(amount):
    return f"{amount:,.2f}".translate(str.maketrans(",.", ".,")) + " EUR"


def export(seed=3, assets=14):
    """The bearings of fans, which last as a Weibull law of shape 2.5 and scale 600 days."""
    rng, rows, register, lives, costs = np.random.default_rng(seed), [], [], [], []

    def order(asset, day, kind, text, fate, cost=0.0, status="TECO CNF"):
        written = "00.00.0000" if day is None else f"{SINCE + timedelta(int(day)):%d.%m.%Y}"
        rows.append((day or 0, fate, f"{asset};{kind};{text};{status};{written};{german(cost)}"))

    for number in range(assets):
        asset, installed = f"F-{101 + number}", int(rng.integers(-6000, 900))
        retired = 1700 if number == 3 else None
        dates = [f"{SINCE + timedelta(day):%d.%m.%Y}" if day else "" for day in (installed, retired)]
        register.append(";".join([asset, "AB"[number % 2], *dates]))
        day, end = installed, retired or DAYS
        while day < end:
            life = min(15 + int(600 * rng.weibull(2.5)), 730)
            if day >= 0:
                lives.append((min(life, end - day), life < 730 and day + life <= end))
            day += life
            if not 0 <= day <= end:
                continue
            if life == 730:
                order(asset, day, "PM02", "Change bearings as planned", "preventive", rng.integers(900, 1300))
                continue
            cost, more = rng.integers(3000, 6000) * (rng.random() > 0.1), rng.integers(200, 900)
            order(
                asset, day, "PM01", rng.choice(["Bearing seized", "REPL BEARING DE", "noisy bearing"]), "failed", cost
            )
            has_follow_up = rng.random() < 0.25 and day + 3 < end
            if has_follow_up:
                order(asset, day + rng.integers(1, 4), "PM01", "Align after bearing job", "merged", more)
            costs.append(cost + more * has_follow_up)
        for day in rng.integers(max(installed, 0), end, 3):
            order(asset, day, "PM01", rng.choice(["Belt slipping", "Guard loose"]), "unselected", rng.integers(80, 400))
    order("F-102", 1200, "PM01", "Bearing noisy", "not_done", status="CRTD DLFL")
    order("F-105", DAYS - 4, "PM01", "Bearing hot", "not_done", status="REL")
    order("F-107", None, "PM02", "Change bearings as planned", "bad")
    rows.sort(key=lambda row: row[0])
    lines = [f"{4000101 + number};{text}" for number, (_, _, text) in enumerate(rows)]
    fates = [fate for _, fate, _ in rows]
    return Export(
        "\n".join(["Fan orders 2019 to 2025 (synthetic)", HEADER, *lines, ""]),
        "\n".join(["Equipment;Maker;Start-up date;Retired", *register, ""]),
        lives,
        {fate: fates.count(fate) for fate in set(fates)},
        costs,
    )
