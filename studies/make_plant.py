"""Writes plant-orders.csv and plant-register.csv to the working folder: a synthetic plant, as untidy as a real one."""

import csv
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np

SINCE, YEARS = date(2019, 1, 1), 7
ASSETS = {"Pump": ("P", 24), "Fan": ("F", 14), "Conveyor": ("CV", 8)}
# The truth: a Weibull's shape and its mean life in years, today's planned age, and a failure's price and hours.
ITEMS = {
    ("Pump", "seal"): (3.2, 2.5, math.inf, 2400, 22),
    ("Pump", "bearing"): (1.0, 5.0, 1.5, 1500, 14),
    ("Pump", "impeller"): (2.0, 14.0, math.inf, 5200, 16),
    ("Fan", "belt"): (3.5, 2.4, 0.6, 420, 6),
    ("Fan", "motor"): (0.9, 4.0, math.inf, 6100, 30),
    ("Conveyor", "gearbox"): (2.2, 6.0, math.inf, 9800, 40),
    ("Conveyor", "roller"): (2.5, 1.6, 1.0, 650, 7),
}
SPELLINGS = {
    "seal": ["seal", "mech seal", "mech. seal", "m/seal"],
    "bearing": ["bearing", "brg", "bearings", "beraing"],
    "impeller": ["impeller", "impellor"],
    "belt": ["belt", "V-belts", "drive belt"],
    "motor": ["motor", "mtr"],
    "gearbox": ["gearbox", "g/box", "gear box"],
    "roller": ["roller", "rollers", "roler"],
}
FAILED = ["{} failed", "Repl {} - u/s", "{} broken, changed", "c/o {}", "{} seized - replcaed"]
PLANNED = ["Renew {} as per plan", "Planned {} change", "Replace {}"]
FOLLOW_UP = ["Labour for {} job", "Finish {} repair"]
UPKEEP = ["Inspect {}", "Check {}, replace if required", "Adjust {}", "Clean {}", "Lube route", "Reset trip"]
HEADINGS = ["Order", "Equipment", "Order Type", "Short text", "System status", "Basic start date"]
rng = np.random.default_rng(7)


def day(years: float) -> str:
    return f"{SINCE + timedelta(math.floor(365.25 * years)):%d.%m.%Y}"


def order(asset, when, kind, wordings, part, price, hours=0.0, status="TECO CNF"):
    text = str(rng.choice(wordings)).format(rng.choice(SPELLINGS[part]))
    price = price * rng.gamma(12, 1 / 12) * (rng.random() > 0.1)
    amount = f"{price:,.2f} EUR".translate(str.maketrans(",.", ".,"))
    stopped = f"{hours * rng.gamma(8, 1 / 8):.1f}".replace(".", ",")
    return when, [asset, kind, text.upper() if rng.random() < 0.3 else text, status, day(when), amount, stopped]


def history(asset, installed, part, shape, mean, planned_age, price, hours):
    now = installed
    while True:
        life = mean / math.gamma(1 + 1 / shape) * rng.weibull(shape)
        due = planned_age * rng.uniform(0.95, 1.05)
        now += min(life, due)
        if now > YEARS - 0.02:
            return
        if now > 0 and life > due:
            yield order(asset, now, "PM02", PLANNED, part, 0.7 * price, 3)
        elif now > 0:
            yield order(asset, now, "PM01", FAILED, part, price, hours)
            if rng.random() < 0.2:
                yield order(asset, now + 0.008, "PM01", FOLLOW_UP, part, 0.2 * price)


def write(name, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=";", lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    orders, register = [], [["Equipment", "Class", "Start-up date"]]
    for group, (prefix, count) in ASSETS.items():
        parts = [part for kind, part in ITEMS if kind == group]
        for number in range(101, 101 + count):
            asset, installed = f"{prefix}-{number}", rng.uniform(-18, 2)
            register.append([asset, group, day(installed)])
            for part in parts:
                orders += history(asset, installed, part, *ITEMS[group, part])
            for when in rng.uniform(max(installed, 0), YEARS - 0.02, 7):
                orders.append(order(asset, when, rng.choice(["PM01", "PM02"]), UPKEEP, rng.choice(parts), 90))
            if rng.random() < 0.4:
                orders.append(order(asset, YEARS - 0.05, "PM02", PLANNED, parts[0], 0, status="REL"))
    rows = [[4100001 + at, *row] for at, (_, row) in enumerate(sorted(orders, key=lambda each: each[0]))]
    rows[40][5], rows[75][2] = "00.00.0000", "PM07"
    title = [["Maintenance orders (synthetic)"], []]
    write("plant-orders.csv", [*title, [*HEADINGS, "Total actual costs", "Downtime (h)"], *rows])
    write("plant-register.csv", register)
