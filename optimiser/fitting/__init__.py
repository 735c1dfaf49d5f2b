"""Turns a user's records into a model's parameters."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optimiser.errors import InputError, naming
from optimiser.files import MEGABYTE, read_bytes
from optimiser.fitting.records import read_records
from optimiser.fitting.weibull import fit_weibull
from optimiser.models import Lifetime
from optimiser.tables import read_table

MAX_BYTES = 200 * MEGABYTE
Tables = dict[str, Mapping[str, Any]]


def fit_tables(tables: Mapping[str, Mapping[str, Any]], folder: Path) -> tuple[Tables, Tables, dict[str, Any]]:
    """The tables with fitted values in place of `data`, and for each fitted table how its file was read."""
    given = dict(tables.get("lifetime", {}))
    if "data" not in given:
        return dict(tables), {}, {}
    data = given.pop("data")
    if not isinstance(data, str):
        raise InputError(f"lifetime.data is {data!r}; it should be a file's path, in quotes")
    if given.setdefault("law", "weibull") != "weibull":
        raise InputError(f'lifetime.law is {given["law"]!r}, but only a Weibull can be fitted; write law = "weibull"')
    read_table(Lifetime, "lifetime", {"shape": 1, "scale": 1, **given})
    with naming(f"lifetime.data: {folder / data}"):
        content = read_bytes(folder / data, MAX_BYTES)
        records = read_records(content)
        shape, scale = fit_weibull(records, given.get("shape"), given.get("scale"), given.get("location", 0.0))
    reading = {"file": data, "sha256": hashlib.sha256(content).hexdigest(), "summary": records.summary()}
    return {**tables, "lifetime": {**given, "shape": shape, "scale": scale}}, {"lifetime": reading}, {}
