import csv
import logging

import pytest

from optimiser import registry


@pytest.fixture
def install(monkeypatch):
    """Makes a policy class loadable by its name, as if it were installed."""
    load = registry.load

    def add(policy):
        plugin = registry.find(policy)
        monkeypatch.setattr(registry, "load", lambda name: plugin if name == plugin.name else load(name))

    return add


@pytest.fixture
def warned(caplog):
    return lambda: [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


@pytest.fixture
def read_csv(tmp_path):
    def read(name):
        with (tmp_path / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def records(tmp_path):
    """A study file whose lifetime is fitted to made-up failures."""
    times = [310, 480, 560, 640, 730, 820, 900, 1010, 1150, 1380]
    (tmp_path / "failures.csv").write_text("\n".join(["time", *map(str, times)]))
    lifetime = {"data": "failures.csv", "law": "weibull"}
    return {"policy": "age", "lifetime": lifetime, "costs": {"preventive": 1, "corrective": 5}}
